"""Single steps of `walls`, from states that a flight seldom reaches."""

from dataclasses import replace
from random import Random

import pytest
from pytest import approx
from support import PAIR

from formflight.nodes import ZERO, Command, Neighbour, SafetyInputs, State, Vec3
from formflight.nodes.executive.onboard import onboard_from
from formflight.nodes.memory import Memory
from formflight.nodes.safety.walls import HOLD, Pair, Walls
from formflight.scenarios.node_setups import node_setups
from formflight.scenarios.scenario import load_scenario

Y = Vec3(0.0, 1.0, 0.0)
MASS_KG = 10


@pytest.fixture(scope="module")
def onboard():
    """That of a, whose partner is b. It is so high that the unforced acceleration is negligible."""
    changes = {"orbit.semi_major_axis_km": 400_000, "network.topology.edges": ["leader->a", "a<->b"]}
    return onboard_from(node_setups(load_scenario(PAIR, changes))[0].software)


def booted(onboard, wall_m=None, **changes):
    """If wall_m is given, it has long agreed on y <= wall_m."""
    walls = Walls(Walls.Settings(), replace(onboard, memory=Memory(), **changes))
    if wall_m is not None:
        walls.pairs["b"] = Pair(7, (Y, wall_m), (Y, wall_m))
    return walls


def step(walls, p=ZERO, v=ZERO, force=ZERO, heard=(), dt_s=1.0, attitude=None):
    state = State(0.0, p, v, 1.0, attitude)
    return walls.step(SafetyInputs(0.0, dt_s, state, Command(force, None), heard, {}))


def offer(agreed_m, offered_m):
    """From b, at rest at y = 200."""
    return [Neighbour("b", 1.0, Walls.Message(Y * 200, ZERO, Y * 200, 8, -Y, -agreed_m, -Y, -offered_m), 1.0, 0.0)]


@pytest.mark.parametrize(("y_m", "anchor_m", "agreed_m"), [(11, 11, 20), (12, 0, 50), (0, 12, 50)])
def test_an_offer_is_taken_only_if_both_the_position_and_the_anchor_fit_it(onboard, y_m, anchor_m, agreed_m):
    walls = booted(onboard, 50.0)
    step(walls, Y * y_m, Y * ((anchor_m - y_m) / 30), heard=offer(50.0, 20.0))
    assert walls.pairs["b"].agreed == (Y, agreed_m)


def test_with_no_memory_it_takes_on_no_wall_that_it_does_not_fit(onboard):
    walls = booted(onboard)
    step(walls, heard=offer(-10.0, -20.0))
    assert walls.pairs["b"].agreed == HOLD


def test_a_reboot_restores_the_anchor_and_the_walls(onboard):
    walls = booted(onboard, 50.0)
    step(walls, Vec3(1.0, 2.0, 3.0), Y, heard=offer(50.0, 60.0))
    again = Walls(walls.settings, walls.onboard)
    assert (again.anchor, again.pairs) == (walls.anchor, walls.pairs)


@pytest.mark.parametrize("dt_s", [0.1, 5, 60])
def test_at_any_period_the_force_takes_the_stop_point_to_the_anchor(onboard, dt_s):
    walls = booted(onboard)
    a = step(walls, v=Y, dt_s=dt_s).force_n.y / MASS_KG
    assert dt_s + a * dt_s**2 / 2 + 30 * (1 + a * dt_s) == approx(30, abs=1e-3) and walls.anchor == Y * 30


@pytest.mark.parametrize(("dt_s", "share"), [(0.1, 0.01), (5, 0.5), (60, 1)])
def test_the_anchor_closes_a_share_of_its_room_that_goes_by_the_period(onboard, dt_s, share):
    walls = booted(onboard, 7.5 + 0.75 + 4 + 10)
    step(walls, force=Y * 100, dt_s=dt_s)
    assert walls.anchor.y == approx(10 * share, rel=1e-3)


def test_a_thrust_limit_in_body_axes_never_undoes_the_speed_limit(onboard):
    chance = Random(1)

    def vector(size):
        return Vec3(*(chance.uniform(-size, size) for _ in range(3)))

    for _ in range(200):
        walls, v, attitude = booted(onboard, 1e6, max_force_n=2.0), vector(6).clip(1.99), vector(0.5)
        force = step(walls, v=v, force=vector(5), attitude=attitude).force_n
        given = walls.onboard.limit(force, State(0.0, ZERO, v, 1.0, attitude))
        assert not walls.infeasible and max(map(abs, v + given / MASS_KG)) < 2.0001


@pytest.mark.parametrize(("age_s", "dodges"), [(10, False), (150, True), (300, False)])
def test_it_dodges_a_silent_neighbour_where_that_has_coasted_to(onboard, age_s, dodges):
    """That was 200 m off, and passes 10 m to one side at 1 m/s."""
    walls, start = booted(onboard, 150.0), Vec3(0.0, 200.0, 10.0)
    step(walls, heard=[Neighbour("b", 1.0, Walls.Message(start, -Y, start, 6, *HOLD, *HOLD), age_s, 5.0)])
    assert walls.anchor.z == approx(-1.5 if dodges else 0, abs=0.01)
