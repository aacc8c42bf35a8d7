"""A stretch of the truth as a user's metric sees it: with the names and shapes that a `Run` has."""

from collections.abc import Callable, Sequence
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from ...core.arrays.blocks import Array, Block
from ...scenarios.errors import suggestion
from ...scenarios.scenario import Scenario
from ..recording.signals import ESTIMATES, LEADER_SIGNALS, SIGNALS, Signal

Pieces = Sequence[tuple[Block, slice]]  # successive ticks, as rows of blocks
_TRUE_SIGNALS = {signal.name: signal for signal in SIGNALS if signal.topic != ESTIMATES}


def truth_of(scenario: Scenario, pieces: Pieces) -> Any:
    """It has `time_s`, `followers` and `leader`. Its arrays are copies, and a follower's are made when first read."""

    def joined(values_of: Callable[[Block], Array]) -> Array:
        return np.concatenate([values_of(block)[rows] for block, rows in pieces])

    @cache
    def of_all(signal: Signal) -> Array:
        return joined(signal.source or (lambda block: block[signal.name]))

    def follower(index: int, is_rigid: bool) -> _Follower:
        def read(signal: Signal) -> Array:
            values = np.array(of_all(signal)[:, index], float)
            return values if is_rigid or not signal.needs_inertia else values * np.nan

        return _Follower(read)

    rigid = {name: each.inertia_kg_m2 is not None for name, each in scenario.followers.items()}
    leader: Any = joined(lambda block: block.stretch.leader)
    return SimpleNamespace(
        time_s=joined(lambda block: block.time_s).round(9),  # a recording keeps nanoseconds
        followers={name: follower(index, is_rigid) for index, (name, is_rigid) in enumerate(rigid.items())},
        leader=SimpleNamespace(**{signal.name: leader[signal.name].copy() for signal in LEADER_SIGNALS}),
    )


class _Follower:
    def __init__(self, read: Callable[[Signal], Array]) -> None:
        self._read = read

    def __getattr__(self, name: str) -> Array:
        if name not in _TRUE_SIGNALS:
            onboard = name == "signals" or name.startswith("estimated_")
            hint = (
                "a metric does not see what the flight software holds" if onboard else suggestion(name, _TRUE_SIGNALS)
            )
            raise AttributeError(f"a follower's truth has no {name}; {hint}")
        return vars(self).setdefault(name, self._read(_TRUE_SIGNALS[name]))
