"""Each requirement's value, margin and sentence, on motions with closed forms; and its checks before the flight."""

import json
import math
import subprocess
import sys

import pytest
from support import fly
from support.motions import FREE, open_loop

from formflight import api
from formflight.scenarios.requirements import requirement_notices

RIGID = {"plant.model": "inertial", "every_follower.inertia_kg_m2": [1, 1, 1]}
ALONE = {"followers": {"a": {"position_m": [0, 0, 0]}}, "network": None}


def judged(require, changes=None):
    """The value, the margin and the sentence."""
    summary = fly(FREE, {"require": require} | (changes or {}))
    (requirement,) = summary["requirements"]
    assert (summary["verdict"], summary["exit_status"]) == (("pass", 0) if requirement["met"] else ("fail", 1))
    assert requirement["met"] == (requirement["margin"] >= 0) and [requirement["name"]] == list(require)
    return requirement["value"], requirement["margin"], requirement["text"]


def near(*values):
    return pytest.approx(values, abs=1e-3)


def test_separation():
    assert judged({"min_separation_m": 2})[:2] == near(3, 0.5)
    assert judged({"min_separation_m": 4}) == (
        pytest.approx(3, abs=1e-3),
        pytest.approx(-0.25, abs=1e-3),
        "too close, which counts as a collision: a and b came within 3 m at t = 4.3 s (at least 4 m required)",
    )
    assert judged({"min_separation_m": 5}, ALONE)[:2] == (None, 1)


def test_settling_is_the_time_from_which_all_stay_inside():
    assert judged({"settled": {"within_m": 20.5, "by_s": 8}})[:2] == (8, 0)
    assert judged({"settled": {"within_m": 20.5, "by_s": 5}})[:2] == near(8, -0.6)
    assert judged({"settled": {"within_m": 20.5}})[:2] == near(8, 0.2)
    assert judged({"settled": {"within_m": 20.5, "by_s": 80}})[:2] == near(8, 0.2)
    assert judged({"settled": {"within_m": 200}})[:2] == (0, 1)
    summary = fly(FREE, {"require.settled.within_m": 20.5})
    assert [summary["settle_s"], *(each["settle_s"] for each in summary["followers"].values())] == [8, 8, 0]


@pytest.mark.parametrize(("within_m", "by_s", "margin"), [(10, None, -1), (1, None, -2), (0.1, None, -3), (10, 5, -4)])
def test_the_margin_of_a_run_that_never_settles_falls_with_its_final_error(within_m, by_s, margin):
    """a is in its slot at 10 s, and 100 m past it at the end, which is three times 5 s after 5 s."""
    value, found, text = judged({"settled": {"within_m": within_m, "by_s": by_s}}, {"duration_s": 20})
    assert (value, found) == (None, pytest.approx(margin, abs=1e-3))
    assert text == f"never settled within {within_m} m: a was 100 m from its slot at t = 20 s"


def test_the_steady_error_is_the_worst_from_its_time_on():
    assert judged({"steady_error": {"within_m": 40, "from_s": 7}})[:2] == near(30, 0.25)
    assert judged({"steady_error": {"within_m": 16, "from_s": 6.8}})[:2] == near(32, -1)
    late = judged({"steady_error": {"within_m": 10, "from_s": 99}}, {"duration_s": 12})
    assert late[2] == "a's position error reached 20 m at t = 12 s (at most 10 m allowed)"


def test_the_attitude_error_is_the_angle_from_lvlh():
    turning = RIGID | {"followers.b.relative_rate_rad_s": [0, 0, -0.1]}
    value, margin, text = judged({"attitude_error": {"within_deg": 45, "from_s": 0}}, turning)
    assert (value, margin) == near(math.degrees(1), 1 - 4 / math.pi) and text.startswith("b's attitude error")


def test_delta_v_is_that_of_the_follower_who_spent_most(tmp_path):
    changes = {"every_follower.law.name": open_loop(tmp_path, "(0, -2, 0)"), "followers.b.mass_kg": 5}
    value, margin, text = judged({"max_delta_v_m_s": 5}, changes)
    assert (value, margin) == near(4, 0.2) and text.startswith("b spent 4 m/s")
    assert judged({"max_delta_v_m_s": 3.9999}, changes | {"followers.b.mass_kg": 5.0001})[2].startswith(
        "b spent 3.99992 m/s"
    )


def test_an_envelope_is_judged_on_its_worst_ratio_from_its_time_on(tmp_path):
    """b hears a, whose error is 100 - 10 t along the track."""
    body = "return {'own': abs(own[0][:, 1]) / 500, 'heard': sum((e[:, 1] / 50 for e, _ in neighbours), 0 * time_s)}"
    law = {"every_follower.law.name": open_loop(tmp_path, envelope=body)}
    assert judged({"inside_envelope": True}, law)[:2] == near(2, -1)
    value, margin, text = judged({"inside_envelope": {"from_s": 6}}, law)
    assert (value, margin) == near(0.8, 0.2) and text.startswith("b's error")


@pytest.mark.parametrize("body", ["return {'own': 0 / (time_s - 0.5)}", "return {}", None])
def test_an_envelope_that_is_not_a_number_or_not_there_is_not_met(tmp_path, body):
    assert judged({"inside_envelope": True}, {"every_follower.law.name": open_loop(tmp_path, envelope=body)})[1] < 0


def test_an_envelope_that_writes_on_its_arguments_changes_no_figure(tmp_path):
    law = open_loop(tmp_path, envelope="own[0][:] = 0; time_s[:] = 0; return {'own': time_s}")
    assert judged({"steady_error": {"within_m": 40, "from_s": 7}}, {"every_follower.law.name": law})[:2] == near(
        30, 0.25
    )


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("open('/no/such/table.csv')", "raised FileNotFoundError for t = 0 to"),
        ("raise SystemExit(0)", "raised SystemExit"),
        ("return {'own': 1 / 0}", "raised ZeroDivisionError"),
        ("return [time_s]", "must return a mapping"),
        ("return {'own': own[0]}", "must give 'own' a number for each of the"),
        ("return {'own': 0.5}", "times, not 0.5"),
        ("return {'own': [None] * len(time_s)}", "not [None"),
    ],
)
def test_a_fault_in_an_envelope_is_named_as_the_law_s(tmp_path, body, cause):
    run = api.run(FREE, {"followers.b.law.name": open_loop(tmp_path, envelope=body)}, out=tmp_path / "run")
    assert (run.verdict, run.summary["exit_status"]) == ("aborted", 3)
    assert run.summary["reason"].startswith("the envelope of b's law (") and cause in run.summary["reason"]
    assert run.time_s[0] == 0 and run.time_s[-1] == pytest.approx(run.summary["flown_s"])
    if "raised" in cause:
        frames = [line for line in run.summary["details"].splitlines() if line.startswith("  File")]
        assert len(frames) == 1 and "open_loop.py" in frames[0] and body in run.summary["details"]


@pytest.mark.parametrize(
    ("require", "changes", "text"),
    [
        ({"min_separation_m": None}, {}, "nothing is being required"),
        ({"settled": None}, {}, "nothing is being required"),
        ({"min_separation_m": 5}, ALONE, "only one follower"),
        ({"settled": {"within_m": 1, "by_s": 11}}, {}, "must settle by its end, at 10 s"),
        ({"steady_error": {"within_m": 1, "from_s": 11}}, {}, "only its last tick"),
        ({"inside_envelope": True}, {}, "cannot be met"),
        (
            {"attitude_error": {"within_deg": 1, "from_s": 0}},
            {"plant.model": "inertial", "followers.a.inertia_kg_m2": [1, 1, 1]},
            "does not judge b",
        ),
    ],
)
def test_a_requirement_that_asks_less_than_it_seems_to_says_so(require, changes, text):
    (notice,) = requirement_notices(api.load(FREE | {"require": require}, changes))
    assert notice.subject == f"require.{next(iter(require))}" and text in notice.text


def test_one_that_is_whole_or_taken_off_on_purpose_says_nothing():
    require = {"settled": {"within_m": 1, "by_s": 10}, "steady_error": {"within_m": 1, "from_s": 10}}
    scenario = api.load(FREE | {"require": require | {"min_separation_m": 1}}, {"require.min_separation_m": None})
    assert list(requirement_notices(scenario)) == []


def test_an_attitude_cannot_be_required_of_point_masses():
    with pytest.raises(api.ScenarioError, match=r"require\.attitude_error.*no follower has an inertia"):
        api.load(FREE, {"require.attitude_error": {"within_deg": 1, "from_s": 0}})


def test_loading_requirements_and_checking_them_imports_no_numpy():
    require = {"settled": {"within_m": 1}, "steady_error": {"within_m": 1, "from_s": 1}, "inside_envelope": True}
    script = (
        "import json, sys; from formflight.scenarios import requirements, scenario;"
        "list(requirements.requirement_notices(scenario.load_scenario(json.loads(sys.argv[1]))));"
        "assert 'numpy' not in sys.modules"
    )
    subprocess.run(
        [sys.executable, "-P", "-c", script, json.dumps(FREE | {"require": require})], check=True, timeout=120
    )
