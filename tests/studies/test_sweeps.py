import json
import re
import shlex
import shutil
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from support import PAIR, fly, formflight
from support.probes import LIMIT_M_S, PUSH, json_in, probe_scenario, rows_in

from formflight import api
from formflight.core.errors import BadInput
from formflight.scenarios.checks import overridden
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.reading.documents import parse_change
from formflight.scenarios.scenario import Scenario, load_scenario
from formflight.studies import axes, sweep
from formflight.studies.axes import read_axis
from formflight.studies.dispersions import draw
from formflight.studies.execution import pool as pools
from formflight.studies.execution.store import as_yaml

VICE = "every_follower.law.vice"


def digest_of(command):
    """What the command would give, without a process."""
    _, run, source, _, _, _, seed, *sets = shlex.split(command)
    assert run == "run"
    return fly(source, dict(map(parse_change, sets[1::2])) | {"seed": int(seed)})["digest"]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0,0.5, 1e-3", [0, 0.5, 0.001]),
        ("0:0.3:4", [0, 0.1, 0.2, 0.3]),
        ("10:-10:3", [10, 0, -10]),
        ("pd,my.py:Law,pd", ["pd", "my.py:Law"]),
        ("{shape: ring, k: 1},{edges: [a->b, b->a]}", [{"shape": "ring", "k": 1}, {"edges": ["a->b", "b->a"]}]),
        ("[[1, 2]],[],null", [[[1, 2]], [], None]),
        ("max(t, 1), 0.1 * sin(t)", ["max(t, 1)", "0.1 * sin(t)"]),
        ("'a,b',\"c,]\",it's,f2's", ["a,b", "c,]", "it's", "f2's"]),
    ],
)  # fmt: skip
def test_values_are_read(text, values):
    assert read_axis("key", text) == values


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("0:1", "low:high:count"),
        ("0:1:2.5", "low:high:count"),
        ("0:1:1e9", "low:high:count"),
        ("", "give 1 to"),
        ("1,,2", "empty value"),
        ("[1,2", "not valid YAML"),
        ("normal(1)", "mean, sigma"),
        ("uniform(2, 1)", "low < high"),
        ("nromal(0, 1)", "did you mean 'normal'"),
        (".nan", "not a value"),
        ([object()], "not a value"),
        (3, "a list of values"),
    ],
)
def test_bad_values_are_refused(given, words):
    with pytest.raises(ScenarioError, match=f"--vary key.*{words}"):
        read_axis("key", given)


@pytest.mark.parametrize(
    ("text", "mean", "sigma"),
    [
        ("uniform(2, 8)", 5, 3**0.5),
        ("normal(100, 5)", 100, 5),
        ("integers(1, 6)", 3.5, (35 / 12) ** 0.5),
        ("triangular(0, 3, 3)", 2, 0.5**0.5),
        ("truncated-normal(1, 2, 1, 99)", 1 + 2 * (2 / np.pi) ** 0.5, 2 * (1 - 2 / np.pi) ** 0.5),
        ("log-uniform(1, 2.718281828)", np.e - 1, ((np.e**2 - 1) / 2 - (np.e - 1) ** 2) ** 0.5),
        ("log-normal(3, 0.2)", 3 * np.exp(0.02), 3 * np.exp(0.02) * (np.exp(0.04) - 1) ** 0.5),
    ],
)
def test_draws_have_their_distributions_moments_and_are_independent(text, mean, sigma):
    draws = draw({"x": read_axis("x", text), "y": read_axis("y", text)}, 1024, seed=1)
    x, y = np.array([[each["x"], each["y"]] for each in draws]).T
    assert (x.mean(), x.std()) == pytest.approx((mean, sigma), rel=0.01)
    assert abs(np.corrcoef(x, y)[0, 1]) < 0.02


def test_a_long_range_is_checked_at_a_few_of_its_values(monkeypatch):
    built, key = [], "network.every_link.loss"
    monkeypatch.setattr(axes, "Scenario", lambda document: built.append(document) or Scenario(document))

    def vet(text):
        values = read_axis(key, text)
        axes.vetted(load_scenario(PAIR), [{key: value} for value in values], {key: values})

    vet("0:1:100000")
    assert len(built) < 40
    with pytest.raises(ScenarioError, match=r"at most 1, not 1\.00001"):
        vet("0:1.00001:1000")


@pytest.mark.parametrize(
    "value", ["1", "true", " a", "a: b", "#x", "a\nb", "é'\"$(x)", 1e-7, 1e22, None, [{"a": "1", "b": ""}]]
)
def test_a_value_in_a_command_reads_back(value):
    assert parse_change(f"key={as_yaml(value)}")[1] == value


def test_a_grid_over_laws_in_files_flies_again_from_its_own_folder(tmp_path):
    source, out = probe_scenario(tmp_path / "mine", vice="print"), tmp_path / "it's a $tudy"
    (source.parent / "other").mkdir()
    (source.parent / "other/probe.py").write_text(
        (source.parent / "probe.py").read_text().replace("2 * self", "3 * self")
    )
    varied = [
        "every_follower.law.name=probe.py:Probe,other/probe.py:Double",
        f"{PUSH}=0.1:0.5:2",
        "every_follower.law.label='=1+1; $(false)'",
        "network.topology={edges: [leader->a, a<->b]}",
    ]
    options = [word for text in varied for word in ("--vary", text)]
    done = formflight("sweep", source, *options, "--seed", 7, "--seeds", 2, "--out", out, "--json", "--no-report")
    shutil.rmtree(source.parent)

    assert done.returncode == 1, done.stderr
    assert json.loads(done.stdout)["verdicts"] == json_in(out, "sweep.json")["verdicts"] == {"pass": 6, "fail": 2}
    rows = rows_in(out)
    assert [float(row["delta_v_m_s"]) for row in rows] == pytest.approx([0.1, 0.1, 0.5, 0.5, 0.3, 0.3, 1.5, 1.5])
    assert [row["seed"] for row in rows] == ["7", "8"] * 4
    assert (rows[-1]["verdict"], rows[-1]["cause"]) == ("fail", "max_delta_v_m_s")
    assert float(rows[-1]["margin"]) == pytest.approx(1 - 1.5 / LIMIT_M_S)
    assert rows[0]["every_follower.law.label"] == "'=1+1; $(false)"
    assert [digest_of(row["command"]) for row in rows] == [row["digest"] for row in rows]
    through_a_shell = (
        f'formflight() {{ {shlex.quote(sys.executable)} -P -m formflight.cli "$@"; }}; {rows[-1]["command"]}'
    )
    again = subprocess.run(
        ["sh", "-c", f"{through_a_shell} --json --no-report"], cwd=tmp_path, capture_output=True, timeout=120
    )
    assert json.loads(again.stdout)["digest"] == rows[-1]["digest"]


def test_dispersions_have_seeds_of_their_own_and_an_invalid_draw_is_a_row(tmp_path):
    vary = {"every_follower.mass_kg": "uniform(-10, 30)", PUSH: np.array([0.0, 1.0])}
    result = sweep(probe_scenario(tmp_path), vary, samples=8, out=tmp_path / "out", jobs=1)
    idle, pushed = result.cases[:8], result.cases[8:]
    assert [case.seed for case in idle] == [case.seed for case in pushed] == list(range(8))
    assert Counter(case.cause for case in idle) == {None: 6, "invalid": 2}  # Sobol puts one in each eighth
    for case in pushed:
        mass_kg = case.values["every_follower.mass_kg"]
        assert case.metrics["delta_v_m_s"] == (pytest.approx(10 / mass_kg) if mass_kg > 0 else None)
    assert (result.points[0].values, result.points[0].rate) == ({PUSH: 0}, 0.75)


def test_whatever_becomes_of_a_case_it_is_a_row(tmp_path, monkeypatch):
    monkeypatch.setattr(pools, "STALL_S", 2.0)
    result = sweep(probe_scenario(tmp_path), {VICE: "nan,raise,kill,loop,none"}, out=tmp_path / "out", jobs=2)
    assert [(row["verdict"], row["cause"]) for row in rows_in(result.folder)] == [
        ("diverged", "diverged"),
        ("aborted", "error"),
        ("aborted", "worker died"),
        ("aborted", "time-out"),
        ("pass", ""),
    ]
    assert result.overall.rate == 1 / 5
    assert any("2 of the cases could not be judged" in notice.text for notice in result.notices)
    assert "probe.py" in result.cases[1].details
    assert "kill" in result.cases[2].reason.lower()


def test_a_report_lists_the_worst_case_first(tmp_path):
    laws = [{"push_n": 0.1}, {"push_n": 1}, {"vice": "nan"}, {"push_n": 0.7}, {"push_n": 9}]
    vary = {"every_follower.law": [{"name": "probe.py:Probe", **law} for law in laws]}
    result = sweep(probe_scenario(tmp_path), vary, out=tmp_path / "out", jobs=1)
    listing = api.report(result.folder).read_text("utf-8").partition("Cases flown")[2]
    assert re.findall(r"<tr>\s*<td[^>]*>(\d)</td>", listing) == ["3", "5", "2", "4", "1"]


def test_a_case_that_timed_out_is_flown_again_under_another_limit(tmp_path):
    where = {"out": tmp_path, "jobs": 1}
    assert sweep(PAIR, timeout_s=1e-4, **where).cases[0].reason.startswith("timed out after 0.0001 s")
    assert sweep(PAIR, timeout_s=100, **where).cases[0].passed
    assert [row["verdict"] for row in rows_in(tmp_path)] == ["pass"]


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ({"network.every_link.dealy_s": [1]}, {}, "did you mean 'delay_s'"),
        ({"every_follower.mas_kg": "normal(10, 1)"}, {}, "did you mean 'mass_kg'"),
        ({"tick_s": [0.1, 0.2], "network.every_link.loss": [0, 0.5, 1.5]}, {}, "at most 1, not 1.5"),
        ({"every_follower.law": ["coast", "caost"]}, {}, "did you mean 'coast'"),
        ({"seed": [1, 2]}, {"seeds": 2}, "keep one"),
        ({"seed": "integers(0, 9)"}, {}, "use --seeds"),
        ({"tick_s": [0.1]}, {"samples": 4}, "needs a distribution"),
        ({"tick_s": "0.1:1:1000"}, {"seeds": 1000}, "may have 100000 cases"),
        ({}, {"jobs": 0}, "jobs must be"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(tmp_path, vary, options, words):
    with pytest.raises((ScenarioError, BadInput), match=words):
        sweep(PAIR, vary, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_key_that_some_links_override_gets_a_warning():
    demo = load_scenario("demo")
    assert "does not reach f4->f5," in overridden(demo, "network.every_link.delay_s")
    assert overridden(demo, "network.every_link.loss") is None


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_no_folder(tmp_path):
    script = f"from formflight.studies import sweep\nprint(sweep({PAIR!r}, {{'seed': [3, 5]}}, jobs=1).overall.passed)"
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.stdout == "2\n", done.stderr
    (folder,) = (tmp_path / "runs").iterdir()
    assert [row["seed"] for row in rows_in(folder)] == ["3", "5"]
