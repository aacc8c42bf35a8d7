"""Two of five craft cross. Either keeps them apart, so only a cut of both directions during the approach is fatal."""

from typing import NamedTuple

from formflight.nodes import Command, Inputs, Law, Vec3


class Sidestep(Law):
    class Message(NamedTuple):
        position_m: Vec3

    def step(self, now: Inputs) -> Command:
        state, slot = now.state, now.reference
        aim_m = slot.position_m
        for j in now.neighbours:
            if j.age_s < 4 and (j.message.position_m - state.position_m).norm() < 45:
                aim_m += Vec3(0, 0, 14 if self.onboard.name < j.name else -14)
        wanted = (aim_m - state.position_m) * 0.09 + (slot.velocity_m_s - state.velocity_m_s) * 0.5
        return Command((wanted + slot.acceleration_m_s2) * self.onboard.mass_kg, self.Message(state.position_m))


BUDGET = {"total_s": 30}
SCENARIO = {
    "tick_s": 1,
    "duration_s": 120,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {"mass_kg": 10, "law": f"{__file__}:Sidestep"},
    "followers": {
        "f1": {"position_m": [200, 0, 0], "slot_m": [200, 0, 0]},
        "f2": {"position_m": [0, -70, 0], "slot_m": [0, "t - 70", 0]},
        "f3": {"position_m": [200, 60, 0], "slot_m": [200, 60, 0]},
        "f4": {"position_m": [2, 70, 0], "slot_m": [2, "70 - t", 0]},
        "f5": {"position_m": [-150, 0, 0], "slot_m": [-150, 0, 0]},
    },
    "network": {"topology": {"shape": "complete", "leader": "all"}},
    "require": {"min_separation_m": 10, "max_delta_v_m_s": 25},
}
