"""A reboot loses the integrator that trims a leak, which one craft has for a time. The limit is on a user's metric."""

from typing import Any

from formflight.nodes import Command, Inputs, Law, Vec3


class Pid(Law):
    def start(self) -> None:
        self.trim_m_s2 = Vec3(0, 0, 0)

    def step(self, now: Inputs) -> Command:
        error_m = now.reference.position_m - now.state.position_m
        self.trim_m_s2 += error_m * (0.01 * now.dt_s)
        return Command((error_m * 0.12 - now.state.velocity_m_s * 0.6 + self.trim_m_s2) * self.onboard.mass_kg)


def spread(truth: Any) -> Any:
    return sum(abs(follower.position_m[:, 2]) for follower in truth.followers.values())


LEAKS = {2: "0.02 * sin(t / 9)", 4: "0.06 * exp(-((t - 85) / 14) ** 2)"}
BUDGET = {"crashes": 1, "outages": 2, "total_s": 12}
SCENARIO = {
    "tick_s": 1,
    "duration_s": 120,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {"mass_kg": 10, "law": f"{__file__}:Pid"},
    "followers": {
        f"f{i}": {"position_m": [0, 50 * i, 0], "slot_m": [0, 50 * i, 0], "disturbance_m_s2": [0, 0, LEAKS.get(i, 0)]}
        for i in range(1, 6)
    },
    "network": {"topology": {"shape": "ring", "leader": "all"}},
    "metrics": {"spread_m": {"name": f"{__file__}:spread", "reduce": "max"}},
    "require": {"limits": {"metrics.spread_m": {"at_most": 3.2}}},
}
