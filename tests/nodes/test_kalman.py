"""The navigation filter's consistency, and what it is for."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm
from support import PAIR, fly_and_listen

from formflight.core.orbits import Ephemeris, Orbit
from formflight.nodes import Onboard, State, Vec3
from formflight.nodes.navigation.kalman import Kalman

ORBIT = Orbit(semi_major_axis_km=7000)


def normalised_errors(told_sigma_m):
    """The squared errors over the filter's covariance, at the end of independent runs on a linear stochastic truth."""
    n, h, density, random = ORBIT.mean_motion_rad_s, 5.0, 1e-3, np.random.default_rng(4)
    a = np.zeros((6, 6))
    a[:3, 3:], a[3, 0], a[3, 4], a[4, 3], a[5, 2] = np.eye(3), 3 * n * n, 2 * n, -2 * n, -n * n
    inputs = np.vstack([np.zeros((3, 3)), np.eye(3)])
    van_loan = expm(np.block([[-a, inputs @ inputs.T * density**2], [np.zeros((6, 6)), a.T]]) * h)
    transition = van_loan[6:, 6:].T
    spread = np.linalg.cholesky(transition @ van_loan[:6, 6:])
    forced = expm(np.block([[a, inputs], [np.zeros((3, 9))]]) * h)[:6, 6:]
    settings = Kalman.Settings(
        position_sigma_m=told_sigma_m, velocity_sigma_m_s=0.02, acceleration_noise_m_s2_rthz=density
    )
    onboard, force = Onboard("a", 10.0, None, None, None, Ephemeris(ORBIT), None, {}), Vec3(0.01, -0.02, 0.005)
    errors = []
    for _ in range(150):
        kalman, x = Kalman(settings, onboard), np.array([50, -100, 30, 0.1, 0, -0.1])
        for step in range(30):
            if step:
                x = transition @ x + forced @ force / 10 + spread @ random.normal(size=6)
            if step % 4 == 0:  # a fix every 20 s, held between
                fix = x + random.normal(size=6) * np.repeat([1.0, 0.02], 3)
                measured = State(step * h, Vec3(*fix[:3]), Vec3(*fix[3:]), 1.0)
            state = kalman.step(step * h, measured, force)
        error = np.array([*state.position_m, *state.velocity_m_s]) - x
        errors.append(error @ np.linalg.solve(kalman.covariance, error))
    return errors


@pytest.mark.parametrize(("told_sigma_m", "consistent"), [(1.0, True), (0.5, False), (3.0, False)])
def test_its_errors_match_its_covariance_when_it_is_told_the_truth(told_sigma_m, consistent):
    low, high = stats.chi2.interval(0.99, 6 * 150)
    assert (low < sum(normalised_errors(told_sigma_m)) < high) == consistent


def test_under_thrust_and_at_a_slower_rate_than_the_law_it_beats_its_sensor():
    sigmas = {"position_sigma_m": 1, "velocity_sigma_m_s": 0.02}
    timing = {"navigation": {"period_s": 0.5}, "guidance": None, "law": None, "radio": None}
    changes = {
        "duration_s": 200,
        "record.every_s": 1,
        "every_follower.law.name": "pd",
        "every_follower.slot_m": ["20 * sin(0.3 * t)", "100 * i", 0],
        "every_follower.sensors": {**sigmas, "period_s": 1},
        "every_follower.navigation": {"name": "kalman", **sigmas},
        "every_follower.partitions": {"main": {"tasks": timing}},
    }
    _, topics = fly_and_listen(PAIR, changes)
    pairs = list(zip(topics["/truth"], topics["/estimates"], strict=True))[50:-1]
    errors = [np.subtract(truth["a"]["position_m"], estimate["a"]["position_m"]) for (_, truth), (_, estimate) in pairs]
    assert np.sqrt(np.mean(np.square(errors))) < 0.3
    assert np.mean([estimate["a"]["signals"]["innovation"] for _, (_, estimate) in pairs]) == pytest.approx(6, abs=1)
