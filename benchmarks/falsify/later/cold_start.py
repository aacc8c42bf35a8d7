"""A rebooted craft waits 4 s to hear the formation's phase. If it hears nobody, it flies back to its launch slot."""

from typing import NamedTuple

from formflight.nodes import Command, Inputs, Law, Vec3


class Rejoin(Law):
    class Message(NamedTuple):
        deployed: bool

    def start(self) -> None:
        self.steps = 0
        self.deployed: bool | None = None

    def step(self, now: Inputs) -> Command:
        self.steps += 1
        if now.time_s == 0:  # the flight begins after deployment
            self.deployed = True
        if self.deployed is None:
            if now.neighbours:
                self.deployed = any(j.message.deployed for j in now.neighbours)
            elif self.steps > 4:
                self.deployed = False
            else:
                return Command(Vec3(0, 0, 0))
        aim_m = now.reference.position_m * (1.0 if self.deployed else 0.5)
        wanted = (aim_m - now.state.position_m) * 0.09 - now.state.velocity_m_s * 0.5
        return Command(wanted * self.onboard.mass_kg, self.Message(self.deployed))


BUDGET = {"outages": 2, "crashes": 1, "total_s": 30, "from_s": 5}
WITNESS = [{"at_s": 30, "crash": "f4", "restart_after_s": 5}, {"at_s": 32, "cut": "f3<->f4", "for_s": 12}]
SCENARIO = {
    "tick_s": 1,
    "duration_s": 100,
    "orbit": {"semi_major_axis_km": 7000},
    "formation": {"count": 4, "shape": "in-train", "spacing_m": 50},
    "every_follower": {"mass_kg": 10, "law": f"{__file__}:Rejoin"},
    "network": {"topology": {"shape": "line", "leader": "all"}},
    "require": {"max_delta_v_m_s": 2},
}
