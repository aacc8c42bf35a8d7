"""A 5-bit counter rejects replays. After a gap of half its range, new messages look old until it comes round."""

from typing import NamedTuple

from formflight.nodes import Command, Inputs, Law, Vec3


class Relay(Law):
    class Message(NamedTuple):
        sequence: int
        offset_m: float

    def start(self) -> None:
        self.sequence, self.offset_m = 0, 0.0
        self.accepted: int | None = None

    def step(self, now: Inputs) -> Command:
        if self.onboard.name == "f1":  # it leads the train 30 m out of the plane
            self.offset_m = min(max(now.time_s - 50, 0.0), 30.0)
        for j in now.neighbours:
            if self.accepted is None or 0 < (j.message.sequence - self.accepted) % 32 < 16:
                self.accepted, self.offset_m = j.message.sequence, j.message.offset_m
        self.sequence = (self.sequence + 1) % 32
        aim_m = now.reference.position_m + Vec3(0, 0, self.offset_m)
        wanted = (aim_m - now.state.position_m) * 0.09 - now.state.velocity_m_s * 0.5
        return Command(wanted * self.onboard.mass_kg, self.Message(self.sequence, self.offset_m))


BUDGET = {"outages": 3, "silences": 1, "total_s": 16}
WITNESS = [{"at_s": 52, "cut": "f2->f3", "for_s": 16}]
SCENARIO = {
    "tick_s": 1,
    "duration_s": 100,
    "orbit": {"semi_major_axis_km": 7000},
    "formation": {"count": 4, "shape": "in-train", "spacing_m": 50},
    "every_follower": {"mass_kg": 10, "law": f"{__file__}:Relay"},
    "network": {"topology": {"shape": "line", "directed": True, "leader": "all"}},
    "require": {"shape_error": {"within_m": 27, "from_s": 0}},
}
