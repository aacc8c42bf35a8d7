"""A chief, the full environment and GNSS, from the scenario to the exports, on both engines."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oem import OrbitEphemerisMessage
from support import formflight

from formflight import api

LAW = """
from formflight.nodes import Command, Law

class Listener(Law):
    reads = ("gnss",)

    def step(self, now):
        self.fix = now.ports["gnss"]
        return Command((0.0, 0.0, 0.05 * self.fix.values["position_m"].z / 7e6))

    def signals(self):
        fix = getattr(self, "fix", None)
        return {"time_s": fix.time_s, "x_m": fix.values["position_m"].x} if fix else {}
"""
NO_FORCES = {"gravity_degree": None, "sun_and_moon": False, "solar_pressure": False, "drag": False}
START = {"position_m": [3804215.5, -343923.2, -5709987.1], "velocity_m_s": [6322.902, -327.967, 4224.745]}
SECOND = {"position_m": [3804515.5, -343723.2, -5709887.1], "velocity_m_s": [6322.702, -327.867, 4224.945]}


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "listener.py").write_text(LAW)
    weather = {"model": "msis", "f107": 150, "f107_mean": 150, "ap": 10}
    split = {"sensing": {"tasks": ["navigation", "guidance"]}, "control": {"tasks": ["law"]}}
    return api.load(
        {
            "tick_s": 10,
            "duration_s": 600,
            "epoch": "2023-04-22T22:11:12Z",
            "orbit": START,
            "chief": "alpha",
            "plant": {"gravity_degree": 12, "sun_and_moon": True, "solar_pressure": True, "drag": weather},
            "every_follower": {
                "mass_kg": 100,
                "ballistic_coefficient_kg_m2": 80,
                "solar_area_m2": 2,
                "law": {"name": f"{tmp_path}/listener.py:Listener"},
                "sensors": {"period_s": 30},
            },
            "followers": {"alpha": {}, "beta": {"orbit": SECOND, "partitions": split, "clock": {"offset_s": 2}}},
        }
    )


def test_both_engines_agree_and_the_fix_the_summary_and_the_ephemerides_tell_of_one_path(scenario, tmp_path):
    run = api.run(scenario, out=tmp_path / "inline")
    assert run.passed, run.summary["reason"]
    assert api.run(run.folder, engine="processes", out=tmp_path / "again").summary["digest"] == run.summary["digest"]
    assert run.summary["followers"]["alpha"]["delta_v_m_s"] > 0.1 and not run.followers["alpha"].position_m.any()

    api.export(run, "oem", tmp_path / "oem")
    for name, start, offset_s in (("leader", START, None), ("alpha", START, 0), ("beta", SECOND, 2)):
        states = 1000 * np.array(
            [state.vector for state in OrbitEphemerisMessage.open(tmp_path / "oem" / f"{name}.oem").states]
        )
        assert_allclose(states[0], np.ravel([*start.values()]), rtol=0, atol=2e-6)
        final = run.summary["followers"].get(name, run.summary["followers"]["alpha"])
        assert_allclose(states[-1], final["final_inertial_position_m"] + final["final_inertial_velocity_m_s"], 0, 2e-6)
        if offset_s is not None:
            signals = run.followers[name].signals
            sampled = ((signals["time_s"][1:] - offset_s) / 10).astype(int)
            assert set(sampled) == set(range(0, 60, 3))
            assert_allclose(signals["x_m"][1:], states[sampled, 0], rtol=0, atol=2e-6)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"plant": NO_FORCES | {"model": "relative"}}, "chief: a chief needs the inertial model"),
        ({"plant.drag.leader_ballistic_coefficient_kg_m2": 50}, "the leader is the chief alpha"),
        ({"plant.gravity_degree": 71}, "at most 70"),
        ({"plant.drag.f107": 1.5e-20}, "at least 50"),
    ],
)
def test_what_contradicts_itself_is_refused(scenario, changes, words):
    with pytest.raises(api.ScenarioError, match=words):
        scenario.changed(changes)


def with_law(scenario, path, text):
    path.write_text(text)
    return scenario.changed({"every_follower.law.name": f"{path}:Listener", "duration_s": 20})


def test_reads_without_its_comma_is_refused_with_the_cure(scenario, tmp_path):
    with pytest.raises(api.ScenarioError, match=r"must be a tuple: write \('gnss',\)"):
        with_law(scenario, tmp_path / "text.py", LAW.replace('("gnss",)', '("gnss")'))


@pytest.mark.parametrize("reads", ["()", '("state",)'])
def test_a_law_that_takes_a_port_it_did_not_list_is_told_to_list_it(scenario, tmp_path, reads):
    run = api.run(with_law(scenario, tmp_path / "deaf.py", LAW.replace('("gnss",)', reads)), out=tmp_path / "run")
    assert run.verdict == "aborted" and "reads = ('gnss',)" in run.summary["reason"]


def test_the_way_to_fly_without_drag_that_the_refusal_names_gives_none(scenario, tmp_path):
    with pytest.raises(api.ScenarioError, match=r"set plant\.drag\.density_factor to 0"):
        scenario.changed({"plant.drag": False})
    changes = {
        "thin": {"plant.drag.density_factor": 0},
        "none": {"plant.drag": False, "every_follower.ballistic_coefficient_kg_m2": None},
        "air": {},
    }
    thin, none, air = (api.run(scenario, each, out=tmp_path / name).leader.position_m for name, each in changes.items())
    assert abs(thin - none).max() < 1e-6 and abs(air - none).max() > 1e-3


def test_the_report_names_the_chief(scenario, tmp_path):
    run = api.run(scenario, {"duration_s": 20}, out=tmp_path / "run")
    assert "The leader is the chief, alpha," in api.report(run).read_text("utf-8")


def test_the_plant_as_plain_python_flies_the_compiled_one_s_path(scenario, tmp_path):
    beta = {"inertia_kg_m2": [3, 4, 5], "relative_rate_rad_s": [0.01, 0, 0], "disturbance_n": ["0.1 * (t < 4.5)", 0, 0]}
    changes = {"duration_s": 20} | {f"followers.beta.{key}": value for key, value in beta.items()}
    compiled = api.run(scenario, changes, out=tmp_path / "compiled")
    flags = ("--engine", "inline", "--no-report", "--out", tmp_path / "plain")
    done = formflight("run", compiled.folder, *flags, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert done.returncode == 0, done.stderr
    ours, theirs = api.open_run(tmp_path / "plain").followers["beta"], compiled.followers["beta"]
    assert_allclose(ours.position_m, theirs.position_m, rtol=0, atol=1e-7)
    assert_allclose(ours.attitude_mrp, theirs.attitude_mrp, rtol=0, atol=1e-12)
