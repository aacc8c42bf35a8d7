"""Where a law's stated conditions stop holding along one key. Nothing is flown."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count, pairwise

from ..scenarios.checks import conditions
from ..scenarios.errors import ScenarioError
from ..scenarios.findings import Finding
from ..scenarios.scenario import Scenario

Middle = Callable[[float, float], float | None]  # None once two values are close enough


@dataclass(frozen=True, kw_only=True)
class Bound:
    """A condition is met at `holds_at`, and has this status and text at `stops_at`."""

    subject: str
    topic: str
    holds_at: float
    stops_at: float
    status: str
    text: str


def bounds(at: Callable[[float], Scenario], scanned: Sequence[float], middle: Middle) -> list[Bound]:
    @cache
    def unmet(value: float) -> dict[tuple[str, str, int], Finding] | None:
        try:
            found = conditions(at(value))
        except ScenarioError:
            return None
        numbers = defaultdict[tuple[str, str], Iterator[int]](count)  # a topic may have several conditions
        named = {(each.subject, each.topic, next(numbers[each.subject, each.topic])): each for each in found}
        return {name: each for name, each in named.items() if each.status in ("not met", "outside the theorem")}

    found = []
    valid = [(value, broken) for value in scanned if (broken := unmet(value)) is not None]
    for (low, at_low), (high, at_high) in pairwise(valid):
        for condition in sorted(at_low.keys() ^ at_high.keys()):
            holds, stops, finding = (
                (high, low, at_low[condition]) if condition in at_low else (low, high, at_high[condition])
            )
            while (between := middle(holds, stops)) is not None and (broken := unmet(between)) is not None:
                if condition in broken:
                    stops, finding = between, broken[condition]
                else:
                    holds = between
            found.append(Bound(holds_at=holds, stops_at=stops, **vars(finding)))
    return found
