"""Response times, against the textbook recurrence and against a processor that is stepped one millisecond at a time."""

from math import ceil
from random import Random

import pytest
from support import PAIR, fly

from formflight.nodes.scheduling.analysis import analyse
from formflight.nodes.scheduling.schedulers import SCHEDULERS, FixedPriority
from formflight.nodes.scheduling.settings import ProcessorShare, TaskTiming
from formflight.scenarios.checks import notices
from formflight.scenarios.checks.computers import response_times
from formflight.scenarios.scenario import load_scenario

TASKS = ("navigation", "observer", "guidance", "law", "radio")


def recurrence(own, period, higher):
    """R = C + sum(ceil(R / T) C) over the tasks of higher priority, in whole microseconds. None if R exceeds T."""
    response = own
    while response <= period:
        if (longer := own + sum(ceil(response / every) * work for work, every in higher)) == response:
            return response
        response = longer
    return None


def schedulable_set(random, tick_us):
    """Each task's execution time, period and response time, from the highest priority down."""
    while True:
        periods = [tick_us * random.randint(1, 12) for _ in TASKS]
        pairs = [(random.randint(1, period // 3), period) for period in periods]
        responses = [recurrence(*pair, pairs[:at]) for at, pair in enumerate(pairs)]
        if all(responses):
            return [(*pair, response) for pair, response in zip(pairs, responses, strict=True)]


@pytest.mark.parametrize("seed", range(25))
def test_flown_and_analysed_response_times_equal_the_recurrence(seed):
    random = Random(seed)
    tick_us, speed = random.choice([10_000, 30_000, 7_000]), random.choice([1, 0.5, 3])
    given = dict(zip(random.sample(TASKS, 5), schedulable_set(random, tick_us), strict=True))
    tasks = {
        name: {"execution_s": speed * work / 1e6, "period_s": period / 1e6, "priority": 3 - at}
        for at, (name, (work, period, _)) in enumerate(given.items())
    }
    main = {"scheduling": "fixed-priority", "speed": speed, "tasks": {name: tasks[name] for name in TASKS}}
    changes = {"tick_s": tick_us / 1e6, "duration_s": 150 * tick_us / 1e6, "every_follower.observer": "ndo"}
    scenario = load_scenario(PAIR, changes | {"every_follower.partitions.main": main})
    expected = {name: response / 1e6 for name, (_, _, response) in given.items()}
    flown = fly(scenario)["partitions"]["a.main"]
    assert flown["max_response_s"] == expected and flown["missed_deadlines"] == 0
    assert {row.task: row.response_s for row in response_times(scenario)} == expected


def test_the_worst_job_need_not_be_the_first_when_a_response_exceeds_the_period():
    """Lehoczky (RTSS, 1990): the responses of the second task are 114, 102, 116, 104, 118, 106 and 94."""
    tasks = {
        "navigation": {"execution_s": 0.026, "period_s": 0.07, "priority": 2},
        "law": {"execution_s": 0.062, "period_s": 0.1, "deadline_s": 0.115, "priority": 1},
    }
    partitions = {"main": {"scheduling": "fixed-priority", "tasks": tasks}, "rest": {"tasks": ["guidance", "radio"]}}
    scenario = load_scenario(PAIR, {"tick_s": 0.01, "duration_s": 0.7, "every_follower.partitions": partitions})
    main = fly(scenario)["partitions"]["a.main"]
    assert main["max_response_s"]["law"] == response_times(scenario)[1].response_s == 0.118
    assert main["missed_deadlines_by_task"] == {"navigation": 0, "law": 2}
    assert main["worst_frame"]["release_s"] == 0.4


def by_the_millisecond(tasks, is_open, length):
    """Each task is (work, period, phase), from the highest priority down. Gives the longest responses."""
    jobs, longest = [], [0] * len(tasks)
    for now in range(length):
        for at, (work, period, phase) in enumerate(tasks):
            if now >= phase and (now - phase) % period == 0 and not any(j[0] == at and j[2] == work for j in jobs):
                jobs.append([at, now, work])
        if jobs and is_open(now):
            job = min(jobs)
            job[2] -= 1
            longest[job[0]] = max(longest[job[0]], now + 1 - job[1])
            if not job[2]:
                jobs.remove(job)
    return [max([longest[at], *(length - job[1] for job in jobs if job[0] == at)]) for at in range(len(tasks))]


@pytest.mark.parametrize("seed", range(60))
def test_with_windows_phases_and_overload_the_schedule_is_that_of_brute_force_and_within_the_analysis(seed):
    random = Random(seed)
    frame = random.randint(1, 6)
    edges = sorted(random.sample(range(10 * frame + 1), 4))
    windows = list(zip(edges[::2], edges[1::2], strict=True))
    given = [(random.randint(1, 6), 10 * random.randint(2, 8), 10 * random.randint(0, 3)) for _ in range(3)]
    tasks = tuple(
        TaskTiming(name="", period=period // 10, phase=phase // 10, execution_s=work / 1e3, deadline_s=1, priority=-at)
        for at, (work, period, phase) in enumerate(given)
    )
    windows_s = tuple((start / 1e3, end / 1e3) for start, end in windows)
    share = ProcessorShare(scheduling="fixed-priority", major_frame=frame, windows_s=windows_s)
    scheduler = FixedPriority(tasks, share, 0.01)
    for tick in range(200):
        scheduler.advance(tick)
    flown = [round(fine / 1e9) for fine in scheduler.log().longest]
    assert flown == by_the_millisecond(given, lambda now: any(a <= now % (10 * frame) < b for a, b in windows), 2000)
    for response_ms, bound_s in zip(flown, analyse(tasks, share, 0.01).responses_s, strict=True):
        assert bound_s is None or response_ms <= round(1000 * bound_s)


@pytest.mark.parametrize("scheduling", SCHEDULERS)
def test_no_response_is_longer_than_the_analysis_says_and_no_release_is_skipped_unforeseen(scheduling):
    for seed in range(150):
        random = Random(seed)
        frame = random.randint(1, 6)
        edges = [edge / 1e3 for edge in sorted(random.sample(range(0, 10 * frame + 1, 2), 4))]
        windows_s = random.choice([(), tuple(zip(edges[::2], edges[1::2], strict=True))])
        share = ProcessorShare(scheduling=scheduling, major_frame=frame if windows_s else 1, windows_s=windows_s)
        tasks = tuple(
            TaskTiming(
                name=name,
                period=random.choice([1, 2, 3, 4, 6]),
                phase=random.randint(0, 2),
                execution_s=random.choice([0, 0, 1, 3, 5, 10, 12, 20]) / 1e3,
                deadline_s=1e3,
                priority=random.randint(0, 2),
            )
            for name in "abc"
        )
        scheduler, analysis = SCHEDULERS[scheduling](tasks, share, 0.01), analyse(tasks, share, 0.01)
        for tick in range(300):
            scheduler.advance(tick)
        log = scheduler.log()
        for at, bound_s in enumerate(analysis.responses_s):
            assert bound_s is None or round(log.longest[at] / 1e12, 9) <= bound_s, seed
            assert analysis.can_skip[at] or not log.missed[at], seed


@pytest.mark.parametrize("scheduling", SCHEDULERS)
@pytest.mark.parametrize(("navigation_s", "skipped"), [(0.035, 5), (0.005, 0)])
def test_a_skipped_release_is_foreseen_though_every_job_ends_by_its_deadline(scheduling, navigation_s, skipped):
    tasks = {
        "navigation": {"execution_s": navigation_s, "period_s": 0.1, "priority": 2},
        "law": {"execution_s": 0.001, "period_s": 0.02, "phase_s": 0.01, "deadline_s": 0.1, "priority": 1},
    }
    partitions = {"main": {"scheduling": scheduling, "tasks": tasks}, "rest": {"tasks": ["guidance", "radio"]}}
    scenario = load_scenario(PAIR, {"tick_s": 0.01, "duration_s": 0.5, "every_follower.partitions": partitions})
    assert fly(scenario)["partitions"]["a.main"]["missed_deadlines"] == skipped
    assert [row.met for row in response_times(scenario)] == [True, not skipped]
    assert any("law can wait for a whole period" in notice.text for notice in notices(scenario)) == bool(skipped)


@pytest.mark.parametrize(("period_s", "partial"), [(0.1, False), (300, True)])
def test_an_analysis_that_ends_before_the_schedule_repeats_says_so(period_s, partial):
    tasks = {"navigation": {"execution_s": 0.001, "period_s": period_s}, "guidance": {}, "law": {}, "radio": {}}
    scenario = load_scenario(PAIR, {"tick_s": 0.01, "duration_s": 900, "every_follower.partitions.main.tasks": tasks})
    assert any("covers only the first" in notice.text for notice in notices(scenario)) == partial
