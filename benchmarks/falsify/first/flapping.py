"""A craft fires a ranging manoeuvre whenever a link comes back. Only several short outages cost too much."""

from formflight.nodes import Command, Inputs, Law, Vec3


class Reacquire(Law):
    def start(self) -> None:
        self.lost: set[str] = set()

    def step(self, now: Inputs) -> Command:
        state, slot = now.state, now.reference
        lost = {j.name for j in now.neighbours if j.silence_s > 3}
        wanted = (slot.position_m - state.position_m) * 0.1 + (slot.velocity_m_s - state.velocity_m_s) * 0.5
        wanted += Vec3(0, 0, 0.2 if self.lost - lost else 0)
        self.lost = lost
        return Command(wanted * self.onboard.mass_kg)


BUDGET = {"outages": 4, "total_s": 36}
SCENARIO = {
    "tick_s": 1,
    "duration_s": 120,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {"mass_kg": 10, "law": f"{__file__}:Reacquire"},
    "followers": {f"f{i}": {"position_m": [0, 50 * i, 2], "slot_m": [0, 50 * i, 0]} for i in range(1, 6)},
    "network": {"topology": {"shape": "ring", "leader": "all"}},
    "require": {"max_delta_v_m_s": 2.2, "settled": {"within_m": 1, "by_s": 20}},
}
