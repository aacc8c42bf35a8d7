"""Each follower plans to track the weighted mean of its neighbours' plans, and sends its own plan on."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from formflight.nodes import Command, Inputs, Law, NonNegative, Positive, Shape

from .planner import Planner

STEPS = 15


class Mpc(Law):
    @dataclass(frozen=True)
    class Settings:
        max_force_n: Positive = 1.0  # along each axis
        silence_s: NonNegative = 10.0

    class Message(NamedTuple):
        plan: Annotated[np.ndarray, Shape(STEPS, 6)]

    def start(self) -> None:
        self.planner = None  # it needs the law's period

    def step(self, now: Inputs) -> Command:
        self.planner = self.planner or Planner(STEPS, now.dt_s)
        state, slot, mass_kg = now.state, now.reference, self.onboard.mass_kg
        error = np.array([*(state.position_m - slot.position_m), *(state.velocity_m_s - slot.velocity_m_s)])

        # The leader's plan is zero. A neighbour's is moved on by its age. With nobody to follow, only brake.
        ahead_s = now.dt_s * np.arange(1, STEPS + 1)
        total, weight = np.zeros((STEPS, 6)), state.leader_weight
        for j in now.neighbours:
            if j.silence_s <= self.settings.silence_s:
                total += j.weight * np.transpose([np.interp(ahead_s + j.age_s, ahead_s, x) for x in j.message.plan.T])
                weight += j.weight
        target = total / weight if weight else np.tile([*error[:3], 0, 0, 0], (STEPS, 1))

        natural = self.onboard.ephemeris.natural_acceleration(now.time_s, state.position_m, state.velocity_m_s)
        holding = np.array(slot.acceleration_m_s2 - natural - now.disturbance_m_s2)
        most = self.settings.max_force_n / mass_kg
        acceleration, plan = self.planner.solve(error, target, -most - holding, most - holding)
        return Command((acceleration + holding) * mass_kg, self.Message(plan))
