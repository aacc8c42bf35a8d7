"""What a reader must know to trust a verdict. A run or a study keeps one list of these with its result."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["rounded", "inferred", "reused", "not modelled", "not carried", "warning"]


@dataclass(frozen=True)
class Notice:
    """Something that was rounded, inferred, reused, left out of the model or left behind, or is probably a mistake.

    Attributes:
        kind: `rounded`, `inferred`, `reused`, `not modelled`, `not carried` or `warning`.
        subject: What it is about: a dotted key, a file, a follower or a law.
        text: A whole statement, with the numbers, and with the key that settles the matter if there is one.
    """

    kind: Kind
    subject: str
    text: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.subject}: {self.text}"
