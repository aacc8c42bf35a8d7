"""Each craft flies through an outage of its fix on its model. One has a weak thruster, which shows in its manoeuvre."""

from formflight.nodes import Command, Inputs, Law, Vec3


class DeadReckoning(Law):
    def start(self) -> None:
        self.position_m = self.velocity_m_s = Vec3(0, 0, 0)

    def step(self, now: Inputs) -> Command:
        slot = now.reference
        if now.time_s - now.state.time_s < 0.5:
            self.position_m, self.velocity_m_s = now.state.position_m, now.state.velocity_m_s
        wanted = (slot.position_m - self.position_m) * 0.15 + (slot.velocity_m_s - self.velocity_m_s) * 0.6
        wanted += slot.acceleration_m_s2
        self.position_m += self.velocity_m_s * now.dt_s + wanted * (now.dt_s**2 / 2)
        self.velocity_m_s += wanted * now.dt_s
        return Command(wanted * self.onboard.mass_kg)


def _moving(i: int, at_s: float) -> dict[str, object]:
    return {"position_m": [0, 60 * i, -20], "slot_m": [0, 60 * i, f"20 * tanh((t - {at_s}) / 10)"]}


BUDGET = {"outages": 2, "silences": 1, "sensor_outages": 2, "total_s": 25}
SCENARIO = {
    "tick_s": 1,
    "duration_s": 120,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {"mass_kg": 10, "law": f"{__file__}:DeadReckoning"},
    "followers": {
        "f1": _moving(1, 30),
        "f2": _moving(2, 50),
        "f3": _moving(3, 70) | {"believed": {"mass_kg": 8.5}},
        "f4": _moving(4, 90),
    },
    "network": {"topology": {"shape": "ring", "leader": "all"}},
    "require": {"shape_error": {"within_m": 3.2, "from_s": 5}},
}
