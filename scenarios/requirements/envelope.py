"""`inside_envelope`: every error stays inside the bound that its law promises."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...nodes.parts import Law
from ...topologies.edges import few
from .base import Start, WorstFrom

if TYPE_CHECKING:
    from ...core.arrays.blocks import Block, Highs


@dataclass(frozen=True, kw_only=True)
class Envelope:
    from_s: Start = 0.0


def has_envelope(follower: Any) -> bool:
    method = follower.law.code.envelope
    return getattr(method, "__func__", method) is not vars(Law)["envelope"].__func__


class InsideEnvelope(WorstFrom[bool | Envelope]):
    quantity = "error over its law's envelope"

    @property
    def limit(self) -> float:
        return 1.0

    def values(self, block: "Block", above: float) -> "Highs | None":
        import numpy as np

        if not any(block.envelopes.values()):
            return None
        worst = np.zeros_like(block.distance_m)
        for index, ratios in block.envelopes.items():
            worst[:, index] = np.max([worst[:, index], *ratios.values()], axis=0)
        return block.at_ticks(worst)

    def warnings(self) -> Iterable[str]:
        yield from super().warnings()
        without = [name for name, follower in self.scenario.followers.items() if not has_envelope(follower)]
        if without == self.names:
            yield "no law here has an envelope, so inside_envelope cannot be met"
        elif without:
            yield f"it does not judge {few(without)}, whose law has no envelope"
