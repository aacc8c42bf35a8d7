"""Runs side by side: what `compare` prints, and what its report tabulates."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import chain
from typing import Any

from ...core.errors import BadInput
from ...core.version import FORMAT
from ..figures import FOLLOWER, PARTITION, SAFETY, margin_text, tabulated
from ..runs import Run, printable, shortfall
from .differences import Difference, changed_keys, code_differences, first_difference, shared_samples

Table = tuple[str, list[str], list[list[Any]]]  # title, headings, rows

_RESULTS = {
    "engine": "engine",
    "flown_s": "flown (s)",
    "settle_s": "settled at (s)",
    "min_separation_m": "closest (m)",
    "final_error_m": "worst final error (m)",
    "delta_v_m_s": "delta-v of all (m/s)",
    "safety_acted_s": "longest that a filter acted (s)",
    "safety_infeasible_s": "longest that a filter was infeasible (s)",
    "sensor_to_thrust_s": "longest sensor to thrust (s)",
    "declared_load": "highest declared load (%)",
    "slips": "slips",
    "bus_bit_s": "onboard bus traffic of all (bit/s)",
    "dropped": "crosslink messages dropped",
    "digest": "digest",
}
_LONGEST_VALUE = 70


@dataclass(frozen=True, eq=False)
class Comparison:
    """Runs side by side.

    Attributes:
        runs: By label, which is the folder's name where that tells them apart.
        changes: Each run's value, for the scenario's keys that differ.
        differences: By label, where each later run's recording first differs from the first run's.
        code: By label, how the code, data and libraries that flew each later run differ from the first run's: a
            statement for each, or None if either run recorded no identity.
    """

    runs: dict[str, Run]
    changes: dict[str, list[Any]]
    differences: dict[str, Difference | None]
    code: dict[str, list[str] | None] = field(default_factory=dict)


def compare(runs: Sequence[Run]) -> Comparison:
    if len(runs) < 2:
        raise BadInput("a comparison needs at least two runs")
    first, *others = runs
    labels = _labels(runs)
    differences = {label: first_difference(first, run) for label, run in zip(labels[1:], others, strict=True)}
    code = {label: code_differences(first, run) for label, run in zip(labels[1:], others, strict=True)}
    return Comparison(dict(zip(labels, runs, strict=True)), changed_keys(runs), differences, code)


def findings(comparison: Comparison) -> Iterator[str]:
    """For each later run, a sentence on what it recorded, and one on its code if that differs."""
    first_label, first = next(iter(comparison.runs.items()))
    for label, difference in comparison.differences.items():
        pair, code = f"{first_label} and {label}", comparison.code.get(label)
        yield f"{pair} {_finding(first, comparison.runs[label], difference, bool(code))}"
        if code:
            yield f"{pair} were not flown by the same code, data and libraries: {'; '.join(code)}"


def _finding(first: Run, run: Run, difference: Difference | None, code_differs: bool) -> str:
    digests = {first.summary.get("digest"), run.summary.get("digest")}
    same = len(digests) == 1 and None not in digests
    if difference:
        a, b = _told_apart(*difference.values)
        more = f" (and {len(difference.also)} more at that time)" if difference.also else ""
        alike = "; the digests are equal, so the craft flew alike" if same else ""
        return f"first differ at t = {difference.time_s:g} s, in {difference.signal}: {a} against {b}{more}{alike}"
    if same:
        return f"{'flew alike' if code_differs else 'are identical'}: one digest, and no recorded difference"
    if not (len(shared := shared_samples(first, run)[0]) and first.followers.keys() & run.followers.keys()):
        return "have no recorded time and follower in common"
    agree = f"agree in all that both recorded, up to t = {first.time_s[shared[-1]]:g} s"
    if first.time_s[-1] == run.time_s[-1] and None not in digests:
        return f"{agree}, but the digests differ: record more often (record.every_s) to see where"
    return agree


def warnings(comparison: Comparison) -> Iterator[str]:
    """What the comparison could not look at."""
    for label, run in comparison.runs.items():
        if run.cut_short:
            yield f"{label} was {shortfall(run)}"
        if not (identity := run.summary.get("identity")):
            yield f"{label} has no record of the code and libraries that flew it, so those are not compared"
        elif isinstance(left_out := identity.get("not_covered"), list) and left_out:
            yield f"the record of {label}'s code does not cover {'; '.join(map(str, left_out))}"


def as_data(comparison: Comparison) -> dict[str, Any]:
    runs = [
        {"label": label, "folder": printable(run.folder), "cut_short": run.cut_short, **run.summary}
        for label, run in comparison.runs.items()
    ]
    differences = {label: found and asdict(found) for label, found in comparison.differences.items()}
    return {
        "format": FORMAT,
        "runs": runs,
        "changes": comparison.changes,
        "differences": differences,
        "code": comparison.code,
    }


def overall_tables(comparison: Comparison) -> list[Table]:
    """A column for each run."""
    labels, runs = list(comparison.runs), comparison.runs.values()
    headings, figures = tabulated(_RESULTS, [_results(run.summary) for run in runs])
    rows = [["verdict", *(f"{run.verdict}, cut short" if run.cut_short else run.verdict for run in runs)]]
    judged = [{each["name"]: each for each in run.summary["requirements"]} for run in runs]
    rows += [[f"margin of {name}", *(margin_text(each.get(name)) for each in judged)] for name in _all_keys(judged)]
    rows += [["notices", *(len(run.notices) if "notices" in run.summary else None for run in runs)]]
    rows += [list(row) for row in zip(headings, *figures, strict=True)]
    metrics = [run.summary.get("metrics", {}) for run in runs]
    rows += [[f"metrics.{name}", *(each.get(name) for each in metrics)] for name in _all_keys(metrics)]
    changes = [[key, *map(_brief, values)] for key, values in comparison.changes.items()]
    return [("Results", ["", *labels], rows), ("What differs in the scenarios", ["key", *labels], changes)]


def detailed_tables(comparison: Comparison) -> list[Table]:
    """A row for each follower, or each computer, of each run."""
    tables: list[Table] = []
    kinds = [("follower", "followers", FOLLOWER), ("computer", "partitions", PARTITION)]
    if any(each.get("safety") for run in comparison.runs.values() for each in run.summary["followers"].values()):
        kinds.insert(1, ("safety filter", "followers", SAFETY))
    for kind, group, columns in kinds:
        groups = {label: run.summary[group] for label, run in comparison.runs.items()}
        pairs = [(name, label) for name in _all_keys(groups.values()) for label in groups if name in groups[label]]
        owners = {name: at for at, name in enumerate(dict.fromkeys(name.partition(".")[0] for name, _ in pairs))}
        pairs.sort(key=lambda pair: owners[pair[0].partition(".")[0]])
        headings, rows = tabulated(columns, [groups[label][name] for name, label in pairs])
        rows = [[*pair, *row] for pair, row in zip(pairs, rows, strict=True) if row]
        tables.append((f"{kind.capitalize()}s", [kind, "run", *headings], rows))
    return tables


def _results(summary: Mapping[str, Any]) -> dict[str, Any]:
    def over(group: str, key: str, combine: Any) -> Any:
        values = [each[key] for each in summary[group].values() if each.get(key) is not None]
        return combine(values) if values else None

    def of_filters(key: str) -> float | None:
        return over(
            "followers",
            "safety",
            lambda all: max((each[key] for each in all if each.get(key) is not None), default=None),
        )

    return {
        **summary,
        "safety_acted_s": of_filters("acted_s"),
        "safety_infeasible_s": of_filters("infeasible_s"),
        "final_error_m": over("followers", "final_error_m", max),
        "delta_v_m_s": over("followers", "delta_v_m_s", sum),
        "sensor_to_thrust_s": over("followers", "sensor_to_thrust_s", lambda all: max(each["max"] for each in all)),
        "declared_load": over("partitions", "declared_load", max),
        "slips": over("partitions", "slips", sum),
        "bus_bit_s": over("partitions", "bus_bit_s", sum),
        "dropped": over("links", "dropped", sum),
        "digest": (summary.get("digest") or "")[:16] or None,
    }


def _labels(runs: Sequence[Run]) -> list[str]:
    names = [printable(run.folder.resolve().name) for run in runs]
    for labels in (names, [printable(run.folder) for run in runs]):
        if len(set(labels)) == len(runs):
            return labels
    return [f"{printable(run.folder)} ({number})" for number, run in enumerate(runs, 1)]


def _told_apart(*values: float | str | None) -> list[str]:
    """With as many digits as it takes."""
    for digits in range(6, 18):
        texts = [f"{value:.{digits}g}" if isinstance(value, float) else value or "nothing" for value in values]
        if texts[0] != texts[1]:
            return [str(text) for text in texts]
    return [str(value) for value in values]


def _all_keys(mappings: Iterable[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(chain(*mappings)))


def _brief(value: Any) -> str | None:
    text = value if value is None or isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text[: _LONGEST_VALUE - 3] + "..." if text and len(text) > _LONGEST_VALUE else text
