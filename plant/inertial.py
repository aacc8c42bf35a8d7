"""The inertial model: a point mass or a rigid body, integrated in non-rotating axes.

The craft's offset from the leader is integrated in place of its position (Encke's method), so that errors scale
with the formation and not with the orbit. Nothing is linearised.
"""

from collections.abc import Callable, Sequence
from math import ceil, hypot
from typing import NamedTuple, TypeVar

from ..core.inertia import Inertia, inertia_matrix
from ..core.orbits import Ephemeris
from ..core.truth import Row
from ..maths.attitude import body_from_lvlh, lvlh_from_body, mrp_rate, shortest
from ..maths.frames import Frame, lvlh_from_offset, offset_from_lvlh
from ..maths.gravity import MU, NORTH, gravity
from ..maths.vectors import Vec3, vec
from .actuators import Torquers
from .atmosphere import Air
from .bodies import MRP, RATE, Body, Runaway, State, Steps
from .settings import FASTEST_SPIN_RAD_S, Craft, PlantSettings
from .signals import NO_STAGES, ZEROS, Signals, Values

MAX_TURN_RAD = 0.03  # of a body in one step

Loads = TypeVar("Loads")


class Leader(NamedTuple):
    t: float
    frame: Frame
    gravity_eci: Vec3


def leader_at(ephemeris: Ephemeris, t: float) -> Leader:
    frame = ephemeris.frame(t)
    return Leader(t, frame, gravity(frame.position_eci, NORTH if ephemeris.j2 else None))


class InertialBody(Body):
    """A point mass that thrusts along LVLH's axes. Its state ends with its ECI offset and the offset's rate."""

    def __init__(
        self, craft: Craft, signals: Signals, ephemeris: Ephemeris, steps: Steps[Leader], settings: PlantSettings
    ) -> None:
        super().__init__(craft, signals, ephemeris, steps.tick_s)
        self._steps, self._pole = steps, NORTH if settings.j2 else None
        self._air = Air(settings.atmosphere, signals.i) if settings.atmosphere else None
        self._per_drag_area = (craft.ballistic_coefficient_kg_m2 or 0.0) / craft.mass_kg
        offset, offset_rate = offset_from_lvlh(ephemeris.frame(0.0), craft.position_m, craft.velocity_m_s)
        self.start = (*self.start, *offset, *offset_rate)

    def fly(self, tick: int, state: State, force: Values, torque: Values) -> tuple[Row, State]:
        held, row = self._thrusters.hold(force), ()
        for h, times, leaders in self._steps.of(tick, self._steps.least):
            thrusts, masses = self._thrusters.deliver(held, state[6], state, times)
            disturbances = self._disturbances(times, masses)
            row = row or self._row(leaders[0], state, disturbances[0], (*force, *thrusts[0]), (*torque, *ZEROS))
            loads = [
                (leader, mass, leader.frame.axes.transposed_times(vec(thrust) / mass + disturbance))
                for leader, mass, thrust, disturbance in zip(leaders, masses, thrusts, disturbances, strict=True)
            ]
            motion = _runge_kutta(self._translation, state[7:], h, loads)
            position, velocity = lvlh_from_offset(leaders[2].frame, motion[:3], motion[3:])
            state = (*position, *velocity, masses[2], *motion)
        return row, state

    def row(self, tick: int, state: State) -> Row:
        t = tick * self._steps.tick_s
        disturbance = self._disturbances((t, t, t), state[6:7] * 3)[0]
        return self._row(self._steps.leader_at(t), state, disturbance, ZEROS * 2, ZEROS * 2)

    def _translation(self, motion: Sequence[float], loads: tuple[Leader, float, Vec3]) -> Values:
        """The derivative of the offset and its rate, under gravity, drag and a push in ECI axes."""
        x, y, z, vx, vy, vz = motion
        (t, frame, (leader_x, leader_y, leader_z)), mass, push = loads
        position = frame.position_eci + (x, y, z)  # noqa: RUF005
        if self._air:
            push += self._air.drag_m_s2(t, position, frame.velocity_eci + motion[3:], mass * self._per_drag_area)
        (gx, gy, gz), (ax, ay, az) = gravity(position, self._pole), push
        return vx, vy, vz, gx - leader_x + ax, gy - leader_y + ay, gz - leader_z + az

    def _row(self, leader: Leader, state: State, disturbance: Values, forces: Values, torques: Values) -> Row:
        return (*state[:7], *forces, *self._with_drag(leader, state, disturbance), *ZEROS, *ZEROS, *torques)

    def _with_drag(self, leader: Leader, state: State, disturbance: Values) -> Values:
        if not self._air:
            return disturbance
        t, frame, _ = leader
        position, velocity = frame.position_eci + state[-6:-3], frame.velocity_eci + state[-3:]
        return frame.axes @ self._air.drag_m_s2(t, position, velocity, state[6] * self._per_drag_area) + disturbance


class RigidBody(InertialBody):
    """A craft with an attitude, whose thrust and torque act along its body's axes."""

    def __init__(
        self,
        craft: Craft,
        signals: Signals,
        ephemeris: Ephemeris,
        steps: Steps[Leader],
        settings: PlantSettings,
        inertia: Inertia,
    ) -> None:
        super().__init__(craft, signals, ephemeris, steps, settings)
        self._inertia = inertia_matrix(inertia)
        self._inverse = self._inertia.inverse()
        self._gravity_gradient = settings.gravity_gradient
        self._torquers = Torquers(craft.actuators, signals)
        self._body_force = signals("disturbance_body_n", craft.disturbance_body_n)
        self._torque = signals("disturbance_torque_n_m", craft.disturbance_torque_n_m)
        mrp = shortest([float(component) for component in craft.attitude_mrp])
        rate = body_from_lvlh(mrp, ephemeris.frame(0.0).rate_rad_s) + craft.relative_rate_rad_s
        self.start = (*self.start[:7], *mrp, *rate, *self.start[7:])

    def fly(self, tick: int, state: State, force: Values, torque: Values) -> tuple[Row, State]:
        held, held_torque, row = self._thrusters.hold(force), self._torquers.hold(torque), ()
        for h, times, leaders in self._steps.of(tick, self._step_count(state[RATE], held_torque)):
            thrusts, masses = self._thrusters.deliver(held, state[6], state, times)
            torques = self._torquers.deliver(held_torque, times)
            disturbances = self._disturbances(times, masses)
            row = row or self._row(leaders[0], state, disturbances[0], (*force, *thrusts[0]), (*torque, *torques[0]))
            body_forces = self._body_force.over(times) if self._body_force else NO_STAGES
            stray_torques = self._torque.over(times) if self._torque else NO_STAGES
            pushes = [(vec(thrusts[k]) + body_forces[k]) / masses[k] for k in range(3)]
            twists = [vec(torques[k]) + stray_torques[k] for k in range(3)]
            loads = list(zip(leaders, masses, disturbances, pushes, twists, strict=True))
            motion = _runge_kutta(self._motion, state[7:], h, loads)
            position, velocity = lvlh_from_offset(leaders[2].frame, motion[6:9], motion[9:])
            state = (*position, *velocity, masses[2], *shortest(motion[:3]), *motion[3:])
        _check_spin(hypot(*state[RATE]))
        return row, state

    def _step_count(self, rate: Values, torque: Values) -> int:
        """Enough steps for the spin that this tick's torque can reach."""
        tick_s = self._steps.tick_s
        _check_spin((vec(rate) + self._inverse @ torque * tick_s).norm())
        spin = hypot(*rate) + (self._inverse @ torque).norm() * tick_s
        return max(self._steps.least, ceil(spin * tick_s / MAX_TURN_RAD))

    def _motion(self, motion: Sequence[float], loads: tuple[Leader, float, Values, Vec3, Vec3]) -> Values:
        """The derivative of the MRP, the body's rate, the offset and its rate."""
        leader, mass, disturbance_lvlh, push_body, torque = loads
        frame, inertia = leader.frame, self._inertia
        mrp, rate = motion[:3], vec(motion[3:6])
        torque -= rate.cross(inertia @ rate)
        if self._gravity_gradient:
            from_earth = body_from_lvlh(mrp, frame.axes @ (frame.position_eci + motion[6:9]))
            torque += from_earth.cross(inertia @ from_earth) * (3 * MU / from_earth.norm() ** 5)
        push = frame.axes.transposed_times(lvlh_from_body(mrp, push_body) + disturbance_lvlh)
        return (
            *mrp_rate(mrp, rate - body_from_lvlh(mrp, frame.rate_rad_s)),
            *self._inverse @ torque,
            *self._translation(motion[6:], (leader, mass, push)),
        )

    def _row(self, leader: Leader, state: State, disturbance: Values, forces: Values, torques: Values) -> Row:
        mrp = state[MRP]
        if self._body_force:
            disturbance = lvlh_from_body(mrp, self._body_force.at(leader.t)) / state[6] + disturbance
        relative_rate = vec(state[RATE]) - body_from_lvlh(mrp, leader.frame.rate_rad_s)
        return (*state[:7], *forces, *self._with_drag(leader, state, disturbance), *mrp, *relative_rate, *torques)


def _check_spin(rate_rad_s: float) -> None:
    if not rate_rad_s < FASTEST_SPIN_RAD_S:
        raise Runaway(f"spun faster than {FASTEST_SPIN_RAD_S:g} rad/s")


def _runge_kutta(
    derivative: Callable[[Sequence[float], Loads], Values], start: Values, h: float, loads: Sequence[Loads]
) -> list[float]:
    """One classical step, given the loads at its start, middle and end."""
    half, sixth = h / 2, h / 6
    k1 = derivative(start, loads[0])
    k2 = derivative([y + half * k for y, k in zip(start, k1, strict=True)], loads[1])
    k3 = derivative([y + half * k for y, k in zip(start, k2, strict=True)], loads[1])
    k4 = derivative([y + h * k for y, k in zip(start, k3, strict=True)], loads[2])
    return [y + sixth * (a + 2.0 * (b + c) + d) for y, a, b, c, d in zip(start, k1, k2, k3, k4, strict=True)]
