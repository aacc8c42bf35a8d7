"""One line of what `formflight check` reports."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["met", "not met", "not known", "outside the theorem", "warning", "error"]


@dataclass(frozen=True)
class Finding:
    """Only an error stops a scenario: flying outside a theorem is what the tool is for."""

    subject: str  # a law, an observer, or a part of the scenario
    topic: str  # such as graph, delay, gains or tick
    status: Status
    text: str  # with the numbers
