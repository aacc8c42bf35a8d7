"""The summary's figures, on motions with closed forms."""

import math
import struct
from hashlib import sha256

import numpy as np
import pytest
from support import PAIR, fly, fly_and_listen
from support.motions import FREE, open_loop

from formflight.launch.inline import inline_flight
from formflight.scenarios.scenario import load_scenario


def test_the_least_separation_is_found_between_recorded_ticks():
    # c is nearer to b at the start, and comes later in the list.
    summary = fly(FREE, {"record.every_s": 5, "followers.c.position_m": [4, 0, 0]})
    assert summary["min_separation_m"] == pytest.approx(3, abs=1e-4)
    assert summary["closest"] == {"followers": ["a", "b"], "time_s": pytest.approx(4.3)}


def test_the_least_separation_of_a_swing_across_the_orbit_plane():
    """Hill's equations give z = 100 cos(n t), so a passes the craft 20 m ahead of it after a quarter of an orbit."""
    followers = {"a": {"position_m": [0, 0, 100]}, "b": {"position_m": [0, 20, 0]}}
    summary = fly(PAIR, {"followers": followers, "tick_s": 1, "duration_s": 2000})
    assert summary["min_separation_m"] == pytest.approx(20, abs=0.02)
    assert summary["closest"]["time_s"] == pytest.approx(math.pi / 2 * math.sqrt(7e6**3 / 3.986004418e14), abs=1)


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("sign", [1, -1])
def test_a_peak_is_the_largest_size_on_one_axis_at_any_time(tmp_path, axis, sign):
    pulse = [1, 1, 1]
    pulse[axis] = 9 * sign
    law = open_loop(tmp_path, f"{pulse} if 0.95 < t < 1.05 else (0.5, 0.5, 0.5)")
    changes = {"followers.b.law.name": law, "followers.b.actuators.max_force_n": 4, "duration_s": 60}
    a, b = fly(FREE, changes)["followers"].values()
    assert (b["peak_force_n"], b["peak_commanded_force_n"]) == (4, 9)
    assert (a["peak_force_n"], a["peak_commanded_force_n"]) == (0, 0)


def test_delta_v_adds_up_a_burn_and_the_burn_that_undoes_it(tmp_path):
    """5 N on 10 kg, for 3 s out and 3 s back: 3 m/s, and the craft stops 4.5 m away."""
    law = open_loop(tmp_path, "(3, 0, -4) if t < 2.95 else (-3, 0, 4) if t < 5.95 else (0, 0, 0)")
    summary, topics = fly_and_listen(FREE, {"followers.b.law.name": law, "record.every_s": 2})
    b = summary["followers"]["b"]
    assert b["delta_v_m_s"] == pytest.approx(3) and summary["followers"]["a"]["delta_v_m_s"] == 0
    assert b["final_position_m"] == pytest.approx([2.7, 0, -3.6], abs=1e-3)
    assert b["final_velocity_m_s"] == pytest.approx([0, 0, 0], abs=1e-3)
    assert b["final_error_m"] == pytest.approx(4.5, abs=1e-3)
    assert [message["b"]["delta_v_m_s"] for _, message in topics["/commands"]] == pytest.approx([0, 1, 2, 3, 3, 3])


def test_delta_v_and_propellant_follow_the_rocket_equation(tmp_path):
    """Of the thrust that is delivered, on the true mass."""
    b = {"law": {"name": open_loop(tmp_path, "(0, 0, -500)")}, "position_m": [0, 0, 0], "believed": {"mass_kg": 50}}
    b["actuators"] = {"max_force_n": 100, "isp_s": 50, "dry_mass_kg": 5}
    figures = fly(FREE, {"followers.b": b, "tick_s": 0.01})["followers"]["b"]
    exhaust_m_s = 50 * 9.80665
    burnt_kg = 100 * 10 / exhaust_m_s
    assert figures["propellant_kg"] == pytest.approx(burnt_kg, rel=1e-9)
    assert figures["delta_v_m_s"] == pytest.approx(exhaust_m_s * math.log(10 / (10 - burnt_kg)), rel=1e-9)


def test_every_count_of_drops_has_those_at_a_receiver_that_was_down():
    """Ten messages a second: 2 s of outage, and 3 s in which b is off."""
    faults = {
        "network.links": {"a->b": {"outages_s": [[1, 3]]}},
        "events": [{"at_s": 5, "crash": "b", "restart_after_s": 3}],
    }
    summary, topics = fly_and_listen(PAIR, faults | {"every_follower.law.name": "pd"})
    link, recorded = summary["links"]["a->b"], topics["/links"][-1][1]["a->b"]
    assert link["dropped_by_cause"] == {"outage": 20, "receiver_down": 30}
    assert [link[key] for key in ("sent", "delivered", "dropped", "in_flight")] == [100, 49, 50, 1]
    assert [recorded[key] for key in ("sent", "delivered", "dropped")] == [100, 49, 50]


def test_the_digest_is_of_28_numbers_whatever_else_the_truth_holds():
    flight, blocks = inline_flight(load_scenario(FREE, {"every_follower.law.name": "pd"})), []
    flight.evaluator.on_block.append(blocks.append)
    summary = flight.fly()
    numbers = np.concatenate([block.stretch.rows for block in blocks]).view("<f8").reshape(101 * 2, -1)
    assert numbers.shape[1] > 28
    assert summary["digest"] == sha256(struct.pack(f"<{101 * 2 * 28}d", *numbers[:, :28].flat)).hexdigest()


def test_no_figure_depends_on_where_the_blocks_are_cut():
    def figures(flush_every_tick):
        require = {"settled": {"within_m": 200}, "steady_error": {"within_m": 1, "from_s": 3}}
        flight = inline_flight(load_scenario("demo", {"duration_s": 12, "require": require}))
        flight.before_tick = flight.flush if flush_every_tick else None
        summary = flight.fly()
        return [summary[key] for key in ("digest", "followers", "min_separation_m", "closest", "requirements")]

    assert figures(True) == figures(False)


def test_a_run_that_blows_up_names_the_follower_and_the_time():
    summary = fly("demo", {"tick_s": 5, "every_follower.law.tp_s": 1})
    assert (summary["verdict"], summary["exit_status"]) == ("diverged", 1)
    assert summary["reason"].startswith("f") and f"t = {summary['flown_s']:g} s" in summary["reason"]


def test_the_age_of_a_links_newest_message_is_a_sawtooth_in_seconds():
    """Sent each second and 0.3 s on the way: nine teeth from 0.3 to 1.2 s, and a last one from 0.3 to 0.9 s."""
    changes = {"every_follower.law.name": "pd", "network.every_link": {"delay_s": 0.3, "send_period_s": 1}}
    summary, topics = fly_and_listen(PAIR, changes | {"record.every_s": 0.1})
    keys = ("mean_delay_s", "max_delay_s", "mean_age_s", "max_age_s")
    assert [summary["links"]["a->b"][key] for key in keys] == pytest.approx([0.3, 0.3, (90 * 0.75 + 7 * 0.6) / 97, 1.2])
    ages_s = {tick: links["a->b"].get("age_s") for tick, links in topics["/links"]}
    assert [ages_s[tick] for tick in (2, 3, 12, 13)] == pytest.approx([None, 0.3, 1.2, 0.3])


def test_a_computers_bus_rate_is_in_bits_a_second():
    nav = fly("partitioned", {"duration_s": 2, "require": None})["partitions"]["f1.nav"]
    assert nav["bus_bit_s"] == pytest.approx(4 * nav["bus_bytes"]) and nav["bus_bytes"] > 0


def test_a_run_that_ends_early_has_not_settled(tmp_path):
    """Both are inside the bound for as long as they fly."""
    law = open_loop(tmp_path, "(0, 0, 0) if t < 5 else 1 / 0")
    summary = fly(FREE, {"every_follower.law.name": law, "require.settled.within_m": 200})
    assert summary["verdict"] != "pass" and summary["flown_s"] == 5
    assert [summary["settle_s"], *(each["settle_s"] for each in summary["followers"].values())] == [None] * 3
