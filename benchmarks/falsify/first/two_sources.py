"""A craft with no fix holds its place by a neighbour's sighting of it. It drifts only if it loses both at once."""

from typing import NamedTuple

from formflight.nodes import Command, Inputs, Law, Vec3


class Fallback(Law):
    class Message(NamedTuple):
        position_m: Vec3
        seen: dict[str, Vec3]

    def start(self) -> None:
        self.last_m = self.onboard.slot(0).position_m

    def step(self, now: Inputs) -> Command:
        state, name = now.state, self.onboard.name
        known = [
            j.message.position_m + j.message.seen[name]
            for j in now.neighbours
            if j.age_s < 2 and name in j.message.seen
        ]
        if now.time_s - state.time_s < 0.5:
            known.insert(0, state.position_m)
        if not known:
            return Command(message=None)
        velocity_m_s = state.velocity_m_s if now.time_s - state.time_s < 0.5 else (known[0] - self.last_m) * 0.5
        self.last_m = known[0]
        wanted = (now.reference.position_m - known[0]) * 0.05 - velocity_m_s * 0.4
        return Command(wanted * self.onboard.mass_kg, self.Message(known[0], dict(state.nearby)))


BUDGET = {"outages": 2, "sensor_outages": 1, "total_s": 40}
SCENARIO = {
    "tick_s": 1,
    "duration_s": 120,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {
        "mass_kg": 10,
        "law": f"{__file__}:Fallback",
        "sensors": {"relative": {"range_m": 500}},
        "disturbance_m_s2": [0, 0, "0.005 * i"],
    },
    "followers": {f"f{i}": {"position_m": [0, 50 * i, 0], "slot_m": [0, 50 * i, 0]} for i in range(1, 5)},
    "network": {"topology": {"edges": ["leader->f1", "f1->f2", "f2->f3", "f3->f4", "f4->f1"]}},
    "require": {"steady_error": {"within_m": 2, "from_s": 10}},
}
