"""Half of four craft counts as a quorum, so an even split at the vote sends two of them to the same point."""

from typing import NamedTuple

from formflight.nodes import Command, Inputs, Law, Vec3


class Vote(Law):
    class Message(NamedTuple):
        time_s: float

    def start(self) -> None:
        self.elected: bool | None = None

    def step(self, now: Inputs) -> Command:
        name = self.onboard.name
        if self.elected is None and now.time_s >= 55:
            group = [name, *(j.name for j in now.neighbours if j.silence_s < 10)]
            self.elected = len(group) >= len(self.onboard.roster) / 2 and name == min(group)
        aim_m = Vec3(30, 0, 0) if self.elected else now.reference.position_m
        wanted = (aim_m - now.state.position_m) * 0.09 - now.state.velocity_m_s * 0.5
        return Command(wanted * self.onboard.mass_kg, self.Message(now.time_s))


BUDGET = {"outages": 0, "splits": 2, "total_s": 13}
WITNESS = [{"at_s": 44, "split": [["f1", "f2"], ["f3", "f4"]], "for_s": 13}]
SCENARIO = {
    "tick_s": 1,
    "duration_s": 100,
    "orbit": {"semi_major_axis_km": 7000},
    "formation": {"count": 4, "shape": "circle", "radius_m": 40},
    "every_follower": {"mass_kg": 10, "law": f"{__file__}:Vote"},
    "network": {"topology": {"shape": "complete", "leader": "all"}},
    "require": {"min_separation_m": 10},
}
