"""The faults that a search may add to a scenario."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from math import floor, isclose
from numbers import Real
from typing import Any, Literal

from ...core.errors import BadInput
from ...core.notices import Notice
from ...core.settings import SettingError
from ...maths.ticks import SLACK, is_whole, ticks_from_seconds
from ...plant.events import Event
from ...plant.sensors.outages import sensors_of
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER, edge_name
from ..cases import tidy

Kind = Literal["cut", "silence", "split", "delay", "crash", "sensor_outage"]  # each is the key of an event
# The field of a budget that limits each kind.
COUNTS: dict[Kind, str] = {
    "cut": "outages",
    "silence": "silences",
    "split": "splits",
    "delay": "delays",
    "crash": "crashes",
    "sensor_outage": "sensor_outages",
}
_SHARE_OF_RUN = 0.3  # the default total
_MOST_FAULTS = 100  # of each kind


@dataclass(frozen=True, kw_only=True)
class Budget:
    """The faults that may be added to a scenario. What is left out is worked out from the scenario.

    Attributes:
        links: The links that may be cut or delayed; by default all between followers. No fault touches another link.
        followers: Those that may crash, fall silent or lose a sensor; by default all. A partition may only crash,
            and a sensor such as `a.attitude` may only be lost.
        outages: The most cuts, each of one link in one direction or in both.
        crashes: The most crashes.
        delays: The most intervals of delay, likewise; by default 2 if there is a `max_delay_s`.
        total_s: The lengths of all the faults together; by default 30 % of the run.
        max_delay_s: The longest delay that a link may be given.
        from_s: No fault starts before this.
        until_s: No fault ends after this; by default the end of the run.
        resolution_s: The step of every time in a schedule; by default one tick.
        silences: The most intervals in which a follower's radio neither sends nor hears.
        splits: The most splits of the followers into two groups, of which one or both cannot hear the other.
        sensor_outages: The most outages of a sensor.
    """

    links: Sequence[str] | None = None
    followers: Sequence[str] | None = None
    outages: int = 3
    crashes: int = 0
    delays: int | None = None
    total_s: float | None = None
    max_delay_s: float | None = None
    from_s: float = 0.0
    until_s: float | None = None
    resolution_s: float | None = None
    silences: int = 0
    splits: int = 0
    sensor_outages: int = 0


def planned(budget: Budget) -> dict[str, Any]:
    """For study.json. Not every folder of format 1 has these three keys, so 0 is written by leaving them out."""
    optional = ("silences", "splits", "sensor_outages")
    return {key: value for key, value in asdict(budget).items() if value or key not in optional}


def filled_in(scenario: Scenario, budget: Budget) -> Budget:
    if not isinstance(budget, Budget):
        raise BadInput(f"the budget must be a Budget, as in Budget(outages=2), not {budget!r:.80}")
    duration_s, tick_s = scenario.settings.duration_s, scenario.settings.tick_s
    for name in COUNTS.values():
        if (count := getattr(budget, name)) is not None and not (isinstance(count, int) and 0 <= count <= _MOST_FAULTS):
            raise BadInput(f"the budget's {name} must be a whole number from 0 to {_MOST_FAULTS}, not {count!r}")
    for name in ("total_s", "max_delay_s", "until_s", "resolution_s"):
        if (time_s := getattr(budget, name)) is not None and not (_is_number(time_s) and 0 < time_s <= 1e9):
            raise BadInput(f"the budget's {name} must be a number above 0 and at most 1e9, not {time_s!r}")
    if not _is_number(budget.from_s):
        raise BadInput(f"the budget's from_s must be a number, not {budget.from_s!r}")
    until_s = min(budget.until_s or duration_s, duration_s)
    if not 0 <= budget.from_s < until_s:
        raise BadInput(f"the budget's window, {budget.from_s:g} to {until_s:g} s, holds no part of the run")
    if budget.delays and not budget.max_delay_s:
        raise BadInput("--delays needs --max-delay, the longest delay that a link may be given")
    of_followers = budget.crashes or budget.silences or budget.sensor_outages
    followers = list(scenario.followers) if budget.followers is None else _names(budget.followers, "followers")
    if budget.followers is not None and followers and not of_followers:
        raise BadInput("--follower says who may fail, so it needs --crashes, --silences or --sensor-outages")
    links = [edge_name(edge) for edge in scenario.weights if edge[0] != LEADER]
    if budget.links is not None:
        links = [edge_name(edge) for text in _names(budget.links, "links") for edge in _edges(scenario, "cut", text)]
    sensors = {sensor for name, craft in scenario.followers.items() for sensor in sensors_of(name, craft)}
    for name in followers:
        if name not in sensors:
            _edges(scenario, "crash", name)
        elif not (budget.sensor_outages or scenario.wiring.nodes_of(name)):
            raise BadInput(f"--follower {name} is a sensor, so it needs --sensor-outages")
    return replace(
        budget,
        links=list(dict.fromkeys(links)),
        followers=list(dict.fromkeys(followers)) if of_followers else [],
        delays=(2 if budget.max_delay_s else 0) if budget.delays is None else budget.delays,
        total_s=float(budget.total_s or tidy(max(tick_s, _SHARE_OF_RUN * duration_s))),
        max_delay_s=budget.max_delay_s and float(budget.max_delay_s),
        from_s=float(budget.from_s),
        until_s=float(until_s),
        resolution_s=tidy(max(1, ticks_from_seconds(budget.resolution_s or tick_s, tick_s)) * tick_s),
    )


def in_whole_steps(budget: Budget) -> Budget:
    """A filled-in budget with its times as they are flown."""
    step_s = budget.resolution_s
    assert step_s
    down = {
        name: tidy(floor(time_s / step_s + SLACK) * step_s)
        for name in ("total_s", "max_delay_s", "until_s")
        if (time_s := getattr(budget, name))
    }
    return replace(budget, from_s=tidy(ticks_from_seconds(budget.from_s, step_s) * step_s), **down)


def _is_number(value: object) -> bool:
    return isinstance(value, Real)


def _names(given: object, field: str) -> list[str]:
    texts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(text, str) for text in texts):
        raise BadInput(f"the budget's {field} must be a list of names, not {given!r:.80}")
    if isinstance(given, set | frozenset):  # whose order differs from one process to the next
        texts.sort(key=str)
    return [name.strip() for text in texts for name in str(text).split(",")]


def _edges(scenario: Scenario, kind: Kind, target: str) -> list[tuple[str, str]]:
    """Refuses a target that the formation does not have."""
    try:
        return list(Event(at_s=0, **{kind: target}).targets(scenario.wiring)[1])  # type: ignore[arg-type]
    except SettingError as error:
        raise BadInput(f"--{'link' if kind == 'cut' else 'follower'} {target}: {error}") from None


def rounded(asked: Budget, used: Budget) -> Iterator[Notice]:
    step_s = used.resolution_s
    assert step_s
    if asked.resolution_s and not isclose(asked.resolution_s, step_s):
        yield Notice("rounded", "--resolution", f"{asked.resolution_s:g} s is flown as {step_s:g} s, in whole ticks")
    for flag, time_s, way in (
        ("--total", asked.total_s, "down"),
        ("--max-delay", asked.max_delay_s, "down"),
        ("--from", asked.from_s, "up"),
        ("--until", asked.until_s, "down"),
    ):
        if time_s and not is_whole(time_s, step_s):
            yield Notice("rounded", flag, f"{time_s:g} s is rounded {way} to whole steps of {step_s:g} s")
