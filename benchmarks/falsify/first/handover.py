"""Craft take turns at one station. A newcomer that has not heard from the holder for a while takes the place for free.

Nothing shows until it happens, and a craft that hears nobody at all stays at home, so wide faults miss it.
"""

from typing import NamedTuple

from formflight.nodes import Command, Inputs, Law, Vec3

STATION_M, TURN_S = Vec3(0, 0, 0), 30


class TakeTurns(Law):
    class Message(NamedTuple):
        distance_m: float

    def step(self, now: Inputs) -> Command:
        state, heard = now.state, [j for j in now.neighbours if j.silence_s < 6]
        turn = self.onboard.roster.index(self.onboard.name)
        its_turn = turn * TURN_S <= now.time_s < (turn + 1) * TURN_S + (9 if turn == 1 else -4)
        goes = its_turn and heard and all(j.message.distance_m > 12 for j in heard)
        aim_m = STATION_M if goes else now.reference.position_m
        wanted = (aim_m - state.position_m) * 0.16 - state.velocity_m_s * 0.7
        return Command(wanted * self.onboard.mass_kg, self.Message((state.position_m - STATION_M).norm()))


HOMES_M = [[30, 0, 0], [0, 30, 0], [-30, 0, 0], [0, -30, 0]]
BUDGET = {"outages": 2, "silences": 1, "splits": 1, "total_s": 30}
SCENARIO = {
    "tick_s": 1,
    "duration_s": 120,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {"mass_kg": 10, "law": f"{__file__}:TakeTurns"},
    "followers": {f"f{i}": {"position_m": home, "slot_m": home} for i, home in enumerate(HOMES_M, 1)},
    "network": {"topology": {"shape": "complete", "leader": "all"}},
    "require": {"min_separation_m": 5},
}
