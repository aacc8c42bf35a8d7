"""What `walls` does to one or a few craft, in cases whose answers can be worked out by hand."""

from math import exp

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from support import fly, fly_and_listen

from formflight.nodes import Vec3
from formflight.nodes.safety.walls import _coasted, _direction_between

SAFETY = "every_follower.safety"
# So high that the unforced acceleration is negligible.
HEAD_ON = {
    "tick_s": 1,
    "duration_s": 300,
    "orbit": {"semi_major_axis_km": 400_000},
    "record": {"every_s": 1},
    "every_follower": {"mass_kg": 50, "law": "slot-pd", "safety": {"name": "walls"}, "actuators": {"max_force_n": 5}},
    "followers": {"a": {"position_m": [0, -50, 0], "slot_m": [0, 200, 0]}, "b": {"position_m": [0, 50, 0]}},
    "network": {"topology": {"shape": "complete", "leader": "all"}},
}
PUSH = """
from formflight.nodes import Burn, Command, Law
class Push(Law):
    def step(self, now):
        return Command((3, 4, -2), None, (0.001, 0, 0))
class Burns(Law):
    def step(self, now):
        orders = {5: [Burn((0, 9, 0), 20), Burn((0, 0, 9), 30)], 6: [Burn((0, 0.25, 0.05), 20), Burn((0, 0, 0), 30)]}
        return Command(burns=orders.get(round(now.time_s), ()))
class Ram(Law):
    def step(self, now):
        return Command(burns=[Burn((0, 5, 0), now.time_s)] if now.time_s % 20 == 10 else ())
"""


@pytest.fixture
def laws(tmp_path):
    (tmp_path / "laws.py").write_text(PUSH)
    return f"{tmp_path}/laws.py"


def series(topics, topic, name, key):
    return np.array([message[name][key] for _, message in topics[topic] if key in message.get(name, ())])


def holding(summary):
    return {name for name, craft in summary["followers"].items() if craft["signals"].get("walls_holding")}


def test_a_craft_with_nothing_near_flies_as_with_no_filter():
    alone = {"followers.a.slot_m": [20, -90, 5], "network": None}
    assert fly(HEAD_ON, alone)["digest"] == fly(HEAD_ON, alone | {SAFETY: None})["digest"]
    summary = fly(HEAD_ON, alone | {"network": HEAD_ON["network"]})
    assert summary["followers"]["a"]["signals"]["safety_acted_s"] == 3  # until the first exchange is over


@pytest.mark.parametrize(("settings", "short_m"), [({}, 7.5 + 0.75 + 4), ({"separation_m": 30, "gap_m": 1}, 16.75)])
def test_cut_off_it_stops_short_of_the_plane_midway(settings, short_m):
    cut = {"network.every_link.outages_s": [[3, 1e6]], SAFETY: {"name": "walls", "dodge_m": 0, **settings}}
    assert fly(HEAD_ON, cut | {"duration_s": 500})["followers"]["a"]["final_position_m"][1] == approx(-short_m, abs=0.1)


def test_it_passes_on_the_right():
    _, topics = fly_and_listen(HEAD_ON)
    a, b = (series(topics, "/truth", name, "position_m") for name in "ab")
    abreast = np.argmin(abs(a[:, 1] - b[:, 1]))
    assert a[abreast, 0] - b[abreast, 0] > 15 and a[-1, 1] > 150


def test_none_moves_before_it_has_heard_its_partner():
    summary = fly(HEAD_ON, {"network.every_link.loss": 1})
    assert holding(summary) == {"a", "b"} and summary["followers"]["a"]["final_position_m"] == approx(
        [0, -50, 0], abs=1e-6
    )


def test_a_moving_craft_that_must_hold_closes_on_its_stop_point_with_the_stop_time():
    changes = {"network.every_link.loss": 1, "followers.a.velocity_m_s": [0, 0, 1], "duration_s": 30}
    assert fly(HEAD_ON, changes)["followers"]["a"]["final_position_m"][2] == approx(30 * (1 - exp(-1)), abs=0.01)


@pytest.mark.parametrize(("speed_m_s", "infeasible"), [(3.0, False), (3.1, True)])
def test_it_is_infeasible_when_the_thrust_cannot_keep_the_anchor_still(speed_m_s, infeasible):
    """That takes v / (tau + h / 2), of the 0.1 m/s^2 that there is."""
    changes = {"followers.a.velocity_m_s": [0, 0, speed_m_s], f"{SAFETY}.max_speed_m_s": 9, "duration_s": 5}
    assert bool(fly(HEAD_ON, changes)["followers"]["a"]["signals"]["safety_infeasible_s"]) == infeasible


@pytest.mark.parametrize(
    "changes",
    [
        {"network.topology": {"edges": ["leader->a", "a->b"]}},
        {"followers.b.safety": None},
        {"followers.b.safety": "barrier"},
    ],
    ids=["a link one way", "no filter", "another filter"],
)
def test_it_does_not_wait_for_a_follower_that_can_never_answer(changes):
    summary = fly(HEAD_ON, changes)
    assert not holding(summary) and summary["followers"]["a"]["final_position_m"][1] > 100


def test_each_partner_is_sent_its_own_part_alone():
    def bytes_a_message(count):
        ring = {"count": count, "shape": "circle", "radius_m": 300, "scatter_m": 5}
        link = fly(HEAD_ON, {"followers": None, "formation": ring, "duration_s": 10})["links"]["f1->f2"]
        return link["bytes"] / link["sent"]

    assert bytes_a_message(2) == bytes_a_message(12) < 190


def test_after_a_reboot_in_a_blackout_it_goes_on_to_the_same_wall():
    cut = {"network.every_link.outages_s": [[3, 1e6]], f"{SAFETY}.dodge_m": 0, "duration_s": 500}
    summary = fly(HEAD_ON, cut | {"events": [{"at_s": 10, "crash": "a", "restart_after_s": 5}]})
    assert not holding(summary) and summary["followers"]["a"]["final_position_m"][1] == approx(-12.25, abs=0.1)


def test_a_craft_that_drifted_through_its_wall_while_down_comes_back():
    cut = {"network.every_link.outages_s": [[3, 1e6]], f"{SAFETY}.dodge_m": 0, "duration_s": 600}
    _, topics = fly_and_listen(HEAD_ON, cut | {"events": [{"at_s": 15, "crash": "a", "restart_after_s": 60}]})
    y = series(topics, "/truth", "a", "position_m")[:, 1]
    assert y.max() > 0 and y[-1] == approx(-12.25, abs=0.1)


@pytest.mark.parametrize(
    "event", [{"at_s": 15, "crash": "a", "restart_after_s": 1200}, {"at_s": 5, "hang": "a", "for_s": 100}]
)
def test_from_far_away_it_comes_back_at_the_speed_limit_and_stops_at_its_wall(event):
    """At full thrust it would reach 10 m/s, and run through the wall behind it."""
    cut = {"network.every_link.outages_s": [[3, 1e6]], f"{SAFETY}.dodge_m": 0, "duration_s": 1900}
    _, topics = fly_and_listen(HEAD_ON, cut | {"events": [event]})
    y, speed = (series(topics, "/truth", "a", key)[:, 1] for key in ("position_m", "velocity_m_s"))
    assert y.max() > 500 and speed.min() == approx(-2, abs=0.01)
    assert y[y.argmax() :].min() == approx(-12.25, abs=0.1)


@pytest.mark.parametrize("down_s", [0, 6])
def test_a_reboot_in_a_sensor_outage_does_not_forget_the_thrust_since_the_last_fix(down_s, laws):
    changes = {"network.every_link.outages_s": [[3, 1e6]], f"{SAFETY}.dodge_m": 0, "duration_s": 500}
    changes |= {"followers.a.law": f"{laws}:Push", "followers.a.actuators.max_force_n": 2.5}
    changes |= {"events": [{"at_s": 8, "crash": "a", "restart_after_s": down_s}]}
    flights = (fly_and_listen(HEAD_ON, changes | {"followers.a.sensors.outages_s": s}) for s in ([], [[2, 200]]))
    seeing, blind = (series(topics, "/truth", "a", "position_m") for _, topics in flights)
    assert blind == approx(seeing, abs=1e-3)


@pytest.mark.parametrize("needs_more", ["a", "b"])
def test_a_pair_with_different_separations_keeps_their_mean(needs_more):
    """They start 35 m apart, so one does not fit the plane midway. It cannot back away, since it never hears c."""
    other = "b" if needs_more == "a" else "a"
    followers = {
        needs_more: {"position_m": [0, 50, 0], "safety": {"name": "walls", "separation_m": 50, "gap_m": 0}},
        other: {"position_m": [0, 15, 0], "slot_m": [0, 50, 0], "safety": {"name": "walls", "separation_m": 4}},
        "c": {"position_m": [0, 500, 0]},
    }
    events = [{"at_s": 0, "cut": f"c->{needs_more}"}]
    edges = ["leader->a", "a<->b", f"c<->{needs_more}"]
    summary = fly(HEAD_ON, {"followers": followers, "events": events, "network.topology": {"edges": edges}})
    assert 27 < summary["min_separation_m"] < 35 and other not in holding(summary)


def test_a_pair_that_starts_too_close_moves_apart():
    summary = fly(HEAD_ON, {"followers.a": {"position_m": [0, 45, 0]}})
    a, b = (Vec3(*craft["final_position_m"]) for craft in summary["followers"].values())
    assert (a - b).norm() > 24 and summary["min_separation_m"] == approx(5)


def test_a_chief_does_not_thrust_to_back_away_since_the_frame_would_come_with_it():
    followers = {"a": {"position_m": [0, -22, 0]}, "b": {"law": "coast"}}
    summary = fly(HEAD_ON, {"chief": "b", "followers": followers, "network.every_link.outages_s": [[3, 1e6]]})
    assert summary["followers"]["b"]["delta_v_m_s"] < 1e-9 and summary["min_separation_m"] > 21.9


def test_a_filter_that_is_no_partner_is_still_sent_the_state():
    summary = fly(HEAD_ON, {"followers.b.safety": "barrier"})
    assert summary["links"]["a->b"]["sent"] == 300 and summary["min_separation_m"] > 10


def test_a_craft_that_lost_its_memory_holds_until_it_fits_a_wall(tmp_path):
    forgets = "from formflight.nodes.safety.walls import Walls\nclass Forgets(Walls):\n    def restore(self): pass"
    (tmp_path / "forgets.py").write_text(forgets)
    crash = {"events": [{"at_s": 15, "crash": "a", "restart_after_s": 0}], "duration_s": 600}
    summary = fly(HEAD_ON, crash | {SAFETY: f"{tmp_path}/forgets.py:Forgets"})
    assert summary["min_separation_m"] > 15 and summary["followers"]["a"]["final_error_m"] < 1


@pytest.mark.parametrize("attitude", [None, [0.2, -0.3, 0.1]])
def test_it_keeps_the_speed_limit_and_leaves_torque_alone(attitude, laws):
    body = {"inertia_kg_m2": [1e3, 1e3, 1e3], "attitude_mrp": attitude} if attitude else {}
    craft = {"position_m": [0, 50, 0], "law": f"{laws}:Push", "actuators": {"max_force_n": 6}, **body}
    summary, topics = fly_and_listen(HEAD_ON, {"followers": {"a": craft}, "duration_s": 120})
    velocity = series(topics, "/truth", "a", "velocity_m_s")
    assert velocity[-1] == approx([2, 2, -2], abs=2e-3) and abs(velocity).max() < 2.002
    assert summary["followers"]["a"]["signals"]["safety_infeasible_s"] == 0
    if attitude:
        assert (series(topics, "/commands", "a", "torque_n_m")[:120] == [0.001, 0, 0]).all()


def test_a_burn_is_flown_as_forces_from_its_time_and_can_be_replaced_or_cancelled(laws):
    craft = {"position_m": [0, 50, 0], "law": f"{laws}:Burns"}
    summary, topics = fly_and_listen(HEAD_ON, {"followers": {"a": craft}, "duration_s": 40})
    force = series(topics, "/commands", "a", "force_n")
    assert force[19:24] == approx(np.array([[0, 0, 0], [0, 5, 2.5], [0, 5, 0], [0, 2.5, 0], [0, 0, 0]]))
    assert summary["followers"]["a"]["final_velocity_m_s"] == approx([0, 0.25, 0.05], abs=1e-4)


def test_no_burn_takes_a_craft_through_a_wall(laws):
    ram = {"followers.a.law": f"{laws}:Ram", "network.every_link.outages_s": [[3, 1e6]]}
    assert fly(HEAD_ON, ram | {SAFETY: None})["min_separation_m"] < 1 < 15 < fly(HEAD_ON, ram)["min_separation_m"]


@pytest.mark.parametrize(("speed_m_s", "infeasible"), [(1, False), (8, True)])
def test_the_barrier_is_infeasible_when_it_is_too_late_to_brake(speed_m_s, infeasible):
    changes = {SAFETY: "barrier", "followers.a.velocity_m_s": [0, speed_m_s, 0], "duration_s": 5}
    assert bool(fly(HEAD_ON, changes)["followers"]["a"]["signals"]["safety_infeasible_s"]) == infeasible


def test_a_silent_neighbour_is_taken_to_coast_by_hills_equations():
    n, start = 1.1e-3, [30, -80, 20, 0.4, -1.1, 0.7]

    def rates(_, s):
        return [*s[3:], 3 * n * n * s[0] + 2 * n * s[4], -2 * n * s[3], -n * n * s[2]]

    expected = solve_ivp(rates, (0, 900), start, rtol=1e-11, atol=1e-11).y[:, -1]
    assert np.concatenate(_coasted(Vec3(*start[:3]), Vec3(*start[3:]), n, 900)) == approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("points", "direction"),
    [
        ([(-9, 0, 0), (5, 0, 0), (1, -7, 4), (1, 3, 4)], (0, 0, 1)),
        ([(0, 0, 0), (0, 0, 0), (3, 4, 0), (9, 9, 0)], (0.6, 0.8, 0)),
        ([(1, 2, 3)] * 4, (1, 0, 0)),
    ],
    ids=["skew", "from a point to an end", "all at one point"],
)
def test_the_offered_wall_is_square_to_the_shortest_line(points, direction):
    assert _direction_between(*(Vec3(*map(float, point)) for point in points)) == approx(direction)
