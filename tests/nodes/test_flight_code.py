"""What happens when a user's law goes wrong, and what flight code is allowed to know."""

import json
import subprocess

import pytest
from support import COMMAND, PAIR, fly, formflight, summary_in

from formflight.core.settings import plain
from formflight.scenarios.node_setups import node_setups
from formflight.scenarios.scenario import load_scenario

LAW = """
import numpy as np
from typing import NamedTuple
from formflight.nodes import Command, Law, Vec3

class Mine(Law):
    class Message(NamedTuple):
        where_m: Vec3

    def step(self, now):
        if self.onboard.name == "b" and now.time_s > 0.65:
            {}
        return Command(np.float32([0.1, 0, 0]), self.Message(np.array(now.state.position_m)))
"""


@pytest.fixture
def scenario_with(tmp_path):
    def write(line):
        (tmp_path / "mine.py").write_text(LAW.format(line))
        scenario = PAIR | {"duration_s": 1, "every_follower": {"mass_kg": 10, "law": "mine.py:Mine"}}
        (tmp_path / "pair.yaml").write_text(json.dumps(scenario))
        return tmp_path / "pair.yaml"

    return write


@pytest.mark.parametrize("engine", ["inline", "processes"])
def test_an_exception_is_reported_with_follower_tick_and_the_users_own_traceback(scenario_with, tmp_path, engine):
    result = formflight(
        "run", scenario_with("{}['gain']"), "--engine", engine, "--no-report", "--out", tmp_path / "run"
    )
    assert result.returncode == 3
    assert "b's law (mine.py:Mine) raised KeyError at tick 7 (t = 0.7 s)" in result.stdout
    assert 'mine.py", line 12, in step' in result.stderr and "{}['gain']" in result.stderr
    assert "computer.py" not in result.stderr
    assert summary_in(tmp_path / "run")["verdict"] == "aborted"


@pytest.mark.parametrize(
    ("line", "verdict", "words"),
    [
        ("return Command((0, float('nan'), 0))", "diverged", "its force is not finite"),
        ("return Command(message=self.Message(Vec3(0, 0, 1e999)))", "diverged", "its message is not finite"),
        ("10.0 ** 999", "diverged", "overflowed"),
        ("return (1, 2, 3)", "aborted", "must return a Command"),
        ("return Command((1, 2))", "aborted", "must be three numbers"),
        ("return Command(message=('a',))", "aborted", "where_m must be three numbers, and is 'a'"),
        ("return Command(message=(b'abc',))", "aborted", "where_m must be three numbers"),
        ("raise SystemExit(0)", "aborted", "raised SystemExit"),
    ],
)
def test_a_wrong_output_is_named_with_the_place_in_the_users_file(scenario_with, line, verdict, words):
    summary = fly(scenario_with(line))
    assert (summary["verdict"], summary["ticks"]) == (verdict, 7)
    assert "b's law" in summary["reason"] and "at tick 7" in summary["reason"] and words in summary["reason"]
    assert 'mine.py", line' in summary["details"]


@pytest.mark.parametrize(
    "line", ["assert isinstance(now.neighbours[0].message.where_m, Vec3)", "return Command((1e300, 0, 0))"]
)
def test_numpy_outputs_and_divergence_give_one_result_on_both_engines(scenario_with, tmp_path, line):
    formflight("run", scenario_with(line), "--no-report", "--out", tmp_path / "run")
    ours, inline = summary_in(tmp_path / "run"), fly(scenario_with(line))
    assert all(ours[key] == inline[key] for key in ("verdict", "reason", "digest", "links"))
    assert ours["verdict"] == ("diverged" if "1e300" in line else "pass")
    assert (tmp_path / "run/files/mine.py").read_text() == LAW.format(line)


def test_a_breakpoint_works_inline(scenario_with, tmp_path):
    command = [
        *COMMAND,
        "run",
        scenario_with("breakpoint()"),
        "--engine",
        "inline",
        "--no-report",
        "--out",
        tmp_path / "run",
    ]
    result = subprocess.run(
        command, input="p round(now.time_s * 1000)\nc\nc\nc\n", capture_output=True, text=True, timeout=120
    )
    assert result.returncode == 0 and "(Pdb) 700" in result.stdout


def test_flight_code_is_told_nothing_of_the_truth_or_the_faults():
    secrets = {
        "followers.b.mass_kg": 77.125,
        "followers.b.believed.mass_kg": 12,
        "followers.b.disturbance_n": [0.625, 0, 0],
        "followers.b.actuators.effectiveness": 0.875,
        "followers.a.position_m": [0, 4321, 0],
        "network.topology.edges": ["a<->b"],
        "network.every_link.loss": 0.375,
        "events": [{"at_s": 5.25, "crash": "b"}],
    }
    told = json.dumps(plain(node_setups(load_scenario(PAIR, secrets))[1].software))
    assert '"mass_kg": 12' in told
    assert not [secret for secret in ("77.125", "0.625", "0.875", "4321", "0.375", "5.25") if secret in told]


def test_an_oversized_message_breaks_an_inline_run_too(scenario_with):
    line = "return Command(message=self.Message([0.5] * 8000))"
    summary = fly(scenario_with(line), {"network.topology.edges": ["b->a"]})
    assert summary["verdict"] == "aborted" and "on b->a has 72013 bytes" in summary["reason"]


def test_what_a_law_prints_stays_out_of_the_json(scenario_with, tmp_path):
    flags = ("--engine", "inline", "--json", "--no-report", "--out", tmp_path / "run")
    result = formflight("run", scenario_with("print('hello')"), *flags)
    assert json.loads(result.stdout)["verdict"] == "pass" and "hello" in result.stderr


def test_a_constructor_of_its_own_is_refused_with_the_way_out(scenario_with):
    with pytest.raises(ValueError, match=r"start\(self\)"):
        load_scenario(scenario_with("pass\n    def __init__(self):\n        self.count = 0"))
