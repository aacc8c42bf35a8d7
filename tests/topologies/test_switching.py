import math
from collections import Counter
from decimal import Decimal
from itertools import groupby, pairwise, permutations
from random import Random

import pytest
from scipy import stats

from formflight.core.settings import Table
from formflight.maths.ticks import ticks_from_seconds
from formflight.maths.vectors import Vec3
from formflight.topologies.graph import Switching
from formflight.topologies.settings import Duty, Markov, Stage, Topology

STARTS = {"a": Vec3(0, 0, 0), "b": Vec3(100, 0, 0), "c": Vec3(0, 300, 0)}
AB, BC, CA, SEEN = ("a", "b"), ("b", "c"), ("c", "a"), ("leader", "a")


def switching(duties=None, seed=1, tick_s=0.1, **keys):
    return Switching(Topology(**keys), STARTS, duties or {}, seed, tick_s)


def test_an_unchanged_graph_is_the_same_object():
    same = tuple(Stage(from_s=time, edges=("a->b",)) for time in (0, 1))
    for graph in (switching(edges=("a->b",)), switching(schedule=same), switching(edges=("a->b",), range_m=101)):
        first = graph.live(0, None)
        assert first == {AB}
        assert all(graph.live(tick, None) is first for tick in range(1, 30))


def test_the_last_stage_holds_without_a_repeat():
    graph = switching(schedule=(Stage(from_s=0, edges=("a->b",)), Stage(from_s=0.3, edges=("b->c",))))
    assert [graph.live(tick, None) for tick in (0, 2, 3, 10**9)] == [{AB}, {AB}, {BC}, {BC}]


@pytest.mark.parametrize("tick_s", [0.1, 0.05, 0.03])
@pytest.mark.parametrize("times", [("0.3", "0.7", "1.1"), ("20", "30.01", "40.005")])
def test_a_schedule_equals_the_outage_after_many_repeats(times, tick_s):
    a, b, period = map(Decimal, times)
    stages = [Stage(from_s=float(time), edges=edges) for time, edges in ((0, ("a->b",)), (a, ()), (b, ("a->b",)))]
    graph = switching(schedule=tuple(stages), repeat_s=float(period), tick_s=tick_s)
    for repeat in (*range(50), *range(10**7, 10**7 + 50)):
        start, end = (ticks_from_seconds(float(repeat * period + time), tick_s) for time in (a, b))
        assert [bool(graph.live(tick, None)) for tick in (start - 1, start, end - 1, end)] == [True, False, False, True]


@pytest.mark.parametrize("stride", [1, 37])
def test_duty_cycles_follow_their_formula(stride):
    cycles_ms = {AB: (8000, 6000, -3500), BC: (730, 210, 5200), CA: (30, 10, 0), SEEN: (500, 500, 100)}
    cycles_ms |= {("b", "a"): (500, 0, 0), ("a", "c"): (730, 210, 5200)}
    duties = {e: Duty(period_s=p / 1000, on_s=on / 1000, offset_s=c / 1000) for e, (p, on, c) in cycles_ms.items()}
    graph = switching(duties, edges=("leader->a", "a<->b", "b->c", "c<->a"))
    for tick in range(0, 2000, stride):
        assert graph.live(tick, None) == {e for e, (p, on, c) in cycles_ms.items() if (100 * tick - c) % p < on}


def intervals(ticks, seed=1, tick_s=0.1, **keys):
    markov = Markov(graphs=(("a->b",), ("b->c",), ("c->a",)), **keys)
    graph = switching(markov=markov, seed=seed, tick_s=tick_s)
    return [(*live, len(list(run))) for live, run in groupby(graph.live(tick, None) for tick in range(ticks))][:-1]


def test_markov_dwell_is_the_minimum_plus_an_exponential():
    run = intervals(400_000, tick_s=0.01, mean_dwell_s=3, min_dwell_s=1)
    dwell_s = [0.01 * ticks for _, ticks in run]
    assert min(dwell_s) >= 1
    assert stats.kstest(dwell_s, "expon", (1, 2)).pvalue > 0.01
    assert all(share / len(run) == pytest.approx(1 / 3, abs=0.03) for share in Counter(e for e, _ in run).values())


def test_the_minimum_dwell_holds_between_ticks():
    assert min(ticks for _, ticks in intervals(5000, mean_dwell_s=0.5, min_dwell_s=0.25)) == 3


def test_markov_transitions_follow_their_weights():
    run = intervals(20_000, mean_dwell_s=0.5, transitions=Table(((0, 3, 1), (0, 0, 1), (1, 0, 0))))
    moves = Counter(pairwise(edge for edge, _ in run))
    assert run[0][0] == AB
    assert set(moves) == {(AB, BC), (AB, CA), (BC, CA), (CA, AB)}
    assert moves[AB, BC] / (moves[AB, BC] + moves[AB, CA]) == pytest.approx(0.75, abs=0.04)


def test_the_markov_path_depends_on_the_seed_alone():
    keys = {"mean_dwell_s": 5, "min_dwell_s": 1}
    path = [edge for edge, _ in intervals(2000, **keys)]
    assert path == [edge for edge, _ in intervals(4000, tick_s=0.05, **keys)]
    assert path != [edge for edge, _ in intervals(2000, seed=2, **keys)]
    every, some = (switching(markov=Markov(graphs=(("a->b",), ()), **keys)) for _ in range(2))
    assert [every.live(tick, None) for tick in range(5000)][::171] == [some.live(t, None) for t in range(0, 5000, 171)]


def test_range_is_inclusive_and_spares_the_leader():
    graph = switching(shape="complete", range_m=100)
    assert graph.needs_positions
    assert graph.live(0, None) == {SEEN, AB, ("b", "a")}
    assert graph.live(1, [(1e6, 0, 0), (0, 0, 0), (0, 100.001, 0)]) == {SEEN}


def test_closeness_overrides_the_schedule_and_duty_but_makes_no_new_edge():
    schedule = (Stage(from_s=0, edges=("b->c",)), Stage(from_s=5, edges=("a->b", "leader->a")))
    graph = switching({BC: Duty(period_s=1, on_s=0)}, schedule=schedule, always_within_m=150)
    assert graph.live(0, None) == {AB}
    assert graph.live(1, [(0, 0, 0)] * 3) == {AB, BC}
    assert graph.live(2, [(0, 0, 0), (200, 0, 0), (400, 0, 0)]) == set()
    assert not switching(shape="ring", always_within_m=150).needs_positions


def test_ranges_agree_with_measuring_every_pair():
    random = Random(1)
    at = {f"f{i}": [random.uniform(0, 200) for _ in range(3)] for i in range(12)}
    steps = {name: [random.gauss(0, 0.3) for _ in range(3)] for name in at}
    duties = dict.fromkeys(permutations(at, 2), Duty(period_s=10, on_s=5))
    topology = Topology(shape="complete", leader=(), range_m=150, always_within_m=90)
    graph = Switching(topology, {name: Vec3(*position) for name, position in at.items()}, duties, 1, 1.0)
    seen = set()
    for tick in range(600):
        for name, position in at.items():
            position[:] = (x + step * (1 if tick < 300 else -1) for x, step in zip(position, steps[name], strict=True))
        live = graph.live(tick, list(at.values()))
        assert live == {(a, b) for a, b in duties if math.dist(at[a], at[b]) <= (150 if tick % 10 < 5 else 90)}
        seen.add(live)
    assert len(seen) > 20
