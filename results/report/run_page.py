"""The report of one run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.formatting import number_text
from ...scenarios.reading.documents import RUN_SCENARIO
from ...topologies.edges import few
from .. import palette
from ..figures import FOLLOWER, LINK, PARTITION, SAFETY, margin_text, tabulated
from ..folders import SUMMARY
from ..runs import Run, orbit_period_s, shortfall
from .burn_charts import add_burns
from .charts import Figure, axis, figure, plain, rules
from .drawing import Drawing, follower_colours
from .error_charts import add_errors, add_errors_by_axis, is_shape_judged, unjudged_error
from .formation import formation_view
from .orbit_charts import add_relative_orbits
from .page import Page, Swatch, sentence, verdict_tag
from .run_charts import RunCharts
from .safety_charts import add_filter_activity
from .schedule import add_schedules
from .timeline import intervals

_MOST_BARS = 30


def run_page(run: Run) -> Page:
    page, summary = Page("run", str(run.summary.get("scenario"))), run.summary
    colours = follower_colours(run)
    _verdict(page, run)
    if len(run.time_s):
        drawing, page.period_s = Drawing(run), orbit_period_s(run)
        found, charts = intervals(run.events, drawing.end_s), RunCharts(page, drawing)
        page.legend(colours)
        page.section("Formation", half=True)
        chief = run.settings.get("chief")
        origin = f"The leader is the chief, {chief}, so its own error is always zero." if chief else ""
        page.figure("In the leader's LVLH frame", formation_view(drawing, found), origin)
        with np.errstate(all="ignore"):  # a diverged run overflows
            page.section("Errors and faults", half=True)
            add_errors(page, drawing)
            charts.faults(found)
            if is_shape_judged(run) and any(np.isfinite(link.age_s).any() for link in run.links.values()):
                page.section("Age of data")  # the shape's chart has its place beside the formation
            charts.ages_and_envelopes()
            add_errors_by_axis(page, drawing)
            add_relative_orbits(page, drawing)
            charts.separations()
            add_filter_activity(page, drawing, found)
            add_burns(page, drawing)
            charts.effort()
            charts.attitude()
            charts.estimates()
            charts.signals()
    page.section("Figures")
    _figures(page, "follower", FOLLOWER, summary["followers"], colours)
    filtered = {name: each for name, each in summary["followers"].items() if each.get("safety")}
    _figures(page, "safety filter", SAFETY, filtered, colours)
    _figures(page, "link", LINK, summary["links"], {})
    graph = {key: value for key, value in (summary.get("graph") or {}).items() if not isinstance(value, dict)}
    page.table("Graph", list(graph), [list(graph.values())] if graph else [])
    if summary["partitions"]:
        page.section("Onboard")
        loads = {
            name: (each.get("declared_load"), _owner(name, colours)) for name, each in summary["partitions"].items()
        }
        page.figure("Declared load", load_chart(loads), "Execution time over period, summed over a computer's tasks.")
        _figures(page, "computer", PARTITION, summary["partitions"], colours)
        add_schedules(page, summary["partitions"])
        _figures(page, "onboard link", LINK, summary["onboard_links"], colours)
    page.section("Scenario")
    page.code(RUN_SCENARIO, run.scenario_yaml, folded=True)
    return page


def requirements_table(page: Page, title: str, requirements: Sequence[Mapping[str, Any]], judged: bool = True) -> None:
    """Where the run did not reach its end, a requirement that held until then is not called met."""

    def row(each: Mapping[str, Any]) -> list[Any]:
        good = verdict_tag("pass", "met") if judged else verdict_tag("aborted", "held so far")
        bad = verdict_tag("fail", "missed") if judged else verdict_tag("aborted", "not met so far")
        value, limit = (
            None if each[key] is None else f"{number_text(each[key])} {each['unit']}" for key in ("value", "limit")
        )
        return [each["name"], good if each["met"] else bad, value, limit, margin_text(each), sentence(each["text"])]

    page.table(title, ("requirement", "", "value", "limit", "margin", ""), map(row, requirements))


def load_chart(loads: Mapping[str, tuple[float | None, str]]) -> Figure | None:
    """From each computer's load and colour. None if none declares a load."""
    shares = {name: 100 * load for name, (load, _) in loads.items() if load is not None}
    if not any(shares.values()):
        return None
    busiest = set(sorted(shares, key=lambda name: -shares[name])[:_MOST_BARS])
    names = [name for name in shares if name in busiest]
    bars = {
        **{"type": "bar", "orientation": "h", "x": [shares[name] for name in names], "y": list(map(plain, names))},
        "marker": {"color": [loads[name][1] for name in names]},
        **{"texttemplate": "%{x:.3~g} %", "textposition": "outside", "hoverinfo": "skip"},
    }
    chart = figure(
        [bars],
        80 + 22 * len(names),
        xaxis=axis("share of the processor (%)", range=[0, 1.1 * max(100, *shares.values())]),
        yaxis=axis("", type="category", autorange="reversed", automargin=True, dtick=1),
        shapes=rules({"full": 100}, palette.FAULT),
    )
    return chart | ({"note": f"The busiest {len(names)} of {len(shares)}."} if len(names) < len(shares) else {})


def _verdict(page: Page, run: Run) -> None:
    summary = run.summary
    page.verdict(verdict_tag(run.verdict), summary["reason"])
    if explanation := summary.get("explanation"):
        grey = 0 < len(explanation["followers"]) < len(summary["followers"])
        note = f"The charts have {few(explanation['followers'], 12)} in colour, and the rest in grey."
        page.explanation(explanation["text"], note if grey else "")
    if run.cut_short:
        page.warning(shortfall(run))
    if summary.get("repeatable") is False:
        page.warning("This was a free run, which is not repeatable")
    if details := summary.get("details"):
        page.code("Details", details)
    requirements_table(page, "Requirements", summary["requirements"], run.verdict in ("pass", "fail"))
    page.table("Metrics", ("metric", "value", "taken as", "function"), _metric_rows(run), SUMMARY)
    if run.passed and (text := unjudged_error(run)):
        page.text(text)
    page.notices(run.notices)
    timing = summary.get("timing") or {}
    page.facts(
        {
            "followers": len(summary["followers"]) or None,
            "flown (s)": summary.get("flown_s"),
            "tick (s)": run.settings["tick_s"],
            "settled at (s)": summary.get("settle_s"),
            "closest (m)": summary.get("min_separation_m"),
            "final shape error (m)": summary.get("final_shape_error_m") if is_shape_judged(run) else None,
            "burns": len(run.burns) or None,
            "seed": summary.get("seed"),
            "engine": summary.get("engine"),
            "worst jitter (s)": (timing.get("jitter_s") or {}).get("max"),
            "overruns": timing.get("overruns"),
            "digest": (summary.get("digest") or "")[:16] or None,
        }
    )


def _metric_rows(run: Run) -> Iterator[list[Any]]:
    for name, value in (run.summary.get("metrics") or {}).items():
        given = (run.settings.get("metrics") or {}).get(name) or {}
        since = f" from {given['from_s']:g} s" if given.get("from_s") else ""
        yield [name, value, f"{given.get('reduce', '')}{since}", given.get("name", "")]


def _figures(
    page: Page, kind: str, columns: Mapping[str, str], subjects: Mapping[str, Any], colours: Mapping[str, str]
) -> None:
    headings, rows = tabulated(columns, list(subjects.values()))
    names = [Swatch(name, _owner(name, colours)) if colours else name for name in subjects]
    if headings:
        rows = [[name, *row] for name, row in zip(names, rows, strict=True)]
        page.table(f"{kind.capitalize()}s", [kind, *headings], rows, SUMMARY)
    elif kind == "follower":
        page.text("The run left no figures. The charts and the exports show all that was recorded.")


def _owner(name: str, colours: Mapping[str, str]) -> str:
    """The colour of the follower that a partition or an onboard link belongs to."""
    return colours.get(name.partition(".")[0], palette.MUTED)
