"""The guide's claims. Commands and figures are read from the page, and a search is narrowed to the values it names."""

import json
import re
import shlex

import networkx as nx
import pytest
from support import ROOT, fly, formflight
from support.probes import json_in, rows_in

from formflight.scenarios.scenario import load_scenario
from formflight.studies import Case
from formflight.studies.rates import pass_rate

PAGE = (ROOT / "docs/robustness.md").read_text()
LINES = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).replace("\\\n", "").splitlines()
COMMANDS = {words[-1]: words[1:] for words in map(shlex.split, LINES)}  # by their last word, such as the --out folder
DELAY, LOSS = "network.every_link.delay_s", "network.every_link.loss"


def claim(pattern, after=""):
    """The numbers in the first sentence of this form, where # is a number."""
    text = " ".join(PAGE[PAGE.index(after) :].split())
    found = re.search(re.escape(pattern).replace(r"\#", r"(\d+(?:\.\d+)?)"), text)
    assert found, f"the guide does not say: {pattern}"
    return [float(number) for number in found.groups()]


def run(name, folder, *more, **instead):
    words = list(COMMANDS[name])
    for flag, value in instead.items():
        words[words.index(f"--{flag}") + 1] = value
    done = formflight(*words, *more, cwd=folder, timeout=900)
    assert done.returncode in (0, 1) and "Traceback" not in done.stderr, done.stderr
    return done


def test_every_command_of_the_guide_is_run_here():
    assert list(COMMANDS) == ["demo", "grid", "delay", "cycle", "dwell", "dispersed", "worst", "worst/falsified.yaml"]


def test_what_it_says_of_the_scenarios(tmp_path):
    demo = load_scenario("demo")
    settled = demo.settings.require.settled
    assert claim("must settle within # m by # s") == [settled.within_m, settled.by_s]
    printed = run("demo", tmp_path).stdout
    assert all(re.search(rf"predefined-time +{topic} +outside the theorem", printed) for topic in ("delay", "loss"))
    links = [edge for edge in demo.weights if edge[0] != "leader"]
    assert (len(demo.settings.network.links), len(links)) == (2, 6)
    assert nx.is_directed_acyclic_graph(nx.DiGraph(links))
    switching = load_scenario("switching")
    graphs = [nx.Graph(edge.split("->") for edge in stage.edges) for stage in switching.topology.schedule]
    for graph in graphs:
        graph.add_nodes_from(["leader", *switching.followers])
    assert [nx.is_connected(graph) for graph in graphs] == [False] * 3


@pytest.mark.slow
def test_delay_matters_more_than_loss(tmp_path):
    run("grid", tmp_path, "--set", "duration_s=0.1")  # the grid's rows, whose commands are then flown in full
    rows = {(float(row[DELAY]), float(row[LOSS])): row for row in rows_in(tmp_path / "grid")}
    short_s, loss, long_s = claim("# s passes with a loss of #, and # s fails with none")
    for point, verdict in (((short_s, loss), "pass"), ((long_s, 0), "fail")):
        words = shlex.split(rows[point]["command"])[1:]
        done = formflight(*words, "--set", "duration_s=300", "--json", "--no-report", cwd=tmp_path)
        assert json.loads(done.stdout)["verdict"] == verdict
    assert (tmp_path / "grid/report.html").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "lines"), [("delay", 1), ("cycle", 1), ("dwell", 3)])
def test_a_margin_lies_where_the_guide_says(tmp_path, name, lines):
    passes_at, fails_at = claim("passes at # s and fails at # s", after=f"--out {name}")
    done = run(name, tmp_path, "--scan", 2, "--tolerance", 1, "--no-report", low=passes_at, high=fails_at)
    found = json_in(tmp_path / name, "margin.json")
    ends = [(line["passes_at"], line["fails_at"], line["requirement"]) for line in found["plane"] or [found]]
    assert ends == [(passes_at, fails_at, "settled")] * lines
    assert "does not reach" not in done.stderr
    assert name == "dwell" or all(row["settle_s"] for row in rows_in(tmp_path / name))  # late, but it settles


def test_the_theorem_holds_to_one_tick(tmp_path):
    run("delay", tmp_path, "--set", "duration_s=0.1", "--scan", 2, "--no-report", "-j", 1)
    (bound,) = json_in(tmp_path / "delay", "margin.json")["theorem"]
    assert [bound["holds_at"]] == claim("holds only to one tick, # s")


@pytest.mark.slow
def test_both_laws_get_the_same_draws_and_each_craft_a_mass_of_its_own(tmp_path):
    done = run("dispersed", tmp_path, "--set", "duration_s=0.1", "--no-report")
    (count,) = claim("on the same # draws")
    draws = [
        [row[key] for key in row if key.endswith(("mass_kg", "delay_s"))] for row in rows_in(tmp_path / "dispersed")
    ]
    assert draws[: int(count)] == draws[int(count) :] and all(len(set(each)) == 5 + 1 for each in draws)
    assert [point["trials"] for point in json_in(tmp_path / "dispersed", "sweep.json")["points"]] == [count] * 2
    assert "is told" not in done.stderr


def test_what_a_run_of_passes_shows():
    passed, count, percent = map(int, claim("Even # passes of # show only that the true rate is above # %"))
    cases = [Case(case=k, values={}, seed=k, verdict="pass", cause=None, reason=str(k)) for k in range(passed)]
    assert int(100 * pass_rate({}, cases, count).low) == int(100 * 0.025 ** (1 / count)) == percent


@pytest.mark.slow
def test_falsify_finds_the_outage_that_the_guide_names(tmp_path):
    length_s, at_s = claim("one outage: f1->f2, for # s from # s")
    run("worst", tmp_path, "--no-report")
    faults = json_in(tmp_path / "worst", "falsify.json")["smallest"]["faults"]
    assert faults == [{"kind": "cut", "target": "f1->f2", "at_s": at_s, "for_s": length_s, "delay_s": None}]
    assert run("worst/falsified.yaml", tmp_path, "--engine", "inline", "--no-report").returncode == 1
    assert fly(tmp_path / "worst/falsified.yaml", {"events.0.for_s": length_s - 1})["verdict"] == "pass"


@pytest.mark.slow
def test_a_late_crash_breaks_settled():
    (length_s,) = claim("A crash of # s late in the run")
    summary = fly("demo", {"events": [{"at_s": 250, "crash": "f5", "restart_after_s": length_s}]})
    assert [(each["name"], each["met"]) for each in summary["requirements"]] == [("settled", False)]
