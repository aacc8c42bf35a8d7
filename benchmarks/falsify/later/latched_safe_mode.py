"""Two reboots within 25 s latch a safe mode with no thrust. One craft has a leak, and cannot afford to coast."""

from typing import NamedTuple

from formflight.nodes import Command, Inputs, Law, Vec3


class BootGuard(Law):
    class Saved(NamedTuple):
        boots: int
        booted_s: float
        safe: bool

    def start(self) -> None:
        self.record = None

    def step(self, now: Inputs) -> Command:
        if self.record is None:
            last = self.restore() or self.Saved(0, 0.0, False)
            looping = last.boots >= 2 and now.time_s - last.booted_s < 25
            self.record = self.Saved(last.boots + 1, now.time_s, last.safe or looping)
            self.save(self.record)
        if self.record.safe:
            return Command(Vec3(0, 0, 0))
        aim_m = now.reference.position_m
        wanted = (aim_m - now.state.position_m) * 0.09 - now.state.velocity_m_s * 0.5
        return Command(wanted * self.onboard.mass_kg)


BUDGET = {"outages": 0, "crashes": 2, "total_s": 12}
WITNESS = [{"at_s": 20, "crash": "f2", "restart_after_s": 4}, {"at_s": 32, "crash": "f2", "restart_after_s": 4}]
SCENARIO = {
    "tick_s": 1,
    "duration_s": 100,
    "orbit": {"semi_major_axis_km": 7000},
    "formation": {"count": 3, "shape": "in-train", "spacing_m": 60},
    "every_follower": {"mass_kg": 10, "law": f"{__file__}:BootGuard"},
    "followers": {"f2": {"actuators": {"bias_n": [0, 0, 0.05]}}},
    "network": {"topology": {"edges": ["leader->f1", "leader->f2", "leader->f3"]}},
    "require": {"steady_error": {"within_m": 2, "from_s": 0}},
}
