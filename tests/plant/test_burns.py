"""Burns, from a law's command to the recording, against closed forms."""

import copy
import csv
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat
from support.worlds import DEEP_SPACE, alone

from formflight import api
from formflight.launch.inline import inline_flight
from formflight.launch.node_groups.free_run import FreeRunningNodes
from formflight.nodes import Burn, Command
from formflight.plant.integrator import machine

LAW = """
from formflight.nodes import Burn, Command, Law


class Own(Law):
    def step(self, now):
        t = now.time_s
        return Command({force}, burns={burns})
"""
# So far out that coasting is a straight line.
FREE = {
    "tick_s": 10,
    "duration_s": 100,
    "orbit": {"semi_major_axis_km": 900_000},
    "plant": {"max_step_s": 10},
    "every_follower": {"mass_kg": 100, "law": "coast"},
    "followers": {"a": {"position_m": [0, 50, 0]}, "b": {"position_m": [0, 0, 0]}},
    "record": {"every_s": 1000},
}
LIMIT = {"followers.a.actuators.max_force_n": 2}


@pytest.fixture
def flown(tmp_path):
    """`burns` are commanded at the first step, unless they are the text of an expression of the time t."""

    def run(burns, changes=None, force=(0, 0, 0), **options):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        folder.mkdir()
        text = burns if isinstance(burns, str) else f"{burns} if t == 0 else ()"
        (folder / "own.py").write_text(LAW.format(force=force, burns=text))
        return api.run(
            FREE, {"followers.a.law": f"{folder}/own.py:Own"} | (changes or {}), out=folder / "run", **options
        )

    return run


def final(run, key, name="a"):
    return run.summary["followers"][name][f"final_{key}"]


def said(run):
    return " ".join(notice.text for notice in run.notices if notice.subject == "a's burns")


def test_a_command_is_still_a_tuple_of_three():
    command = Command((1, 2, 3), None, burns=[Burn((0, 1, 0), 5)])
    force, message, torque = command
    assert (force, message, torque) == command == ((1, 2, 3), None, (0, 0, 0))
    assert Command._fields == ("force_n", "message", "torque_n_m") and Command._make(command).burns == ()
    for same in (command._replace(message=()), copy.deepcopy(command), pickle.loads(pickle.dumps(command))):
        assert type(same) is Command and same.burns == command.burns


@pytest.mark.parametrize("start_s", [0, 13.37, 20, 29.999999])
@pytest.mark.parametrize(("changes", "duration_s"), [({}, 0), (LIMIT, 20), (LIMIT | {"plant.max_step_s": 0.7}, 20)])
def test_a_burn_is_delivered_exactly_at_its_time_within_the_limit(flown, start_s, changes, duration_s):
    run = flown([((0, 0.3, -0.4), start_s)], changes)
    (burn,), figures = run.burns, run.summary["followers"]["a"]
    assert (burn.follower, burn.time_s, burn.outcome) == ("a", start_s, "complete")
    assert burn.duration_s == pytest.approx(duration_s, abs=2e-6)
    assert_allclose(burn.delta_v_m_s, (0, 0.3, -0.4), atol=1e-12)
    coast_s = 100 - start_s - duration_s / 2
    assert_allclose(final(run, "position_m")[1:], (50 + 0.3 * coast_s, -0.4 * coast_s), atol=1e-5)
    assert (figures["burns"], figures["delta_v_m_s"]) == (1, pytest.approx(0.5, abs=1e-12))
    assert figures["peak_force_n"] == pytest.approx(2 if changes else 0) and figures["peak_force_n"] <= 2


def test_in_low_orbit_it_changes_the_elements_as_gausss_equations_say(flown):
    orbit = {"semi_major_axis_km": 7000, "inclination_deg": 60}
    run = flown([((0.01, 0.02, 0.03), 555.5)], {"orbit": orbit, "duration_s": 560, "plant.model": "inertial"})
    n = api.load(FREE, {"orbit": orbit}).orbit.mean_motion_rad_s
    (r, t, z), c, s = np.array([0.01, 0.02, 0.03]) / n, math.cos(555.5 * n), math.sin(555.5 * n)
    wanted = [2 * t, 50 - 2 * r - 3 * n * t * 4.5, r * s + 2 * t * c, -r * c + 2 * t * s, z * c, z * s]
    assert_allclose(final(run, "elements_m"), wanted, atol=0.01)


@pytest.mark.parametrize("limit", [{}, {"followers.a.actuators.max_force_n": 400}])
def test_propellant_follows_the_rocket_equation_and_the_delta_v_stays_exact(flown, limit):
    tank = {"followers.a.actuators.isp_s": 60, "followers.a.actuators.dry_mass_kg": 50}
    (burn,) = flown([((30, 0, 40), 3.3)], tank | limit).burns
    assert_allclose(burn.delta_v_m_s, (30, 0, 40), atol=1e-7)
    assert burn.propellant_kg == pytest.approx(100 * (1 - math.exp(-70 / (60 * 9.80665))), rel=1e-9)

    run = flown([((0, 0, 40), 3.3), ((0, 0, 1), 90)], tank | limit | {"followers.a.actuators.dry_mass_kg": 99})
    (burn,) = run.burns
    assert (burn.outcome, burn.propellant_kg) == ("empty_tank", 1)
    assert burn.delta_v_m_s.z == pytest.approx(60 * 9.80665 * math.log(100 / 99), rel=1e-6)
    assert "tank emptied" in said(run) and "want of propellant" in said(run)


def test_errors_have_their_spread_and_follow_the_seed(flown):
    changes = {"followers.a.actuators": {"burn_size_sigma": 0.05, "burn_direction_sigma_deg": 2}, "duration_s": 2000}
    burns = "[((0, 0, 0.01), t + k + 0.5) for k in range(5)]"
    first, again, other = (flown(burns, changes | {"seed": seed}) for seed in (1, 1, 2))
    given = np.array([burn.delta_v_m_s for burn in first.burns]) / 0.01
    assert len(given) == 1000 == first.summary["followers"]["a"]["burns"] and len(first.time_s) == 3
    size = np.linalg.norm(given, axis=1)
    assert size.mean() == pytest.approx(1, abs=0.005) and size.std() == pytest.approx(0.05, rel=0.1)
    assert_allclose(np.degrees(given[:, :2].std(axis=0)), 2, rtol=0.1)
    assert first.burns == again.burns != other.burns


def test_weak_thrusters_give_less_and_a_burn_below_the_minimum_impulse_is_not_fired(flown):
    actuators = {"max_force_n": 2, "effectiveness": 0.5, "min_impulse_n_s": 1, "pwpf": True}
    run = flown([((0, 0, 0.009), 1), ((0, 0, 0.1), 2)], {"followers.a.actuators": actuators})
    assert [burn.delta_v_m_s.z for burn in run.burns] == [pytest.approx(0.05)] and "below min_impulse" in said(run)


def test_burns_take_turns_and_one_for_the_same_time_replaces_or_cancels(flown):
    waiting = "[((0, 0, 0.4), 15), ((0, 0, 0.1), 20), ((0, 0, 1), 70), ((0, 0, 1), 80)]"
    run = flown(f"{{0: {waiting}, 50: [((0, 0, 0.2), 70), ((0, 0, 0), 80), ((0, 0, 0.1), -5)]}}.get(t, ())", LIMIT)
    found = [(burn.commanded_time_s, burn.time_s, burn.delta_v_m_s.z) for burn in run.burns]
    assert_allclose(found, [(15, 15, 0.4), (20, 35, 0.1), (-5, 50, 0.1), (70, 70, 0.2)])
    assert "2 burns, the first of them for t = 20 s, began over a tick late" in said(run)


def test_the_burns_of_one_command_for_the_same_time_are_added(flown):
    run = flown([((0, 0.3, 0), 15), ((0, 0, 0.1), 60), ((0, 0, -0.4), 15)], LIMIT)
    assert_allclose([burn.delta_v_m_s for burn in run.burns], [(0, 0.3, -0.4), (0, 0, 0.1)], atol=1e-12)


@pytest.mark.parametrize("cut_at_every_tick", [False, True])
def test_a_burn_is_logged_at_the_tick_in_which_it_ends_wherever_the_blocks_are_cut(tmp_path, cut_at_every_tick):
    burns = "[((0, 0, 0.1), 12), ((0, 0, 0.1), 25), ((0, 0, 1), 40)] if t == 0 else ()"
    (tmp_path / "own.py").write_text(LAW.format(force=(0, 0, 0), burns=burns))
    changes = {"followers.a.law": f"{tmp_path}/own.py:Own", "events": [{"at_s": 60, "crash": "a"}]}
    flight, logged = inline_flight(api.load(FREE, LIMIT | changes)), []
    flight.evaluator.on_message.append(lambda tick, topic, _: logged.append((topic, tick)))
    if cut_at_every_tick:
        flight.before_tick = flight.flush
    flight.fly()
    assert [tick for topic, tick in logged if topic == "/burns"] == [1, 2, 6]


def test_no_burn_is_lost_when_a_later_command_overtakes_its_own(flown):
    """Half of the jobs take no time, and so reach the thrusters with the command of a slower one before them."""
    law = {"execution_s": {"distribution": "normal", "mean_s": 0.001, "sigma_s": 3, "max_s": 9}}
    tasks = {"navigation": {}, "guidance": {}, "law": law}
    run = flown("[((0, 0, 0.1), t + 25)]", {"followers.a.partitions": {"obc": {"tasks": tasks}}})
    assert [burn.time_s for burn in run.burns] == [25, 35, 45, 55, 65, 75, 85, 95]


def test_a_free_run_keeps_the_burns_of_a_command_that_is_overtaken():
    nodes = object.__new__(FreeRunningNodes)
    state = {"_flying": True, "_addresses": {0: ""}, "_tick": 2, "_awaited": "done", "_actuations": [None]}
    vars(nodes).update(state, _answered={}, _unanswered={}, _controls={}, _missing=set())
    for tick in (1, 2):
        nodes._done(0, tick, ((tick, 0, 0), (0, 0, 0), tick, ((0, 0, 1), 10.0 * tick)), (), None)
    assert nodes._actuations == [((2, 0, 0), (0, 0, 0), 2, ((0, 0, 1), 10.0), ((0, 0, 1), 20.0))]


@pytest.mark.parametrize("plain", [False, True])
def test_the_path_grows_for_the_burns_of_a_full_stretch(plain, monkeypatch):
    monkeypatch.setattr(machine, "_MOST_ROWS", 2)
    if plain:
        monkeypatch.setattr(machine, "machine_code", lambda function, *_: function)
    world = alone(DEEP_SPACE, 10, {"max_step_s": 10})
    for k in range(40):
        world.command_burn(0, (0, 0, 0.01), 0.25 + k / 2)
    for _ in range(2):
        world.step([(0, 0, 0)], [(0, 0, 0)])
    stretch = world.take()
    assert len(stretch.path) == 3 + 80 and (np.diff(stretch.path_time_s) > 0).all()
    assert stretch.path[-1, 0, 1, 2] == pytest.approx(0.4)


def test_propellant_may_go_by_the_local_gravity(flown):
    tank = {"isp_s": 60, "dry_mass_kg": 1, "isp_gravity": "local"}
    (burn,) = flown([((0, 0, 5), 3.3)], {"followers.a.actuators": tank, "orbit.semi_major_axis_km": 20_000}).burns
    assert burn.delta_v_m_s.z == pytest.approx(5, abs=1e-6)
    assert burn.propellant_kg == pytest.approx(100 * -math.expm1(-5 / (60 * 3.986004418e14 / 2e7**2)), rel=1e-6)


def test_the_queue_is_bounded(flown):
    assert "36 burns" in said(flown("[((0, 0, 1), 1e6 + t + k) for k in range(10)]"))


def test_a_held_force_waits_while_a_burn_fires(flown):
    run = flown([((0, 0.4, 0), 15)], LIMIT, force=(0, 0, 1))
    assert_allclose(final(run, "velocity_m_s")[1:], (0.4, 0.8), atol=1e-6)


@pytest.mark.parametrize(("event", "outcomes", "speed"), [("crash", ["crash"], 0.3), ("hang", ["complete"] * 2, 0.5)])
def test_a_crash_stops_and_forgets_burns_and_a_hang_does_not(flown, event, outcomes, speed):
    run = flown([((0, 0, 0.4), 15), ((0, 0, 0.1), 60)], LIMIT | {"events": [{"at_s": 30, event: "a"}]})
    assert [burn.outcome for burn in run.burns] == outcomes and ("crashed first" in said(run)) == (event == "crash")
    assert final(run, "velocity_m_s")[2] == pytest.approx(speed) == sum(burn.delta_v_m_s.z for burn in run.burns)


def test_a_burn_that_outlasts_the_run_is_recorded(flown):
    (burn,) = flown([((0, 0, 1), 95)], LIMIT).burns
    assert (burn.outcome, burn.duration_s, burn.delta_v_m_s.z) == ("run_ended", 5, pytest.approx(0.1))


def test_a_body_aims_at_ignition_and_carries_the_thrust_round_as_it_turns(flown):
    spinning = {"followers.a.inertia_kg_m2": [5, 5, 5], "followers.a.relative_rate_rad_s": [0, 0, 0.1]}
    (impulse,) = flown([((0.2, 0, 0), 7)], spinning).burns
    assert_allclose(impulse.delta_v_m_s, (0.2, 0, 0), atol=1e-7)
    (burn,) = flown([((0.2, 0, 0), 7)], spinning | LIMIT).burns
    assert burn.duration_s == pytest.approx(10 * math.cos(0.7))  # the limit is on the body's axes
    turn = 0.1 * burn.duration_s
    assert_allclose(burn.delta_v_m_s, np.array([math.sin(turn), 1 - math.cos(turn), 0]) * 0.2 / turn, atol=3e-5)


def test_its_time_is_on_the_followers_clock(flown):
    clock = {"followers.a.clock": {"offset_s": 100, "drift_ppm": 1e4}}
    (burn,) = flown("[((0, 0, 1), 150.5)] if t == 100 else ()", clock).burns
    assert burn.time_s == pytest.approx(50)


@pytest.mark.parametrize("chief", [False, True])
def test_the_least_separation_and_the_largest_error_are_true_across_an_impulse(flown, chief):
    """At 10 m/s, the two turn back at 4.7 s, 3 m apart. A cubic through the whole step would keep 25 m."""
    moving = {"position_m": [0, 0, -50], "velocity_m_s": [0, 0, 10], "slot_m": [0, 0, -50]}
    changes = {"duration_s": 10, "require.steady_error": {"within_m": 1, "from_s": 0}}
    if chief:
        changes |= {"chief": "a", "followers.a.position_m": [0, 0, 0], "followers.b": moving}
    else:
        changes |= {f"followers.a.{key}": value for key, value in moving.items()}
    summary = flown([((0, 0, 20 if chief else -20), 4.7)], changes).summary
    tolerance = 0.03 if chief else 1e-4  # the chief's burn tilts the frame
    assert summary["min_separation_m"] == pytest.approx(3, abs=tolerance / 30)
    assert summary["closest"]["time_s"] == pytest.approx(4.7, abs=1e-4)
    assert summary["requirements"][0]["value"] == pytest.approx(47, abs=tolerance)


def test_burns_are_in_the_exports(flown):
    run = flown([((0, 0.3, -0.4), 13.5)], LIMIT)
    api.export(run), api.export(run, "mat")
    with (run.folder / "exports/burns.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert (row["time_s"], row["follower"], row["commanded_delta_v_z_m_s"]) == ("13.5", "a", "-0.4")
    burn = loadmat(run.folder / "exports/run.mat", simplify_cells=True)["burns"]
    assert_allclose(burn["delta_v_m_s"], (0, 0.3, -0.4))


def test_processes_give_the_same_digest_through_a_crash(flown):
    changes = LIMIT | {"events": [{"at_s": 50, "crash": "a", "restart_after_s": 10}]}
    inline, processes = (flown("[((0, 0, 0.1), t + 7)]", changes, engine=each) for each in ("inline", "processes"))
    assert inline.summary["digest"] == processes.summary["digest"] and inline.burns == processes.burns
    assert len(inline.burns) == 9


def test_a_free_run_loses_no_burn_of_a_late_command(flown):
    stall = "__import__('time').sleep(0.1 * (t == 0))"  # for five ticks; the next answer follows at once
    burns = f"{stall} or ([((0, 0, 0.1), 900 + t)] if t == 0 else ())"
    run = flown(burns, {"duration_s": 1500}, engine="processes", free_run=True, pace=500)
    assert [burn.commanded_time_s for burn in run.burns] == [900]


@pytest.mark.parametrize(
    ("burns", "verdict", "words"),
    [
        ("Burn((0, 0, 1), 5)", "aborted", "must be a list of Burn"),
        ("[Burn(5, (0, 0, 1))]", "aborted", "must be a list of Burn"),
        ("[Burn((0, 1), 5)]", "aborted", "delta-v must be three numbers"),
        ("[Burn((0, 0, 1), 5)] * 65", "aborted", "may have 64 burns"),
        ("[Burn((0, 0, 1), float('nan'))]", "diverged", "time is not finite"),
        ("[Burn((0, 0, 1e300), 5)]", "diverged", "a "),
    ],
)
def test_a_wrong_burn_is_named(flown, burns, verdict, words):
    run = flown(burns)
    assert run.verdict == verdict and words in run.summary["reason"]


def test_a_craft_whose_burns_all_come_after_the_end_is_named(flown):
    run = flown("[Burn((0, 0.1, 0), 5000)] if t == 0 else ()", {"require.max_delta_v_m_s": 1})
    assert said(run) == "it fired none: the run ended before its next, which was for t = 5000 s"
    assert run.summary["requirements"][0]["text"] == "no follower spent any delta-v (at most 1 m/s allowed)"
    assert said(flown("[Burn((0, 0.1, 0), 50), Burn((0, 0.1, 0), 5000)] if t == 0 else ()")) == ""
