"""What an engine gives a node for its external program."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf


@dataclass(frozen=True, kw_only=True)
class Host:
    """The deadlines are infinite where the plant, in another process, holds the node to them."""

    notice: Callable[[str], None] = print
    log: Callable[[bytes], object] = lambda _: None  # given what the program prints, in another thread
    restarted: Callable[[int], None] = lambda _: None  # given its new pid
    deadline_s: float = inf
    start_deadline_s: float = inf
