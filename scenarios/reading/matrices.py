"""Files that hold a graph, the transitions of a Markov chain, or plain numbers."""

from collections.abc import Sequence

from ...core.notices import Notice
from ...core.settings import Table
from ...topologies.edges import LEADER, edge_name, few
from ...topologies.matrices import GraphFile, is_laplacian, matrix_edges
from .cells import Row, is_number, numbers, split_rows
from .edge_lists import RECEIVER, SENDER, read_edge_list, without_attributes
from .layout import Layout, lay_out
from .text import decode
from .units import words_of


def read_graph(
    file: str, data: bytes, names: Sequence[str], rows_are: str | None = None
) -> tuple[GraphFile, list[Notice]]:
    """An adjacency matrix, a Laplacian or an edge list. `rows_are` is the value of `matrix_rows`."""
    content = decode(data)
    if content.startswith("%%MatrixMarket"):
        fix = "save the full matrix as CSV, or its entries under the header source, target, weight"
        raise ValueError(f"line 1: the Matrix Market format is not read: {fix}")
    rows, separator = split_rows(without_attributes(content))
    if listed := read_edge_list(file, rows, separator, names):
        graph, notices = listed
        idle = [Notice("warning", file, "matrix_rows has no effect on a list of edges")] if rows_are else []
        return graph, notices + idle

    layout, notices = _square(rows, separator), []
    if LEADER in {label.casefold() for label in (*layout.names, *_side(layout))}:
        names = [LEADER, *names]
    values = _in_order(layout, numbers(layout.body, separator), names)
    stated = _rows_send(layout)
    rows_send = rows_are == "senders" if rows_are else bool(stated)
    try:
        edges = matrix_edges(values, names, rows_send)
    except ValueError as error:
        if layout.header or layout.labels or not _may_be_edges(values, len(names)):
            raise
        raise ValueError(f"{error}. If this is a list of edges, head it with source, target and any weight") from None
    among = [edge for edge in edges if LEADER not in edge]
    if heard := [sender for sender, receiver in edges if receiver == LEADER and (LEADER, sender) not in edges]:
        fix = "the matrix may read the other way, which matrix_rows says"
        raise ValueError(f"this table has {heard[0]}->leader, and the leader hears nobody: {fix}")

    labels = _side(layout) or layout.names
    if labels and not _are_names(labels, names):
        text = f"the labels {few(labels, 3)} are not the followers' names, so they are taken in order as"
        notices.append(Notice("inferred", file, f"{text} {few(names, 3)}"))
    if is_laplacian(values):
        notices.append(
            Notice("inferred", file, "read as a Laplacian: the weights are minus the entries off its diagonal")
        )
    if one_way := next((edge for edge in among if edges[edge] != edges.get((edge[1], edge[0]))), None):
        reading = f"each row {'sends to' if rows_send else 'hears'} its columns, which gives {edge_name(one_way)}"
        if rows_are is None and stated is None:
            text = f"{reading}: if the rows send, as networkx writes them, give matrix_rows: senders"
            notices.append(Notice("inferred", file, text))
        elif rows_are is None:
            notices.append(Notice("inferred", file, f"as its labels say, {reading}; matrix_rows overrides it"))
        elif stated not in (None, rows_send):
            notices.append(Notice("warning", file, f"as matrix_rows says and against its labels, {reading}"))
    kept = tuple((edge, weight) for edge, weight in edges.items() if edge[1] != LEADER)
    return GraphFile(tuple(map(tuple, values)), file, kept), notices


def read_transitions(file: str, data: bytes) -> tuple[Table, list[Notice]]:
    """Row i holds the moves from graph i, unless the labels say that the columns do."""
    rows, separator = split_rows(decode(data))
    layout = _square(rows, separator)
    values = _in_order(layout, numbers(layout.body, separator), ())
    if _rows_send(layout) is False:
        notice = Notice("inferred", file, "as its labels say, each column holds the moves from one graph")
        return Table(tuple(zip(*values, strict=True)), file), [notice]
    return Table(tuple(map(tuple, values)), file), []


def read_table(file: str, data: bytes) -> tuple[Table, list[Notice]]:
    """The numbers as they are written, with nan for an empty cell, and without titles, header or row labels."""
    rows, separator = split_rows(decode(data))
    layout = lay_out(rows, separator, square=True)
    table = Table(tuple(map(tuple, numbers(layout.body, separator))), file)
    if layout.header:
        text = (
            f"line {layout.header.line} is read as a header, which changes neither the order nor the units of columns"
        )
        return table, [Notice("inferred", file, text)]
    return table, []


def _square(rows: list[Row], separator: str) -> Layout:
    layout = lay_out(rows, separator, square=True)
    height, width = len(layout.body), len(layout.body[0].cells)
    if height != width:
        last = f", ending with {layout.labels[-1].cells[0][:40]!r}," if layout.labels else ""
        message = f"a matrix must be square, and this has {height} row(s){last} and {width} column(s)"
        hint = "; head a list of edges with source, target" if width <= 3 and not layout.labels else ""
        raise ValueError(f"line {layout.body[-1].line}: {message}{hint}")
    return layout


def _may_be_edges(values: list[list[float]], count: int) -> bool:
    """Three weighted edges between numbered followers make a square table too, and so do two without weights."""
    return len(values) <= 3 and all(len(ends := set(row[:2])) == 2 and ends <= set(range(count + 1)) for row in values)


def _side(layout: Layout) -> list[str]:
    return [_bare(row.cells[0]) for row in layout.labels]


def _bare(label: str) -> str:
    """Without a word of direction, as in `from f1`."""
    word, _, rest = label.partition(" ")
    return rest.strip() if rest and word.casefold() in SENDER | RECEIVER else label


def _rows_send(layout: Layout) -> bool | None:
    """As the labels say. A corner names the rows first, as in `from\\to`."""
    beside, above = (layout.labels[0].cells[0] if layout.labels else ""), "".join(layout.names[:1])
    marks = [(word, True) for word in words_of(layout.corner)]
    marks += [
        (label.partition(" ")[0].casefold(), of_rows)
        for label, of_rows in ((beside, True), (above, False))
        if _bare(label) != label
    ]
    if "column" in layout.corner.casefold().partition("row")[0]:
        return None  # a sentence, in which the first word of direction is not about the rows
    return next(((word in SENDER) == of_rows for word, of_rows in marks if word in SENDER | RECEIVER), None)


def _are_names(labels: Sequence[str], names: Sequence[str]) -> bool:
    return sorted(map(str.casefold, labels)) == sorted(map(str.casefold, names))


def _in_order(layout: Layout, values: list[list[float]], names: Sequence[str]) -> list[list[float]]:
    """Puts rows and columns in the order of `names`, or else makes sure that the labels claim no other order."""
    top, side = list(map(_bare, layout.names)), _side(layout)
    places = {name.casefold(): at for at, name in enumerate(names)}
    if len(places) == len(names) > 0 and all(_are_names(given, names) for given in (top or side, side or top)):
        found = [{label.casefold(): at for at, label in enumerate(given)} for given in (top or side, side or top)]
        columns, rows = ([at[name] for name in places] for at in found)
        return [[values[i][j] for j in columns] for i in rows]
    fix = "put the rows and the columns in the followers' order" if names else "put the rows and the columns in order"
    if side and not set(top).isdisjoint(side):
        for row, label, above in zip(layout.labels, side, top, strict=True):
            if label != above:
                raise ValueError(
                    f"line {row.line}: this row is labelled {label[:40]!r} and its column {above[:40]!r}: {fix}"
                )
    header_lines = [layout.header.line if layout.header else 0] * len(top)
    for given, lines in ((top, header_lines), (side, [row.line for row in layout.labels])):
        for at, label in enumerate(given if len(given) == len(names) else ()):
            if places.get(label.casefold(), at) != at and not is_number(label):
                raise ValueError(f"line {lines[at]}: the label {label[:40]!r} is in the place of {names[at]}: {fix}")
        stems = [label.rstrip("0123456789") for label in given]
        digits = [label[len(stem) :].lstrip("0") for label, stem in zip(given, stems, strict=True)]
        for i in range(1, len(given)) if len(set(stems)) == 1 else ():
            if (len(digits[i]), digits[i]) <= (len(digits[i - 1]), digits[i - 1]):
                raise ValueError(f"line {lines[i]}: the label {given[i][:40]!r} follows {given[i - 1][:40]!r}: {fix}")
    return values
