"""Each key's step: the spacing of those of its values that make a difference to the flight.

A key's type says whether it has one (`Ticks`, or `int`). The scenario says whether it holds: a delay is rounded only
after its jitter is added, so with jitter every value counts.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, is_dataclass
from math import ceil, floor
from typing import Annotated, Any, Literal, get_args, get_origin

from ..bus.links.settings import Impairments
from ..core.settings import Bounds, Ticks, container, hints_of, is_union
from ..maths.ticks import SLACK, is_whole, seconds_from_ticks, ticks_from_seconds
from ..plant.events import Event
from ..topologies.edges import LEADER, parse_edges
from ..topologies.settings import Duty, Stage
from .building.parts import Choice
from .scenario import Scenario
from .settings import Follower, Link, Timing


@dataclass(frozen=True)
class Step:
    """The multiples of `size`, from `least` on, are flown as written. Any other value acts as one, or is refused.

    Attributes:
        size: The tick, a slower task's period, or 1 for a whole number.
        unit: `s` for a time, and empty for a whole number.
        rounding: What becomes of a value between two multiples.
        least: The least value that is flown, if the key has one.
        added: A time that is added to the value before the sum is rounded, such as an event's start to its length.
    """

    size: float
    unit: Literal["s", ""]
    rounding: Literal["up", "down", "refused"]
    least: float | None = None
    added: float = 0.0

    def multiple(self, count: int) -> float:
        """An int for a whole number, and a time without rounding error."""
        return seconds_from_ticks(count, self.size) if self.unit else count

    def flown(self, value: float) -> float | None:
        """The multiple that gives the same flight as this value; None if the value is refused."""
        if self.rounding == "refused":
            whole = is_whole(value, self.size) if self.unit else value == round(value)
            nearest = self.multiple(round(value / self.size) if self.unit else round(value))
            return nearest if whole and (self.least is None or nearest >= self.least) else None
        if self.rounding == "down":
            count = floor(value / self.size + SLACK)
        else:
            count = ticks_from_seconds(value + self.added, self.size) - ticks_from_seconds(self.added, self.size)
        return self.multiple(count) if self.least is None else max(self.least, self.multiple(count))

    def __str__(self) -> str:
        return f"steps of {self.size:g} s" if self.unit else "whole numbers"


def step_of(scenario: Scenario, key: str) -> Step | None:
    """The step of a dotted key, set or not. None if it has none, or not the same for all that it reaches."""
    steps = set[Step | None]()
    for kind, settings, follower, path in _reached(scenario, key.split(".")):
        declared, owner = _follow(kind, settings, path)
        steps.add(_step(scenario, declared, owner, path[-1], follower) if path else None)
    return steps.pop() if len(steps) == 1 else None


def step_of_time(scenario: Scenario, rule: Ticks, owner: Any, name: str, follower: str | None) -> Step | None:
    """For the field `name` of the settings `owner`. `follower` is who has them, or sends on the link that does."""
    if rule.rounding in ("each", "none"):
        return None
    size = tick_s = scenario.settings.tick_s
    if isinstance(owner, Impairments) and name == "send_period_s" and follower:
        size = seconds_from_ticks(sending_period(scenario, follower), tick_s)
    found = (find for kind, key, find in _SUMS if isinstance(owner, kind) and key == name)
    added = next(found, _nothing)(scenario, owner, follower)
    parts = {None if each is None else _beyond_a_tick(each, tick_s) for each in added} or {0.0}
    if len(parts) > 1 or (part := parts.pop()) is None:
        return None
    least = max(0, rule.least - (part > 0))
    return Step(size, "s", rule.rounding, None if _is_signed(owner, name) else seconds_from_ticks(least, size), part)


def sending_period(scenario: Scenario, follower: str, sender: str = "law") -> int:
    """The ticks between the messages that a follower's law, or its safety filter, has to send."""
    tasks = (task for placement in scenario.placements[follower] for task in placement.tasks)
    return max(task.period for task in tasks if task.name in (sender, "radio"))


def _step(scenario: Scenario, kind: Any, owner: Any, name: str, follower: str | None) -> Step | None:
    kinds, notes = alternatives(kind)
    if rule := next((note for note in notes if isinstance(note, Ticks)), None):
        return step_of_time(scenario, rule, owner, name, follower)
    if int not in kinds or float in kinds:
        return None
    bounds = [note for note in notes if isinstance(note, Bounds)]
    lowest = [ceil(bound.ge) for bound in bounds if bound.ge is not None]
    lowest += [floor(bound.gt) + 1 for bound in bounds if bound.gt is not None]
    return Step(1, "", "refused", max(lowest, default=None))


def alternatives(kind: Any) -> tuple[list[Any], list[Any]]:
    """The plain types that a type allows, and all their annotations."""
    if get_origin(kind) is Annotated:
        kinds, notes = alternatives(get_args(kind)[0])
        return kinds, [*notes, *get_args(kind)[1:]]
    if is_union(kind):
        members = [alternatives(member) for member in get_args(kind)]
        return [each for kinds, _ in members for each in kinds], [each for _, notes in members for each in notes]
    return [kind], []


def _reached(scenario: Scenario, words: list[str]) -> Iterator[tuple[type, Any, str | None, list[str]]]:
    """The settings that a key leads into: their class, their value, whose they are, and the rest of the key."""
    links = {edge: link for edge, link in scenario.links.items() if edge[0] != LEADER}
    match words:
        case ["every_follower", *path]:
            names = _not_overridden(scenario.settings.followers, list(scenario.followers), path)
            yield from ((Follower, scenario.followers[name], name, path) for name in names)
        case ["followers", name, *path] if name in scenario.followers:
            yield Follower, scenario.followers[name], name, path
        case ["network", "every_link", *path]:
            distinct = {(id(link), edge[0]): link for edge, link in links.items()} or {(0, None): Link()}
            yield from ((Link, link, sender, path) for (_, sender), link in distinct.items())
        case ["network", "links", text, *path]:
            try:
                edges = parse_edges(text, scenario.followers)
            except ValueError:
                return
            yield from ((Link, scenario.links.get(edge), edge[0] if edge in links else None, path) for edge in edges)
        case _:
            yield type(scenario.settings), scenario.settings, None, words


def _not_overridden(own: dict[str, Any], names: list[str], path: list[str]) -> list[str]:
    return [name for name in names if not has_key(own.get(name), path)] or names


def has_key(layer: Any, path: Sequence[str]) -> bool:
    """Whether data, as it was written, gives this key. A list, or one value in its place, gives all its items."""
    if not path or (path[0].isdecimal() and not isinstance(layer, dict)):
        return True
    return isinstance(layer, dict) and path[0] in layer and has_key(layer[path[0]], path[1:])


def _follow(kind: Any, value: Any, path: list[str]) -> tuple[Any, Any]:
    """The type at the end of a path, or None, and the settings that hold it, where they are given."""
    owner = None
    for word in path:
        if isinstance(value, Choice):
            kind, value = type(value.settings), value.settings
        for member in alternatives(kind)[0]:
            origin, members = container(member)
            if isinstance(member, type) and is_dataclass(member) and word in hints_of(member):
                kind, owner, value = hints_of(member)[word], value, getattr(value, word, None)
            elif origin is dict:
                kind, value = members[1], value.get(word) if isinstance(value, dict) else None
            elif origin and word.isdecimal():
                kind = members[int(word) if ... not in members and int(word) < len(members) else 0]
                value = value[int(word)] if isinstance(value, tuple | list) and int(word) < len(value) else None
            else:
                continue
            break
        else:
            return None, None
    return kind, owner


def _beyond_a_tick(seconds: float, tick_s: float) -> float:
    return 0.0 if is_whole(seconds, tick_s) else float(f"{seconds % tick_s:.9g}")


def _is_signed(owner: Any, name: str) -> bool:
    return isinstance(owner, Duty) and name == "offset_s"


# What is added to a time in each sum that is then rounded. None is an amount that varies.
Added = Sequence[float | None]


def _nothing(_scenario: Scenario, _owner: Any, _follower: str | None) -> Added:
    return []


def _whole_or_varying(scenario: Scenario, seconds: float | None) -> float | None:
    """For an amount that is added any number of times."""
    return 0.0 if seconds is not None and is_whole(seconds, scenario.settings.tick_s) else None


def _added_to_delay(scenario: Scenario, link: Impairments, follower: str | None) -> Added:
    """Jitter, the time on the air, and how far into its frame the sender is."""
    if link.jitter or link.rate_bit_s:
        return [None]
    added: list[float | None] = []
    for placement in scenario.placements[follower] if follower else ():
        for at, task in enumerate(placement.tasks):
            if task.name == "radio" if isinstance(link, Link) else placement.crosses(task.name):
                before = placement.tasks[: at + 1]
                sometimes = [each for each in before if task.period % each.period or task.phase != each.phase]
                varies = any(_whole_or_varying(scenario, each.execution_s) is None for each in sometimes)
                added.append(None if varies or not placement.times_add_up else sum(each.execution_s for each in before))
    return added


def _added_to_forced_delay(scenario: Scenario, event: Event, _follower: str | None) -> Added:
    added: list[float | None] = []
    for edge in event.targets(scenario.wiring)[1]:
        sender = scenario.wiring.nodes[scenario.wiring.links[edge].sender].follower
        link = scenario.links.get(edge) or scenario.followers[sender].onboard_bus or Impairments()
        added += _added_to_delay(scenario, link, sender)
    return added


def _added_to_execution(scenario: Scenario, timing: Timing, follower: str | None) -> Added:
    """The other tasks of its computer, and the delays of what that sends."""
    if follower is None:
        return []
    placements = scenario.placements[follower]
    judged = any(path.startswith("partitions.") for path in scenario.settings.require.limits or ())
    if judged or not all(each.times_add_up and each.share.speed == 1 for each in placements):
        return [None]
    timed = [each.partition.tasks for each in placements if isinstance(each.partition.tasks, dict)]
    beside = [other for tasks in timed if any(each is timing for each in tasks.values()) for other in tasks.values()]
    others = [other.execution_s for other in beside if other is not timing]
    amounts = [other if isinstance(other, float | int) else None for other in others]
    links = [link for edge, link in scenario.links.items() if edge[0] == follower]
    for link in filter(None, [*links, scenario.followers[follower].onboard_bus]):
        amounts.append(None if link.jitter or link.rate_bit_s or link.delay_trace else link.delay_s.number)
    amounts += [event.delay_s for event in scenario.settings.events if event.delay_s]
    return [_whole_or_varying(scenario, amount) for amount in amounts]


_SUMS: list[tuple[type, str, Callable[[Scenario, Any, str | None], Added]]] = [
    (Impairments, "delay_s", _added_to_delay),
    (Timing, "execution_s", _added_to_execution),
    (Event, "delay_s", _added_to_forced_delay),
    (Event, "at_s", lambda _, event, __: [0.0, event.for_s or event.restart_after_s or 0.0]),
    (Event, "for_s", lambda _, event, __: [event.at_s]),
    (Event, "restart_after_s", lambda _, event, __: [event.at_s]),
    (
        Duty,
        "on_s",
        lambda scenario, duty, _: [None] if _whole_or_varying(scenario, duty.period_s) is None else [duty.offset_s],
    ),
    (Duty, "offset_s", lambda scenario, duty, _: [_whole_or_varying(scenario, duty.period_s), duty.on_s]),
    (Stage, "from_s", lambda scenario, _, __: [_whole_or_varying(scenario, scenario.topology.repeat_s or 0.0)]),
]
