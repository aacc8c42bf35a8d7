import json
import pickle
from itertools import pairwise, permutations
from math import cos, pi
from random import Random

import networkx as nx
import pytest

from formflight.maths.vectors import ZERO
from formflight.topologies.graph import edge_weights
from formflight.topologies.properties import GraphHistory, describe, has_cycle, unreachable
from formflight.topologies.settings import Topology


def fixed(count, end_tick=100, **keys):
    starts = {f"f{i}": ZERO for i in range(1, count + 1)}
    weights = edge_weights(Topology(**keys), starts)
    history = GraphHistory(list(starts), weights, 0.1)
    history.note(0, frozenset(weights))
    return history.summary(end_tick)


@pytest.mark.parametrize("n", [3, 8, 25])
def test_algebraic_connectivity_in_closed_form(n):
    for keys, expected, balanced in [
        ({"shape": "ring"}, 2 - 2 * cos(2 * pi / n), True),
        ({"shape": "ring", "directed": True}, 1 - cos(2 * pi / n), True),
        ({"shape": "line"}, 2 - 2 * cos(pi / n), True),
        ({"shape": "star"}, 1, True),
        ({"shape": "star", "directed": True}, 0.5, False),
        ({"shape": "complete", "weight": 0.1}, 0.1 * n, True),
        ({"edges": ("f1<->f2",)}, 0, True),
    ]:
        summary = fixed(n, **keys)
        assert (summary["algebraic_connectivity"], summary["balanced"]) == (pytest.approx(expected), balanced)


def test_balance_counts_weights():
    assert not fixed(2, edges=("f1->f2", {"f2->f1": 2}))["balanced"]


def test_one_follower_and_no_ticks():
    summary = fixed(1, end_tick=0, shape="ring")
    assert (summary["algebraic_connectivity"], summary["reachable_fraction"], summary["joint_window_s"]) == (None, 1, 0)
    assert fixed(1, edges=())["joint_window_s"] == 0


@pytest.mark.parametrize("seed", range(60))
def test_history_agrees_with_brute_force(seed):
    random = Random(seed)
    names = ["a", "b", "c", "d"][: random.randint(2, 4)]
    rooted = bool(seed % 2)
    edges = [*permutations(names, 2), *([("leader", "a"), ("leader", "b")] if rooted else [])]
    density = random.choice([0.02, 0.1, 0.2, 0.5])
    history, ticks = GraphHistory(names, dict.fromkeys(edges, 1.0), 0.5), []
    for _ in range(12):
        live = frozenset(edge for edge in edges if random.random() < density)
        history.note(len(ticks), live)
        ticks += [live] * random.randint(0, 4)

    def reached(graphs, root):
        graph = nx.DiGraph(list(frozenset().union(*graphs)))
        graph.add_node(root)
        return {root, *nx.descendants(graph, root)}

    def connected(graphs):
        return any(reached(graphs, root) >= set(names) for root in (["leader"] if rooted else names))

    end, gap = len(ticks), 0
    while gap < end and not all(connected(ticks[at : at + gap + 1]) for at in range(end - gap)):
        gap += 1
    summary = json.loads(json.dumps(history.summary(end), allow_nan=False))
    assert summary["joint_window_s"] == (0.5 * gap if gap < end else None)
    assert summary["connected_fraction"] == sum(connected([live]) for live in ticks) / end
    assert summary["reachable_fraction"] == sum(reached([live], "leader") >= set(names) for live in ticks) / end
    assert summary["unreachable"] == [name for name in names if name not in reached(ticks, "leader")]
    assert summary["switches"] == sum(a != b for a, b in pairwise(ticks))
    assert summary["isolated_s"] == {n: 0.5 * sum(all(to != n for _, to in live) for live in ticks) for n in names}
    assert history.summary(end) == summary


def alternating(switches):
    edges = [("leader", "a"), ("a", "b")]
    history = GraphHistory("ab", dict.fromkeys(edges, 1.0), 0.05)
    for switch in range(switches + 1):
        history.note(400 * switch, frozenset([edges[switch % 2]]))
    return history


def test_memory_does_not_grow():
    assert len(pickle.dumps(alternating(5001))) < len(pickle.dumps(alternating(11))) + 50


def test_descriptions():
    assert describe(alternating(3).summary(1600)) == [
        "edges: 1 between followers, 1 from the leader; 3 switches",
        "the leader reaches every follower at no single instant",
        "jointly connected over every window longer than 20 s",
        "the union of the followers' graphs is not balanced; algebraic connectivity 1 (mirror graph)",
        "isolated: a for 40 s, b for 40 s",
    ]
    assert describe(fixed(3, shape="ring"))[1] == "the leader reaches every follower at all times"
    assert describe(fixed(9, edges=("leader->f1",)))[1].endswith("leader to f2, f3, f4, f5, f6, f7 and 2 more")
    assert describe(fixed(2, edges=()))[1] == "nobody sees the leader; the followers have no spanning tree"


def test_cycles_and_reach():
    diamond = [("leader", "a"), ("a", "b"), ("a", "c"), ("b", "d"), ("c", "d"), ("e", "d")]
    assert not has_cycle(diamond)
    assert has_cycle([*diamond, ("d", "a")])
    assert not has_cycle((str(i), str(i + 1)) for i in range(3000))
    assert unreachable("abcdef", diamond) == ["e", "f"]
