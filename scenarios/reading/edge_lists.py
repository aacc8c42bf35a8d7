"""A graph as a row for each edge, as networkx, pandas, MATLAB and Gephi save one."""

import re
from collections.abc import Sequence

from ...core.notices import Notice
from ...topologies.edges import LEADER, Edge, edge_name, few, parse_edges
from ...topologies.matrices import GraphFile
from .cells import Row, is_value, numbers
from .layout import MAX_HEADING_LINES
from .units import words_of

SENDER = frozenset(("from", "source", "sources", "src", "sender", "senders", "tx", "transmitter"))
RECEIVER = frozenset(("to", "target", "targets", "dst", "dest", "destination", "receiver", "receivers", "rx"))
_WEIGHTS = frozenset(("weight", "weights", "w"))
_END_NODES = ("endnodes_1", "endnodes_2")  # as MATLAB writes a graph's table of edges
_ATTRIBUTES = re.compile(r"\{[^{}\n]{0,1000}\}$", re.MULTILINE)
_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,)}]+)")


def without_attributes(text: str) -> str:
    """networkx ends each edge with a dictionary, of which only the weight matters."""
    return _ATTRIBUTES.sub(lambda found: weight[1] if (weight := _WEIGHT.search(found[0])) else "1", text)


def read_edge_list(
    file: str, rows: list[Row], separator: str, names: Sequence[str]
) -> tuple[GraphFile, list[Notice]] | None:
    """None if the table is no list of edges."""
    known = {name.casefold(): name for name in (*names, LEADER)}
    header = next((row for row in rows[:MAX_HEADING_LINES] if _is_header(row, rows[-1], separator, known)), None)
    body = [row for row in rows if not row.comment and (not header or row.line > header.line)]
    if header:
        top = [cell.casefold() for cell in header.cells]
        ends = _ends(header, known)
        weight = next((at for at, cell in enumerate(top) if _WEIGHTS & {*words_of(cell)}), None)
        kinds = [at for at in range(len(top)) if any(_undirected(row.cells[at : at + 1]) for row in body)]
        used = (*ends, weight, *kinds)
        ignored = [repr(cell[:40]) for at, cell in enumerate(header.cells) if cell and at not in used]
    elif body and _is_edge(body[-1], known):
        ignored = []
        if body[1:] and not any(cell.casefold() in known or is_value(cell) for cell in body[0].cells if cell):
            ignored = [f"line {body.pop(0).line}, as a title or header"]
        ends, weight = (0, 1), 2 if any(any(row.cells[2:3]) for row in body) else None
        if wide := next((row for row in body if any(row.cells[3:])), None):
            raise ValueError(f"line {wide.line}: head this list of edges with source, target and weight")
    else:
        return None

    if not body:
        raise ValueError("this table has a header and no edge: for no links, write edges: []")
    for row in body:
        if len(row.cells) <= max(*ends, weight or 0) or any(row.cells[len(header.cells) if header else 3 :]):
            raise ValueError(f"line {row.line}: this row has {len(row.cells)} cell(s): give every row the same")
    weights = (
        [[1.0]] * len(body)
        if weight is None
        else numbers([Row(row.line, [row.cells[weight]]) for row in body], separator)
    )
    text = "read as a list of edges, each from its source to its target only; directed: false adds the way back"
    if marked := sum(_undirected(row.cells) for row in body):
        text = f"read as a list of edges, of which the {marked} marked undirected go both ways"
        if marked < len(body):
            text += ", and the others from their source to their target only"
    notices = [Notice("inferred", file, text + (f". Left out: {few(ignored)}" if ignored else ""))]
    if numbered := _numbering(body, ends, names):
        known |= numbered
        notices.append(Notice("inferred", file, f"the followers are numbered from {next(iter(numbered))}, in order"))

    edges: dict[Edge, float] = {}
    for row, (value,) in zip(body, weights, strict=True):
        sender, receiver = (known.get(row.cells[at].casefold(), row.cells[at]) for at in ends)
        both_ways = sender != LEADER and _undirected(row.cells)
        try:
            if not 0 <= value <= 1e12:
                raise ValueError("a weight is a number from 0 to 1e12")
            for edge in parse_edges(f"{sender}{'<->' if both_ways else '->'}{receiver}", names):
                if edges.setdefault(edge, value) != value:
                    raise ValueError(f"{edge_name(edge)} has the weight {value:g} here and {edges[edge]:g} above")
        except ValueError as error:
            raise ValueError(f"line {row.line}: {error}") from None
    return GraphFile((), file, tuple((edge, value) for edge, value in edges.items() if value)), notices


def _undirected(cells: Sequence[str]) -> bool:
    """As Gephi's column Type says it."""
    return "undirected" in map(str.casefold, cells)


def _ends(row: Row, known: dict[str, str]) -> tuple[int, ...]:
    """The columns of the sender and the receiver, if this is a header that has one of each."""
    top = [cell.casefold() for cell in row.cells]
    if all(name in top for name in _END_NODES):
        return tuple(map(top.index, _END_NODES))
    words = [set() if cell.casefold() in known else {*words_of(cell)} for cell in row.cells[:20]]
    senders, receivers = ([at for at, found in enumerate(words) if found & side] for side in (SENDER, RECEIVER))
    is_short = all(len(found) <= 3 for found in words)
    if len(senders) == len(receivers) == 1 and senders != receivers and is_short:
        return senders[0], receivers[0]
    return ()


def _is_header(row: Row, last: Row, separator: str, known: dict[str, str]) -> bool:
    """A title such as `from row to column` above a matrix is none, though it has the words."""
    ends = _ends(row, known)
    if not ends or any(cell.casefold() in known and not is_value(cell) for cell in row.cells):
        return False
    others = [cell for at, cell in enumerate(row.cells) if at not in ends]
    may_be_title = (row.comment or separator == " ") and all(map(is_value, last.cells))
    return not may_be_title or all(cell.casefold() in _WEIGHTS for cell in others)


def _is_edge(row: Row, known: dict[str, str]) -> bool:
    ends = row.cells[:2]
    return len(ends) == 2 and not any(map(is_value, ends)) and any(cell.casefold() in known for cell in ends)


def _numbering(body: list[Row], ends: Sequence[int], names: Sequence[str]) -> dict[str, str]:
    """The follower of each number, where the ends are numbers that are not the followers' names."""
    used = {row.cells[at] for row in body for at in ends} - {LEADER}
    if not all(map(str.isdecimal, used)) or used <= set(names):
        return {}
    firsts = [first for first in (0, 1) if used <= {str(first + at) for at in range(len(names))}]
    if len(firsts) != 1:
        doubt = "may count from 0 or from 1" if firsts else f"do not count {len(names)} followers from 0 or from 1"
        raise ValueError(f"the numbers in this table {doubt}: write the followers' names")
    return {str(number): name for number, name in enumerate(names, firsts[0])}
