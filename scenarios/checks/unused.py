"""What is written in a scenario and has no effect on the flight."""

from collections.abc import Iterator

from ...core.notices import Notice
from ...maths.ticks import ticks_from_seconds
from ...topologies.edges import few
from ..errors import Key, dotted
from ..scenario import Scenario
from ..steps import has_key


def idle_keys(scenario: Scenario) -> Iterator[Notice]:
    not_reached = filter(None, (overridden(scenario, dotted(key)) for key in scenario.document.changes))
    return (Notice("warning", "scenario", text) for text in (*scenario.unused, *not_reached))


def overridden(scenario: Scenario, key: str) -> str | None:
    """A warning if the key is one of every link's or follower's, and some have their own."""
    network = scenario.settings.network
    owners = {"every_follower.": scenario.settings.followers, "network.every_link.": network.links if network else {}}
    for prefix, layers in owners.items():
        path = key.removeprefix(prefix).split(".")
        if key.startswith(prefix) and (names := [name for name, layer in layers.items() if has_key(layer, path)]):
            word = next((word for word in reversed(path) if not word.isdecimal()), path[-1])
            return f"{key} does not reach {few(names, 5)}, where the scenario gives another {word}"
    return None


def blank_keys(scenario: Scenario) -> Iterator[Notice]:
    """A key with nothing after its colon is null, which is easily a number that was forgotten."""
    document = scenario.document
    blank = [
        key
        for key in document.blank
        if not _is_exempt(key) and not any(key[: len(other)] == other[: len(key)] for other in document.changes)
    ]
    if blank:
        others = f" (nor has {few(map(dotted, blank[1:]), 5)})" if blank[1:] else ""
        cause = f"has no value{others}, so it is read as null, which means none: give a value, or write null"
        yield Notice("warning", "scenario", document.explain(blank[0], cause))


def _is_exempt(key: Key) -> bool:
    """A follower or a task is declared by its name alone, and a requirement has a notice of its own."""
    return key[:-1] in (("followers",), ("require",), ("require", "limits")) or key[-2:-1] == ("tasks",)


def late_events(scenario: Scenario) -> Iterator[Notice]:
    ticks = (ticks_from_seconds(event.at_s, scenario.settings.tick_s) for event in scenario.settings.events)
    if late := [str(index) for index, tick in enumerate(ticks) if tick >= scenario.ticks]:
        yield Notice("warning", "scenario", f"the run ends before events.{few(late, 10)}")
