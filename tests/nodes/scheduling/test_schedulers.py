"""The schedulers' stated rules, on schedules that are short enough to work out by hand. A tick is 10 ms."""

from random import Random

import pytest

from formflight.nodes.scheduling.schedulers import SCHEDULERS
from formflight.nodes.scheduling.settings import ExecutionTime, ProcessorShare, TaskTiming


def task(execution_ms, period=10, phase=0, deadline_ms=100, **more):
    times = {"execution_s": execution_ms / 1e3, "deadline_s": deadline_ms / 1e3}
    return TaskTiming(name="", period=period, phase=phase, **times, **more)


def played(tasks, scheduling="fixed-priority", speed=1):
    scheduler = SCHEDULERS[scheduling](tasks, ProcessorShare(scheduling=scheduling, speed=speed), 0.01, Random)
    for tick in range(10):
        scheduler.advance(tick)
    return scheduler


def longest_ms(scheduler):
    return [round(fine / 1e9, 6) for fine in scheduler.log().longest]


def test_among_equal_priorities_the_first_released_runs_and_then_the_first_written():
    assert longest_ms(played([task(2, phase=1), task(15), task(1)])) == [8, 15, 16]


def test_a_release_that_finds_the_last_job_unfinished_is_a_slip():
    assert played([task(30, priority=1), task(5, period=2)]).slips == 1
    assert played([task(10, priority=1), task(5, period=2)]).slips == 0


@pytest.mark.parametrize("scheduling", SCHEDULERS)
def test_speed_divides_a_drawn_time(scheduling):
    drawn = ExecutionTime(distribution="uniform", min_s=0.004, max_s=0.004)
    assert longest_ms(played([task(16, drawn=drawn)], scheduling, speed=0.25)) == [16]


@pytest.mark.parametrize("scheduling", SCHEDULERS)
def test_a_job_that_ends_exactly_at_its_deadline_meets_it(scheduling):
    assert [played([task(ms, deadline_ms=25)], scheduling).log().missed for ms in (25, 25.001)] == [[0], [1]]
