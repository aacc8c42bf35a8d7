"""The edges that an adjacency matrix or a Laplacian stands for."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..core.settings import SettingError, Table
from .edges import Edge
from .settings import check_square

Rows = Sequence[Sequence[float]]
_ROUNDING = 2e-3  # of a row's degree: what saving the weights with three digits can leave in its sum


@dataclass(frozen=True)
class GraphFile(Table):
    """A matrix or an edge list, as its file was read. It may hold edges from the leader."""

    edges: tuple[tuple[Edge, float], ...] = ()


def matrix_edges(rows: Rows, names: Sequence[str], rows_send: bool) -> dict[Edge, float]:
    """In the order of the senders. Row i hears column j, unless `rows_send`."""
    if is_laplacian(rows):
        rows = _adjacency(rows)
    check_square(rows, len(names), "follower", "matrix")
    for i, name in enumerate(names):
        if rows[i][i]:
            message = f"row {i + 1}, column {i + 1} joins {name} to itself: the diagonal must be 0"
            raise SettingError(f"{message}, and those who see the leader go under `leader`", "matrix", i, i)
    by_sender = rows if rows_send else zip(*rows, strict=True)
    return {
        (sender, receiver): float(weight)
        for sender, weights in zip(names, by_sender, strict=True)
        for receiver, weight in zip(names, weights, strict=True)
        if weight
    }


def is_laplacian(rows: Rows) -> bool:
    """Whether it has a Laplacian's signs: some degrees on the diagonal, and minus the weights off it."""
    if any(len(row) != len(rows) for row in rows) or not any(row[i] > 0 for i, row in enumerate(rows)):
        return False
    others = [(*row[:i], *row[i + 1 :]) for i, row in enumerate(rows)]
    return all(value <= 0 for row in others for value in row) and any(map(any, others))


def _adjacency(laplacian: Rows) -> Rows:
    by_row, by_column = (
        [i for i, line in enumerate(lines) if abs(sum(line)) > _ROUNDING * abs(line[i])]
        for lines in (laplacian, zip(*laplacian, strict=True))
    )
    if by_row and by_column:
        i = by_row[0]
        message = f"this has the signs of a Laplacian, but row {i + 1} sums to {sum(laplacian[i]):g} and not to 0"
        raise SettingError(f"{message}: if that is the leader's weight, give it under `leader`", "matrix", i)
    return [[0.0 if i == j else -value for j, value in enumerate(row)] for i, row in enumerate(laplacian)]
