"""A relative move is resent until acknowledged. Duplicates are known for 10 s only, so lost replies double it."""

from typing import NamedTuple

from formflight.nodes import Command, Inputs, Law, Vec3


class Retry(Law):
    class Message(NamedTuple):
        move_m: float
        done: bool

    def start(self) -> None:
        self.offset_m, self.accepted_s = 0.0, None

    def step(self, now: Inputs) -> Command:
        heard = {j.name: j.message for j in now.neighbours if j.silence_s < 1}
        acknowledged = any(j.name == "f3" and j.message.done for j in now.neighbours)
        move_m = 20.0 if self.onboard.name == "f1" and now.time_s >= 40 and not acknowledged else 0.0
        is_duplicate = self.accepted_s is not None and now.time_s - self.accepted_s <= 10
        if self.onboard.name == "f3" and "f1" in heard and heard["f1"].move_m and not is_duplicate:
            self.offset_m += heard["f1"].move_m
            self.accepted_s = now.time_s
        aim_m = now.reference.position_m + Vec3(0, self.offset_m, 0)
        wanted = (aim_m - now.state.position_m) * 0.09 - now.state.velocity_m_s * 0.5
        return Command(wanted * self.onboard.mass_kg, self.Message(move_m, self.accepted_s is not None))


BUDGET = {"total_s": 30}
WITNESS = [{"at_s": 39, "cut": "f3->f1", "for_s": 16}]
SCENARIO = {
    "tick_s": 1,
    "duration_s": 100,
    "orbit": {"semi_major_axis_km": 7000},
    "formation": {"count": 3, "shape": "in-train", "spacing_m": 45},
    "every_follower": {"mass_kg": 10, "law": f"{__file__}:Retry"},
    "network": {"topology": {"shape": "star", "leader": "all"}},
    "require": {"min_separation_m": 15},
}
