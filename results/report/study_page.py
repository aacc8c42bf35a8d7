"""The report of a sweep, a margin or a search for a fault, complete or cut short."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate, combinations, islice, product
from pathlib import Path
from typing import Any

from ...core.errors import BadInput
from ...scenarios.errors import ScenarioError
from ...scenarios.reading.documents import RUN_SCENARIO, open_document
from ...topologies.edges import few
from .. import palette
from ..journal import JOURNAL, STUDY, read_journal, worst_first
from ..runs import read_json
from . import study_charts as charts
from .page import Page, Tag, sentence, verdict_tag
from .run_page import requirements_table
from .study_charts import MARGIN_NOTE, METRICS, Case, metric, own_columns, title_of, worded
from .timeline import DELAYED, Interval, timeline

Data = Mapping[str, Any]
_MOST_MAPS = 6
_OLD_INTERVALS = "This study's intervals take every case for an independent trial, and may be too narrow"
_FAULT_STATES = {"crash": "crashed", "delay": DELAYED, "silence": "radio silent", "sensor_outage": "no samples"}


def study_page(folder: Path) -> Page:
    study = read_json(folder / STUDY)
    kinds = {"sweep": _sweep, "margin": _margin, "falsify": _falsify}
    if (kind := str(study.get("kind"))) not in kinds:
        raise BadInput(f"{folder / STUDY} is of the kind {kind[:40]!r}: a newer formflight may read it")
    result = read_json(path) if (path := folder / f"{kind}.json").exists() else {}
    page = Page(kind, str(study.get("scenario")))
    try:
        cases = read_journal(folder / JOURNAL)
        if not result:
            page.verdict(
                verdict_tag("aborted", "cut short"), f"the study has no result; cases flown so far: {len(cases)}"
            )
            page.warning("This study was cut short, or is still running. The same command resumes it")
        kinds[kind](page, folder, study, cases, result)
        _listing(page, study["keys"], cases)
    except (AttributeError, KeyError, TypeError) as error:
        raise BadInput(f"the study in {folder} is damaged: its files lack or garble {error}") from None
    page.section("Scenario")
    for name in (RUN_SCENARIO, "falsified.yaml"):
        page.file(folder / name)
    return page


def _sweep(page: Page, _: Path, study: Data, cases: Sequence[Case], result: Data) -> None:
    plan, overall = study["plan"], result.get("overall")
    if overall:
        rest = "some fail" if overall["passed"] else "none pass"
        tag = verdict_tag("pass", "all pass") if overall["passed"] == overall["cases"] else verdict_tag("fail", rest)
        page.verdict(tag, result["reason"])
        page.notices(result.get("notices", []))
        if "trials" not in overall:
            page.warning(_OLD_INTERVALS)
    facts = {"cases planned": plan["cases"], **Counter(case["verdict"] for case in cases), "seeds": plan["seeds"]}
    page.facts(facts | {"samples": plan["samples"], "seeds flown": _seeds(cases), **plan["dispersions"]})
    causes = Counter(case["cause"] for case in cases if case["cause"])
    page.table("Why cases did not pass", ("cause", "cases"), map(list, causes.most_common()))
    if not cases:
        return
    grid = {key: values for key, values in plan["grid"].items() if len(values) > 1}
    keys, points = [*grid, *plan["dispersions"]], result.get("points", [])
    if keys:
        page.section("Pass and fail")
    if len(keys) == 1 and grid:
        page.figure("Map", charts.pass_map(cases, keys[0], None, grid))
        if points and plan["cases"] > len(points):
            page.figure("Pass rate", charts.rate_chart(points, keys[0]), "Bars are 95 % confidence intervals.")
    for across, up in islice(combinations(keys, 2), _MOST_MAPS):
        chart = charts.pass_map(cases, across, up, grid) if up in grid else charts.case_chart(cases, across, up)
        page.figure("Map", chart, "Over all values of the other keys." if len(keys) > 2 else "")
    for key in keys[:_MOST_MAPS]:
        page.figure(f"Margin against {key}", charts.case_chart(cases, key, "margin"), MARGIN_NOTE)
    if keys and (own := own_columns(cases)):
        page.section("Your figures")
        for key, name in islice(product(keys, own), len(own) + _MOST_MAPS):
            page.figure(f"{name} against {key}", charts.case_chart(cases, key, name))
    if grid and plan["cases"] > len(points):
        rows = [
            [*(worded(x["values"][key]) for key in grid), x["cases"], x["passed"], 100.0 * x["rate"], _interval(x)]
            for x in points
        ]
        headings = [*grid, "cases", "passed", "rate (%)", "95 % interval (%)"]
        page.table("Pass rates", headings, rows, "sweep.json")
    if histograms := {key: chart for key in (*METRICS, *own_columns(cases)) if (chart := charts.histogram(cases, key))}:
        page.section("Distributions")
    for key, chart in histograms.items():
        page.figure(title_of(key), chart, MARGIN_NOTE if key == "margin" else "")


def _interval(rate: Data) -> str:
    if why := rate.get("no_interval"):
        return f"none: {why}"
    return f"{100 * rate['low']:.3g} to {100 * rate['high']:.3g}"


def _seeds(cases: Sequence[Case]) -> str | None:
    seeds = sorted({case["seed"] for case in cases})
    if len(seeds) > 2 and seeds[-1] - seeds[0] < len(seeds):
        return f"{seeds[0]} to {seeds[-1]}"
    return few(list(map(str, seeds))) if seeds else None


def _margin(page: Page, _: Path, study: Data, cases: Sequence[Case], result: Data) -> None:
    plan = study["plan"]
    key, against = plan["key"], (plan["against"] or {}).get("key")
    if result:
        tone = {"all pass": "pass", "none pass": "fail"}.get(result["outcome"])
        tag = verdict_tag(tone, result["outcome"]) if tone else Tag(result["outcome"], palette.colour(0))
        page.verdict(Tag("boundary", palette.colour(0)) if against else tag, result["reason"])
        page.notices(result.get("notices", []))
    found = {} if against else {name: result.get(name) for name in ("passes_at", "fails_at", "requirement")}
    facts = {"key": key, "from": plan["low"], "to": plan["high"], "against": against, "seeds flown": _seeds(cases)}
    facts |= {name.replace("_", " "): None if value is None else worded(value) for name, value in found.items()}
    page.facts(facts | {name: result.get(name) for name in ("tolerance", "step")} | {"cases": len(cases)})
    lines = result.get("plane") or ([result] if result else [])
    second, rows, theorem, steady = [against] if against else [], [], [], []
    for line in lines:
        at = [worded(line["at"])] if against else []
        for each in line["boundaries"] or ([line] if against else []):
            ends = [None if each[end] is None else worded(each[end]) for end in ("passes_at", "fails_at")]
            rows.append([*at, *ends, each["requirement"], sentence(each["reason"])])
        theorem += [
            [*at, each["subject"], each["holds_at"], each["stops_at"], sentence(each["text"])]
            for each in line["theorem"]
        ]
        steady += [[*at, x["subject"], x["status"], sentence(x["text"])] for x in line.get("theorem_throughout", ())]
    page.table("Boundaries", [*second, "passes at", "fails at", "what gives way", ""], rows, "margin.json")
    page.table("The theorem's bounds", [*second, "of", "holds at", "stops at", ""], theorem, "margin.json")
    page.table("The theorem over the whole range", [*second, "of", "status", "at its top"], steady, "margin.json")
    if not cases:
        return
    page.section("Margin")
    if not against:
        page.figure("Margin curve", charts.margin_curve(cases, key, result), MARGIN_NOTE)
        for name in [*METRICS, *own_columns(cases)][1:]:
            if len({metric(case, name) for case in cases} - {None}) > 1:
                page.figure(title_of(name), charts.case_chart(cases, key, name))
        return
    page.figure("The boundary in the plane", charts.boundary_plane(cases, key, against, lines))
    for line in lines[:_MOST_MAPS]:
        if along := [case for case in cases if case["values"][against] == line["at"]]:
            page.figure(f"Margin curve at {against} = {worded(line['at'])}", charts.margin_curve(along, key, line))


def _falsify(page: Page, folder: Path, study: Data, cases: Sequence[Case], result: Data) -> None:
    if result:
        tag = verdict_tag("fail", "falsified") if result["found"] else Tag("none found", palette.MUTED)
        page.verdict(tag, result["reason"])
        page.notices(result.get("notices", []))
        counts = {"schedules searched": "search_runs", "runs to shrink": "shrink_runs", "not judged": "unjudged"}
        margin = {"margin with no faults": (result["nominal"] or {}).get("margin")}
        page.facts({label: result[key] for label, key in counts.items()} | margin | {"seed": _seeds(cases)})
    budget = {key: value for key, value in study["plan"]["budget"].items() if value not in (None, [])}
    page.table("Budget", list(budget), [list(budget.values())])
    titles = {"smallest": "The falsifying schedule", "first": "As it was found", "closest": "The closest call"}
    requirements = {case["case"]: case["requirements"] for case in cases}
    for key, title in titles.items():
        if attempt := result.get(key):
            page.section(title)
            page.text(sentence(attempt["reason"]))
            _schedule(page, attempt["faults"], _duration_s(folder))
            judged = attempt["verdict"] in ("pass", "fail")
            requirements_table(page, "Requirements", requirements.get(attempt["case"], []), judged)
    if not result.get("found") and (coverage := result.get("coverage")):
        page.section("What was tried")
        rows = [[x["kind"], x["tried"], x["targets"], _untried(x["untried"])] for x in coverage]
        page.table("Coverage", ["fault", "targets tried", "of", "not tried"], rows)
    if chart := charts.search_chart(result.get("margins", [case["margin"] for case in cases])):
        page.section("The search")
        page.figure("Margin of each schedule", chart, MARGIN_NOTE)


def _untried(names: Sequence[str]) -> str:
    shown = sum(length <= 600 for length in accumulate(len(name) + 2 for name in names))
    return "; ".join([*names[:shown], *([f"{len(names) - shown} more in falsify.json"] if names[shown:] else [])])


def _schedule(page: Page, faults: Sequence[Data], duration_s: float) -> None:
    found = [
        Interval(x["target"], _FAULT_STATES.get(x["kind"]) or x["kind"], x["at_s"], x["at_s"] + x["for_s"])
        for x in faults
    ]
    page.figure("Schedule", timeline(found, max([duration_s, *(interval.end_s for interval in found)])))
    columns = {"kind": "fault", "target": "on", "at_s": "at (s)", "for_s": "for (s)", "delay_s": "delay (s)"}
    page.table("Faults", list(columns.values()), [[fault.get(key) for key in columns] for fault in faults])


def _duration_s(folder: Path) -> float:
    try:
        return float(open_document(folder / RUN_SCENARIO).data["duration_s"])
    except (ScenarioError, KeyError, ValueError):
        return 0.0


def _listing(page: Page, keys: Sequence[str], cases: Sequence[Case]) -> None:
    if not cases:
        return
    page.section("Cases")
    page.text("The worst come first. In cases.csv, each has all its figures and the command that flies it again.")
    own = own_columns(cases)
    rows = [
        [
            case["case"],
            *(worded(case["values"].get(key))[:200] for key in keys),
            case["seed"],
            verdict_tag(case["verdict"]),
            case["margin"],
            *(metric(case, key) for key in own),
            " ".join(sentence(text[:300]) for text in (case["reason"], case.get("explanation")) if text),
        ]
        for case in sorted(cases, key=worst_first)
    ]
    page.table("Cases flown", ["case", *keys, "seed", "verdict", "margin", *own, ""], rows, "cases.csv")
