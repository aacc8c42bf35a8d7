"""What a run's charts show: signs, burns, relative orbits, culprits and the unit of time."""

import dataclasses

import numpy as np
import pytest
from support.reports import figures, lines, numbers
from support.sample_runs import FIXTURES, TRIO

from formflight import api
from formflight.results import palette
from formflight.results.report import burn_charts
from formflight.results.report.drawing import Drawing
from formflight.results.report.orbit_charts import radial_normal_plane
from formflight.results.report.time_units import time_units
from formflight.results.runs import orbit_period_s

BURNER = """
from formflight.nodes import Burn, Command, Law, Vec3

class Own(Law):
    def step(self, now):
        burns = [Burn(Vec3(0, (-1) ** k * 0.001 * (k + 1), 0), 10.5 + k) for k in range(12)]
        return Command(burns=burns if now.time_s == 0 else [])
"""
HELIX = {
    "tick_s": 20,
    "duration_s": 12000,
    "orbit": {"semi_major_axis_km": 7000, "inclination_deg": 98},
    "chief": "a",
    "every_follower": {"mass_kg": 10, "law": "coast"},
    "followers": {"a": {}, "b": {"slot_elements_m": [0, 0, 0, 300, 0, 500]}},
    "require": {"min_radial_normal_separation_m": 150},
    "record": {"every_s": 20},
}


def test_errors_and_thrust_keep_their_signs(tmp_path):
    charts = figures(api.report(run := api.run(TRIO, out=tmp_path)))
    starts = [numbers(lines(charts[f"Error, {axis}"])["b"]["y"])[0] for axis in ("radial", "along-track", "normal")]
    assert starts == pytest.approx([5, -10, 0])
    thrust = numbers(lines(charts["Thrust, along-track"])["a"]["y"])
    assert thrust == pytest.approx(run.followers["a"].force_n[:-1, 1], rel=1e-6) and thrust.min() < 0


def test_every_burn_has_a_stem_though_all_fall_between_two_samples(tmp_path):
    (tmp_path / "own.py").write_text(BURNER)
    changes = {"followers.b.law": f"{tmp_path / 'own.py'}:Own", "duration_s": 100, "record.every_s": 100}
    charts = figures(api.report(api.run(HELIX, changes, out=tmp_path / "run")))
    stems = lines(charts["Burns, along-track"])["b"]
    heads = numbers(stems["y"])
    assert numbers(stems["x"]) == pytest.approx(10.5 + np.arange(12))
    assert heads == pytest.approx([1, -2, 3, -4, 5, -6, 7, -8, 9, -10, 11, -12], rel=1e-3)
    assert not (heads + numbers(stems["error_y"]["array"]) - numbers(stems["error_y"]["arrayminus"])).any()
    assert "Thrust delivered" not in charts


def test_thinning_keeps_the_largest_burns_and_a_force_between_samples_is_not_denied(tmp_path, monkeypatch):
    pulse = BURNER.replace("Command(burns", "Command(force_n=Vec3(0.01 if now.time_s == 40 else 0, 0, 0), burns")
    (tmp_path / "own.py").write_text(pulse)
    changes = {"followers.b.law": f"{tmp_path / 'own.py'}:Own", "duration_s": 100, "record.every_s": 100}
    monkeypatch.setattr(burn_charts, "MOST_STEMS", 6)
    path = api.report(api.run(HELIX, changes, out=tmp_path / "run"))
    heads = numbers(lines(figures(path)["Burns, along-track"])["b"]["y"])
    assert len(heads) <= 6 and (heads.min(), heads.max()) == pytest.approx((-12, 11), rel=1e-3)
    assert "A force was commanded only between samples" in path.read_text("utf-8")


def test_a_helix_is_an_ellipse_about_the_keep_out_circle(tmp_path):
    run = api.run(HELIX, out=tmp_path)
    charts = figures(api.report(run))
    ellipse, *_, circle = (np.c_[numbers(x["x"]), numbers(x["y"])] for x in charts["Radial-normal plane"]["data"][:3])
    assert np.hypot(*(ellipse / [500, 300]).T) == pytest.approx(1, abs=0.01)
    assert np.hypot(*circle.T) == pytest.approx(150)
    for letter, size_m in (("e", 300), ("i", 500)):
        arrow = charts[f"Relative {letter} vector"]["data"][0]
        assert [*numbers(arrow["x"]), *numbers(arrow["y"])] == pytest.approx([0, 0, 0, size_m], abs=4)
    assert abs(numbers(lines(charts["Error in aδey"])["b"]["y"])).max() < 4
    assert orbit_period_s(run) == pytest.approx(5828.5, abs=0.1)
    assert orbit_period_s(api.open_run(FIXTURES / "run")) == pytest.approx(5828.5, abs=0.1)

    def repeated(track):
        return dataclasses.replace(track, position_m=np.tile(track.position_m, (200, 1)))

    long = dataclasses.replace(run, followers={name: repeated(track) for name, track in run.followers.items()})
    long.followers["b"].position_m[54_321] = 1, 0, 2
    drawn = radial_normal_plane(Drawing(long))["data"][0]
    assert len(numbers(drawn["x"])) <= 30_000 and (2, 1) in zip(numbers(drawn["x"]), numbers(drawn["y"]), strict=True)


@pytest.mark.parametrize("count", [5, 50, 120])
def test_culprits_are_labelled_and_the_rest_are_grey(tmp_path, count):
    scenario = {
        **{"tick_s": 1, "duration_s": 3, "orbit": TRIO["orbit"], "every_follower": {"mass_kg": 10, "law": "coast"}},
        "formation": {"count": count, "shape": "in-train", "spacing_m": 20},
        "followers": {"f2": {"disturbance_m_s2": [0, 0, 1]}},
        "require": {"steady_error": {"within_m": 1, "from_s": 0}},
    }
    charts = figures(api.report(api.run(scenario, out=tmp_path)))
    for title in ("Distance from the slot", "Error, radial", "Delta-v spent"):
        *rest, last = lines(charts[title]).values()
        assert (last["meta"], last["line"]["color"], charts[title]["labels"]) == ("f2", palette.colour(1), {"f2": "f2"})
        assert {line["line"]["color"] for line in rest} == {palette.GREY} and len(rest) == min(count, 100) - 1


def test_a_pass_on_the_shape_shows_the_shape_first_and_says_what_the_distance_is(tmp_path):
    shifted = {"a": {"position_m": [0, 0, 0], "slot_m": [0, 4000, 0]}, "b": {"position_m": [0, 50, 0.25]}}
    shifted["b"]["slot_m"] = [0, 4050, 0]
    (tmp_path / "own.py").write_text("def gap(truth):\n    return truth.followers['b'].position_m[:, 1]\n")
    scenario = {key: HELIX[key] for key in ("orbit", "every_follower")} | {"tick_s": 1, "duration_s": 2}
    scenario |= {"followers": shifted, "metrics": {"gap_m": {"name": f"{tmp_path / 'own.py'}:gap", "reduce": "min"}}}
    scenario["require"] = {"shape_error": {"within_m": 1, "from_s": 0}, "limits": {"metrics.gap_m": {"at_least": 40}}}
    path = api.report(api.run(scenario, out=tmp_path / "run"))
    charts, head = figures(path), path.read_text("utf-8").partition('id="legend"')[0]
    assert list(charts)[1:3] == ["Shape error", "Distance from the slot"]
    assert numbers(lines(charts["Shape error"])["a"]["y"])[0] == 0.25
    assert all(text in head for text in ("<b>PASS</b>", "No requirement bounds the distance", "own.py:gap", "+25.0 %"))
    judged = api.run(scenario, {"require.steady_error": {"within_m": 5000, "from_s": 0}}, out=tmp_path / "judged")
    assert "No requirement bounds" not in api.report(judged).read_text("utf-8")


@pytest.mark.parametrize(
    ("end_s", "period_s", "unit"),
    [(100, 5700, "s"), (17000, 5700, "orbits"), (17000, None, "h"), (172800, 5700, "h"), (604800, 5700, "days")],
)
def test_the_unit_of_time_suits_the_run(end_s, period_s, unit):
    units = time_units(end_s, period_s)
    assert units["chosen"] == unit and 2 <= end_s / units["seconds"][unit] <= 100
