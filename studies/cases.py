"""One flight of a study: what is asked, and the row that comes back."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, isfinite
from typing import Any, NamedTuple

METRICS = (
    "settle_s",
    "min_separation_m",
    "final_error_m",
    "steady_error_m",
    "attitude_error_deg",
    "delta_v_m_s",
    "peak_force_n",
)
# Why a case was aborted.
INVALID, ERROR, TIME_OUT, DIED = "invalid", "error", "time-out", "worker died"
UNJUDGED = (INVALID, TIME_OUT, DIED)  # about the input or the machine, and not about the formation

Findings = dict[str, Any]  # the fields of a Case from `verdict` on, as a worker sends them


class Trial(NamedTuple):
    """A case that is yet to be flown."""

    values: Mapping[str, Any]
    seed: int

    @property
    def identity(self) -> str:
        return json.dumps([self.values, self.seed])


@dataclass(frozen=True, kw_only=True)
class Case:
    """One row of a study."""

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
    timeout_s: float | None = None  # the limit that it was flown under
    command: str = ""

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    @property
    def judged(self) -> bool:
        return self.cause not in UNJUDGED


def slack(case: Case) -> float:
    """The margin, for ranking: a run that ended early is worse than any that did not."""
    return (inf if case.passed else -inf) if case.margin is None else case.margin


def aborted(cause: str, reason: str) -> Findings:
    return {"verdict": "aborted", "cause": cause, "reason": reason}


def findings_in(summary: Mapping[str, Any]) -> Findings:
    verdict = summary["verdict"]
    found = {key: summary[key] for key in ("verdict", "reason", "digest")} | {"details": summary.get("details", "")}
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
    worst = min(summary["requirements"], key=lambda each: (each["met"], each["margin"]), default=None)
    return found | {
        "cause": worst["name"] if worst and verdict == "fail" else None,
        "margin": worst and _finite(worst["margin"]),
        "metrics": {key: _finite(metrics[key]) for key in METRICS},
        "requirements": requirements,
    }


def _finite(value: Any) -> Any:
    return (float(value) if isfinite(value) else None) if isinstance(value, float) else value


def tidy(number: float) -> float:
    """Without the last bits of rounding, so that 0.1 + 0.2 is written 0.3."""
    return float(f"{number:.12g}")
