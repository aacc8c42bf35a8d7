"""What a reader must know about a study's design: its seeds, and what its varied keys do and do not change."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ..core.notices import Notice
from ..scenarios import checks
from ..scenarios.scenario import Scenario
from ..topologies.edges import LEADER, few
from .cases import Case

_BELIEVED = ("mass_kg", "inertia_kg_m2")  # of a follower: its flight software is told these unless `believed` has them
_TOLD = ("actuators.max_force_n", "actuators.max_torque_n_m")  # and these always


def before_flying(scenario: Scenario, keys: Sequence[str]) -> list[Notice]:
    """The scenario's notices, but for those of values that the study replaces; and those of the varied keys."""
    found = [notice for notice in checks.notices(scenario) if notice.subject not in keys]
    for key in keys:
        if text := checks.overridden(scenario, key):
            found.append(Notice("warning", key, text))
        found += _known_on_board(scenario, key, keys)
    return list(dict.fromkeys(found))


def shared_draws(scenario: Scenario, drawn: Iterable[str]) -> Iterator[Notice]:
    links = sum(edge[0] != LEADER for edge in scenario.weights)
    for key in drawn:
        for prefix, each, count, kind in (
            ("every_follower.", "followers.*.", len(scenario.followers), "followers"),
            ("network.every_link.", "network.links.*.", links, "links"),
        ):
            if key.startswith(prefix) and count > 1:
                own = each + key.removeprefix(prefix)
                yield Notice("inferred", key, f"all {count} {kind} share each draw; for a draw each, vary {own}")


def seeds_flown(seeds: Sequence[int]) -> list[Notice]:
    """`seeds` are distinct and in order."""
    if len(seeds) < 2:
        return []
    first, last = seeds[0], seeds[-1]
    if last - first >= len(seeds):
        text = f"seeds {few([str(seed) for seed in seeds])} flew. An independent campaign needs other seeds"
    else:
        text = f"seeds {first} to {last} flew. A campaign that starts among them repeats some of these flights"
        text += f"; for an independent one, start at {last + 1} (--seed {last + 1})"
    return [Notice("inferred", "seed", text)]


def without_effect(cases: Sequence[Case], subject: str, keys: Sequence[str], and_seed: bool = False) -> list[Notice]:
    """A notice if cases that differ only in these keys, and with `and_seed` in their seeds, always ended alike."""
    groups = defaultdict[str, list[Case]](list)
    for case in cases:
        if case.judged:
            rest = [value for key, value in case.values.items() if key not in keys]
            groups[repr((rest, None if and_seed else case.seed))].append(case)
    compared = [group for group in groups.values() if len(group) > 1]
    if any(_figures(case) != _figures(group[0]) for group in compared for case in group):
        return []
    if not any(group[0].verdict in ("pass", "fail") for group in compared):
        return []  # runs that end early have no figures to compare
    return [Notice("warning", subject, "varying it changed no verdict and no figure of any case")]


def _figures(case: Case) -> tuple[Any, ...]:
    """To nine digits, so that rounding is no effect."""
    numbers = (case.margin, *case.metrics.values(), *(each["margin"] for each in case.requirements))
    return case.verdict, case.cause, *(None if number is None else f"{number:.9g}" for number in numbers)


def _known_on_board(scenario: Scenario, key: str, keys: Sequence[str]) -> Iterator[Notice]:
    if key == "plant.j2":
        owner, names, rest = "every_follower", list(scenario.followers), "j2"
    else:
        owner, names, rest = _in_followers(scenario.followers, key)
    if rest in _TOLD:
        yield Notice("warning", key, "the flight software is told each value; to surprise it, vary an effectiveness")
    name = rest.partition(".")[0]
    if name not in _BELIEVED and key != "plant.j2":
        return
    beliefs = (_in_followers(scenario.followers, other) for other in keys)
    varied = {each for _, reached, what in beliefs if f"{what}.".startswith(f"believed.{name}.") for each in reached}
    told = [each for each in names if getattr(scenario.followers[each].believed, name) is None and each not in varied]
    if told:
        setting = f"{'every_follower' if owner == 'followers.*' else owner}.believed.{name}"
        text = f"the flight software of {few(told)} is told each value, so this is no test of a wrong {name}"
        yield Notice("warning", key, f"{text}: set {setting} to fix what it believes")


def _in_followers(followers: Mapping[str, Any], key: str) -> tuple[str, list[str], str]:
    """The start of a follower's key, the followers that it names, and the rest of it."""
    top, _, rest = key.partition(".")
    if top == "every_follower":
        return top, list(followers), rest
    if top != "followers":
        return "", [], ""
    name, _, rest = rest.partition(".")
    return f"{top}.{name}", [each for each in followers if name in ("*", each)], rest
