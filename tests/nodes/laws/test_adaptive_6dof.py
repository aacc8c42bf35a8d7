"""The law of Zhang 2019, against matrices written out in full and rigid-body motion from Euler's equations."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import fly

from formflight.core.inertia import inertia_matrix
from formflight.core.orbits import Ephemeris, Orbit
from formflight.nodes import ZERO, Inputs, Neighbour, Onboard, Reference, State, Vec3
from formflight.nodes.laws.adaptive_6dof import Adaptive6Dof
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario

J = np.array([[25, 1, 0.5], [1, 22, 1.2], [0.5, 1.2, 23]])
EPHEMERIS = Ephemeris(Orbit(semi_major_axis_km=8000, eccentricity=0.1, inclination_deg=50, mean_anomaly_deg=40), True)
AT_LEADER = Reference(ZERO, ZERO, ZERO)
STEP = 1e-30  # of complex-step derivatives, which are exact to rounding


def law_with(ephemeris=EPHEMERIS, weights=None, roster=(), **keys):
    inertia = inertia_matrix([Vec3(*row) for row in J])
    onboard = Onboard("f1", 100.0, inertia, None, None, ephemeris, lambda _: AT_LEADER, weights or {}, roster)
    return Adaptive6Dof(Adaptive6Dof.Settings(**keys), onboard)


def inputs(t=0.0, p=ZERO, v=ZERO, mrp=ZERO, rate=ZERO, slot=AT_LEADER, heard=(), nearby=(), estimate=ZERO):
    state = State(t, Vec3(*p), Vec3(*v), 1.0, Vec3(*mrp), Vec3(*rate), nearby)
    return Inputs(t, 0.1, state, slot, estimate, heard, {})


def skew(a):
    return np.array([[0, -a[2], a[1]], [a[2], 0, -a[0]], [-a[1], a[0], 0]])


def kinematics(s):
    return ((1 - s @ s) * np.eye(3) + 2 * skew(s) + 2 * np.outer(s, s)) / 4


def mass_matrix(s):
    p = np.linalg.inv(kinematics(s))
    return p.T @ J @ p


def shaped(xi, theta1, theta2):
    sign = np.sign(xi.real)
    return theta1 * xi + theta2 * sign * (sign * xi) ** (2 / 3)


def tumbling(seed):
    """A random body in a frame that turns a thousand times faster than any orbit's, with S, S', M, M' and H."""
    s, rate, frame_rate, frame_rate_dot, torque = np.random.default_rng(seed).uniform(-1, 1, (5, 3))
    s = s * 0.55
    to_body = Rotation.from_mrp(s).as_matrix().T
    w, g = to_body @ frame_rate, kinematics(s)
    s_dot, w_dot = g @ (rate - w), to_body @ frame_rate_dot - np.cross(rate - w, w)
    rate_dot = np.linalg.solve(J, torque - np.cross(rate, J @ rate))
    later = s + 1j * STEP * s_dot
    surface = kinematics(later) @ (rate - w + 1j * STEP * (rate_dot - w_dot)) + shaped(later, 0.06, 0.08)
    p, m = np.linalg.inv(g), mass_matrix(s)
    h = -m @ (kinematics(later).imag / STEP) @ p + p.T @ (skew(w) @ J + J @ skew(w) - skew(J @ rate)) @ p
    frame = SimpleNamespace(rate_rad_s=frame_rate, rate_dot_rad_s2=frame_rate_dot)
    law = law_with(SimpleNamespace(frame=lambda _: frame, natural_acceleration=lambda *_: ZERO))
    m_dot, now = mass_matrix(later).imag / STEP, inputs(mrp=s, rate=rate)
    return SimpleNamespace(
        law=law, now=now, s=surface.real, s_dot=surface.imag / STEP, m=m, m_dot=m_dot, h=h, p=p, torque=torque
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_attitude_regressor_and_skew_symmetry(seed):
    body = tumbling(seed)
    surface, regressor = body.law.attitude_terms(body.now)
    assert surface == pytest.approx(body.s, abs=1e-12)
    y_nu = body.p.T @ regressor.torque(body.law.onboard.inertia_kg_m2)
    assert body.m @ body.s_dot + body.h @ body.s == pytest.approx(y_nu + body.p.T @ body.torque, abs=1e-9)
    assert body.m_dot - 2 * body.h == pytest.approx(-(body.m_dot - 2 * body.h).T, abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_with_the_true_inertia_the_torque_drains_the_lyapunov_function_as_proved(seed):
    body = tumbling(seed)
    s_dot = body.s_dot + np.linalg.solve(body.m, body.p.T @ (body.law.step(body.now).torque_n_m - body.torque))
    size = np.linalg.norm(body.s)
    drain = body.s @ body.m @ s_dot + body.s @ body.m_dot @ body.s / 2
    assert drain == pytest.approx(-5 * size**2 - 0.15 * size**2 / (size + 5e-4))


def test_the_inertia_adapts_along_the_transposed_regressor():
    body = tumbling(0)
    surface, regressor = body.law.attitude_terms(body.now)
    change = np.array(regressor.adapted(body.law.onboard.inertia_kg_m2, surface)) - J
    for row, column in zip(*np.triu_indices(3), strict=True):
        unit = np.zeros((3, 3))
        unit[row, column] = unit[column, row] = 1
        column_of_y = body.p.T @ regressor.torque(unit)
        assert change[row, column] == change[column, row] == pytest.approx(column_of_y @ body.s)
    body.law.step(body.now)
    assert body.law.signals()["inertia_y_kg_m2"] == pytest.approx(22 + 12 * 0.1 * change[1, 1])


def test_the_position_regressor_holds_on_a_moving_slot_with_a_disturbance():
    t, law = 700.0, law_with()
    p, v, slot_p, slot_v, slot_a, d = np.random.default_rng(1).normal(size=(6, 3)) * [[900], [1], [900], [1], [1], [1]]
    now = inputs(t, p, v, slot=Reference(Vec3(*slot_p), Vec3(*slot_v), Vec3(*slot_a)), estimate=Vec3(*d))
    surface, y = law.position_terms(now)
    acceleration = EPHEMERIS.natural_acceleration(t, p, v) + d
    later = v - slot_v + 1j * STEP * np.array(acceleration - slot_a)
    later += shaped(p - slot_p + 1j * STEP * (v - slot_v), 0.03, 0.05)
    assert surface == pytest.approx(later.real)
    assert y == pytest.approx(later.imag / STEP + 2 * np.cross(EPHEMERIS.frame(t).rate_rad_s, surface), abs=1e-12)
    law.step(now)
    assert law.signals()["mass_kg"] == pytest.approx(100 + 1.5 * 0.1 * y.dot(surface))


@pytest.mark.parametrize("distance", [13.0, 18.0, 24.9, 25.0, 40.0])
def test_the_repulsion_is_the_gradient_of_the_potential(distance):
    r = distance + 1j * STEP
    slope = (((625 - r * r) / (r * r - 144)) ** 2).imag / STEP * (distance < 25)
    force = law_with().step(inputs(nearby=(("f2", Vec3(0.0, 0.6 * distance, 0.8 * distance)),))).force_n
    assert force == pytest.approx(1.2 * slope * np.array([0, 0.6, 0.8]), abs=1e-9)


@pytest.mark.parametrize("distance", [12.0, 3.0])
def test_it_still_repels_inside_the_collision_distance(distance):
    assert -1e12 < law_with().step(inputs(nearby=(("f2", Vec3(distance, 0.0, 0.0)),))).force_n[0] < -1e6


def said(age_s, silence_s, surface=ZERO, position=(99.0, 0.0, 0.0), velocity=ZERO):
    message = Adaptive6Dof.Message(Vec3(*surface), ZERO, Vec3(*position), Vec3(*velocity))
    return [Neighbour("f2", 0.5, message, age_s, silence_s)]


@pytest.mark.parametrize(("silence_s", "wanted"), [(0, [0.4, 0, 0]), (0.25, [0.4, 0.4, 0])])
def test_a_neighbours_surface_is_used_once_or_until_it_expires(silence_s, wanted):
    law = law_with(weights={"f2": 0.5}, silence_s=silence_s)
    steps = [inputs(5 + k / 10, heard=said(3 + k / 10, 0.1 + k / 10, surface=(1, 0, 0))) for k in range(3)]
    assert [law.step(now).force_n[0] for now in steps] == pytest.approx(wanted)


@pytest.mark.parametrize(("weights", "total"), [({}, 4), ({"f2": 1.0}, 4), ({"f2": 0.5, "f5": 3.0}, 5.5)])
def test_the_own_term_of_24_sums_over_all_the_other_followers(weights, total):
    now, roster = inputs(v=(0.0, 0.0, 0.25)), ("f1", "f2", "f3", "f4", "f5")
    coupled, free = (law_with(weights=weights, roster=roster, k_own=k).step(now).force_n for k in (2, 0))
    assert coupled - free == pytest.approx([0, 0, -2 * total * 0.25])


def test_a_directed_ring_flies_as_a_complete_graph_whose_other_links_lose_everything():
    ring, short = ["f1->f2", "f2->f3", "f3->f4", "f4->f1"], {"duration_s": 10}
    sparse = fly("zhang2019", short | {"network.links": {}, "network.topology": {"edges": ring}})
    lossy = {"network.every_link.loss": 1, "network.links": {edge: {"loss": 0} for edge in ring}}
    complete = fly("zhang2019", short | lossy)
    for name, follower in sparse["followers"].items():
        assert follower["final_position_m"] == pytest.approx(complete["followers"][name]["final_position_m"], abs=1e-9)


def test_avoidance_from_the_links_ignores_the_sensor_and_may_extrapolate():
    def push(**keys):
        heard = said(4.0, 4.0, position=(24, 0, 0), velocity=(-1, 0, 0))
        return law_with(**keys).step(inputs(heard=heard, nearby=(("f2", Vec3(15.0, 0.0, 0.0)),))).force_n[0]

    gains = Adaptive6Dof.Settings()
    pushes = push(), push(avoidance="links"), push(avoidance="links", extrapolate=True)
    assert pushes == pytest.approx([-gains.repulsion_n_m(distance) * distance for distance in (15, 24, 20)])


def test_the_estimates_start_from_what_is_believed_unless_they_are_given():
    assert list(law_with().signals().values())[:4] == [100, 25, 22, 23]
    assert list(law_with(initial_mass_kg=7, initial_inertia_kg_m2=(1, 2, 3)).signals().values())[:4] == [7, 1, 2, 3]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("avoid_within_m", 12, "beyond collision_m"),
        ("extrapolate", True, "only with avoidance: links"),
        ("initial_inertia_kg_m2", [1, -1, 1], "positive definite"),
    ],
)
def test_bad_settings_are_refused(key, value, words):
    with pytest.raises(ScenarioError, match=f"{key}.*{words}"):
        load_scenario("zhang2019", {f"every_follower.law.{key}": value})
