"""The summary's account of each task: response times, missed deadlines and CPU time."""

from collections.abc import Iterable, Iterator, Mapping

from ...bus.usage import Usage
from ...core.notices import Notice
from ...maths.ticks import seconds_from_ticks
from ...scenarios.building.partitions import Placement
from ...scenarios.summary import ComputerFigures, CpuTime, ScheduleSlice, WorstFrameFigures
from ...topologies.edges import few

_MOST_WORST_FRAMES = 8
_ALL_MISSED_DEADLINES = "partitions.*.missed_deadlines"


def add_schedule_figures(figures: ComputerFigures, placement: Placement, usage: Usage | None, tick_s: float) -> None:
    """`usage` is None for a node that made no final report."""
    figures.deadline_s = {task.name: task.deadline_s for task in placement.tasks}
    if usage is None or len(usage.tasks) != len(figures.tasks):
        return
    names, share = figures.tasks, placement.share
    tasks = dict(zip(names, usage.tasks, strict=True))
    figures.max_response_s = {name: task.max_response_s for name, task in tasks.items()}
    figures.missed_deadlines_by_task = {name: task.missed_deadlines for name, task in tasks.items()}
    figures.missed_deadlines = sum(figures.missed_deadlines_by_task.values())
    figures.task_cpu_s = {
        name: CpuTime(
            median=task.cpu_quantile_s(0.5), p99=task.cpu_quantile_s(0.99), max=task.cpu_max_s, samples=task.cpu_samples
        )
        for name, task in tasks.items()
        if task.cpu_samples
    }
    if worst := usage.worst_frame:
        figures.worst_frame = WorstFrameFigures(
            task=names[worst.task],
            release_s=worst.release_s,
            response_s=worst.response_s,
            major_frame_s=seconds_from_ticks(share.major_frame, tick_s) if share.windows_s else None,
            windows_s=[list(window) for window in share.windows_s],
            slices=[
                ScheduleSlice(task=names[each.task], release_s=each.release_s, start_s=each.start_s, end_s=each.end_s)
                for each in worst.slices
            ],
        )


def keep_worst_frames(computers: Mapping[str, ComputerFigures]) -> None:
    """Of partitions with one name, only the worst keeps its frame, so that a large formation's summary stays small."""

    def share_of_deadline(name: str) -> float:
        worst, deadlines_s = computers[name].worst_frame, computers[name].deadline_s
        return worst.response_s / deadlines_s[worst.task] if worst and deadlines_s else 0.0

    kept = set[str]()
    for name in sorted(computers, key=share_of_deadline, reverse=True):
        partition = name.partition(".")[2]
        if partition in kept or len(kept) == _MOST_WORST_FRAMES:
            computers[name].worst_frame = None
        else:
            kept.add(partition)


def missed_deadlines(computers: Mapping[str, ComputerFigures], limited: Iterable[str]) -> Iterator[Notice]:
    """`limited` are the paths under `require.limits`."""
    late = {name: computer for name, computer in computers.items() if computer.missed_deadlines}
    if late:
        counts = (each for computer in late.values() for each in (computer.missed_deadlines_by_task or {}).items())
        tasks = few(dict.fromkeys(task for task, count in counts if count))
        total = sum(computer.missed_deadlines or 0 for computer in late.values())
        text = f"deadlines missed: {total}, by {tasks}"
        if _ALL_MISSED_DEADLINES not in limited:
            text += f"; to make that a failure, give require.limits a {_ALL_MISSED_DEADLINES} of at_most 0"
        yield Notice("warning", few(late, 3), text)
