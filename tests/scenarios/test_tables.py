from math import isinf, isnan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from formflight.scenarios.reading.cells import MAX_CELLS, MAX_LINE_LENGTH, MAX_LINES
from formflight.scenarios.reading.matrices import read_table

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)
MATRIX = ((0, 1, 0.5), (1, 0, 0), (0, 2, 0))


def read(text):
    return tuple(
        tuple(None if isnan(value) else value for value in row) for row in read_table("t.csv", text.encode())[0].rows
    )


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


def test_a_plain_table_keeps_its_columns_and_units_and_says_so():
    table, notices = read_table("t.csv", b"delay_ms,time_min\n300,0\n,1\n7,2")
    assert table.rows[::2] == ((300, 0), (7, 2)) and isnan(table.rows[1][0])
    assert "line 1 is read as a header" in notices[0].text


def test_an_empty_diagonal_is_not_taken_for_a_corner():
    assert read(",1,2\n1,,3\n2,3,") == ((None, 1, 2), (1, None, 3), (2, 3, None))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no numbers"),
        ("time_s,delay_s", "no row of numbers"),
        ("0,1,0\n1,0\n0,1,0", r"line 2 \(1 \| 0\) has 2 cell"),
        ("0,O.3\n1,0.3\n2,0.3", "line 1: 'O.3'"),
        ("0;0,3\n1,0.3\n2,0.3", "line 1"),
        ("0,0.3\n1,30 ms\n2,0.3", "line 2: '30 ms'"),
        ("0,0.3\n#DIV/0!,0.3\n2,0.3", "line 2: '#DIV/0!'"),
        ("0,0.3\n#N/A,#REF!\n2,0.3", "line 2: '#REF!'"),
        ("0,inf\n1,0", "line 1: 'inf'"),
        ("0,1e999\n1,0", "too large"),
        ("0,1_0\n1,0", "'1_0'"),
        ('0,"1\n1,0', "line 1: cannot read the quotes"),
        ("0;0,5\n1;0.5", "use one of them"),
        ('0,1\n"1,200",2', "line 2: '1,200' may be decimals or thousands"),
        ("0;1\n1.200;2", "line 2: '1.200' may be decimals or thousands"),
        ("time,delay\n0,0,5\n1,0,5\n2,0,7", "decimal commas"),
    ],
)
def test_doubt_is_refused_with_its_place(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("piece", "count", "message"),
    [
        (b"0\n", MAX_LINES + 1, "lines"),
        (b"0," * 999 + b"\n", MAX_CELLS // 1000 + 1, "cells"),
        (b"0", MAX_LINE_LENGTH + 1, "characters"),
    ],
    ids=["lines", "cells", "line"],
)
def test_limits(piece, count, message):
    with pytest.raises(ValueError, match=f"may have .*{message}"):
        read_table("t.csv", piece * count)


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
        rows = read_table("t.csv", "".join(pieces).encode())[0].rows
    except ValueError as error:
        assert "line" in str(error) or "table" in str(error)
    else:
        assert len({len(row) for row in rows}) == 1
        assert not any(isinf(value) for row in rows for value in row)
