"""Orders are obeyed as they arrive. If a delay lets the recall overtake the order to leave, a craft stays away."""

from typing import NamedTuple

from formflight.nodes import Command, Inputs, Law, Vec3


class Orders(Law):
    reads = ("inbox",)

    class Message(NamedTuple):
        offset_m: float

    def start(self) -> None:
        self.offset_m = 0.0

    def step(self, now: Inputs) -> Command:
        order = None
        if self.onboard.name == "f1":
            for at_s, offset_m in ((35, 10.0), (52, 0.0)):
                if at_s <= now.time_s < at_s + 3:  # each order is sent three times
                    order = self.Message(offset_m)
        for j in now.ports["inbox"].messages:
            self.offset_m = j.message.offset_m
        aim_m = now.reference.position_m + Vec3(0, 0, self.offset_m)
        wanted = (aim_m - now.state.position_m) * 0.09 - now.state.velocity_m_s * 0.5
        return Command(wanted * self.onboard.mass_kg, to={"f3": order} if order else {})


BUDGET = {"outages": 0, "delays": 2, "max_delay_s": 20, "total_s": 12}
WITNESS = [{"at_s": 34, "delay": "f1->f3", "delay_s": 20, "for_s": 6}]
SCENARIO = {
    "tick_s": 1,
    "duration_s": 100,
    "orbit": {"semi_major_axis_km": 7000},
    "formation": {"count": 4, "shape": "in-train", "spacing_m": 50},
    "every_follower": {"mass_kg": 10, "law": f"{__file__}:Orders"},
    "network": {"topology": {"shape": "star", "directed": True, "leader": "all"}},
    "require": {"settled": {"within_m": 1, "by_s": 95}},
}
