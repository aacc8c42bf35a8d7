"""Worst response times without flying, with every job at its longest execution time."""

from collections.abc import Sequence
from functools import lru_cache
from math import gcd, lcm
from typing import NamedTuple

from ...core.fine_time import TICK, fine_from_seconds, seconds_from_fine
from .schedulers import InOrder
from .settings import ProcessorShare, TaskTiming
from .supply import Supply, Windows, supply_of

MOST_TICKS = 20_000  # of a schedule that is played through
_MOST_ITERATIONS = 20_000


class Analysis(NamedTuple):
    responses_s: list[float | None]  # the worst of each task, or None where no bound was found
    can_skip: list[bool]  # whether a release can find the task's last job not yet started
    complete: bool = True  # or else it covers only the first MOST_TICKS


@lru_cache(maxsize=256)
def analyse(tasks: tuple[TaskTiming, ...], share: ProcessorShare, tick_s: float) -> Analysis:
    if share.scheduling == "in-order":
        return _played_through(tasks, share, tick_s)
    worst = [_by_recurrence(task, tasks, supply_of(share, tick_s), tick_s) for task in tasks]
    return Analysis(
        [None if fine is None else seconds_from_fine(fine, tick_s) for fine in worst],
        [fine is None or _can_skip(task, fine, share, tick_s) for task, fine in zip(tasks, worst, strict=True)],
    )


def _can_skip(task: TaskTiming, response: int, share: ProcessorShare, tick_s: float) -> bool:
    """A job that takes no time starts before a release at the same moment, unless it waits for a window."""
    own, period = fine_from_seconds(task.execution_s, tick_s), task.period * TICK
    return response - own >= period if own or share.windows_s else response > period


def _played_through(tasks: Sequence[TaskTiming], share: ProcessorShare, tick_s: float) -> Analysis:
    """Until a hyperperiod ends as an earlier one did. Where frames slip, that can take many."""
    if not (share.windows_s or any(task.execution_s for task in tasks)):
        return Analysis([0.0] * len(tasks), [False] * len(tasks))
    scheduler, backlogs, repeats = InOrder(tasks, share, tick_s), set[object](), False
    last_phase, hyperperiod = max(task.phase for task in tasks), lcm(share.major_frame, *(t.period for t in tasks))
    for tick in range(MOST_TICKS):
        scheduler.advance(tick)
        if tick >= last_phase and (tick - last_phase) % hyperperiod == 0:
            if repeats := scheduler.backlog() in backlogs:
                break
            backlogs.add(scheduler.backlog())
    responses_s: list[float | None] = [seconds_from_fine(fine, tick_s) for fine in scheduler.log().longest]
    return Analysis(responses_s, [at in scheduler.skipped for at in range(len(tasks))], repeats)


def _by_recurrence(task: TaskTiming, tasks: Sequence[TaskTiming], supply: Supply, tick_s: float) -> int | None:
    """Joseph and Pandya (The Computer Journal, 1986), over the whole busy period as in Lehoczky (RTSS, 1990).

    Tasks of the same priority count as higher. With windows, work is done as the windows allow.
    """
    above = [other for other in tasks if other is not task and other.priority >= task.priority]
    demands = [(fine_from_seconds(each.execution_s, tick_s), each.period * TICK) for each in above]
    own, period = fine_from_seconds(task.execution_s, tick_s), task.period * TICK
    if sum(work / every for work, every in [*demands, (own, period)]) > supply.share * (1 + 1e-9):
        return None
    worst = 0
    for start in _critical_instants([task, *above], supply):
        jobs, span = 1, 1
        for _ in range(_MOST_ITERATIONS):
            work = jobs * own + sum(-(-span // every) * each for each, every in demands)
            if (reached := supply.finish(start, work) - start) > span:
                span = reached
                continue
            worst = max(worst, reached - (jobs - 1) * period)
            if reached <= jobs * period:
                break
            jobs += 1
        else:
            return None
    return worst


def _critical_instants(tasks: Sequence[TaskTiming], supply: Supply) -> set[int]:
    """A busy period starts at a release. The worst are the last before a window closes, and the first after."""
    if not isinstance(supply, Windows):
        return {0}
    instants = set[int]()
    for task in tasks:
        spacing = gcd(task.period * TICK, supply.frame)  # of its releases, as they fall in the major frame
        for end in supply.ends:
            after = end + (task.phase * TICK - end) % spacing
            instants |= {after % supply.frame, (after - spacing) % supply.frame}
    return instants
