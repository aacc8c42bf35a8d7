"""Matrices, Laplacians and edge lists, against the graphs that networkx wrote them from."""

import io
import re

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.reading.matrices import read_graph, read_transitions
from formflight.scenarios.scenario import load_scenario

NAMES = ("f1", "f2", "f3")
EDGES = {("f1", "f2"): 2, ("f2", "f3"): 0.5, ("f1", "f3"): 1}
GRAPH = nx.DiGraph([(a, b, {"weight": weight}) for (a, b), weight in EDGES.items()])
TRIO = {
    "tick_s": 1,
    "duration_s": 1,
    "orbit": {"semi_major_axis_km": 7000},
    "formation": {"count": 3, "shape": "circle", "radius_m": 50},
    "every_follower": {"mass_kg": 20, "law": "pd"},
}


def read(text, rows_are=None, names=NAMES):
    graph, notices = read_graph("g.csv", text.encode(), names, rows_are)
    return dict(graph.edges), "\n".join(map(str, notices))


def saved(matrix):
    text = io.StringIO()
    np.savetxt(text, matrix, delimiter=",")
    return text.getvalue()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("0,0,0\n2,0,0\n1,0.5,0", "each row hears its columns, which gives f1->f2.*matrix_rows: senders"),
        ("ms1,ms2,ms3\n0,0,0\n2,0,0\n1,0.5,0", "ms1, ms2, ms3 are not the followers' names"),
        (",F3,F1,F2\nF2,0,2,0\nF3,0,1,0.5\nF1,0,0,0", "each row hears"),
        ("to\\from,f1,f2,f3\nf1,0,0,0\nf2,2,0,0\nf3,1,0.5,0", "as its labels say, each row hears"),
        ("From / To,f1,f2,f3\nf1,0,2,1\nf2,0,0,0.5\nf3,0,0,0", "as its labels say, each row sends"),
        ("source,f1,f2,f3\nf1,0,2,1\nf2,0,0,0.5\nf3,0,0,0", "each row sends"),
        (",to f1,to f2,to f3\nfrom f1,0,2,1\nfrom f2,0,0,0.5\nfrom f3,0,0,0", "each row sends"),
        ("# links from node to node\n0 0 0\n2 0 0\n1 0.5 0", "each row hears"),
        ("0,0,0\n-2,2,0\n-1,-0.5,1.5", "Laplacian"),
        ("\n".join(nx.generate_edgelist(GRAPH)), "list of edges"),
        ("\n".join(nx.generate_edgelist(GRAPH, ",", ["weight"])), "directed: false"),
        (",weight,dst,src,band\n0,2,f2,f1,S\n1,0.5,f3,f2,S\n2,1,f3,f1,X", "Left out: 'band'"),
        ("Links\nfrom;to;weight\n0;1;2\n1;2;0,5\n0;2;1\n2;0;0", "numbered from 0"),
        ("u;v;w\nf1;f2;2,0\nf2;f3;0,5\nf1;f3;1", "Left out: line 1"),
        ("source target weight\n1 2 2\n2 3 0.5\n1 3 1", "numbered from 1"),
    ],
)
def test_a_graph_as_it_is_saved(text, said):
    edges, notices = read(text)
    assert edges == EDGES
    assert re.search(said, notices)


def test_the_key_says_which_way_a_matrix_reads():
    assert read(saved(nx.to_numpy_array(GRAPH, NAMES)), "senders") == (EDGES, "")
    assert read(saved(nx.laplacian_matrix(GRAPH, NAMES).toarray()), "senders")[0] == EDGES
    edges, said = read("to\\from,f1,f2,f3\nf1,0,2,1\nf2,0,0,0.5\nf3,0,0,0", "senders")
    assert edges == EDGES and "against its labels" in said
    edges, said = read("from\\to,f1,f2,f3\nf1,0,0,0\nf2,2,0,0\nf3,1,0.5,0", "receivers")
    assert edges == EDGES and "against its labels" in said
    assert read("0,1,0\n1,0,1\n0,1,0")[1] == ""


def test_a_matrix_of_two_is_no_trace_whatever_its_labels():
    assert read("delay_ms,time_min\n0,3\n5,0", names=("a", "b"))[0] == {("b", "a"): 3, ("a", "b"): 5}
    assert read(",source,target\nsource,0,3\ntarget,0,0", names=("source", "target"))[0] == {("target", "source"): 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c\nb,0,1,0\na,0,0,0\nc,0,0,0", "line 2: this row is labelled 'b' and its column 'a'"),
        (",1,2\n2,0,1\n1,0,0", "labelled '2'"),
        ("s1,s10,s2\n0,0,0\n0,0,0\n0,0,0", "'s2' follows 's10'"),
        ("f2,x,f3\n0,0,0\n0,0,0\n0,0,0", "'f2' is in the place of f1"),
        (",a,b\na,0,1\nb,1,0\nTotal,1,1", "line 4: a matrix must be square"),
        ("1,2\n2,3\n3,1", "head a list of edges with source, target"),
        ("2,-1,0\n-1,2,-1\n0,-1,1", "Laplacian, but row 1 sums to 1 .*under `leader`"),
        ("source,target\nf1,f2\nf2,f9", "line 3: there is no follower 'f9'"),
        ("f1,f2,1\nf1,f2,3", "line 2: f1->f2 has the weight 3 here and 1 above"),
        ("f1,f2,1\nf1,f3,", "line 2: a weight is a number"),
        ("source,target,weight\nf1,f2,0,5", "line 2: this row has 4 cell"),
        ("source,target", "no edge"),
        ("source,target\n1,2", "may count from 0 or from 1"),
        (",leader,f1,f2,f3\nleader,0,1,0,0\nf1,0,0,1,0\nf2,0,0,0,1\nf3,0,0,0,0", "f1->leader.*matrix_rows"),
    ],
)
def test_doubt_is_refused_with_its_place(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "leader,f2\nf2,f1\nf1,f2",
        "Source,Target,Type\nleader,f2,Undirected\nf1,f2,Undirected",
        ",leader,f1,f2,f3\nleader,0,0,0,0\nf1,0,0,1,0\nf2,1,1,0,0\nf3,0,0,0,0",
    ],
)
def test_a_file_may_say_who_sees_the_leader(tmp_path, text):
    (tmp_path / "g.csv").write_text(text)
    scenario = load_scenario(TRIO, {"network.topology.matrix": str(tmp_path / "g.csv")})
    assert scenario.weights == {("leader", "f2"): 1, ("f2", "f1"): 1, ("f1", "f2"): 1}
    with pytest.raises(ScenarioError, match="already says who sees the leader"):
        scenario.changed({"network.topology.leader": "f1"})


@pytest.mark.parametrize(
    ("keys", "edges"),
    [
        ({"matrix": nx.to_numpy_array(GRAPH, NAMES), "matrix_rows": "senders"}, EDGES),
        ({"matrix": [[0, 0, 0], [-2, 2, 0], [-1, -0.5, 1.5]]}, EDGES),
        ({"matrix": [[0, 0, 0], [2, 0, 0], [0, 0, 0]], "directed": False}, {("f1", "f2"): 2, ("f2", "f1"): 2}),
    ],
)
def test_an_inline_matrix_takes_the_same_keys(keys, edges):
    assert load_scenario(TRIO, {"network.topology": keys | {"leader": []}}).weights == edges


@pytest.mark.parametrize("text", ["ms1,ms2\n1,3\n2,0", "from\\to,a,b\na,1,3\nb,2,0", "to\\from,a,b\na,1,2\nb,3,0"])
def test_transitions_are_from_row_to_column(text):
    assert read_transitions("t.csv", text.encode())[0].rows == ((1, 3), (2, 0))


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.lists(st.sampled_from([*',,,,; "#\n\n\n00112-', "f1", "f2", "from", "to", "leader", "weight"]), max_size=30))
def test_any_text_gives_a_graph_or_a_message(pieces):
    try:
        edges = read("".join(pieces), names=NAMES[:2])[0]
    except ValueError as error:
        assert re.search("line|table|row", str(error))
    else:
        assert all(weight > 0 and b in NAMES[:2] and a != b for (a, b), weight in edges.items())


def test_matlabs_table_of_edges_is_read():
    edges, said = read("EndNodes_1,EndNodes_2,Weight\n1,2,2\n1,3,1\n2,3,0.5")
    assert edges == EDGES and "numbered from 1" in said
    assert read("EndNodes_1,EndNodes_2\nf3,f1")[0] == {("f3", "f1"): 1}


@pytest.mark.parametrize(("kind", "count"), [("Undirected", 2), ("Directed", 1)])
def test_the_notice_says_which_edges_go_both_ways(kind, count):
    edges, said = read(f"Source,Target,Type,Id\nf1,f3,Undirected,0\nf3,f2,{kind},1")
    assert len(edges) == 2 + count
    assert f"the {count} marked undirected go both ways" in said and said.endswith("Left out: 'Id'")
    assert ("target only" in said) == (kind == "Directed")


def test_numbered_edges_that_make_a_square_are_refused_with_the_header_to_add():
    text = "0 1 2\n0 2 1\n1 2 0.5"
    with pytest.raises(ValueError, match="If this is a list of edges, head it with source, target"):
        read(text)
    assert read("source target weight\n" + text)[0] == EDGES
    with pytest.raises(ValueError, match="diagonal") as refusal:
        read("1 1 0\n1 1 1\n0 1 1")
    assert "list of edges" not in str(refusal.value)


def test_a_matrix_market_file_is_refused_by_its_name():
    with pytest.raises(ValueError, match="Matrix Market format is not read"):
        read("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 4\n3 1 1")
