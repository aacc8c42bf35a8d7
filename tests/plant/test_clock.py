"""The pacer, against a clock that moves only when it is told to."""

import pytest

from formflight.plant.clock import Pacer


class Clock:
    def __init__(self, oversleep_s=0.0):
        self.now_s, self.oversleep_s = 1000.0, oversleep_s

    def pacer(self, tick_s, factor):
        return Pacer(tick_s, factor, lambda: self.now_s, self.sleep)

    def sleep(self, seconds):
        assert seconds > 0
        self.now_s += seconds + self.oversleep_s

    def fly(self, pacer, work_s, first=0, meanwhile=lambda: None):
        """When each tick began, from the clock's start."""
        began_s = []
        for tick, seconds in enumerate(work_s, first):
            pacer.wait(tick, meanwhile)
            began_s.append(self.now_s - 1000.0)
            self.now_s += seconds
        return began_s


@pytest.mark.parametrize(("tick_s", "factor"), [(0.05, 1), (0.05, 10), (1.0, 0.5)])
def test_sleeping_too_long_at_every_tick_adds_up_to_no_lag(tick_s, factor):
    clock = Clock(oversleep_s=1e-3)
    pacer = clock.pacer(tick_s, factor)
    began_s = clock.fly(pacer, [2e-3] * 2000)
    assert began_s[1:] == pytest.approx([tick * tick_s / factor + 1e-3 for tick in range(1, 2000)], abs=1e-9)
    summary = pacer.summary()
    assert (summary["pace"], summary["overruns"]) == (factor, 0)
    assert summary["final_lag_s"] == pytest.approx(1e-3)


def test_after_a_long_tick_the_next_are_overruns_until_it_has_caught_up():
    clock = Clock()
    pacer = clock.pacer(0.1, 1)
    began_s = clock.fly(pacer, [0.01, 0.35, 0.01, 0.01, 0.01, 0.01])
    assert began_s == pytest.approx([0, 0.1, 0.45, 0.46, 0.47, 0.5])
    summary = pacer.summary()
    assert summary["overruns"] == 3
    assert (summary["jitter_s"]["max"], summary["final_lag_s"]) == pytest.approx((0.25, 0), abs=1e-9)


def test_percentiles_are_within_two_percent_above_the_true_ones():
    clock = Clock()
    pacer = clock.pacer(0.05, 1)
    for tick in range(1000):
        clock.oversleep_s = (tick * 377 % 1000) * 1e-5  # each of 0 to 9.99 ms once, out of order
        clock.fly(pacer, [0], tick)
    jitter_s = pacer.summary()["jitter_s"]
    for name, true_s in {"p50": 4.99e-3, "p90": 8.99e-3, "p99": 9.89e-3, "max": 9.99e-3}.items():
        assert true_s - 1e-9 <= jitter_s[name] <= 1.02 * true_s


def test_a_pause_is_neither_caught_up_nor_counted_as_late():
    clock = Clock()
    pacer = clock.pacer(0.1, 1)
    clock.fly(pacer, [0, 0, 60])
    pacer.restart(2)
    assert clock.fly(pacer, [0] * 3, first=3) == pytest.approx([60.2, 60.25, 60.3])
    assert pacer.summary()["overruns"] == 0


def test_chores_are_done_all_through_a_long_wait_and_make_no_tick_late():
    clock, chores_s = Clock(), []

    def chore():
        chores_s.append(clock.now_s - 1000.0)
        clock.now_s += 0.09

    assert clock.fly(clock.pacer(1.1, 1), [0, 0], meanwhile=chore) == pytest.approx([0, 1.1])
    assert chores_s == pytest.approx([0.14 * count for count in range(8)])


@pytest.mark.parametrize(("factor", "next_s"), [(100, 2.0), (None, 1.0)])
def test_another_pace_ends_a_long_wait_at_once(factor, next_s):
    clock = Clock()
    pacer = clock.pacer(100.0, 1)
    pacer.on_wait = lambda: 1000.99 < clock.now_s < 1001.01 and pacer.factor == 1 and pacer.restart(factor)
    assert clock.fly(pacer, [0, 0, 0]) == pytest.approx([0, 1.0, next_s])


def test_a_run_that_never_waited_has_no_jitter():
    assert Clock().pacer(0.1, None).summary() == {"pace": "max"}
