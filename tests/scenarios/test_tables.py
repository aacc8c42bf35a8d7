from math import isinf, isnan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from formflight.scenarios.reading.cells import MAX_CELLS, MAX_LINE_LENGTH, MAX_LINES
from formflight.scenarios.reading.tables import MAX_BYTES, read_table

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)
MATRIX = ((0, 1, 0.5), (1, 0, 0), (0, 2, 0))
TRACE = ((0, 0.3), (1.5, None), (3, 0.007))


def read(text, names=()):
    return tuple(tuple(None if isnan(value) else value for value in row) for row in read_table(text.encode(), names))


@pytest.mark.parametrize(
    "text",
    [
        "0,1,0.5\n1,0,0\n0,2,0",
        "0, 1, .5\n1,\t0, 0\n0, 2, 0",
        "0;1;0,5\n1;0;0\n0;2;0\n",
        "sep=;\r\n0;1;0,5\r\n1;0;0\r\n0;2;0\r\n",
        "0\t1\t0,5\t\n1\t0\t0\t\n0\t2\t0\t\n",
        "   0.0e+00   1.0e+00   5.0e-01\n   1.0e+00   0.0e+00   0.0e+00\n   0.0e+00   2.0e+00   0.0e+00\n",
        '"0","1","0,5"\n"1","0","0"\n"0","2","0"',
        "Adjacency of run 3,,,\n,,,\n0,1,0.5,\n\n1,0,0,\n0,2,0,\n,,,\n",
        "Matrix 2b\n0 1 0.5\n1 0 0\n0 2 0",
        "% saved, 2 May\n0,1,0.5\n# 9,9,9\n1,0,0\n0,2,0",
        "f1,f2,f3\n0,1,0.5\n1,0,0\n0,2,0",
        "f1,0,1,0.5\nf2,1,0,0\nf3,0,2,0",
        "Links\nto\\from,Sat 1,Sat 2,Sat 3\nSat 1,0,1,0.5\nSat 2,1,0,0\nSat 3,0,2,0",
        ",,,,\n,,a,b,c\n,a,0,1,0.5\n,b,1,0,0\n,c,0,2,0",
        '"V1" "V2" "V3"\n"1" 0 1 0.5\n"2" 1 0 0\n"3" 0 2 0',
        '"","V1","V2","V3"\n"1",0,1,0.5\n"2",1,0,0\n"3",0,2,0',
        "   a b c\na 0 1 0.5\nb 1 0 0\nc 0 2 0",
        ",0,1,2\n0,0,1,0.5\n1,1,0,0\n2,0,2,0",
        "id;101;205;307\n101;0;1;0,5\n205;1;0;0\n307;0;2;0",
        "id,1,2,3\nf1,0,1,0.5\nf2,1,0,0\nf3,0,2,0",
        "FALSE,TRUE,0.5\nTRUE,0,0\n0,2,0",
    ],
)
def test_a_matrix_as_it_is_saved(text):
    assert read(text) == MATRIX


@pytest.mark.parametrize(
    "text",
    [
        "0,0.3\n1.5,\n3,0.007",
        "US station: a 10 min pass\n0,0.3\n1.5,\n3,0.007",
        "0 0.3\n1.5 NaN\n3 7e-3",
        "Zeit;Laufzeit\n0;0,3\n1,5;#N/A\n3;0,007",
        "time_s,delay_ms\n0,300\n1.5,\n3,7",
        "Delays in ms\ntime (ms),min delay [ms]\n0,300\n1500,\n3000,7",
        "time,delay\ns,\N{MICRO SIGN}s\n0,300000\n1.5,\n3,7000",
        "time (min)  delay (ms)\n0 300\n0.025 nan\n0.05 7",
        "# t delayMs\n0 300\n1.5 nan\n3 7",
        "delay_s,time_s\n0.3,0\n,1.5\n0.007,3",
        ",time_s,delay_s\n0,0,0.3\n1,1.5,\n2,3,0.007",
        ",0,1\n0,0,0.3\n1,1.5,\n2,3,0.007",
        "seq,latency_ms,time_s,note\n7,300,0,ok\n8,,1.5,lost\n9,7,3,ok",
    ],
)
def test_a_trace_as_it_is_saved(text):
    assert read(text) == TRACE


def test_a_trace_of_two_rows_is_no_matrix():
    assert read("time_s,delay_ms\n0,300\n1,7") == ((0, 0.3), (1, 0.007))


def test_a_trace_whose_messages_are_all_lost():
    assert read("time_s,delay_s\n0,NaN\n1,") == ((0, None), (1, None))


def test_a_failed_export_is_not_taken_for_lost_messages():
    with pytest.raises(ValueError, match="a column of this table is empty"):
        read_table(b"time_s,delay_s\n0,\n1,\n2,\n")


def test_an_empty_diagonal_is_not_taken_for_a_corner():
    assert read(",1,2\n1,,3\n2,3,") == ((None, 1, 2), (1, None, 3), (2, 3, None))


def test_labels_that_name_the_followers_give_the_order():
    assert read(",c,a,b\nb,0,1,0\nc,0,0,2\na,0.5,0,1", ["a", "b", "c"]) == MATRIX


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no numbers"),
        ("time_s,delay_s", "no row of numbers"),
        ("0,1,0\n1,0\n0,1,0", r"line 2 \(1 \| 0\) has 2 cell"),
        ("0,O.3\n1,0.3\n2,0.3", "line 1: 'O.3'"),
        ("O,0.3\n1,0.3\n2,0.3", "line 1: 'O'"),
        ("0;0,3\n1,0.3\n2,0.3", "line 1"),
        ("0,0.3\n1,30 ms\n2,0.3", "line 2: '30 ms'"),
        ("0,0.3\n#DIV/0!,0.3\n2,0.3", "line 2: '#DIV/0!'"),
        ("0,0.3\n#N/A,#REF!\n2,0.3", "line 2: '#REF!'"),
        ("0,inf\n1,0", "line 1: 'inf'"),
        ("0,1e999\n1,0", "too large"),
        ("0,1_0\n1,0", "'1_0'"),
        ('0,"1\n1,0', "line 1: cannot read the quotes"),
        ("12:00:00,0.3\n12:00:01,0.3", "seconds from the start"),
        ("0;0,5\n1;0.5", "use one of them"),
        ('0,1\n"1,200",2', "line 2: '1,200' may be decimals or thousands"),
        ("0;1\n1.200;2", "line 2: '1.200' may be decimals or thousands"),
        ("time,delay\n0,0,5\n1,0,5\n2,0,7", "decimal commas"),
        ("Delays in ms\n0,300\n1,300\n2,7", "line 1: .* a unit other than seconds"),
        ("# in milliseconds, run 3\ntime,delay\n0,300\n1,300", "a unit other than seconds"),
        (",a,b\nb,0,1\na,0,0", "line 2: this row is labelled 'b' and its column 'a'"),
        ("Time in minutes\n0,0.3\n1,0.3", "a unit other than seconds"),
        ("time,delay_ticks\n0,3\n1,3", "line 1: the unit of 'delay_ticks' is in doubt"),
        ("time,delay_min\n0,3\n1,3", "is in doubt"),
        (",1,2\n2,0,1\n1,0,0", "labelled '2'"),
        (",f2,f1\nf2,0,1\nf1,0,0", "'f1' follows 'f2'"),
        ("f1,f10,f2\n0,0,0\n0,0,0\n0,0,0", "'f2' follows 'f10'"),
        (",a,b\na,0,1\nb,1,0\nTotal,1,1", "line 4: a matrix must be square"),
        ("f1,0,1\nf2,1,0\nf3,0,2", "must be square"),
    ],
)
def test_doubt_is_refused_with_its_place(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("piece", "count", "message"),
    [
        (b"0", MAX_BYTES + 1, "8 MB"),
        (b"0\n", MAX_LINES + 1, "lines"),
        (b"0," * 999 + b"\n", MAX_CELLS // 1000 + 1, "cells"),
        (b"0", MAX_LINE_LENGTH + 1, "characters"),
    ],
    ids=["bytes", "lines", "cells", "line"],
)
def test_limits(piece, count, message):
    with pytest.raises(ValueError, match=f"may have .*{message}"):
        read_table(piece * count)


@seeded
@given(
    st.integers(2, 5).flatmap(lambda n: st.lists(st.tuples(*[st.floats(-99, 99)] * n), min_size=n, max_size=n)),
    st.sampled_from([(",", "."), (", ", "."), (";", ","), ("\t", "."), ("\t", ","), ("  ", "."), (" ", ",")]),
    st.booleans(),
    st.booleans(),
)
def test_any_matrix_is_read_back(rows, marks, header, labelled):
    separator, decimal = marks
    lines = [[f"{value:.17e}".replace(".", decimal) for value in row] for row in rows]
    names = [f"f{i + 1}" for i in range(len(rows))]
    if labelled:
        lines = [[name, *line] for name, line in zip(names, lines, strict=True)]
    if header:
        lines.insert(0, ["to"] * labelled + names)
    assert read("\n".join(map(separator.join, lines))) == tuple(rows)


@seeded
@given(st.lists(st.sampled_from([*',,,;\t "#\n\n\n0112.-a', "f1", "time", "delay", "ms", "nan"]), max_size=30))
def test_any_text_gives_a_rectangle_or_a_message(pieces):
    try:
        rows = read_table("".join(pieces).encode())
    except ValueError as error:
        assert "line" in str(error) or "table" in str(error)
    else:
        assert len({len(row) for row in rows}) == 1
        assert not any(isinf(value) for row in rows for value in row)
