"""A log of measured delays, before it becomes a trace."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from ....core.notices import Kind, Notice

KEY = "delay_trace_format"


@dataclass
class Probes:
    """Columns of one length. Decimals keep 300 ms the very number that 0.3 s is, and Unix times exact."""

    file: str
    lines: list[int] = field(default_factory=list)
    delays_s: list[Decimal | None] = field(default_factory=list)  # None for a loss
    times_s: list[Decimal] | None = None
    counts: list[int] | None = None  # a counter's values
    gaps_are_losses: bool = False  # of that counter
    clock: Literal["run", "calendar"] = "run"  # what the times count from
    round_trip: bool = False  # as far as the file says
    notices: list[Notice] = field(default_factory=list)

    def say(self, kind: Kind, text: str) -> None:
        self.notices.append(Notice(kind, self.file, text))
