"""formflight reproduce --report: the papers' plots, their page, and where it is written."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx
from support import fly_and_listen
from support.browser import browser, page  # noqa: F401
from support.reports import figures, numbers

from formflight.cli.reproduce import reproduce_command
from formflight.core.errors import BadInput
from formflight.results.palette import VERDICTS
from formflight.studies import reproduce as study
from formflight.studies.papers._figures import Case, Figure, at_most, resting_on
from formflight.studies.papers._measures import over_followers, peak, position_error, verdict_is
from formflight.studies.papers.plots import _page
from formflight.studies.papers.plots._form import Curve, Level, Panel, Plot
from formflight.studies.papers.plots._series import MOST_POINTS, Series
from formflight.studies.papers.plots._signals import onboard

SHORT = Case("short", "li2020", {"duration_s": 3})
ROW = Figure("start, m", SHORT.take(peak(position_error)), None, "below 21", at_most(21))
BRIEF = {"duration_s": 2, "record.every_s": 0.1, "require": None}


def plot_of(case, number="Fig. 1", signal=position_error, **options):
    panel = Panel("error (m)", [Curve("ours", case, signal)], [Level(21, "paper: 21 m")], **options)
    return Plot(number, "errors", "A caption.", [panel], rows=("start",))


def invoke(monkeypatch, rows, plots, *arguments):
    monkeypatch.setattr(study, "load_paper", lambda _, __, drawn: study.Paper("A paper", rows, plots if drawn else ()))
    return CliRunner().invoke(reproduce_command, ["any", "--jobs", "1", *map(str, arguments)], standalone_mode=False)


def words_in(path):
    body = Path(path).read_text("utf-8").partition("<main>")[2].partition("</main>")[0]
    return " ".join(unescape(re.sub("<[^>]*>", " ", body)).split())


def chart_in(path, title):
    (chart,) = (chart for key, chart in figures(path).items() if title in unescape(key))
    return chart


def curve(chart, name, panel=1, nth=0):
    """The x and y of a curve, in a panel that is counted row by row from 1."""
    axis = f"y{panel}" if panel > 1 else "y"
    trace = [x for x in chart["data"] if x.get("name") == name and x.get("yaxis") == axis][nth]
    return numbers(trace["x"]), numbers(trace["y"])


@pytest.mark.parametrize("name", study.paper_names())
def test_plots_use_the_tables_flights_and_name_its_rows(name):
    full, quick = study.load_paper(name, True, True), study.load_paper(name, False, True)
    assert all(map(full.flies, full.plots)) and sum(map(quick.flies, quick.plots)) >= 6
    assert study.jobs_of({name: quick}).keys() == study.jobs_of({name: study.load_paper(name)}).keys()
    assert len({(plot.number, plot.title) for plot in full.plots}) == len(full.plots)
    for start in {start for plot in full.plots for start in plot.rows}:
        asking = [replace(plot, rows=(start,)) for plot in full.plots if start in plot.rows]
        assert any(plot.is_judged_by(row) for plot in asking for row in full.figures), start


def test_without_a_report_nothing_of_it_is_loaded_or_written(monkeypatch, tmp_path):
    code = (
        "import sys; from formflight.studies.reproduce import *; jobs_of({n: load_paper(n) for n in paper_names()});"
        "print([name for name in sys.modules if '.plots' in name or 'results.report' in name])"
    )
    assert subprocess.check_output([sys.executable, "-P", "-c", code], text=True, timeout=120) == "[]\n"
    monkeypatch.chdir(tmp_path)
    assert json.loads(invoke(monkeypatch, [ROW], [plot_of(SHORT)], "--json").stdout)["report"] is None
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("piece", [97, 50_000])
def test_thinning_keeps_single_spikes_and_both_ends_of_a_long_flight(piece):
    time_s = np.arange(300_001) * 0.01
    values, spikes = np.sin(time_s), {1: 5, 32_768: -7, 150_001: 3, 299_990: 9}
    values[list(spikes)] = list(spikes.values())
    sampler = Series((position_error,)).sampler()
    for start in range(0, len(time_s), piece):
        sampler.add(np.array([time_s[start : start + piece], values[start : start + piece]]))
    kept_s, (kept,), taken = sampler.samples()
    assert taken == 300_001 and len(kept) <= MOST_POINTS and (kept_s[0], kept_s[-1]) == (0, 3000)
    assert {round(t * 100): x for t, x in zip(kept_s, kept, strict=True) if abs(x) > 1} == spikes
    assert np.diff(kept_s).min() > 0 and np.diff(kept_s).max() < 12


@pytest.fixture(scope="module")
def brief_report(tmp_path_factory):
    """Every plot of every paper, from the first 2 s of its cases."""
    papers, load = {}, study.load_scenario
    for name in study.paper_names():
        plots = study.load_paper(name, True, True).plots
        rows = [Figure("", case.take(verdict_is("pass")), None) for plot in plots for case in plot.cases]
        papers[name] = study.Paper(name, rows, plots)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study, "load_scenario", lambda source, changes: load(source, {**changes, **BRIEF}))
        result = study.fly_papers(papers, 1)
    return _page.reproduction_page(papers, result).save(tmp_path_factory.mktemp("brief") / "report.html")


def recorded(scenario, changes):
    """Gives a function from a path in the recorded messages to its values, every 0.1 s before the end."""
    topics = fly_and_listen(scenario, changes | BRIEF)[1]

    def values(topic, *keys):
        found = [message for _, message in topics[topic]][:20]
        for key in keys:
            found = [each[key] for each in found]
        return np.array(found)

    return values


def assert_drawn(chart, name, panel, expected, nth=0):
    time_s, values = curve(chart, name, panel, nth)
    assert np.interp(np.arange(20) / 10, time_s, values) == approx(expected, rel=1e-4, abs=1e-5 * abs(expected).max())


@pytest.mark.slow
def test_jias_curves_are_those_of_the_recording(brief_report):
    at = recorded("jia2023", {})
    true_n, estimated_n = (135 * at(topic, "f1", "disturbance_m_s2", 1) for topic in ("/truth", "/estimates"))
    chart = chart_in(brief_report, "the disturbance on f1")
    assert_drawn(chart, "true", 2, true_n)
    assert_drawn(chart, "NILDO", 2, estimated_n)
    assert_drawn(chart_in(brief_report, "error on f1, at our tick"), "NILDO", 2, true_n - estimated_n)
    second, third = at("/truth", "f2", "position_m"), at("/truth", "f3", "position_m")
    assert_drawn(chart_in(brief_report, "distances between the"), "f2 to f3", 1, np.linalg.norm(second - third, axis=1))
    assert_drawn(chart_in(brief_report, "three laws"), "NTSMFTC", 6, (second - at("/truth", "f2", "slot_m"))[:, 2])
    path = curve(chart_in(brief_report, "jia2023, Figs. 13"), "f3", 3)
    assert np.transpose(path)[:20] == approx(third[:, 1:], rel=1e-6)


@pytest.mark.slow
def test_lis_and_zhang_2024s_curves_are_those_of_the_recording(brief_report):
    at = recorded("li2020", {})
    mu1 = np.mean([at("/truth", f"f{i}", "error_m") for i in range(1, 5)], axis=0)
    assert_drawn(chart_in(brief_report, "li2020, Fig. 10"), "with delays", 1, mu1)
    assert_drawn(chart_in(brief_report, "li2020, Fig. 11"), "f4", 2, at("/estimates", "f4", "signals", "beta"))
    at = recorded("zhang2024", {"tick_s": 0.01})
    assert_drawn(
        chart_in(brief_report, "zhang2024, Fig. 8"), "f5", 2, at("/commands", "f5", "commanded_force_n", 1) / 100
    )
    estimate = at("/estimates", "f2", "disturbance_m_s2", 0)
    assert_drawn(chart_in(brief_report, "zhang2024, Fig. 3"), "f2 estimate", 1, estimate)


@pytest.mark.slow
def test_zhaos_envelope_is_the_closed_form_and_its_errors_those_of_the_recording(brief_report):
    at, chart = recorded("zhao2021", {"tick_s": 0.02}), chart_in(brief_report, "zhao2021, Figs. 7")
    rho = 0.05 + 199.95 * np.exp(-0.05 * np.arange(20) / 10)
    assert_drawn(chart, "envelope", 1, rho)
    assert_drawn(chart, "envelope", 1, -rho, nth=1)
    assert_drawn(chart, "f1", 4, at("/truth", "f1", "envelope", "own") * rho)  # its along-track error is its largest
    assert curve(chart_in(brief_report, "zhao2021, Figs. 10"), "f1 - f2", 4)[1][0] == approx(0.6 * (20 + 5))


def test_zhaos_fuel_ends_at_the_summarys():
    plot = next(plot for plot in study.load_paper("zhao2021", with_plots=True).plots if plot.number == "Fig. 19")
    total = replace(plot.panels[-1].curves[0], case=Case("", "zhao2021", {"duration_s": 20, "tick_s": 0.02}))
    row = Figure("", total.case.take(over_followers(sum, "propellant_kg")), None)
    result = study.fly_papers({"": study.Paper("", [row], [replace(plot, panels=[Panel("", [total])])])}, 1)
    (samples,) = result.flights[total.case.key].samples.values()
    assert 0 < samples.values[0, -1] == approx(result.rows[""][0].ours)


@pytest.mark.slow
def test_chromium_draws_every_plot_offline(brief_report, page):  # noqa: F811
    page.goto(brief_report.as_uri())
    page.wait_for_selector("body[data-drawn]", state="attached")
    count = sum(len(study.load_paper(name, True, True).plots) for name in study.paper_names())
    lines = page.eval_on_selector_all(".plot", "plots => plots.map(x => x.querySelectorAll('.js-line').length)")
    flown = [
        any(len(numbers(x["x"])) > 1 for x in chart["data"] if "meta" in x) for chart in figures(brief_report).values()
    ]
    assert len(lines) == count and list(map(bool, lines)) == flown  # a plot of later times has nothing of 2 s
    assert [url for url in page.requested if not url.startswith(("data:", "blob:"))] == [brief_report.as_uri()]


@pytest.mark.slow
def test_thinned_curves_end_and_peak_at_the_tables_values(tmp_path):
    paper = study.load_paper("zhang2019", with_plots=True)
    rows = [row for row in paper.figures if all(x.label in ("case 1", "case 2") for x, _ in row.ours.sources)]
    distances = next(plot for plot in paper.plots if plot.number == "Figs. 5 and 6")
    papers = {"zhang2019": study.Paper("", rows, [*paper.plots, replace(distances, panels=distances.panels[:2])])}
    result = study.fly_papers(papers, 1)
    path = _page.reproduction_page(papers, result).save(tmp_path / "report.html")
    ours = {(row.case, row.figure.name): row.ours for row in result.rows["zhang2019"]}
    time_s, apart_m = curve(chart_in(path, "Figs. 5 and 6"), "f1 to f3")
    assert len(time_s) < 2001 and apart_m.min() == approx(ours["case 2", "f1 to f3, m"], rel=1e-6)
    for case in ("case 1", "case 2"):
        time_s, energy = curve(chart_in(path, "Fig. 9"), case)
        assert (energy[0], time_s[-1], energy[-1]) == approx((0, 200, ours[case, "f1's effort over 200 s, N^2 s"]))
    assert "Claims: 1 reproduced, 2 not reproduced." in words_in(path) and "Long curves are thinned" in words_in(path)


def test_a_plot_carries_its_rows_verdicts_and_one_without_flights_is_listed(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    plots = [plot_of(SHORT), plot_of(SHORT.but("longer", {"duration_s": 4}), "Fig. 2")]
    rows = list(resting_on("a fitted <gain>", ROW))
    plain, drawn = (json.loads(invoke(monkeypatch, rows, plots, "--json", *x).stdout) for x in ((), ("--report",)))
    assert drawn["papers"] == plain["papers"] and re.fullmatch(r"runs/reproduce-[\d-]+/report.html", drawn["report"])
    words = words_in(drawn["report"])
    assert "any, Fig. 1: errors Claims: 1 conditional. A caption." in words and "thinned" not in words
    assert words.count("short start, m below 21 20 - - conditional [1] [1] rests on a fitted <gain>.") == 2
    assert "Only --full flies the cases of: Fig. 2 (errors)." in words
    assert chart_in(Path(drawn["report"]), "Fig. 1")["data"][-1]["y"] == [21, 21]


def test_a_plot_needs_all_its_flights_and_takes_no_row_of_another():
    other, plot = SHORT.but("longer", {"duration_s": 4}), plot_of(SHORT)
    assert plot.is_judged_by(ROW) and not plot.is_judged_by(replace(ROW, ours=other.take(peak(position_error))))
    assert not study.Paper("", [ROW]).flies(replace(plot, panels=[*plot.panels, *plot_of(other).panels]))


def test_the_page_shows_no_more_agreement_than_the_table(monkeypatch, tmp_path):
    curves, level = [Curve("ours", SHORT, position_error)], Level(21, "paper: 21 m", from_s=1, to_s=2)
    plot = replace(plot_of(SHORT), panels=[Panel("error (m)", curves, [level], log=True, span=(0.1, 100))])
    rows = list(resting_on("a fitted gain", replace(ROW, accept=at_most(1))))
    assert invoke(monkeypatch, rows, [plot], "--out", tmp_path).return_value == 1
    path = tmp_path / "report.html"
    tones = re.findall(r"(#\w{6})[^<>]*>conditional", path.read_text("utf-8"))
    assert "FAIL 0 of 1 figures" in words_in(path) and tones and VERDICTS["pass"] not in tones
    chart = chart_in(path, "Fig. 1")
    assert (chart["data"][-1]["x"], chart["layout"]["yaxis"]["range"]) == ([1, 2], approx([-1, 2]))


def test_a_diverged_case_is_drawn_as_far_as_it_flew(monkeypatch, tmp_path, page):  # noqa: F811
    unstable = SHORT.but("unstable", {"every_follower.law.gamma_per_j": 5, "duration_s": 30})
    plots = [
        plot_of(unstable, log=True),
        plot_of(unstable, "Fig. 2", onboard(0, "beta")),
        plot_of(unstable, "Fig. 3", from_s=20, log=True),
    ]
    invoke(monkeypatch, [replace(ROW, ours=unstable.take(peak(position_error)))], plots, "--out", tmp_path)
    end_s, path = fly_and_listen("li2020", unstable.changes)[0]["ticks"] * 0.1, tmp_path / "report.html"
    assert 0 < end_s < 20 and curve(chart_in(path, "Fig. 1"), "ours")[0][-1] == approx(end_s)
    assert words_in(path).count(f'"unstable" diverged at {end_s:g} s, and is drawn as far as it flew') == 3
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn]", state="attached")
    assert f"diverged at {end_s:g} s" in page.locator(".plot").first.text_content()


@pytest.mark.parametrize(
    ("out", "words"),
    [
        ("notes.html", "is not a report"),
        ("notes.txt", "is a file"),
        ("notes.txt/deeper/page.html", "cannot write"),
        ("run", "holds a run or a study"),
        ("x" * 300, "cannot write"),
        (None, "cannot write to runs"),
    ],
)
def test_a_bad_destination_is_refused_before_flying(monkeypatch, tmp_path, out, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(study, "fly_all", lambda *_: pytest.fail("it flew"))
    Path("run").mkdir()
    files = [Path(name) for name in ("notes.html", "notes.txt", "run/summary.json", "runs")]
    for file in files:
        file.write_text("mine")
    error = invoke(monkeypatch, [ROW], [], "--report", *(("--out", out) if out else ())).exception
    assert isinstance(error, BadInput) and words in str(error)
    assert [file.read_text() for file in files] == ["mine"] * 4


def test_a_folder_that_takes_no_file_is_refused_before_flying(monkeypatch):
    def refuse(**_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("formflight.results.report.page.TemporaryFile", refuse)  # since root may write anywhere
    monkeypatch.setattr(study, "fly_all", lambda *_: pytest.fail("it flew"))
    assert "Permission denied" in str(invoke(monkeypatch, [ROW], [], "--out", "page.html").exception)
    assert "does not go with" in str(invoke(monkeypatch, [ROW], [], "--out", "page.html", "--no-report").exception)


def test_an_earlier_report_is_replaced_and_a_failure_to_write_keeps_the_table(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("first", "second"):
        result = invoke(monkeypatch, [replace(ROW, name=name)], [], "--out", "new/page.html")
        assert result.stdout.endswith("report: new/page.html\n") and name in words_in("new/page.html")

    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("formflight.results.report.page.write_whole", fill_the_disk)
    result = invoke(monkeypatch, [ROW], [], "--report")
    assert (result.return_value, "PASS" in result.stdout, "No space left" in result.stderr) == (0, True, True)
    assert not list(Path("runs").iterdir())
