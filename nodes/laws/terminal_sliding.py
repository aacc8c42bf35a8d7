"""Jia, Gui, Wu and Zhang, Aerospace Science and Technology, 2023. Numbers in brackets are the paper's equations."""

from dataclasses import dataclass
from math import exp
from typing import Annotated, Literal, NamedTuple

from formflight.nodes import ZERO, Bounds, Command, Inputs, Law, NonNegative, Positive, Vec3

SPEED_FLOOR_M_S = 1e-3  # the laws divide by the slope, which is zero at rest
MOST_EXPONENT = 10.0  # as printed, the potential overflows 9 m inside the barrier


class Gains(NamedTuple):
    e1_per_m: float
    e2: float
    kappa_n_s: float
    boundary_m: float
    xi: float
    steepness_per_m: float
    barrier_m: float
    gamma1: float = 2.0
    gamma2: float = 9 / 7


PROFILES = {
    "paper": Gains(0.0062, 0.0062, 3000.0, 0.05, 1.0, 80.0, 300.0),
    "flight": Gains(1e-4, 600.0, 10.0, 1.0, 1000.0, 0.15, 380.0),
}


def surface_slope(e2: float, gamma2: float, speed_m_s: float) -> float:
    """w, in seconds: how fast the surface changes with the velocity error."""
    return e2 * gamma2 * max(abs(speed_m_s), SPEED_FLOOR_M_S) ** (gamma2 - 1)


def reaching_gain(w: float, xi: float) -> float:
    """delta, 1 % above the least that solves the LMI (30), which splits by axis."""
    return 1.01 * (1 / w + w / (4 * xi))


class TerminalSliding(Law):
    """Terminal sliding mode with an exponential potential against collisions: NTSMFTC (Jia 2023)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        profile: Literal["flight", "paper"] = "flight"  # gives each gain that is left out
        e1_per_m: NonNegative | None = None
        e2: Positive | None = None
        kappa_n_s: NonNegative | None = None
        boundary_m: Positive | None = None
        xi: Positive | None = None
        steepness_per_m: NonNegative | None = None
        barrier_m: NonNegative | None = None
        gamma1: Annotated[float, Bounds(gt=1, le=5)] | None = None
        gamma2: Annotated[float, Bounds(ge=1, le=5)] | None = None
        extrapolate: bool = True

        def gains(self) -> Gains:
            given = {key: value for key in Gains._fields if (value := getattr(self, key)) is not None}
            return PROFILES[self.profile]._replace(**given)

    class Message(NamedTuple):
        position_m: Vec3
        velocity_m_s: Vec3

    settings: Settings

    def start(self) -> None:
        self._gains, self._psi = self.settings.gains(), ZERO

    def step(self, now: Inputs) -> Command:
        e1, e2, kappa, boundary, xi, steepness, barrier, gamma1, gamma2 = self._gains
        mass, p, v, slot = self.onboard.mass_kg, now.state.position_m, now.state.velocity_m_s, now.reference

        psi = ZERO
        for j in now.neighbours:
            r = p - j.message.position_m
            if self.settings.extrapolate:
                r -= j.message.velocity_m_s * j.age_s
            d = max(r.norm(), 1e-6)
            psi -= r * (steepness * exp(min(steepness * (barrier - d), MOST_EXPONENT)) / d)  # (24)
        self._psi = psi

        def axis(e: float, e_dot: float, bend: float, push: float) -> float:
            r = abs(e) ** (gamma1 - 1)
            s = e + e1 * e * r + e2 * bend + push  # (27)
            w = surface_slope(e2, gamma2, e_dot)
            switch = max(-1.0, min(1.0, s / boundary))  # (39)
            return -reaching_gain(w, xi) * s - (kappa * switch + mass * e_dot * (1 + gamma1 * e1 * r)) / w

        e, e_dot = p - slot.position_m, v - slot.velocity_m_s
        drift = self.onboard.ephemeris.natural_acceleration(now.time_s, p, v) + now.disturbance_m_s2
        force = (slot.acceleration_m_s2 - drift) * mass + tuple(map(axis, e, e_dot, e_dot.sig(gamma2), psi))  # (29)
        return Command(force, self.Message(p, v))

    def signals(self) -> dict[str, float]:
        return {"repulsion_m": self._psi.norm()}
