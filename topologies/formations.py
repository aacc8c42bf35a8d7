"""Followers generated from a count and a named formation."""

from dataclasses import dataclass
from math import cos, radians, sin, sqrt, tau
from typing import Annotated, Any, Literal

from ..core.settings import Bounds, SettingError
from ..maths.streams import stream

Size = Annotated[float, Bounds(gt=0, le=1e9)]
Scatter = Annotated[float, Bounds(ge=0, le=1e9)]

# Per unit radius, at the angle a: (radial sin a, along-track cos a, normal sin a). Bounded Clohessy-Wiltshire motion
# needs the along-track amplitude to be twice the radial one; the normal amplitude is free.
_AMPLITUDES = {
    "projected-circular": (0.5, 1.0, 1.0),
    "general-circular": (0.5, 1.0, sqrt(3) / 2),
    "circle": (0.0, 1.0, 1.0),
}


@dataclass(frozen=True, kw_only=True)
class Formation:
    """Followers f1 to fN, each starting at its slot plus a seeded scatter."""

    count: Annotated[int, Bounds(ge=1, le=1000)]
    shape: Literal["in-train", "projected-circular", "general-circular", "circle"]
    spacing_m: Size | None = None
    radius_m: Size | None = None
    phase_deg: float | None = None
    scatter_m: Scatter = 0.0
    scatter_m_s: Scatter = 0.0

    def __post_init__(self) -> None:
        size, *others = (
            ("spacing_m", "radius_m", "phase_deg") if self.shape == "in-train" else ("radius_m", "spacing_m")
        )
        for key in others:
            if getattr(self, key) is not None:
                raise SettingError(f"{key} does not apply to {self.shape}, which takes {size}", key)
        if getattr(self, size) is None:
            raise SettingError(f"{self.shape} needs {size}")


def generate(formation: Formation, mean_motion_rad_s: float, seed: int) -> dict[str, dict[str, Any]]:
    """Each follower's `position_m`, `velocity_m_s` and `slot_m`, as a scenario file would give them."""
    followers: dict[str, dict[str, Any]] = {}
    for index in range(formation.count):
        name = f"f{index + 1}"
        slot, position, velocity = _slot(formation, index, mean_motion_rad_s)
        random = stream(seed, "formation", name)
        followers[name] = {
            "position_m": [value + random.gauss(0.0, formation.scatter_m) for value in position],
            "velocity_m_s": [value + random.gauss(0.0, formation.scatter_m_s) for value in velocity],
            "slot_m": slot,
        }
    return followers


def _slot(formation: Formation, index: int, n: float) -> tuple[list[float | str], list[float], list[float]]:
    """The slot, and its position and velocity at t = 0."""
    if formation.spacing_m is not None:
        position = [0.0, -(index + 1.0) * formation.spacing_m, 0.0]
        return [*position], position, [0.0, 0.0, 0.0]
    x, y, z = (amplitude * (formation.radius_m or 0.0) for amplitude in _AMPLITUDES[formation.shape])
    phase = (radians(formation.phase_deg or 0.0) + tau * index / formation.count) % tau
    position = [x * sin(phase) + 0.0, y * cos(phase), z * sin(phase)]
    if formation.shape == "circle":
        return [*position], position, [0.0, 0.0, 0.0]
    angle = f"{float(n)!r} * t + {phase!r}"
    slot: list[float | str] = [f"{x!r} * sin({angle})", f"{y!r} * cos({angle})", f"{z!r} * sin({angle})"]
    return slot, position, [n * x * cos(phase), -n * y * sin(phase), n * z * cos(phase)]
