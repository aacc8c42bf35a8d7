"""Burns: each craft's queue, and the thrust and duration that give a commanded delta-v.

This is plain Python. The machine stops at each ignition and cut-off, and the compiled code flies between them.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import cos, expm1, hypot, inf, radians, sin
from random import Random
from typing import Any

from ...bus.messages import MOST_BURNS
from ...core.notices import Notice
from ...core.truth import FiredBurn, Triple
from ...maths.attitude import body_from_lvlh
from ...maths.gravity import MU
from ...maths.streams import stream
from ...maths.ticks import SLACK
from ...maths.vectors import ZERO, Vec3, vec
from ..settings import Actuators
from .delivery import STANDARD_GRAVITY_M_S2

IMPULSE_S = 1e-6  # the length of a burn that no limit stretches
_IMPULSE_SHARE = 1e-10  # of the time since the start, if that is longer, so that a float can tell its two ends apart

_TROUBLES = {
    "late": "began over a tick late, being commanded for a time that was past or when another was firing",
    "too_small": "did not fire, being below min_impulse_n_s",
    "no_propellant": "did not fire, for want of propellant",
    "queue_full": f"did not fire, since {MOST_BURNS} were waiting already",
    "lost": "did not fire, since the computer crashed first",
    "empty_tank": "ended when the tank emptied",
    "crash": "ended when the computer crashed",
}


@dataclass(frozen=True)
class _Firing:
    commanded_time_s: float
    commanded_m_s: Vec3
    start_s: float
    end_s: float
    mass_kg: float  # at ignition


@dataclass
class _Thrusters:
    name: str
    settings: Actuators
    record: Any  # the craft's, which the compiled code reads
    errors: Random
    waiting: dict[float, Vec3] = field(default_factory=dict)  # by the commanded time
    firing: _Firing | None = None

    @property
    def next_s(self) -> float:
        return self.firing.end_s if self.firing else min(self.waiting, default=inf)


class Burns:
    """Those of all craft.

    Attributes:
        next_s: The time of the next ignition or cut-off.
        ended: The burns that are over, for the caller to empty.
    """

    def __init__(self, craft: Sequence[tuple[str, Actuators]], model: Any, fleet: Any, seed: int) -> None:
        self.next_s, self.ended = inf, list[FiredBurn]()
        self._craft, self._model, self._fleet, self._seed = craft, model, fleet, seed
        self._tick_s = float(model.tick_s)
        self._thrusters: dict[int, _Thrusters] = {}  # of the craft that have had a burn
        self._troubles = Counter[tuple[str, str]]()
        self._first_s: dict[tuple[str, str], float] = {}

    def command(self, index: int, delta_v_m_s: Triple, time_s: float) -> None:
        """It replaces one that waits for the same time, and so a delta-v of zero cancels that."""
        if index not in self._thrusters:
            name, settings = self._craft[index]
            self._thrusters[index] = _Thrusters(name, settings, self._fleet[index], stream(self._seed, "burn", name))
            self._thrusters = dict(sorted(self._thrusters.items()))
        own, ticks = self._thrusters[index], time_s / self._tick_s
        if abs(ticks) < 2**53 and abs(ticks - round(ticks)) <= SLACK:
            time_s = round(ticks) * self._tick_s
        own.waiting.pop(time_s, None)
        if len(own.waiting) == MOST_BURNS:
            self._note(own, "queue_full", time_s)
        elif any(delta_v_m_s):
            own.waiting[time_s] = Vec3(*map(float, delta_v_m_s))
        self._look_ahead()

    def crash(self, index: int, now_s: float) -> None:
        if own := self._thrusters.get(index):
            for time_s in sorted(own.waiting):
                self._note(own, "lost", time_s)
            own.waiting.clear()
            if own.firing:
                self._end(own, own.firing, now_s, "crash")
            self._look_ahead()

    def ignite(self, now_s: float) -> None:
        """Start the burns that are due, on the craft that are not firing."""
        for own in self._thrusters.values():
            while not own.firing and (time_s := own.next_s) <= now_s:
                self._start(own, own.waiting.pop(time_s), time_s, now_s)
        self._look_ahead()

    def cut_off(self, now_s: float) -> None:
        """End the burns whose time is up."""
        for own in self._thrusters.values():
            if own.firing and own.firing.end_s <= now_s:
                self._end(own, own.firing, now_s, "empty_tank" if _is_dry(own.record) else "complete")
        self._look_ahead()

    def unfinished(self, now_s: float) -> list[FiredBurn]:
        """Those that are firing, as if the run ended now."""
        return [_fired(own, own.firing, now_s, "run_ended") for own in self._thrusters.values() if own.firing]

    def notices(self) -> Iterator[Notice]:
        for (name, trouble), count in self._troubles.items():
            which = "the burn" if count == 1 else f"{count} burns, the first of them"
            when = f"for t = {self._first_s[name, trouble]:.10g} s{'' if count == 1 else ','}"
            yield Notice("warning", f"{name}'s burns", f"{which} {when} {_TROUBLES[trouble]}")
        for own in self._thrusters.values():
            if own.waiting and not own.record.burns:  # a law that plans ahead ends most runs with some waiting
                text = f"it fired none: the run ended before its next, which was for t = {own.next_s:.10g} s"
                yield Notice("warning", f"{own.name}'s burns", text)

    def _start(self, own: _Thrusters, commanded_m_s: Vec3, time_s: float, now_s: float) -> None:
        craft, settings, mass_kg = own.record, own.settings, float(own.record.mass_kg)
        if _is_dry(craft):
            return self._note(own, "no_propellant", time_s)
        if mass_kg * commanded_m_s.norm() < settings.min_impulse_n_s * (1 - SLACK):
            return self._note(own, "too_small", time_s)
        if now_s - time_s > self._tick_s * (1 + SLACK):
            self._note(own, "late", time_s)
        delta_v = _with_errors(commanded_m_s, settings, own.errors)
        if craft.rigid:
            delta_v = body_from_lvlh(craft.mrp.tolist(), delta_v)
        impulse_n_s = delta_v * mass_kg
        if settings.isp_s and (burnt := delta_v.norm1() / (settings.isp_s * self._gravity_m_s2(craft))):
            impulse_n_s *= -expm1(-burnt) / burnt  # the rocket equation
        needed_s = max(map(abs, impulse_n_s)) / (settings.max_force_n or inf)
        end_s = now_s + max(needed_s, IMPULSE_S, _IMPULSE_SHARE * now_s)
        force_n = (impulse_n_s / (end_s - now_s)).clip(settings.max_force_n or inf)
        craft.burning, craft.impulsive = True, settings.max_force_n is None
        craft.burn_force_n, craft.burn_delta_v_m_s, craft.burns = force_n, ZERO, craft.burns + 1
        own.firing = _Firing(time_s, commanded_m_s, now_s, end_s, mass_kg)
        return None

    def _end(self, own: _Thrusters, firing: _Firing, now_s: float, outcome: str) -> None:
        self.ended.append(_fired(own, firing, now_s, outcome))
        own.firing, own.record.burning, own.record.impulsive = None, False, False
        if outcome in _TROUBLES:
            self._note(own, outcome, firing.commanded_time_s)

    def _gravity_m_s2(self, craft: Any) -> float:
        if not craft.local_gravity:
            return STANDARD_GRAVITY_M_S2
        leader = vec(self._model.leader_position_m.tolist())
        origin = Vec3(leader.norm(), 0.0, 0.0) if self._model.in_lvlh else leader
        return MU / (origin + craft.offset_m.tolist()).norm() ** 2

    def _look_ahead(self) -> None:
        self.next_s = min((own.next_s for own in self._thrusters.values()), default=inf)

    def _note(self, own: _Thrusters, trouble: str, time_s: float) -> None:
        self._troubles[own.name, trouble] += 1
        self._first_s.setdefault((own.name, trouble), time_s)


def _is_dry(craft: Any) -> bool:
    return bool(craft.isp_s > 0 and craft.mass_kg <= craft.dry_mass_kg)


def _fired(own: _Thrusters, firing: _Firing, now_s: float, outcome: str) -> FiredBurn:
    return FiredBurn(
        time_s=firing.start_s,
        follower=own.name,
        duration_s=max(0.0, now_s - firing.start_s),
        delta_v_m_s=vec(own.record.burn_delta_v_m_s.tolist()),
        commanded_time_s=firing.commanded_time_s,
        commanded_delta_v_m_s=firing.commanded_m_s,
        propellant_kg=firing.mass_kg - float(own.record.mass_kg),
        outcome=outcome,
    )


def _with_errors(delta_v: Vec3, settings: Actuators, errors: Random) -> Vec3:
    """Three draws are taken whatever the settings, so that one error does not move the other."""
    size, first, second = (errors.gauss(0.0, 1.0) for _ in range(3))
    if settings.burn_direction_sigma_deg and (spread := hypot(first, second)):
        direction = delta_v / delta_v.norm()
        across = direction.cross((1.0, 0.0, 0.0) if abs(direction.x) < 0.5 else (0.0, 1.0, 0.0))
        across /= across.norm()
        towards = (across * first + direction.cross(across) * second) / spread
        angle = radians(settings.burn_direction_sigma_deg) * spread
        delta_v = delta_v * cos(angle) + towards * (delta_v.norm() * sin(angle))
    return delta_v * max(0.0, 1 + settings.burn_size_sigma * size)
