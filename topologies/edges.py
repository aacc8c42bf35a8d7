"""Edges and how they are written."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches

LEADER = "leader"

Edge = tuple[str, str]  # sender, receiver

_ARROW = re.compile("(<->|->)")


def edge_name(edge: Edge) -> str:
    return f"{edge[0]}->{edge[1]}"


def parse_edges(text: str, names: Collection[str]) -> list[Edge]:
    """The one edge of `a->b` or the two of `a<->b`, among these followers and the leader."""
    parts = [part.strip() for part in _ARROW.split(text)]
    if len(parts) > 3:
        raise ValueError(f"{text[:80]!r} holds several arrows: write each edge as an item of its own")
    if len(parts) < 3 or not all(parts):
        raise ValueError(f"cannot read {text[:80]!r} as an edge: write sender->receiver, or a<->b for both ways")
    sender, arrow, receiver = parts
    for name in (sender, receiver):
        if name != LEADER and name not in names:
            raise ValueError(unknown_follower(name, [*names, LEADER]))
    if sender == receiver:
        raise ValueError(f"{text!r} joins {sender} to itself: an edge needs two different ends")
    if receiver == LEADER or (sender == LEADER and arrow == "<->"):
        follower = sender if receiver == LEADER else receiver
        raise ValueError(f"{text!r} leads into the leader, which is virtual and hears nobody: write leader->{follower}")
    return [(sender, receiver), (receiver, sender)] if arrow == "<->" else [(sender, receiver)]


def few(items: Iterable[str], most: int = 6) -> str:
    """The first of them, for a message: `a, b and 7 more`."""
    items = list(items)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if items[most:] else "")


def unknown_follower(name: str, names: Collection[str]) -> str:
    """The message for a name that is none of these."""
    by_lower_case = {known.lower(): known for known in names}
    close = get_close_matches(name[:80].lower(), by_lower_case, n=1)
    if close:
        return f"there is no follower {name[:80]!r}: did you mean {by_lower_case[close[0]]!r}?"
    known = [known for known in names if known != LEADER]
    listed = known if len(known) <= 8 else [*known[:3], "...", known[-1]]
    return f"there is no follower {name[:80]!r}: there are {', '.join(listed)}"
