"""One flight of a study: what is asked, and the row that comes back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from math import isfinite
from typing import Any, NamedTuple

from ..core.notices import Notice
from ..results.journal import ERROR, INVALID, UNJUDGED, Rank, case_key, worst_first

METRICS = (
    "settle_s",
    "min_separation_m",
    "final_error_m",
    "steady_error_m",
    "attitude_error_deg",
    "delta_v_m_s",
    "peak_force_n",
)

# A study has a column for each of these too, if its scenario requires it: the heading, by the requirement's name.
_IF_REQUIRED = {
    "shape_error": "shape_error_m",
    "min_radial_normal_separation_m": "min_radial_normal_separation_m",
    "min_working_separation_m": "min_working_separation_m",
}

_notice = lru_cache(maxsize=4096)(Notice)  # most cases of a study have the same ones

Findings = dict[str, Any]  # the fields of a Case from `verdict` on, as a worker sends them


class Trial(NamedTuple):
    """A case that is yet to be flown."""

    values: Mapping[str, Any]
    seed: int

    @property
    def key(self) -> str:
        return case_key(self.values, self.seed)


@dataclass(frozen=True, kw_only=True)
class Case:
    """One row of a study.

    Attributes:
        case: Its number, from 1.
        values: The value of each varied key.
        seed: The seed that it flew on.
        verdict: `pass`, `fail`, `diverged` or `aborted`.
        cause: None for a pass; the requirement missed by most; `diverged`; or, if it was aborted, `invalid`, `error`,
            `time-out` or `worker died`.
        reason: The verdict in one sentence.
        margin: The least margin of any requirement, as a share of its limit. None unless the run reached its end.
        metrics: Figures of its summary by name, each of the worst follower; then the scenario's own metrics, as
            `metrics.NAME`, and the columns that were asked for. None where there is no such figure.
        requirements: As in a run's summary.
        digest: As in a run's summary.
        details: A traceback, if flight code raised an exception.
        timeout_s: The limit on wall time that it was flown under.
        command: A shell command that flies it again.
        notices: What was rounded, inferred or left out in its flight.
        explanation: If it failed or diverged, what had happened to the followers that did.
        measures: In `falsify`, what the search learnt from the flight. Its form is the search's own, and may change.
    """

    case: int
    values: Mapping[str, Any]
    seed: int
    verdict: str
    cause: str | None
    reason: str
    margin: float | None = None
    metrics: Mapping[str, float | None] = field(default_factory=lambda: dict.fromkeys(METRICS))
    requirements: list[dict[str, Any]] = field(default_factory=list)
    digest: str | None = None
    details: str = ""
    timeout_s: float | None = None
    command: str = ""
    notices: Sequence[Notice] = ()
    explanation: str = ""
    measures: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        """A journal and a summary hold notices as mappings."""
        given: Sequence[Any] = self.notices
        notices = (
            _notice(each["kind"], each["subject"], each["text"]) if isinstance(each, dict) else each for each in given
        )
        object.__setattr__(self, "notices", tuple(notices))

    @property
    def passed(self) -> bool:
        """Whether it met all its requirements."""
        return self.verdict == "pass"

    @property
    def judged(self) -> bool:
        """False if it was invalid, timed out or lost its workers, which says nothing about the formation."""
        return self.cause not in UNJUDGED

    @property
    def rank(self) -> Rank:
        """The sort key that puts the worst case first."""
        return worst_first(vars(self))


def headings_of(cases: Iterable[Case]) -> list[str]:
    """Those of their `metrics`."""
    return list(dict.fromkeys([*METRICS, *(key for case in cases for key in case.metrics)]))


def aborted(cause: str, reason: str, details: str = "") -> Findings:
    return {"verdict": "aborted", "cause": cause, "reason": reason, "details": details}


def findings_in(summary: Mapping[str, Any], columns: Mapping[str, float | None] | None = None) -> Findings:
    verdict = summary["verdict"]
    found = {key: summary[key] for key in ("verdict", "reason", "digest")} | {"details": summary.get("details", "")}
    found["notices"] = summary["notices"]
    if explanation := summary.get("explanation"):
        found["explanation"] = explanation["text"]
    if verdict == "aborted":
        return found | {"cause": INVALID if summary["exit_status"] == 2 else ERROR}
    if verdict == "diverged":  # its figures are of half a run, and would pass for those of a whole one
        return found | {"cause": verdict}
    requirements = [{key: _finite(value) for key, value in each.items()} for each in summary["requirements"]]
    values = {each["name"]: each["value"] for each in requirements}
    metrics = {"steady_error_m": values.get("steady_error"), "attitude_error_deg": values.get("attitude_error")}
    metrics |= {key: summary[key] for key in ("settle_s", "min_separation_m")}
    for key in ("final_error_m", "delta_v_m_s", "peak_force_n"):
        metrics[key] = max(follower[key] for follower in summary["followers"].values())
    more = {heading: values[name] for name, heading in _IF_REQUIRED.items() if name in values}
    more |= {f"metrics.{name}": value for name, value in summary.get("metrics", {}).items()}
    worst = min(summary["requirements"], key=lambda each: (each["met"], each["margin"]), default=None)
    return found | {
        "cause": worst["name"] if worst and verdict == "fail" else None,
        "margin": worst and _finite(worst["margin"]),
        "metrics": {key: _finite(metrics[key]) for key in METRICS} | more | dict(columns or {}),
        "requirements": requirements,
    }


def _finite(value: Any) -> Any:
    return (float(value) if isfinite(value) else None) if isinstance(value, float) else value


def tidy(number: float) -> float:
    """Without the last bits of rounding, so that 0.1 + 0.2 is written 0.3."""
    return float(f"{number:.12g}")
