"""Where a law's stated conditions stop holding along one key. Nothing is flown."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise

from ..scenarios.errors import ScenarioError
from ..scenarios.findings import Finding
from ..scenarios.scenario import Scenario
from ..theory.checks import conditions

Middle = Callable[[float, float], float | None]  # None once two values are close enough
_Findings = dict[tuple[str, str, int], Finding]  # by subject, topic, and place among those of that topic
_UNMET = ("not met", "not known", "outside the theorem")


@dataclass(frozen=True, kw_only=True)
class Bound:
    """A condition is met at `holds_at`, and has this status and text at `stops_at`."""

    subject: str
    topic: str
    holds_at: float
    stops_at: float
    status: str
    text: str


class Theorem:
    """`at` gives the scenario for a value of the key."""

    def __init__(self, at: Callable[[float], Scenario], scanned: Sequence[float]) -> None:
        self._at = at
        self._scanned = {value: found for value in scanned if (found := self._findings(value)) is not None}

    def bounds(self, middle: Middle) -> list[Bound]:
        found = []
        for low, high in pairwise(self._scanned):
            at_low, at_high = _unmet(self._scanned[low]), _unmet(self._scanned[high])
            for name in sorted(at_low.keys() ^ at_high.keys()):
                holds, stops, finding = (high, low, at_low[name]) if name in at_low else (low, high, at_high[name])
                while (between := middle(holds, stops)) is not None and (there := self._findings(between)) is not None:
                    if name in _unmet(there):
                        stops, finding = between, there[name]
                    else:
                        holds = between
                found.append(Bound(holds_at=holds, stops_at=stops, **vars(finding)))
        return found

    def throughout(self) -> list[Finding]:
        """The conditions whose figures move with the key while their status does not, as at the top of the range."""
        scans, steady = list(self._scanned.values()), []
        for name, last in scans[-1].items() if scans else ():
            alike = [scan[name] for scan in scans if name in scan and scan[name].status == last.status]
            if len(alike) == len(scans) and alike[0].text != last.text and last.status in ("met", *_UNMET):
                steady.append(last)
        return steady

    def _findings(self, value: float) -> _Findings | None:
        try:
            found = conditions(self._at(value))
        except ScenarioError:
            return None
        places = defaultdict[tuple[str, str], Iterator[int]](count)
        return {(each.subject, each.topic, next(places[each.subject, each.topic])): each for each in found}


def _unmet(findings: _Findings) -> _Findings:
    return {name: finding for name, finding in findings.items() if finding.status in _UNMET}
