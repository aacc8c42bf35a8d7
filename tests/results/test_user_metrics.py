"""Metrics from the user's functions of the truth."""

import gc
import json
import math

import numpy as np
import pytest
from support import fly, formflight, summary_in
from support.motions import FREE

from formflight import api
from formflight.core.arrays.blocks import Block
from formflight.launch.inline import inline_flight
from formflight.launch.options import Options

ALONG = "return truth.followers['a'].position_m[:, 1]"  # 43 - 10 t


def metric(folder, body=ALONG, top="", **keys):
    (folder / "own.py").write_text(f"import numpy as np\n{top}\n\ndef own(truth):\n    {body}\n")
    return {"name": f"{folder / 'own.py'}:own", "reduce": "max"} | keys


def test_each_reduction_is_of_every_tick_from_its_time_on(tmp_path):
    """From 3 s to 60 s, 571 values fall evenly from 13 to -557."""
    expected = {"max": 13, "min": -557, "mean": -272, "rms": math.sqrt(272**2 + (571**2 - 1) / 12), "final": -557}
    metrics = {how: metric(tmp_path, reduce=how, from_s=3) for how in expected}
    summary = fly(FREE, {"duration_s": 60, "metrics": metrics, "require.limits.metrics.max.at_most": 26})
    assert summary["metrics"] == pytest.approx(expected, abs=1e-3)
    assert summary["requirements"][0]["margin"] == pytest.approx(0.5, abs=1e-3)
    assert summary["digest"] == fly(FREE, {"duration_s": 60})["digest"]


def test_it_sees_what_a_finished_run_has(tmp_path):
    body = (
        "a = truth.followers['a']; return a.error_m * truth.time_s + a.force_n[:, 1] + a.slot_m[:, 2] + a.delta_v_m_s"
    )
    body += " + np.isnan(a.attitude_mrp[:, 0]) + truth.leader.velocity_m_s[:, 0]"
    changes = {"every_follower.law.name": "pd", "record.every_s": 0.1, "duration_s": 30}
    run = api.run(FREE, changes | {"metrics.m": metric(tmp_path, body, reduce="mean")}, out=tmp_path / "run")
    names = {}
    exec((tmp_path / "own.py").read_text(), names)
    assert run.summary["metrics"]["m"] == pytest.approx(names["own"](run).mean(), rel=1e-13)


def test_even_a_function_with_a_memory_gives_one_result_wherever_the_blocks_are_cut_and_few_are_kept(tmp_path):
    body = "calls.append(1); y = truth.followers['a'].position_m[:, 1]; y -= y[0]; return y / len(calls)"
    metrics = {"m": metric(tmp_path, body, "calls = []", reduce="rms"), "n": metric(tmp_path, body, "calls = []")}
    scenario = api.load(FREE, {"duration_s": 80, "metrics": metrics})
    flight, kept = inline_flight(scenario), []

    def cut():
        flight.flush()
        if flight.plant.world.tick in (0, 799):
            gc.collect()
            kept.append(sum(type(each) is Block for each in gc.get_objects()))

    flight.before_tick = cut
    assert flight.fly()["metrics"] == fly(scenario)["metrics"]
    assert kept[1] - kept[0] <= 256


def test_a_value_that_is_not_a_number_leaves_no_figure_and_says_when(tmp_path):
    own = metric(tmp_path, "return np.sqrt(5 - truth.time_s)")
    summary = fly(FREE, {"metrics.m": own, "require.limits.metrics.m.at_most": 99})
    assert (summary["verdict"], summary["metrics"]) == ("fail", {"m": None})
    assert [each for each in summary["notices"] if each["subject"] == "metrics.m" and "t = 5.1 s" in each["text"]]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return 1 / 0", "raised ZeroDivisionError for t = 0 to 10 s"),
        ("raise SystemExit(0)", "raised SystemExit"),
        ("return truth.followers['a'].positon_m", "raised AttributeError for t = 0 to 10 s: a follower's truth has no"),
        ("return truth.followers['a'].position_m", "each of the 101 times, not an array of shape (101, 3)"),
        ("return 0.5", "not 0.5"),
        ("pass", "not None"),
        ("return truth.time_s * 1j", "not an array of complex128"),
    ],
)
def test_a_fault_is_named_as_the_metrics(tmp_path, body, cause):
    summary = fly(FREE, {"metrics.m": metric(tmp_path, body)})
    assert (summary["verdict"], summary["exit_status"], summary["metrics"]) == ("aborted", 3, {"m": None})
    assert summary["reason"].startswith("the metric m (") and cause in summary["reason"]
    if "raised" in cause:
        frames = [line for line in summary["details"].splitlines() if line.startswith("  File")]
        assert len(frames) == 1 and "own.py" in frames[0] and body in summary["details"]


@pytest.mark.parametrize("body", ["while True: pass", "import time; time.sleep(3)"])
def test_one_that_hangs_is_named_with_its_line(tmp_path, body):
    scenario = api.load(FREE, {"duration_s": 60, "metrics.m": metric(tmp_path, body)})
    summary = inline_flight(scenario, Options(deadline_s=0.5)).fly()
    assert summary["reason"].startswith("gave up after 0.5 s of waiting for the metric m (")
    assert summary["verdict"] == "aborted" and body in summary["details"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"name": "own.py"}, "name the function too"),
        ({"name": "own"}, "named with its file"),
        ({"name": "own.py:other"}, "has no function other; it has two, own"),
        ({"name": "own.py:two"}, "must take one argument"),
        ({"name": "none.py:own"}, "cannot read"),
        ({"reduce": "average"}, "expected one of max, min, mean, rms, final"),
        ({"from_s": -1}, "cannot be negative"),
        ({"form_s": 1}, "did you mean 'from_s'"),
    ],
)
def test_a_metric_that_cannot_be_called_is_refused(tmp_path, monkeypatch, keys, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(api.ScenarioError, match=rf"metrics\.m\..*{cause}"):
        api.load(FREE | {"metrics": {"m": metric(tmp_path, top="def two(a, b): pass") | keys}})


def test_its_file_travels_with_the_run_counts_in_its_identity_and_is_not_executed_by_opening_it(tmp_path):
    mark = tmp_path / "executed"
    own = metric(tmp_path, top=f"open({str(mark)!r}, 'w').close()", reduce="rms")
    first = api.run(FREE, {"metrics.m": own}, out=tmp_path / "first")
    metric(tmp_path, "return np.ones_like(truth.time_s)")
    edited = fly(FREE, {"metrics.m": own})
    assert edited["metrics"] == {"m": 1} and edited["identity"]["files"] != first.summary["identity"]["files"]
    (tmp_path / "own.py").unlink()
    mark.unlink()
    result = formflight("report", first.folder)
    assert (result.returncode, mark.exists()) == (0, False)
    result = formflight("run", first.folder, "--out", tmp_path / "again", "--no-report", "--json")
    assert json.loads(result.stdout)["engine"] == "processes" and mark.exists()
    assert summary_in(tmp_path / "again")["metrics"] == first.summary["metrics"]
    assert np.isfinite(first.summary["metrics"]["m"])
