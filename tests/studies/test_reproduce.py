"""formflight reproduce, and the scenarios of Zhang 2024, Li 2020 and Zhao 2021."""

import json
import os
import signal
import subprocess
from math import inf, isnan

import numpy as np
import psutil
import pytest
from click.testing import CliRunner
from pytest import approx
from support import COMMAND, fly, formflight
from support.probes import wait_until_gone

from formflight.cli.reproduce import reproduce_command
from formflight.core.errors import Broken
from formflight.scenarios.scenario import load_scenario
from formflight.studies import reproduce as study
from formflight.studies.papers._figures import NEVER, YES, Case, Figure, at_least, at_most, near, ratio, resting_on
from formflight.studies.papers._measures import (
    Trace,
    delivered_force,
    least,
    mean,
    onboard_signal,
    over_followers,
    peak,
    position_error,
    settling,
    verdict_is,
)

OURS = ["zhang2024", "li2020", "zhao2021"]
SHORT = Case("short", "li2020", {"duration_s": 30})
START = SHORT.take(peak(position_error))  # 20 m, on f1's along-track axis


def invoke(monkeypatch, figures, *arguments):
    monkeypatch.setattr(study, "load_paper", lambda *_: study.Paper("A paper", figures))
    return CliRunner().invoke(reproduce_command, ["any", "--jobs", "1", *arguments], standalone_mode=False)


def test_measures_of_a_known_trace():
    traces = {position_error: Trace(np.arange(5.0), np.array([3, 0.5, 2, 1, 0.25]))}

    def of(measure):
        return measure.of({"verdict": "pass"}, traces)

    assert [of(settling(position_error, level)) for level in (3, 1, 0.3, 0.2)] == [0, 3, 4, inf]
    assert [of(statistic(position_error, 1, 3)) for statistic in (peak, least, mean)] == approx([2, 0.5, 3.5 / 3])


def test_a_claim_that_fails_is_shown_and_is_no_failure(monkeypatch):
    figures = [Figure("start, m", START, near(20, 1), "below 5", at_most(5)), Figure("reported", START, None)]
    result = invoke(monkeypatch, figures)
    assert result.return_value == 0
    assert "short start, m below 5 20 19.8 to 20.2 yes NO" in " ".join(result.stdout.split())
    assert "PASS: 1 of 1 figures are inside their bounds; 0 of 1 published figures reproduce" in result.stdout


def test_a_figure_that_rests_on_a_choice_of_ours_is_not_counted_as_reproduced(monkeypatch):
    agrees, differs = (Figure("start, m", START, None, "a claim", at_most(most)) for most in (21, 5))
    figures = [agrees, *resting_on("a fitted gain", agrees, differs)]
    printed = " ".join(invoke(monkeypatch, figures).stdout.split())
    assert all(words in printed for words in ("conditional [1]", "NO [1]", "[1] rests on a fitted gain"))
    assert "1 of 3 published figures reproduce conditional: 1 more" in printed
    rows = json.loads(invoke(monkeypatch, figures, "--json").stdout)["papers"]["any"]["figures"]
    assert [(row["reproduces"], row["verdict"], row["rests_on"]) for row in rows] == [
        (True, "reproduced", None),
        (None, "conditional", "a fitted gain"),
        (False, "not reproduced", "a fitted gain"),
    ]
    assert set(rows[0]) > {"figure", "case", "paper", "ours", "shown", "accept", "inside", "reproduces", "flown"}


@pytest.mark.parametrize("name", study.paper_names())
def test_only_a_papers_own_case_and_gains_can_count_as_reproduced(name):
    claims = [figure for figure in study.load_paper(name, full=True).figures if figure.claim and not figure.rests_on]
    cases = {case.label for figure in claims for case, _ in figure.ours.sources}
    assert cases == {"jia2023": {"paper gains, 0.005 s"}, "zhang2019": {"case 1", "case 2", "case 3"}}.get(name, set())


@pytest.mark.parametrize("name", study.paper_names())
def test_no_bound_on_the_force_is_one_that_the_thrusters_keep_by_themselves(name):
    for figure in study.load_paper(name, full=True).figures:
        for case, measure in figure.ours.sources:
            if measure.signal is delivered_force and figure.accept:
                limit_n = load_scenario(case.scenario, case.changes).followers["f1"].actuators.max_force_n
                assert figure.accept.high < (limit_n or inf), figure.name


def test_jias_printed_gains_at_20_n_are_bounded_at_the_first_encounter_alone():
    figures = study.load_paper("jia2023", full=True).figures
    (figure,) = (each for each in figures if each.claim and each.ours.sources[0][0].label == "paper gains, 20 N")
    ((case, measure),) = figure.ours.sources
    for kappa in (3000, 3000.001):  # enough to change every later encounter
        flown = case.but("", {"every_follower.law.kappa_n_s": kappa, "duration_s": 120})
        paper = study.Paper("", [Figure("", flown.take(measure), figure.accept)])
        assert study.reproduce({"any": paper}, 1)["any"][0].inside
    late = Trace(np.array([74.0, 900.0]), np.array([83.0, 24.0]))
    assert measure.of({"verdict": "fail"}, {measure.signal: late}) == 83


def test_a_figure_outside_its_bound_exits_1_and_is_named(monkeypatch):
    result = invoke(monkeypatch, [Figure("good", START, at_least(0)), Figure("start, m", START, at_most(19))])
    assert result.return_value == 1
    assert result.stdout.endswith("outside: any, short: start, m is 20, not <= 19\n")


def test_json_and_runs_that_diverge_or_never_settle(monkeypatch):
    unstable = SHORT.but("unstable", {"every_follower.law.gamma_per_j": 5})
    figures = [
        Figure("error", unstable.take(peak(position_error)), at_least(0)),
        Figure("ratio", ratio(START, unstable.take(peak(onboard_signal("beta")))), None),
        Figure("diverges", unstable.take(verdict_is("diverged")), YES),
        Figure("settling", SHORT.take(settling(position_error, 1e-6)), NEVER),
        Figure("fuel", SHORT.take(over_followers(sum, "propellant_kg")), at_most(0), "none", at_most(0)),
    ]
    result = invoke(monkeypatch, figures, "--json")
    data = json.loads(result.stdout)
    assert (result.return_value, data["inside"]) == (1, False)
    assert [
        [row[key] for key in ("ours", "shown", "inside", "reproduces")] for row in data["papers"]["any"]["figures"]
    ] == [
        [None, "diverged", False, None],
        [None, "diverged", None, None],
        [1, "1", True, None],
        [None, "never", True, None],
        [0, "0", True, True],
    ]


@pytest.mark.slow
def test_each_distinct_case_is_flown_once_and_the_longest_first():
    longer, progress = SHORT.but("longer", {"duration_s": 40}), []
    values = [START, SHORT.but("renamed", {}).take(mean(position_error)), longer.take(peak(position_error))]
    papers = {"any": study.Paper("", [Figure("", value, None) for value in values])}
    rows = study.reproduce(papers, 1, lambda *news: progress.append(news))["any"]
    assert next(news for news in progress if news[2].startswith("1 ")) == (1600, 2800, "1 of 2 cases")
    assert progress[-1] == (2800, 2800, "2 of 2 cases")
    assert not isnan(rows[1].ours) and rows[1].ours < rows[0].ours == rows[2].ours


@pytest.mark.slow
def test_a_run_that_breaks_names_its_case():
    broken = SHORT.but("bad delay", {"network.links.f1->f2.delay_s": "1 - t"})
    with pytest.raises(Broken, match=r"any \(bad delay\): .*cannot be negative"):
        study.reproduce({"any": study.Paper("", [Figure("", broken.take(peak(position_error)), None)])})


@pytest.mark.parametrize("name", study.paper_names())
def test_every_case_of_a_paper_is_a_valid_scenario(name):
    quick, full = study.load_paper(name), study.load_paper(name, full=True)
    assert 0 < len(study.jobs_of({name: quick})) <= len(study.jobs_of({name: full}))
    assert any(figure.claim for figure in quick.figures)


def test_an_unknown_paper_is_bad_input():
    result = formflight("reproduce", "li2021")
    assert (result.returncode, "li2020" in result.stderr, "Traceback" in result.stderr) == (2, True, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("victim", "number", "status", "words"),
    [
        ("group", signal.SIGINT, 130, "interrupted by Ctrl-C"),
        ("parent", signal.SIGTERM, 130, "interrupted by SIGTERM"),
        ("parent", signal.SIGKILL, -9, ""),
    ],
)
def test_however_it_ends_no_worker_lives_on(victim, number, status, words):
    command = [*COMMAND, "reproduce", "zhao2021", "--jobs", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as parent:
        try:
            assert parent.stderr.readline().startswith("reproduce: ")
            workers = [each.pid for each in psutil.Process(parent.pid).children(recursive=True)]
            assert len(workers) >= 2
            os.kill({"group": -parent.pid, "parent": parent.pid}[victim], number)
            errors = parent.communicate(timeout=120)[1]
        finally:
            parent.kill()
    assert (parent.returncode, words in errors, "Traceback" in errors) == (status, True, False), errors
    wait_until_gone(workers)


@pytest.mark.slow
@pytest.mark.parametrize("name", OURS)
def test_a_papers_scenario_passes_and_fails_with_coast(name):
    summary = fly(name)
    assert summary["exit_status"] == 0, summary["reason"]
    coasting = fly(name, {"every_follower.law.name": "coast"})
    assert (coasting["exit_status"], coasting["verdict"], coasting["settle_s"]) == (1, "fail", None)
