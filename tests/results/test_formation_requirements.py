"""The separations across the track and among working craft, and the shape, on motions with closed forms."""

import numpy as np
import pytest
from support import fly
from support.motions import FREE, open_loop

from formflight import api
from formflight.launch.inline import inline_flight
from formflight.results.report.error_charts import error_marks, shape_errors_m

FAR = {"followers.c": {"position_m": [500, 0, 0]}}


def judged(require, changes=None):
    (requirement,) = fly(FREE, {"require": require} | (changes or {}))["requirements"]
    return requirement["value"], requirement["margin"], requirement["text"]


def near(*values):
    return pytest.approx(values, abs=1e-3)


def test_the_radial_normal_separation_leaves_out_the_along_track_distance_and_is_true_between_ticks():
    passing = {"tick_s": 2, "followers.a": {"position_m": [43, 900, 3], "velocity_m_s": [-10, 0, 0]}}
    summary = fly(FREE, passing | {"require": {"min_radial_normal_separation_m": 4, "min_separation_m": 800}})
    assert summary["min_radial_normal_separation_m"] == pytest.approx(3, abs=1e-3)
    assert summary["closest_radial_normal"] == {"followers": ["a", "b"], "time_s": pytest.approx(4.3, abs=1e-3)}
    assert [each["margin"] for each in summary["requirements"]] == near(0.125, -0.25)
    assert "a and b came within 3 m in the radial-normal plane at t = 4.3 s" in summary["reason"]


@pytest.mark.parametrize(
    ("behind_m", "above_m", "words"),
    [(100_000, 20, "kept 20 m across the track, so a drift"), (53_000, 200, "200 m across the track, which is enough")],
)
def test_a_notice_says_when_the_orbits_curve_decides_the_radial_normal_separation(behind_m, above_m, words):
    def said(dlambda_m):
        followers = {"a": {"elements_m": [above_m, dlambda_m, 0, 0, 0, 0]}, "b": {"position_m": [0, 0, 0]}}
        scenario = FREE | {"orbit": {"semi_major_axis_km": 7000, "inclination_deg": 50}, "followers": followers}
        notices = fly(scenario, {"require.min_radial_normal_separation_m": 150})["notices"]
        return " ".join(each["text"] for each in notices if each["subject"].endswith("normal_separation_m"))

    assert words in said(-behind_m) and not said(-1000)


@pytest.mark.parametrize(
    ("events", "least_m"),
    [
        ([], 3),
        ([{"at_s": 1, "cut": "a->b"}], 3),
        ([{"at_s": 1, "crash": "c"}], 3),
        ([{"at_s": 3.9, "crash": "a"}], 5),
        ([{"at_s": 1, "hang": "b", "for_s": 3.7}], 5),
        ([{"at_s": 1, "crash": "b", "restart_after_s": 1}], 3),
        ([{"at_s": 1, "hang": "b"}, {"at_s": 2, "crash": "b", "restart_after_s": 2.7}], 5),
        ([{"at_s": 1, "crash": "b", "restart_after_s": 2}, {"at_s": 2, "hang": "b", "for_s": 2.7}], 5),
        ([{"at_s": 0, "crash": "a"}], 500),
    ],
)
def test_a_craft_does_not_count_as_working_while_it_is_crashed_or_hung(events, least_m):
    """a passes b at 3 m at 4.3 s, and is 5 m from it 0.4 s before and after."""
    summary = fly(FREE, FAR | {"events": events, "require.min_working_separation_m": 4})
    assert (summary["min_working_separation_m"], summary["min_separation_m"]) == near(least_m, 3)
    assert summary["verdict"] == ("pass" if least_m > 4 else "fail")


def test_one_partition_that_is_down_stops_a_craft_from_working():
    split = {"followers.a.partitions": {"nav": {"tasks": ["navigation"]}, "control": {"tasks": ["guidance", "law"]}}}
    changes = split | {"network": None, "events": [{"at_s": 3.9, "hang": "a.nav"}]}
    assert judged({"min_working_separation_m": 4}, changes)[:2] == near(5, 0.25)
    nobody = judged({"min_working_separation_m": 4}, {"events": [{"at_s": 0, "crash": "a"}]})
    assert nobody == (None, 1, "no two followers were ever working at the same time")


def test_a_craft_that_its_watchdog_resets_works_again_only_after_its_reboot():
    computer = {"tasks": ["navigation", "guidance", "law"], "watchdog_cycles": 2, "reboot_s": 3}
    changes = {"followers.a.partitions": {"obc": computer}, "network": None, "events": [{"at_s": 1.5, "hang": "a"}]}
    assert judged({"min_working_separation_m": 4}, changes)[:2] == near(5, 0.25)


def test_the_shape_takes_no_account_of_a_shift_of_the_whole():
    """The errors are 1100 - 10 t, 1000 and 1005 along the track."""
    shifted = FAR | {"followers.a.slot_m.1": -1057, "followers.b.slot_m": [0, -1000, 0]}
    shifted |= {"followers.c.slot_m": [500, -1005, 0]}
    value, margin, text = judged({"shape_error": {"within_m": 40, "from_s": 7}}, shifted)
    assert (value, margin) == near(30, 0.25) and text.startswith("the shape error between a and b reached 30 m")
    assert judged({"steady_error": {"within_m": 40, "from_s": 7, "of": "shape"}}, shifted) == (value, margin, text)
    assert judged({"settled": {"within_m": 20.5, "of": "shape"}}, shifted)[:2] == near(8, 0.2)
    assert judged({"settled": {"within_m": 20.5}}, shifted)[0] is None
    _, margin, text = judged({"settled": {"within_m": 0.05, "of": "shape"}}, shifted)
    assert margin == pytest.approx(-2, abs=1e-3) and "the shape never settled within 0.05 m: the errors of" in text
    assert fly(FREE, shifted)["final_shape_error_m"] == pytest.approx(5, abs=1e-3)


def test_the_shape_error_is_true_between_ticks(tmp_path):
    """Thrown at 5 m/s against 1 m/s², a turns at 12.5 m at 5 s, and is back in its slot at the next tick."""
    thrown = {"position_m": [0, 99, 0], "velocity_m_s": [0, 5, 0], "law": open_loop(tmp_path, "(0, -10, 0)")}
    value, _, text = judged({"shape_error": {"within_m": 1, "from_s": 0}}, {"tick_s": 10, "followers.a": thrown})
    assert value == pytest.approx(12.5, abs=1e-3) and "at t = 5 s" in text


def test_a_shape_needs_two_followers():
    alone = {"followers": {"a": {"position_m": [0, 0, 0]}}, "network": None}
    for require in ({"shape_error": {"within_m": 1, "from_s": 0}}, {"settled": {"within_m": 1, "of": "shape"}}):
        with pytest.raises(api.ScenarioError, match="a shape needs two followers"):
            api.load(FREE | alone | {"require": require})


def test_they_agree_with_a_search_of_all_pairs_wherever_the_blocks_are_cut():
    chance = np.random.default_rng(3)
    starts, speeds = chance.uniform(-50, 50, (12, 3)), chance.uniform(-5, 5, (12, 3))
    followers = {f"f{i}": {"position_m": starts[i], "velocity_m_s": speeds[i]} for i in range(12)}
    require = {"min_radial_normal_separation_m": 1, "min_working_separation_m": 1}
    require |= {"shape_error": {"within_m": 1, "from_s": 2}, "settled": {"within_m": 500, "of": "shape"}}
    events = [{"at_s": 0.5 * i, "crash": f"f{i}", "restart_after_s": 4} for i in range(12)]
    scenario = api.load(FREE | {"followers": followers, "network": None, "require": require, "events": events})
    flight = inline_flight(scenario)
    flight.before_tick = flight.flush
    found = flight.fly()["requirements"]
    assert found == fly(scenario)["requirements"]

    time_s, (a, b) = np.linspace(0, 10, 20_001)[:, None], np.triu_indices(12, 1)
    apart = starts[a] - starts[b] + time_s[..., None] * (speeds[a] - speeds[b])
    works = (time_s <= 0.5 * np.arange(12)) & (np.arange(12) > 0) | (time_s >= 0.5 * np.arange(12) + 4)
    assert [each["value"] for each in found[1:]] == pytest.approx(
        [
            np.linalg.norm(apart[..., ::2], axis=2).min(),
            np.linalg.norm(apart, axis=2)[works[:, a] & works[:, b]].min(),
            10 * np.linalg.norm(speeds[a] - speeds[b], axis=1).max(),
        ],
        abs=2e-3,
    )


def test_the_report_draws_a_limit_on_the_shape_with_the_shape_error_alone(tmp_path):
    run = api.run(FREE, {"require.settled": {"within_m": 20.5, "of": "shape"}}, out=tmp_path / "run")
    assert [error_marks(run, of_shape)["limits"] for of_shape in (False, True)] == [{}, {"settled: 20.5 m": 20.5}]
    assert shape_errors_m(run)[1] == pytest.approx(100 - 10 * run.time_s, abs=1e-2)
    assert "Shape error" in api.report(run.folder).read_text()
