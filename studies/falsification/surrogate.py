"""Guesses which of many schedules will score highest, by Gaussian process regression on those that have flown.

Two schedules are alike if they do the same things to the same links or craft at about the same times.
"""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from ...core.arrays.blocks import Array
from .schedules import Schedule, Space

_TIMES = 96
_BLUR = 0.12  # of a fault's ends, as a share of the longest fault
_AT_ANY_TIME = 0.15  # how alike two faults on one target are, however far apart
_NOISE = 0.01  # as a share of the variance


def expected_gains(space: Space, flown: Sequence[Schedule], scores: Array, candidates: Sequence[Schedule]) -> Array:
    """By how much each candidate is expected to beat the best score, as a share of that."""
    products = _products(space, [*flown, *candidates])
    sizes, count = np.diag(products), len(flown)
    distances = np.maximum(sizes[:, np.newaxis] + sizes[:count] - 2 * products[:, :count], 0)
    # Each is measured against the two schedules' own sizes, so that a wide fault has as many near relations as any.
    kernel = np.exp(-1.5 * distances / (sizes[:, np.newaxis] + sizes[:count]))
    scores = scores / scores.max()
    weights = np.linalg.solve(kernel[:count] + _NOISE * np.eye(count), kernel[count:].T)
    mean = scores.mean() / 2 + weights.T @ (scores - scores.mean() / 2)
    spread = 0.5 * np.sqrt(np.maximum(1 - (kernel[count:] * weights.T).sum(axis=1), 1e-9))
    z = (mean - 1) / spread
    return spread * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


def _products(space: Space, schedules: Sequence[Schedule]) -> Array:
    """The inner product of each two, as functions of what is hit and of time."""
    faults = [fault for schedule in schedules for fault in schedule]
    columns: dict[Hashable, int] = {}
    hits = [
        [columns.setdefault((target.family, each), len(columns)) for each in sorted(target.links) or [target.name]]
        for target in map(space.target, faults)
    ]
    ends = np.cumsum([0, *map(len, hits)])
    what = csr_array((np.ones(ends[-1]), np.concatenate(hits), ends))
    times = np.linspace(space.first, space.last, _TIMES)
    blur = max(_BLUR * space.longest, times[1] - times[0])
    when = np.array([ndtr((times - each.start) / blur) - ndtr((times - each.end) / blur) for each in faults])
    when *= np.array([[each.delay / space.delay if each.delay else 1] for each in faults])
    sizes = np.linalg.norm(when, axis=1)
    products = (what @ what.T).toarray() * (when @ when.T + _AT_ANY_TIME * np.outer(sizes, sizes))
    firsts = np.cumsum([0, *map(len, schedules)])[:-1]
    return np.add.reduceat(np.add.reduceat(products, firsts, axis=0), firsts, axis=1)
