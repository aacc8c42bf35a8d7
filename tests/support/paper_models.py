"""The examples of Jia 2023, Li 2020 and Zhao 2021 in continuous time, by scipy. Nothing here imports formflight.

`python tests/support/paper_models.py [jia] [li] [zhao]` prints the values around which `reproduce` has its ranges for
the speed of convergence and for the adaptive estimates. A state is the error from the slot, by follower and axis.
"""

import sys
from bisect import bisect_right

import numpy as np
from numpy import cos, exp, pi, sin, sqrt
from scipy.integrate import solve_ivp

MU, A = 3.986004418e14, 7e6
N = sqrt(MU / A**3)
SQUARE_STARTS = np.array([[250, 20, 423], [-15, -505, 10], [-238, -10, -250 * sqrt(3)], [5, 500, 15]])
JIA_STARTS = np.array(
    [[200 * sqrt(2), 400, 250, 0, -0.5, 0], [0, -350, 50, -0.25, 0, -0.25], [-200 * sqrt(2), 0, -250, 0, -0.5, 0]]
)


def natural(t, p, v, e):
    """The unforced acceleration in LVLH, about an orbit that is at perigee at t = 0."""
    anomaly = N * t
    for _ in range(8 if e else 0):
        anomaly = N * t + e * sin(anomaly)
    r = A * (1 - e * cos(anomaly))
    w = sqrt(MU * A * (1 - e * e)) / r**2
    w_dot = -2 * w * (N * A * A * e * sin(anomaly) / r) / r
    (x, y, z), (vx, vy, _) = p.T, v.T
    g = MU / ((r + x) ** 2 + y * y + z * z) ** 1.5
    radial = 2 * w * vy + w * w * x + w_dot * y - g * (r + x) + MU / r**2
    return np.array([radial, -2 * w * vx + w * w * y - w_dot * x - g * y, -g * z]).T


def sig(x, power):
    return np.sign(x) * abs(x) ** power


def settling_s(times, errors, level):
    return np.append(times, np.inf)[np.nonzero(abs(errors).reshape(len(times), -1).max(axis=1) > level)[0][-1] + 1]


def jia(law, end_s, count=3, xi=1000, slope=0.003):
    """Times and position errors with 5 N. The paper's law knows the disturbance exactly, and the baselines do not."""
    e1, e2, gamma1, gamma2 = 1e-4, 600, 2, 9 / 7
    mass, phases = 135, 2 * pi * np.arange(1, count + 1) / 3

    def slot(t):
        c, s = cos(N * t + phases), sin(N * t + phases)
        return np.array([400 * sqrt(2) * c, -250 * s, 400 * c]).T, -N * np.array(
            [400 * sqrt(2) * s, 250 * c, 400 * s]
        ).T

    def rates(t, state):
        (e, de), (pd, vd) = state.reshape(2, count, 3), slot(t)
        drift = mass * (natural(t, pd + e, vd + de, 0) + N * N * pd)
        d = np.array([-1.025e-3, 6.248e-3, -2.415e-3]) * sin(2 * pi * N * t)
        d += [0.01 * (t >= 1000), 0, 0.015 * sin(0.01 * t + pi / 4) * (t >= 1500)]
        w = e2 * gamma2 * np.maximum(abs(de), 1e-3) ** (gamma2 - 1)
        if law == "lsmc":
            s = de + slope * e
            u = -mass * (slope * de + 0.02 * s) - 0.05 * np.clip(s / 0.01, -1, 1)
        elif law == "ntsmc":
            u = -(200 * np.clip((e + e2 * sig(de, gamma2)) / 20, -1, 1) + mass * de) / w
        else:
            apart = (pd + e)[:, None] - (pd + e)
            distance = np.linalg.norm(apart, axis=2, keepdims=True) + 1e4 * np.eye(count)[..., None]
            psi = -(0.15 * exp(np.minimum(0.15 * (380 - distance), 10)) * apart / distance).sum(axis=1)
            s = e + e1 * sig(e, gamma1) + e2 * sig(de, gamma2) + psi
            u = -1.01 * (1 / w + w / (4 * xi)) * s - d
            u -= (10 * np.clip(s, -1, 1) + mass * de * (1 + e1 * gamma1 * abs(e) ** (gamma1 - 1))) / w
        return np.ravel([de, (np.clip(u - drift, -5, 5) + drift + d) / mass])

    start = np.ravel([JIA_STARTS[:count, :3] - slot(0)[0], JIA_STARTS[:count, 3:] - slot(0)[1]])
    times = np.arange(end_s + 1.0)
    solved = solve_ivp(rates, (0, end_s), start, "LSODA", times, rtol=1e-7, atol=1e-7)
    return times, solved.y.T.reshape(-1, 2, count, 3)[:, 0]


def square(t, spread_s2):
    """The slots of Li and Zhao, with their two derivatives by central differences."""
    q = 1 - exp(-((t + np.array([[-0.1], [0], [0.1]])) ** 2) / (2 * spread_s2))
    phi, size, turn = np.arange(4) * pi / 2, 500 + 300 * q, q * pi / 6
    x, y, z = cos(phi) / 2, -sin(phi), sqrt(3) / 2 * cos(phi)
    axes = [300 * q + size * (x * cos(turn) - z * sin(turn)), size * y, size * (x * sin(turn) + z * cos(turn))]
    before, now, after = np.stack(axes, axis=2)
    return now, (after - before) / 0.2, (after - 2 * now + before) / 0.01


def li(end_s, delayed):
    """Times, and the three estimates by time and follower. Delays go by the method of steps."""
    masses, i = np.array([[100], [120], [115], [108]]), np.arange(1, 5)
    spread_s2, starts_s, pieces = (2 * pi / N) ** 2 / (8 * np.log(1e6)), [], []

    def sliding(state):
        return state[12:24].reshape(4, 3) + 0.2 * state[:12].reshape(4, 3)

    def rates(t, state):
        (e, de), (beta, mass, bound) = state[:24].reshape(2, 4, 3), state[24:].reshape(3, 4, 1)
        pd, vd, ad = square(t, spread_s2)
        s, sigma, drift = sliding(state), exp(-0.001 * t), natural(t, pd + e, vd + de, 0.02) - ad
        y = drift + 0.2 * de
        xi = mass * y + (15 if delayed else 20) * s + bound * np.tanh(s / sigma)
        for own, other, weight, age_s in (
            (0, 2, 0.5, 1 - 0.2 * cos(0.4 * t)),
            (1, 0, 0.6, 1 + 0.2 * sin(0.2 * t)),
            (2, 1, 0.5, 2 + 0.4 * sin(0.2 * t)),
            (2, 3, 0.4, 3 + 0.6 * sin(0.2 * t)),
            (3, 0, 0.6, 1 + 0.2 * cos(0.2 * t)),
        ):
            if not delayed:
                xi[own] += weight * (s[own] - s[other])
            elif t > age_s and pieces:
                xi[own] += weight * (s[own] - sliding(pieces[bisect_right(starts_s, t - age_s) - 1](t - age_s))[other])
        size2 = beta**2 * (xi * xi).sum(axis=1, keepdims=True)
        force = -size2 * s / sqrt(size2 * (s * s).sum(axis=1, keepdims=True) + sigma**2)
        lost = [
            0.1 * (i + 1) * exp(10 - t) * (t > 10),
            0.1 * exp(0.5 * i * (15 - t)) * (t > 15),
            0.05 * (i + 2) * exp(0.2 * (10 - t)) * (t > 20),
        ]
        d = [
            0.15 * (i + 1) * cos(0.1 * t) + 0.2 * exp(-0.2 * t) + 0.1 * i * sin(0.2 * t),
            0.1 * i * (sin(0.2 * t) + cos(0.2 * t) + 1.5) + 0.1 * exp(-0.3 * t),
            0.1 * ((2 * i - 1) * cos(0.3 * t) - exp(-0.4 * t)) + 0.05 * ((i - 3) * sin(0.1 * t) - 2 * i),
        ]
        acceleration = drift + ((1 - np.array(lost).T) * force + np.array(d).T) / masses
        adaptation = [(s * xi).sum(axis=1), (s * y).sum(axis=1), abs(s).sum(axis=1) - 0.01 * sigma * bound[:, 0]]
        return np.concatenate([de.ravel(), acceleration.ravel(), 0.01 * np.ravel(adaptation)])

    state = np.concatenate(
        [np.ravel(SQUARE_STARTS - square(0, spread_s2)[0]), np.zeros(12), np.repeat([1, 100, 1e-3], 4)]
    )
    step_s = 0.8 if delayed else end_s  # the least age
    for start_s in np.arange(0, end_s, step_s):
        solved = solve_ivp(rates, (start_s, start_s + step_s), state, dense_output=True, rtol=1e-5, atol=1e-7)
        state = solved.y[:, -1]
        starts_s.append(start_s)
        pieces.append(solved.sol)
    times = np.arange(end_s + 1.0)
    states = np.array([pieces[bisect_right(starts_s, t) - 1](t) for t in times])
    return times, dict(
        zip(("beta", "mass_kg", "bound_n"), states[:, 24:].reshape(-1, 3, 4).swapaxes(0, 1), strict=True)
    )


def zhao(end_s, bounds, gamma=0.6, limit_n=5):
    """Times, then the errors, s and the estimates by time and follower, on the ring.

    `bounds(t)` gives rho, the lower share and the upper, each by follower, neighbour and axis. Own errors are on the
    diagonal.
    """
    spread_s2, identity = -0.02 * (2 * pi / N) ** 2 / np.log(1e-6), np.eye(4)
    gains = (5 * identity + 3 * (np.roll(identity, 1, 0) + np.roll(identity, -1, 0)))[..., None]

    def rates(t, state):
        (e, de), (estimate, bound, mass) = state[:24].reshape(2, 4, 3), state[24:].reshape(3, 4, 1)
        pd, vd, ad = square(t, spread_s2)
        s, drift, (rho, lower, upper) = de + gamma * e, natural(t, pd + e, vd + de, 0.02) - ad, bounds(t)
        phi = drift + gamma * de
        o = np.clip((s[:, None] - s * (1 - identity)[..., None]) / rho, -0.999 * lower, 0.999 * upper)
        z = np.log(upper * (lower + o) / (lower * (upper - o)))
        eta = lower * upper / ((lower + o) * (upper - o) * (lower + upper) * rho)
        share = np.clip((abs(s) - 0.005) / 1e-4, 0, 1)  # the jump of (12), spread over 0.1 mm/s for the solver
        robust = share * bound * np.sign(s) + (1 - share) * s * (bound / 0.005) ** 2
        force = np.clip(-(gains * eta * z).sum(axis=1) - estimate * phi - robust, -limit_n, limit_n)
        acceleration = drift + (force + 0.001 * np.array([sin(t / 10), cos(t / 15), sin(t / 20)])) / mass
        flow = abs(force).sum(axis=1) / (200 * MU / (0.98 * A) ** 2)
        return np.concatenate(
            [de.ravel(), acceleration.ravel(), (s * phi).sum(axis=1) / 30, 1e-5 * abs(s).sum(axis=1), -flow]
        )

    errors = np.ravel(SQUARE_STARTS - square(0, spread_s2)[0])
    start = np.concatenate([errors, np.zeros(12), [22, 21, 20, 20], np.repeat([0.002, 20], 4)])
    times = np.arange(end_s + 1.0)
    states = solve_ivp(rates, (0, end_s), start, "LSODA", times, rtol=1e-7, atol=1e-8).y.T
    e, de = states[:, :24].reshape(-1, 2, 4, 3).swapaxes(0, 1)
    estimates = zip(
        ("mass_kg", "bound_n", "true_mass_kg"), states[:, 24:].reshape(-1, 3, 4).swapaxes(0, 1), strict=True
    )
    return times, {"error_m": e, "s": de + gamma * e, **dict(estimates)}


def zhao_bounds(c, alpha):
    def bounds(t):
        span = (
            199.95 * exp(-c * t)
            if alpha == 1
            else max(199.95 ** (1 - alpha) - c * (1 - alpha) * t, 0) ** (1 / (1 - alpha))
        )
        return 0.05 + span, 1, 1

    return bounds


def late_movement(values):
    """The range over the last fifth as a share of the whole range, for the follower with the largest."""
    return (np.ptp(values[(len(values) - 1) * 4 // 5 :], axis=0) / np.ptp(values, axis=0)).max()


def _show(label, estimates):
    for name, values in estimates.items():
        if values.ndim == 2:
            print(
                f"{label}, {name}: late movement {late_movement(values):.4g}, ends at {values[-1].round(5)}", flush=True
            )


if __name__ == "__main__":
    papers = sys.argv[1:] or ["jia", "li", "zhao"]
    if "jia" in papers:
        for law in ("terminal-sliding", "lsmc", "ntsmc"):
            print(f"Jia, {law}: within 1 m at {settling_s(*jia(law, 4000), 1)} s", flush=True)
        print(f"Jia, lsmc, slope 0.004: within 1 m at {settling_s(*jia('lsmc', 4000, slope=0.004), 1)} s")
        for xi in (1e7, 1e5, 1e3, 1e2):
            print(f"Jia, f1, xi {xi:g}: within 1 m at {settling_s(*jia('terminal-sliding', 4000, 1, xi=xi), 1)} s")
    if "zhao" in papers:
        for function, shape in {"A": (0.05, 1), "B": (0.3, 0.6), "C": (0.05, 0.8)}.items():
            _show(f"Zhao, {function}", zhao(300, zhao_bounds(*shape))[1])
        _show("Zhao, B, unlimited", zhao(300, zhao_bounds(0.3, 0.6), limit_n=np.inf)[1])
    if "li" in papers:
        for delayed in (False, True):
            estimates = li(6000, delayed)[1]
            for end_s in (300, 6000):
                _show(f"Li, {delayed=}, {end_s} s", {name: each[: end_s + 1] for name, each in estimates.items()})
