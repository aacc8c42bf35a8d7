"""What reports hold, and how `run` writes them. test_report_pages.py opens them in a browser."""

import dataclasses
import json
import re
import shutil

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from support import PAIR, formflight, summary_in
from support.reports import figures, lines, numbers
from support.sample_runs import FIXTURES, PARTITIONED, TRIO, own_law

from formflight import api
from formflight.cli.run import run_command
from formflight.results.report import study_charts
from formflight.results.report.charts import thinned
from formflight.results.report.timeline import intervals


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return api.run(TRIO, out=tmp_path_factory.mktemp("runs") / "trio")


@pytest.fixture
def trio(tmp_path):
    (tmp_path / "trio.yaml").write_text(json.dumps(TRIO))
    return [str(tmp_path / "trio.yaml"), "--engine", "inline", "--out", str(tmp_path / "run")]


@given(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), min_size=1, max_size=300), st.integers(5, 40))
def test_thinning_keeps_the_ends_the_extremes_and_a_gap(values, most):
    values = np.array(values)
    kept = thinned(values, most)
    assert len(kept) <= most and (kept[0], kept[-1]) == (0, len(values) - 1)
    assert np.isnan(values[kept]).any() == np.isnan(values).any()
    if not np.isnan(values).all():
        assert (np.nanmin(values[kept]), np.nanmax(values[kept])) == (np.nanmin(values), np.nanmax(values))


def test_a_long_run_gives_a_bounded_report_with_its_spikes(run, tmp_path):
    times = 10_000

    def repeated(track):
        arrays = {key: value for key, value in vars(track).items() if not isinstance(value, dict)}
        named = {key: {} for key in vars(track) if key not in arrays}
        return type(track)(**{key: np.repeat(value, times, axis=0) for key, value in arrays.items()}, **named)

    long = dataclasses.replace(
        run,
        time_s=0.5 * np.arange(17 * times),
        followers={name: repeated(track) for name, track in run.followers.items()},
        links={name: repeated(link) for name, link in run.links.items()},
        events=[api.Event(t, ("link_down", "link_up")[t % 2], "a->b", "switched_off") for t in range(20_000)],
    )
    long.followers["b"].error_m[[12_345, 123_457]] = 777, 555
    path = api.report(long, tmp_path / "long.html")
    line = lines(figures(path)["Distance from the slot"])["b"]
    drawn = dict(zip(numbers(line["x"]), numbers(line["y"]), strict=True))
    assert (drawn[6172.5], drawn[61728.5]) == (777, 555)
    assert path.stat().st_size < api.report(run, tmp_path / "short.html").stat().st_size + 1_000_000


def test_a_follower_keeps_its_colour_and_every_axis_has_a_unit(run, tmp_path):
    charts = [chart for chart in figures(api.report(run, tmp_path / "report.html")).values() if lines(chart)]
    colours = {(trace["meta"], trace["line"]["color"][:7]) for chart in charts for trace in lines(chart).values()}
    assert len(colours) == len({colour for _, colour in colours}) == 3 and len(charts) >= 8
    for chart in charts:
        assert chart["layout"]["xaxis"]["range"] == [0, 8]
        assert all(re.search(r"\(.+\)$", chart["layout"][axis]["title"]["text"]) for axis in ("xaxis", "yaxis"))


def test_separations_are_to_the_nearest_other_and_show_the_limit(run, tmp_path):
    chart = figures(api.report(run, tmp_path / "report.html"))["Distance to the nearest other follower"]
    at_start = [numbers(line["y"])[0] for line in lines(chart).values()]
    assert at_start == pytest.approx(np.sqrt([55**2 + 60**2 + 81, 50**2 + 60**2 + 81, 50**2 + 60**2 + 81]))
    assert [20, 20] in [trace["y"] for trace in chart["data"]]


def test_charts_appear_only_where_they_apply(run, tmp_path):
    changes = {
        **{"plant.model": "inertial", "every_follower.inertia_kg_m2": [1, 1, 1], "duration_s": 2},
        "every_follower.attitude_mrp": [np.tan(np.radians(20) / 4), 0, 0],
        "every_follower.actuators": {"max_force_n": 1, "isp_s": 200, "dry_mass_kg": 5},
    }
    rich = figures(api.report(api.run(TRIO, PARTITIONED | changes, out=tmp_path / "rich")))
    attitude = "Angle between the body&#39;s axes and LVLH"
    extra = {attitude, "Thrust commanded", "Propellant burnt", "Declared load", "Age of data on the onboard bus"}
    assert extra <= rich.keys() - figures(api.report(run, tmp_path / "plain.html")).keys()
    assert numbers(lines(rich[attitude])["a"]["y"])[0] == pytest.approx(20)
    assert rich["Declared load"]["data"][0]["x"][:2] == pytest.approx([25, 60])


def test_a_diverged_run_and_a_lone_follower_are_reported(tmp_path):
    alone = PAIR | {"followers": {"a": {"position_m": [0, 50, 0], "disturbance_m_s2": ["exp(5 * t)", 0, 0]}}}
    del alone["network"]
    run = api.run(alone, out=tmp_path / "run")
    assert run.verdict == "diverged" and "<b>DIVERGED</b>" in api.report(run).read_text("utf-8")


def test_events_become_intervals():
    events = [
        (1, "hang", "a", ""),
        (2, "link_down", "a->b", "switched_off"),
        (2, "delay", "a->b", "3 s"),
        (3, "watchdog", "a", ""),
        (4, "link_down", "a->b", "outage"),
        (5, "restart", "a", ""),
        (6, "delay", "a->b", "as in the scenario"),
    ]
    assert set(intervals(events, 9)) == {
        ("a", "hung", 1, 3),
        ("a", "crashed", 3, 5),
        ("a->b", "switched off", 2, 4),
        ("a->b", "outage", 4, 9),
        ("a->b", "delay changed", 2, 6),
    }


def test_a_report_replaces_an_earlier_one_and_nothing_else(run, tmp_path):
    assert api.report(run, tmp_path / "a.html") == api.report(run, tmp_path / "a.html")
    (tmp_path / "notes.html").write_text("mine")
    with pytest.raises(api.BadInput, match="is not a report, so it is not overwritten"):
        api.report(run, tmp_path / "notes.html")
    assert (tmp_path / "notes.html").read_text() == "mine" and len(list(tmp_path.iterdir())) == 2


def test_run_writes_its_report_unless_told_not_to(trio, tmp_path):
    done = formflight("run", *trio)
    assert done.stdout.splitlines()[-1] == f"report: {tmp_path / 'run' / 'report.html'}"
    assert "<b>PASS</b>" in (tmp_path / "run" / "report.html").read_text("utf-8")
    result = CliRunner().invoke(run_command, [*trio[:-1], str(tmp_path / "bare"), "--no-report", "--json"])
    assert json.loads(result.stdout)["report"] is None and not (tmp_path / "bare" / "report.html").exists()


@pytest.mark.parametrize("error", [MemoryError(), KeyboardInterrupt(), api.BadInput("the disk is full")])
def test_a_report_that_fails_changes_nothing_else(trio, tmp_path, monkeypatch, error):
    def fail(_):
        raise error

    monkeypatch.setattr("formflight.results.report.write_report", fail)
    result = CliRunner().invoke(run_command, [*trio, "--json"], standalone_mode=False)
    assert result.return_value == 0 and "no report was written" in result.stderr
    assert json.loads(result.stdout)["digest"] == summary_in(tmp_path / "run")["digest"]


def test_a_broken_run_says_how_to_get_its_report(trio, tmp_path):
    law = own_law(tmp_path, breaks_at_s=2)["every_follower.law"]
    result = CliRunner().invoke(run_command, [*trio, "--set", f"every_follower.law={json.dumps(law)}"])
    assert f"formflight report {tmp_path / 'run'}" in result.stderr
    assert not (tmp_path / "run" / "report.html").exists()


def case(number, verdict, margin, **values):
    return {"case": number, "verdict": verdict, "margin": margin, "values": values, "metrics": {}, "reason": ""}


def test_the_map_counts_each_cell_and_histograms_lose_no_case():
    cases = [
        case(1, "pass", 0.3, x=1, law="p"),
        case(2, "fail", -0.01, x=1, law="p"),
        case(3, "pass", 0.0, x=2, law="p"),
        case(4, "diverged", None, x=2, law={"name": "q"}),
        case(5, "fail", -1e6, x=2, law={"name": "q"}),
    ]
    (heat,) = study_charts.pass_map(cases, "x", "law", {"x": [1, 2], "law": ["p", {"name": "q"}]})["data"]
    assert heat["z"] == [[50, 100], [None, 0]] and heat["text"] == [["1/2", "pass"], ["", "0/2"]]
    passed, failed = study_charts.histogram(cases, "margin")["data"]
    assert sum(passed["y"]) == sum(failed["y"]) == 2
    assert all(
        (x > 0) == (bars is passed) for bars in (passed, failed) for x, y in zip(*map(bars.get, "xy"), strict=True) if y
    )


@pytest.mark.parametrize("kind", ["sweep", "margin", "falsify"])
def test_a_study_cut_short_is_reported_from_the_cases_that_it_has(tmp_path, kind):
    folder = shutil.copytree(FIXTURES / kind, tmp_path / kind)
    (folder / f"{kind}.json").unlink()
    whole = (folder / "cases.jsonl").read_text().splitlines(keepends=True)
    for count in (0, 1, 3):
        (folder / "cases.jsonl").write_text("".join(whole[:count]) + whole[count][:40])
        html = api.report(folder).read_text("utf-8")
        assert "<b>CUT SHORT</b>" in html and f"cases flown so far: {count}." in html


def test_the_theorems_bound_stands_beside_the_measured_one(tmp_path):
    folder = shutil.copytree(FIXTURES / "margin", tmp_path / "margin")
    result = json.loads((folder / "margin.json").read_text())
    line, bound = result["plane"][0], {"subject": "pd", "topic": "delay", "status": "not met", "text": "too late"}
    line["theorem"] = [bound | {"holds_at": 0.25, "stops_at": 0.26}]
    (folder / "margin.json").write_text(json.dumps(result))
    plane, curve, *_ = figures(api.report(folder)).values()
    marked = {shape["label"]["text"]: shape["x0"] for shape in curve["layout"]["shapes"]}
    assert marked == {f"passes at {line['passes_at']:.4g}": line["passes_at"], "theorem: 0.25": 0.25}
    assert [trace["y"][0] for trace in plane["data"][-2:]] == [line["passes_at"], 0.25]


def test_a_damaged_study_is_refused(tmp_path):
    (tmp_path / "study.json").write_text('{"format": 1, "kind": "sweep"}')
    with pytest.raises(api.BadInput, match="is damaged: its files lack or garble 'plan'"):
        api.report(tmp_path)
