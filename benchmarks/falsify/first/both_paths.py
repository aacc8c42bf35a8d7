"""The order to move is relayed round a ring. It is late only if both ways to a craft are cut while it is given."""

from typing import NamedTuple

from formflight.nodes import Command, Inputs, Law, Vec3


class Relay(Law):
    class Message(NamedTuple):
        time_s: float
        shift_m: Vec3

    def start(self) -> None:
        self.home_m, self.order = self.onboard.slot(0).position_m, self.Message(0.0, Vec3(0, 0, 0))

    def step(self, now: Inputs) -> Command:
        state = now.state
        if state.leader_weight:
            self.order = self.Message(now.time_s, now.reference.position_m - self.home_m)
        self.order = max([self.order, *(j.message for j in now.neighbours)], key=lambda order: order.time_s)
        wanted = (self.home_m + self.order.shift_m - state.position_m) * 0.2 - state.velocity_m_s * 0.7
        return Command(wanted * self.onboard.mass_kg, self.order)


BUDGET = {"total_s": 36}
SCENARIO = {
    "tick_s": 1,
    "duration_s": 120,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {"mass_kg": 10, "law": f"{__file__}:Relay"},
    "followers": {
        f"f{i}": {"position_m": [0, 50 * i, -10], "slot_m": [0, 50 * i, "10 * tanh((t - 45) / 12)"]}
        for i in range(1, 6)
    },
    "network": {"topology": {"edges": ["leader->f1", "f1<->f2", "f2<->f3", "f3<->f4", "f4<->f5", "f5<->f1"]}},
    "require": {"steady_error": {"within_m": 9.5, "from_s": 0}},
}
