"""Places a follower's tasks on its computers, and finds the ports that must cross the onboard bus."""

import re
from dataclasses import dataclass, fields, replace
from itertools import chain

from ...core.settings import SettingError
from ...maths.ticks import is_whole, seconds_from_ticks
from ...nodes.executive.ports import MESSAGE_PORTS, WRITES, WRITES_WITH_SAFETY
from ...nodes.scheduling.settings import ExecutionTime, ProcessorShare, TaskTiming
from ...nodes.setup import TaskSetup
from ...plant.sensors import PORTS
from ...topologies.properties import has_cycle
from ..errors import Key, suggestion
from ..settings import Follower, Partition, SharedBus, Timing
from .parts import Choice
from .processors import processor_shares

_NAME = re.compile(r"[A-Za-z0-9](?:[A-Za-z0-9_-]{0,28}[A-Za-z0-9])?")
_READABLE = ("state", "reference", "disturbance", "force")


@dataclass(frozen=True)
class Placement:
    """One computer: its partition's name (None where the follower has no partitions), and what it runs and sends."""

    name: str | None
    partition: Partition
    tasks: tuple[TaskSetup, ...]
    sends: dict[str, tuple[str, ...]]  # the partitions that read each port written here
    share: ProcessorShare

    def runs(self, task: str) -> bool:
        return any(setup.name == task for setup in self.tasks)

    def crosses(self, task: str) -> bool:
        """Whether another partition reads what this task writes."""
        return any(port in self.sends for setup in self.tasks if setup.name == task for port in setup.writes)

    def load(self, tick_s: float) -> float:
        """The declared share of the processor, on average."""
        return sum(
            (task.drawn.expected_s() / self.share.speed if task.drawn else task.execution_s) / (task.period * tick_s)
            for task in self.tasks
        )

    def timings(self) -> tuple[TaskTiming, ...]:
        """Equal for computers that are timed alike, whatever their code."""
        keys = [field.name for field in fields(TaskTiming)]
        return tuple(TaskTiming(**{key: getattr(task, key) for key in keys}) for task in self.tasks)

    @property
    def times_add_up(self) -> bool:
        """Whether a task is ready after the execution times of its frame so far, and these are constant."""
        in_order = self.share.scheduling == "in-order" and not self.share.windows_s
        return in_order and not any(task.drawn for task in self.tasks)


def check_name(name: str, *key: str | int) -> None:
    """Names become those of files, containers and columns, so they are kept to what is safe in all."""
    if not _NAME.fullmatch(name):
        rule = "use up to 30 of the letters A to Z, digits, _ and -, starting and ending with a letter or digit"
        raise SettingError(
            f"{name[:60]!r} cannot be a name, since names are used for files and containers: {rule}", *key
        )


def place(follower: Follower, has_links: bool, tick_s: float) -> list[Placement]:
    """Raises SettingError, with keys relative to the follower."""
    parts = _parts(follower)
    reads = _reads(follower, parts)
    partitions: dict[str | None, Partition] = {name: given for name, given in follower.partitions.items() if given}
    if not partitions:
        partitions[None] = Partition(tasks=tuple(parts))
    homes = _homes(partitions, parts)
    for task in parts:
        if task not in homes and (has_links or task != "radio"):
            raise SettingError(f"the task {task} has no home: add it to the tasks of one partition", "partitions")
    placements, shares = [], processor_shares(follower, partitions, tick_s)
    for name, partition in partitions.items():
        tasks = tuple(_task(task, follower, parts[task], name, partition, tick_s) for task in partition.tasks)
        tasks = _scheduled(tasks, name, partition, shares[name])
        written = [port for task in tasks for port in task.writes]
        readers = {port: {homes[task] for task in homes if port in reads[task]} - {name} for port in written}
        sends = {port: tuple(other for other in partitions if other and other in readers[port]) for port in written}
        placements.append(
            Placement(name, partition, tasks, {port: to for port, to in sends.items() if to}, shares[name])
        )
        if partition.stale_after_s is not None and follower.with_messages.keys().isdisjoint(partition.tasks):
            cause = "applies only where the law or the safety filter runs"
            raise SettingError(cause, "partitions", name or "", "stale_after_s")
    _check_bus_priorities(follower, placements)
    return placements


def bus_ports(placements: list[Placement]) -> list[str]:
    """The ports that cross the onboard bus, in the order that their tasks are written."""
    return [port for placement in placements for port in placement.sends]


def _check_bus_priorities(follower: Follower, placements: list[Placement]) -> None:
    shared = follower.onboard_bus and follower.onboard_bus.shared
    ports = [port for placement in placements for task in placement.tasks for port in task.writes]
    for port in shared.priorities if isinstance(shared, SharedBus) and placements[1:] else ():
        if port not in ports:
            cause = f"priorities go by port, and there is no port {port[:60]!r}; {suggestion(port, ports)}"
            raise SettingError(cause, "onboard_bus", "shared", "priorities", port)


def sensor_ports(follower: Follower) -> tuple[str, ...]:
    """The sensors' ports that its flight code reads. A task of the same name takes a sensor's place."""
    read = {port for choice in (follower.other_tasks | follower.with_messages).values() for port in choice.code.reads}
    return tuple(port for port in _sensors(follower) if port in read)


def _sensors(follower: Follower) -> list[str]:
    return [port for port in PORTS if getattr(follower.sensors, port) and port not in follower.other_tasks]


def _parts(follower: Follower) -> dict[str, Choice | None]:
    """Every task, in the order they run by default."""
    standard = _standard_writes(follower)
    taken = {*standard, *chain(*standard.values()), *(MESSAGE_PORTS["safety"] if follower.safety else ())}
    for name in follower.other_tasks:
        check_name(name, "other_tasks", name)
        if name in taken:
            raise SettingError("this name belongs to a standard task or port", "other_tasks", name)
    observer = {"observer": follower.observer} if follower.observer else {}
    before = {"navigation": follower.navigation, **observer, "guidance": follower.guidance}
    return {**before, **follower.other_tasks, **follower.with_messages, "radio": None}


def _standard_writes(follower: Follower) -> dict[str, tuple[str, ...]]:
    return WRITES_WITH_SAFETY if follower.safety else WRITES


def _inboxes(follower: Follower) -> dict[str, str]:
    """The port of each part that reads its inbox. A task of that name takes the inbox's place."""
    readers = () if "inbox" in follower.other_tasks else follower.with_messages.items()
    return {task: MESSAGE_PORTS[task].inbox for task, choice in readers if "inbox" in choice.code.reads}


def _reads(follower: Follower, parts: dict[str, Choice | None]) -> dict[str, tuple[str, ...]]:
    ports = [port for port in _READABLE if follower.observer or port != "disturbance"]
    ports += [*follower.other_tasks, *_sensors(follower)]
    readers = follower.other_tasks | follower.with_messages
    reads = {name: tuple(choice.code.reads) for name, choice in readers.items()}
    for task, wanted in reads.items():
        for port in wanted:
            if port not in ports and not (port == "inbox" and task in follower.with_messages):
                key = (task,) if task in follower.with_messages else ("other_tasks", task)
                if isinstance(text := readers[task].code.reads, str):
                    raise SettingError(f"its `reads` is text, and must be a tuple: write ({text!r},)", *key)
                raise SettingError(f"it reads the port {port!r}, which has no source; {suggestion(port, ports)}", *key)
    if has_cycle((port, task) for task, wanted in reads.items() for port in wanted):
        raise SettingError("these tasks read each other in a circle, so none could start", "other_tasks")
    for task, inbox in _inboxes(follower).items():
        reads[task] = tuple(inbox if port == "inbox" else port for port in reads[task])
    if follower.safety:
        reads["safety"] += ("state", "command", "safety_neighbours")
    return reads | {
        "navigation": ("force",) if parts["navigation"] else (),
        "observer": ("state", "force"),
        "guidance": ("state",) if parts["guidance"] else (),
        "law": ("state", "reference", "disturbance", "neighbours", *reads["law"]),
        "radio": tuple(MESSAGE_PORTS[task].message for task in follower.with_messages),
    }


def _homes(partitions: dict[str | None, Partition], parts: dict[str, Choice | None]) -> dict[str, str | None]:
    homes: dict[str, str | None] = {}
    for name, partition in partitions.items():
        if name is not None:
            check_name(name, "partitions", name)
        key = ("partitions", name or "", "tasks")
        if not partition.tasks:
            raise SettingError("a partition needs at least one task", *key)
        for index, task in enumerate(partition.tasks):
            where = (*key, task if isinstance(partition.tasks, dict) else index)
            if task == "observer" and task not in parts:
                raise SettingError("the follower has no observer, so the port 'disturbance' has no source", *where)
            if task == "safety" and task not in parts:
                raise SettingError("the follower has no safety filter: name one with `safety`", *where)
            if task not in parts:
                raise SettingError(f"there is no task {task!r}; {suggestion(task, parts)}", *where)
            if task in homes:
                raise SettingError(f"{task} already runs on {homes[task]}", *where)
            homes[task] = name
    return homes


def _task(
    task: str, follower: Follower, part: Choice | None, home: str | None, partition: Partition, tick_s: float
) -> TaskSetup:
    timing = partition.tasks[task] if isinstance(partition.tasks, dict) else Timing()

    def ticks(setting: str, default_s: float) -> int:
        key: Key = ("partitions", home or "")
        seconds = getattr(timing, setting)
        if seconds is None:
            seconds = getattr(partition, setting) or default_s
        else:
            key = (*key, "tasks", task)
        if not is_whole(seconds, tick_s) or 0 < seconds < tick_s / 2:
            raise SettingError(f"{seconds:g} s is not a whole number of ticks of {tick_s:g} s", *key, setting)
        return round(seconds / tick_s)

    period, phase = ticks("period_s", tick_s), ticks("phase_s", 0.0)
    writes, given = _standard_writes(follower).get(task, (task,)), timing.execution_s
    if task == "navigation":
        writes += sensor_ports(follower)
    elif task == "radio":
        writes += tuple(_inboxes(follower).values())
    return TaskSetup(
        name=task,
        writes=writes,
        part=part and part.setup(),
        period=period,
        phase=phase,
        execution_s=given.max_s if isinstance(given, ExecutionTime) else given,
        drawn=given if isinstance(given, ExecutionTime) else None,
        deadline_s=timing.deadline_s or seconds_from_ticks(period, tick_s),
    )


def given_priorities(partition: Partition) -> dict[str, int]:
    timings = partition.tasks if isinstance(partition.tasks, dict) else {}
    return {task: timing.priority for task, timing in timings.items() if timing.priority is not None}


def _scheduled(
    tasks: tuple[TaskSetup, ...], home: str | None, partition: Partition, share: ProcessorShare
) -> tuple[TaskSetup, ...]:
    """At the processor's speed, and with their priorities. If none is given, the shortest deadline is the highest."""
    priorities = given_priorities(partition) if share.scheduling == "fixed-priority" else {}
    if share.scheduling == "fixed-priority" and not priorities:
        ranked = sorted(tasks, key=lambda task: task.deadline_s)
        priorities = {task.name: len(tasks) - at for at, task in enumerate(ranked)}
    if priorities and (missing := [task.name for task in tasks if task.name not in priorities]):
        cause = f"{missing[0]} needs a priority: give one to every task of the partition, or to none"
        raise SettingError(cause, "partitions", home or "", "tasks", missing[0])
    if share.speed == 1 and not priorities:
        return tasks
    return tuple(
        replace(task, execution_s=task.execution_s / share.speed, priority=priorities.get(task.name, 0))
        for task in tasks
    )
