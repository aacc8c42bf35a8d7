"""Makes blocks from the plant's rows of truth."""

from collections.abc import Callable, Sequence
from itertools import chain, starmap
from struct import Struct

import numpy as np

from ...core.blocks import Array, Block, norm
from ...core.truth import ROW_LENGTH, Row
from ...maths.formulas import bind, varies
from ...scenarios.scenario import Scenario

__all__ = ["Array", "Block", "BlockMaker", "norm"]

_pack_row = Struct(f"<{ROW_LENGTH}d").pack


class BlockMaker:
    def __init__(self, scenario: Scenario) -> None:
        self._tick_s = scenario.settings.tick_s
        self._fixed = np.zeros((len(scenario.followers), 6))
        self._moving: dict[int, Callable[[float], tuple[float, ...]]] = {}
        for index, name in enumerate(scenario.followers):
            slot = bind(scenario.slot(name), index + 1, f"{name}'s slot_m", derivatives=1)
            self._fixed[index] = slot(0.0)
            if varies(scenario.slot(name), index + 1):
                self._moving[index] = slot

    def block(self, first_tick: int, ticks: Sequence[Sequence[Row]]) -> Block:
        packed = b"".join(starmap(_pack_row, chain.from_iterable(ticks)))
        rows = np.frombuffer(packed, "<f8").reshape(len(ticks), len(self._fixed), ROW_LENGTH)
        slots = np.repeat(self._fixed[np.newaxis], len(ticks), axis=0)
        times_s = [tick * self._tick_s for tick in range(first_tick, first_tick + len(ticks))] if self._moving else []
        for index, slot in self._moving.items():
            slots[:, index] = list(map(slot, times_s))
        return Block(first_tick, self._tick_s, rows, slots)
