"""Python's side of the compiled plant: it fills in the records from the settings, and calls the machine code."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import floor

import numpy as np

from ...core.inertia import inertia_matrix
from ...core.orbits import Ephemeris, Orbit
from ...core.time_scales import DEFAULT_EPOCH, Epoch
from ...core.truth import LEADER_ROW, ROW
from ...maths.attitude import body_from_lvlh, shortest
from ...maths.frames import frame_of, lvlh_from_offset, offset_from_lvlh
from ...maths.ticks import ticks_from_seconds
from ...maths.vectors import ZERO, Vec3, vec
from ..actuators import delivery, valves
from ..actuators.burns import Burns
from ..compiled.cache import machine_code
from ..forces import FORCES
from ..forces.interface import REFRESH_S, Setup
from ..formulas.inputs import sources
from ..formulas.program import Program
from ..settings import Craft, PlantSettings
from ..sky import Almanac
from .records import CRAFT, KNOT, MODEL, Fault
from .tick import advance

_MOST_ROWS = 4096  # that wait to be taken, of all craft together
_MOST_KNOTS = 100_000  # likewise
_SPARE_KNOTS = 64  # that the path grows by when burns have filled it
VIRTUAL_LEADER = "the leader"  # when it feels drag it is flown as one more craft, which the frame rides on


@dataclass(frozen=True, kw_only=True)
class Formation:
    """All that the truth starts from.

    Attributes:
        chief: The follower that is the leader, if one is.
        inertial_starts: Position and velocity, for followers that have an orbit of their own.
    """

    orbit: Orbit
    plant: PlantSettings
    craft: Mapping[str, Craft]
    tick_s: float
    epoch: Epoch
    chief: str | None = None
    inertial_starts: Mapping[str, tuple[Vec3, Vec3]] = field(default_factory=dict)


def compile_plant(say: Callable[[str], None] = print) -> None:
    """Load the machine code, compiling it if need be, so that a flight's time does not include that."""
    craft = {"any": Craft(mass_kg=1.0, position_m=ZERO)}
    orbit = Orbit(semi_major_axis_km=7000)
    Machine(Formation(orbit=orbit, plant=PlantSettings(), craft=craft, tick_s=1.0, epoch=DEFAULT_EPOCH), 0, say)


def _lengthened(array: np.ndarray) -> np.ndarray:
    return np.concatenate([array, np.zeros((_SPARE_KNOTS, *array.shape[1:]), array.dtype)])


class Machine:
    """`rows` and `leaders` are filled from the top, a line a tick, and `path` and `path_knots` with them."""

    def __init__(self, formation: Formation, seed: int, say: Callable[[str], None]) -> None:
        plant, craft, chief = formation.plant, dict(formation.craft), formation.chief
        if coefficient := plant.atmosphere and plant.atmosphere.leader_ballistic_coefficient_kg_m2:
            chief = VIRTUAL_LEADER
            craft[chief] = Craft(mass_kg=1.0, position_m=ZERO, ballistic_coefficient_kg_m2=coefficient)
        self._formation, self.names, self.program = formation, list(craft), Program()
        self._models, self._fleet = np.zeros(1, MODEL), np.zeros(len(craft), CRAFT)
        self.model, self.fleet = self._models.view(np.recarray)[0], self._fleet.view(np.recarray)
        self._set_up_model(formation, craft, chief)
        for index, (name, one) in enumerate(craft.items()):
            self._set_up_craft(formation, index, name, one)
        self.code = self.program.instructions().view(np.ndarray)
        setup = Setup(plant, formation.epoch, list(craft.values()), self.model, self.fleet)
        self._refreshers = [refresh for force in FORCES if (refresh := force.prepare(setup))]
        self._almanac = Almanac(formation.epoch) if plant.needs_sky else None
        self._step_s, self._next_refresh = formation.tick_s / self._steps, 0

        self.lines = max(1, min(_MOST_ROWS // len(craft), _MOST_KNOTS // (self.knots * len(craft))))
        self.commands = np.zeros((2, len(craft), 3))  # forces, then torques
        self.rows, self.leaders = np.zeros((self.lines + 1, len(craft)), ROW), np.zeros(self.lines + 1, LEADER_ROW)
        length, self.extra_knots = self.lines * self.knots + 1, 0
        self._set_path(np.zeros((length, len(craft), 2, 3)), np.zeros(length, KNOT))
        self.burns = Burns([(name, one.actuators) for name, one in craft.items()], self.model, self.fleet, seed)
        self._advance = machine_code(advance, (*self._arrays, 0, 0, 0, 0), say)
        self._fit_arrays()

    def start(self) -> int:
        """Write the state at t = 0. Returns a Fault."""
        self._refresh(0)
        self._advance(*self._arrays, 0, 0, 0, 0)  # for the frame's rate, which depends on the forces
        leader = self.leaders[0]
        frame = frame_of(vec(leader["position_m"].tolist()), vec(leader["velocity_m_s"].tolist()), j2=False)
        frame = frame._replace(rate_rad_s=vec(leader["rate_rad_s"].tolist()))
        inertial = self._formation.inertial_starts
        for craft, (name, one) in zip(self.fleet, self._formation.craft.items(), strict=False):
            if name in inertial:
                start = inertial[name][0] - frame.position_eci, inertial[name][1] - frame.velocity_eci
            else:
                start = offset_from_lvlh(frame, one.position_m, one.velocity_m_s)
            if self.model.in_lvlh:
                start = lvlh_from_offset(frame, *start) if name in inertial else (one.position_m, one.velocity_m_s)
            craft.offset_m, craft.offset_m_s = start
            if craft.rigid:
                craft.rate_rad_s = body_from_lvlh(craft.mrp.tolist(), frame.rate_rad_s) + one.relative_rate_rad_s
        self._refresh(0)
        fault = self._advance(*self._arrays, 0, 0, 0, 0)
        for row, (name, one) in zip(self.rows[0], self._formation.craft.items(), strict=False):
            if name not in inertial:  # as written, without the rounding of a turn into inertial axes and back
                row["position_m"], row["velocity_m_s"] = one.position_m, one.velocity_m_s
        return fault

    def fly(self, line: int, tick: int) -> int:
        """One tick, under `commands`. Returns a Fault."""
        if self.burns.next_s <= (tick + 1) * self._formation.tick_s:
            return self._fly_between_burns(line, tick)
        steps, first = self._steps, 0
        while self._next_refresh < (tick + 1) * steps:
            last = self._next_refresh - tick * steps
            if last > first and (fault := self._advance(*self._arrays, line, tick, first, last)):
                return fault
            self._refresh(self._next_refresh)
            first = last
        return self._advance(*self._arrays, line, tick, first, steps)

    def first_knot(self, line: int) -> int:
        """Of the line that is to be flown next."""
        return line * self.knots + self.extra_knots

    def move_to_top(self, line: int) -> None:
        """Make the line that is to be flown next the first."""
        knot = self.first_knot(line)
        self.rows[0], self.leaders[0] = self.rows[line], self.leaders[line]
        self.path[0], self.path_knots[0] = self.path[knot], self.path_knots[knot]
        self.model.extra_knots = self.extra_knots = 0

    def _fly_between_burns(self, line: int, tick: int) -> int:
        """Every craft's step is cut at each ignition and cut-off, so that the path has a knot there."""
        model, burns, steps, tick_s = self.model, self.burns, self._steps, self._formation.tick_s
        extra = self.extra_knots
        for step in range(steps):
            if self._next_refresh <= tick * steps + step:
                self._refresh(self._next_refresh)
            at_s, end_s = (tick + step / steps) * tick_s, (tick + (step + 1) / steps) * tick_s
            while at_s < end_s:
                burns.ignite(at_s)
                until_s = min(end_s, burns.next_s)
                model.cut, model.cut_from_s, model.cut_until_s = True, at_s, until_s
                if fault := self._advance(*self._arrays, line, tick, step, step + 1):
                    return fault
                burns.cut_off(until_s)
                if (at_s := until_s) < end_s:
                    model.extra_knots = extra = extra + 1
                    if len(self.path) <= self.lines * self.knots + extra:
                        self._set_path(*(_lengthened(each) for each in (self.path, self.path_knots)))
                        self._fit_arrays()
        model.cut, self.extra_knots = False, extra
        return Fault.NONE

    def _set_path(self, path: np.ndarray, knots: np.ndarray) -> None:
        self.path, self.path_knots = path, knots
        self._arrays = (self._models, self._fleet, self.code, self.commands, self.rows, self.leaders, path, knots)

    def _fit_arrays(self) -> None:
        if self._advance is advance:  # as plain Python, where only a recarray's fields are attributes
            self._arrays = tuple(each.view(np.recarray) if each.dtype.names else each for each in self._arrays)

    def _refresh(self, step: int) -> None:
        """Bring the tables of the sky and the forces up to date, from this step of the run on."""
        if not (self._almanac or self._refreshers):
            self._next_refresh = 2**62
            return
        self._next_refresh = step + max(1, floor(REFRESH_S / self._step_s))
        if self._almanac:
            self._almanac.load(self.model, step * self._step_s)
        if self._refreshers:
            positions = (self._fleet["offset_m"] + self.model.leader_position_m).tolist()
            velocities = (self._fleet["offset_m_s"] + self.model.leader_velocity_m_s).tolist()
            states = list(zip(map(vec, positions), map(vec, velocities), strict=True))
            for refresh in self._refreshers:
                refresh(step * self._step_s, self._next_refresh * self._step_s, states)

    def _set_up_model(self, formation: Formation, craft: Mapping[str, Craft], chief: str | None) -> None:
        plant, model = formation.plant, self.model
        self._steps = max(1, ticks_from_seconds(formation.tick_s, plant.max_step_s))
        model.tick_s, model.steps = formation.tick_s, self._steps
        model.steps_per_knot = -(-self._steps * len(craft) // _MOST_KNOTS)
        self.knots = -(-self._steps // int(model.steps_per_knot))  # in a tick
        rigid = any(one.inertia_kg_m2 is not None for one in craft.values())
        model.in_lvlh = not (plant.model == "inertial" or plant.needs_inertial or rigid or chief)
        model.gravity_gradient, model.chief = plant.gravity_gradient, list(craft).index(chief) if chief else -1
        model.leader_position_m, model.leader_velocity_m_s = Ephemeris(formation.orbit).state(0.0)

    def _set_up_craft(self, formation: Formation, index: int, name: str, settings: Craft) -> None:
        craft = self.fleet[index]
        craft.mass_kg, craft.code_start = settings.mass_kg, len(self.program)
        for which, source in sources(name, settings, formation.plant).items():
            craft.inputs[:, which] = self.program.add(source, 0 if name == VIRTUAL_LEADER else index + 1, which)
        craft.code_stop = len(self.program)
        valves.prepare(craft, settings.actuators, formation.tick_s)
        delivery.prepare(craft, settings.actuators)
        if settings.inertia_kg_m2 is not None:
            inertia = inertia_matrix(settings.inertia_kg_m2)
            craft.rigid, craft.inertia_kg_m2, craft.inverse_inertia = True, inertia, inertia.inverse()
            craft.mrp = shortest([float(component) for component in settings.attitude_mrp])
