import subprocess
import sys
from math import nan

import networkx as nx
import pytest

from formflight.core.settings import SettingError, Table, plain, rebuild
from formflight.maths.vectors import Vec3
from formflight.topologies.edges import edge_name, parse_edges
from formflight.topologies.graph import edge_weights
from formflight.topologies.settings import Duty, Markov, Stage, Topology


def train(count):
    return {f"f{i}": Vec3(0.0, 0.1 * i, 0.0) for i in range(1, count + 1)}


def edges_of(count, **keys):
    return {edge_name(edge): weight for edge, weight in edge_weights(Topology(**keys), train(count)).items()}


def test_edges_are_read_with_spaces_and_hyphens():
    assert parse_edges(" leader -> sat-1 ", ["sat-1"]) == [("leader", "sat-1")]
    assert parse_edges("a<->b", "ab") == [("a", "b"), ("b", "a")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f1->F2", "did you mean 'f2'"),
        ("leeder->f2", "did you mean 'leader'"),
        ("f1->zebra", "there are f1, f2$"),
        ("f1->f1", "to itself"),
        ("f1->leader", "write leader->f1"),
        ("leader<->f2", "write leader->f2"),
        ("f1<-f2", "write sender->receiver"),
        ("f1->", "write sender->receiver"),
        ("leader->f1->f2", "several arrows"),
    ],
)
def test_bad_edges(text, message):
    with pytest.raises(ValueError, match=message):
        parse_edges(text, ["f1", "f2"])


def test_a_list_keeps_its_order_and_weights():
    edges = edges_of(3, edges=("leader->f2", {"f2<->f1": 0.5}, {"f1->f3": 0}, "f2->f3", "f2->f3"))
    assert list(edges.items()) == [("leader->f2", 1), ("f2->f1", 0.5), ("f1->f2", 0.5), ("f2->f3", 1)]
    assert edges_of(3, edges=()) == {}


def test_row_i_hears_column_j():
    matrix = Table(((0, 0, 0), (2, 0, 0), (0, 0.5, 0)))
    assert edges_of(3, matrix=matrix) == {"leader->f1": 1, "f1->f2": 2, "f2->f3": 0.5}


@pytest.mark.parametrize(
    ("leader", "expected"),
    [("f2", {"f2": 1}), ("all", {"f1": 1, "f2": 1}), ((), {}), (("f2",), {"f2": 1}), ({"f1": 0, "f2": 3}, {"f2": 3})],
)
def test_who_sees_the_leader(leader, expected):
    edges = edges_of(2, matrix=Table(((0, 0), (0, 0))), leader=leader)
    assert edges == {f"leader->{name}": weight for name, weight in expected.items()}


@pytest.mark.parametrize("count", [1, 2, 3, 7, 12])
@pytest.mark.parametrize(
    ("keys", "make"),
    [
        ({"shape": "ring"}, nx.cycle_graph),
        ({"shape": "ring", "directed": True}, lambda n: nx.cycle_graph(n, nx.DiGraph)),
        ({"shape": "line"}, nx.path_graph),
        ({"shape": "line", "directed": True}, lambda n: nx.path_graph(n, nx.DiGraph)),
        ({"shape": "star"}, lambda n: nx.star_graph(n - 1)),
        ({"shape": "complete"}, nx.complete_graph),
        ({"shape": "tree"}, lambda n: nx.full_rary_tree(2, n)),
        ({"shape": "tree", "branching": 3, "directed": True}, lambda n: nx.full_rary_tree(3, n, nx.DiGraph)),
        (
            {"shape": "grid", "columns": 3},
            lambda n: nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 3)).subgraph(range(n)),
        ),
        ({"shape": "nearest", "k": 1}, nx.path_graph),
        ({"shape": "nearest", "k": 50}, nx.complete_graph),
    ],
)
def test_shapes_are_those_of_networkx(keys, make, count):
    expected = {f"f{a + 1}->f{b + 1}": 0.5 for a, b in make(count).to_directed().edges if a != b}
    assert edges_of(count, weight=0.5, **keys) == {"leader->f1": 1} | expected


def test_a_grid_is_square_by_default():
    assert edges_of(9, shape="grid") == edges_of(9, shape="grid", columns=3)


def test_each_hears_its_nearest():
    starts = {name: Vec3(x, 0, 0) for name, x in {"a": 0, "b": 100, "c": 1, "d": 10}.items()}
    edges = edge_weights(Topology(shape="nearest", k=1, directed=True, leader=()), starts)
    assert set(edges) == {("c", "a"), ("a", "c"), ("c", "d"), ("d", "b")}


def stages(*times):
    return tuple(Stage(from_s=time, edges=()) for time in times)


@pytest.mark.parametrize(
    ("keys", "key", "message"),
    [
        ({}, (), "needs one of"),
        ({"edges": (), "shape": "ring"}, ("shape",), "keep one"),
        ({"edges": (), "leader": "f1"}, ("leader",), "leader->f1"),
        ({"edges": (), "directed": False}, ("directed",), "does not apply"),
        ({"edges": (), "weight": 2}, ("weight",), "does not apply"),
        ({"edges": (), "repeat_s": 2}, ("repeat_s",), "goes with schedule"),
        ({"shape": "ring", "k": 2}, ("k",), "nearest"),
        ({"shape": "ring", "columns": 2}, ("columns",), "grid"),
        ({"shape": "ring", "branching": 2}, ("branching",), "tree"),
        ({"shape": "complete", "directed": True}, ("directed",), "does not apply"),
        ({"shape": "ring", "leader": ("f1", "f22")}, ("leader", 1), "did you mean 'f2'"),
        ({"shape": "ring", "leader": {"f1": -1}}, ("leader", "f1"), "negative"),
        ({"shape": "ring", "range_m": 5, "always_within_m": 6}, ("always_within_m",), "beyond range_m"),
        ({"edges": ("f1->f2", "f1->f3")}, ("edges", 1), "no follower 'f3'"),
        ({"edges": ({"f1->f2": -1},)}, ("edges", 0), "negative"),
        ({"edges": ({"f1->f2": 1, "f2->f1": 1},)}, ("edges", 0), "item of its own"),
        ({"schedule": ()}, ("schedule",), "at least one"),
        ({"schedule": stages(5)}, ("schedule", 0, "from_s"), "starts at 0"),
        ({"schedule": stages(0, 5, 5)}, ("schedule", 2, "from_s"), "must increase"),
        ({"schedule": stages(0, 5), "repeat_s": 5}, ("repeat_s",), "after its last stage"),
        (
            {"schedule": (Stage(from_s=0, edges=("f1<->f2",)), Stage(from_s=1, edges=({"f2->f1": 2},)))},
            ("schedule", 1, "edges", 0),
            "one weight",
        ),
        ({"markov": Markov(graphs=((), ("f1->f1",)), mean_dwell_s=1)}, ("markov", "graphs", 1, 0), "itself"),
        ({"matrix": Table(((0, 0, 0),) * 3)}, ("matrix",), "2 x 2, and this has 3"),
        ({"matrix": Table(((0, 1), (0,)))}, ("matrix", 1), "row 2 has 1 column"),
        ({"matrix": Table(((0, -1), (0, 0)))}, ("matrix", 0, 1), "row 1, column 2 is -1"),
        ({"matrix": Table(((0, 1), (0, 1)))}, ("matrix", 1, 1), "joins f2 to itself"),
        ({"matrix": Table(((0, 1), (nan, 0)))}, ("matrix", 1, 0), "row 2, column 1 is empty"),
    ],
)
def test_refusals_name_the_key(keys, key, message):
    with pytest.raises(SettingError, match=message) as caught:
        edges_of(2, **keys)
    assert caught.value.key == key


@pytest.mark.parametrize(
    ("kind", "keys", "key"),
    [
        (Duty, {"period_s": 1, "on_s": 2}, ("on_s",)),
        (Markov, {"graphs": ((),), "mean_dwell_s": 1}, ("graphs",)),
        (Markov, {"graphs": ((), ()), "mean_dwell_s": 1, "min_dwell_s": 2}, ("min_dwell_s",)),
        (Markov, {"graphs": ((), ()), "mean_dwell_s": 1, "transitions": Table(((0, 1),))}, ("transitions",)),
        (Markov, {"graphs": ((), ()), "mean_dwell_s": 1, "transitions": Table(((0, 1), (0, 0)))}, ("transitions", 1)),
    ],
)
def test_refusals_of_duties_and_chains(kind, keys, key):
    with pytest.raises(SettingError) as caught:
        kind(**keys)
    assert caught.value.key == key


def test_settings_survive_being_sent():
    markov = Markov(graphs=(("a->b",), ({"b->a": 2.0},)), mean_dwell_s=1, transitions=Table(((0, 1), (1, 0))))
    for topology in (Topology(markov=markov), Topology(shape="tree", leader={"a": 2.0}), Topology(schedule=stages(0))):
        assert rebuild(Topology, plain(topology)) == topology


def test_nothing_heavy_is_imported_before_the_summary():
    code = (
        "import sys; from formflight.topologies import formations, graph, properties;"
        "history = properties.GraphHistory('ab', {('a', 'b'): 1}, 1);"
        "history.note(0, frozenset({('a', 'b')})); history.note(5, frozenset());"
        "print({'numpy', 'scipy', 'networkx'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=60) == "set()\n"
