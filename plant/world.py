"""The truth: every craft, its sensors and its actuators, advanced one tick at a time."""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import chain
from math import inf
from struct import Struct
from typing import Any

import numpy as np

from ..core.errors import BlewUp
from ..core.notices import Notice
from ..core.truth import ROW, Reading, Stretch, Triple
from ..maths.formulas import FormulaError, no_value
from .instruments import Instruments
from .integrator.machine import Formation, Machine
from .integrator.records import Fault
from .integrator.step import MOST_CUTS
from .settings import FARTHEST_M, FASTEST_M_S, FASTEST_SPIN_RAD_S, check_craft

_MOST_EXTRA_KNOTS = 256  # of burns, in one stretch
_CAUSES = {
    Fault.COMMAND: "commanded a force or torque that is not a finite number",
    Fault.OVERFLOW: "overflowed the range of numbers",
    Fault.TOO_FAST: f"moved faster than {FASTEST_M_S / 1000:,.0f} km/s",
    Fault.TOO_FAR: f"went more than {FARTHEST_M / 1000:,.0f} km from the leader",
    Fault.HIT_THE_EARTH: "hit the Earth",
    Fault.SPIN: f"spun faster than {FASTEST_SPIN_RAD_S:g} rad/s",
}
_LONGEST_CUBIC_S = 10.0  # as long as a step may be


class Diverged(BlewUp):
    """A craft's motion cannot be followed any further."""


class World:
    """Each craft is integrated by itself, so adding one without burns changes no bit of another's motion or noise.

    The truth piles up tick by tick: `take` it whenever the world is `full`, or sooner. `ports` names the sensors' ports
    that each follower reads, and `say` is told if the plant must first be compiled.
    """

    def __init__(
        self,
        formation: Formation,
        seed: int,
        ports: Mapping[str, Collection[str]] | None = None,
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        for one in formation.craft.values():
            check_craft(formation.plant, one, formation.orbit)
        self.tick, self.full = 0, False
        self._line = 0  # of the present tick in the machine's arrays
        self._formation, self._count = formation, len(formation.craft)
        self._machine = machine = Machine(formation, seed, say)
        self._fields = {name: machine.rows[name][:, : self._count] for name, *_ in ROW}
        unused = 24 * (len(machine.names) - self._count)
        self._command = Struct(f"{3 * self._count}d{unused}x{3 * self._count}d").pack_into
        self._commands = machine.commands.data.cast("B")
        self._instruments = Instruments(formation.craft, ports or {}, self.truth, seed, formation.tick_s)
        self._sensed_tick, self._readings = -1, []
        if fault := machine.start():
            raise self._failure(fault)

    def truth(self, field: str) -> Any:
        """The present value of a field of `core.truth.ROW`, as an array with a row for each craft."""
        return self._fields[field][self._line]

    def sense(self) -> list[Reading]:
        """What each craft's sensors hold at this tick. Call it at every tick; a second call gives the same."""
        if self.tick != self._sensed_tick:
            self._readings, self._sensed_tick = self._instruments.read(self.tick), self.tick
        return self._readings

    def positions(self) -> list[Triple]:
        """Each craft's true position in LVLH."""
        return self.truth("position_m").tolist()

    def leader_now(self) -> tuple[Any, Any]:
        """The time and the leader's row, each as an array of one."""
        return np.array([self.tick * self._formation.tick_s]), self._machine.leaders[self._line : self._line + 1]

    def leader_radius_m(self) -> float:
        """From the Earth's centre."""
        return float(np.linalg.norm(self._machine.leaders["position_m"][self._line]))

    def step(self, forces: Sequence[Triple], torques: Sequence[Triple]) -> None:
        """Fly to the next tick under these commands. After an error the tick is as it was, and cannot be flown."""
        machine = self._machine
        if self.full:  # the machine code checks no bounds
            raise RuntimeError("the truth must be taken before another tick is flown")
        self._command(self._commands, 0, *chain(*forces, *torques))
        if fault := machine.fly(self._line, self.tick):
            raise self._failure(fault)
        self.tick += 1
        self._line += 1
        self.full = self._line == machine.lines or machine.extra_knots > _MOST_EXTRA_KNOTS

    def command_burn(self, craft: int, delta_v_m_s: Triple, time_s: float) -> None:
        """A delta-v in LVLH, to begin at this time or as soon after it as it can."""
        self._machine.burns.command(craft, delta_v_m_s, time_s)

    def stop_burns(self, craft: int) -> None:
        """Its computer has crashed."""
        self._machine.burns.crash(craft, self.tick * self._formation.tick_s)

    def take(self) -> Stretch | None:
        """The ticks that were flown since this was last called."""
        machine, lines = self._machine, self._line
        if not lines:
            return None
        stretch = self._stretch(self.tick - lines, slice(lines), slice(machine.first_knot(lines) + 1))
        machine.move_to_top(lines)
        machine.burns.ended.clear()
        self._line, self.full = 0, False
        return stretch

    def final(self) -> Stretch:
        """The present state, with no command and no thrust."""
        line, knot = self._line, self._machine.first_knot(self._line)
        stretch = self._stretch(self.tick, slice(line, line + 1), slice(knot, knot + 1))
        for field in ("commanded_force_n", "force_n", "commanded_torque_n_m", "torque_n_m", "peak_force_n"):
            stretch.rows[field] = 0.0  # those of a tick that failed
        unfinished = self._machine.burns.unfinished(self.tick * self._formation.tick_s)
        return stretch._replace(burns=[*stretch.burns, *unfinished])

    def notices(self) -> list[Notice]:
        """What has come up in flight."""
        machine, found = self._machine, list(self._machine.burns.notices())
        for begin, source in machine.program.sources.items():
            if (time_s := float(machine.code["unresolved_from_s"][begin])) < inf:
                text = (
                    f"from t = {time_s:.6g} s it is only sampled at the start, middle and end of each step, so its "
                    f"effect may be wrong: its jumps could not be located, or it changes more than {MOST_CUTS:,} times "
                    f"in a step ({source.text}). Simplify it, or lower plant.max_step_s"
                )
                found.append(Notice("rounded", source.label, text))
        apart_s = float(machine.model.steps_per_knot / machine.model.steps) * self._formation.tick_s
        if apart_s > 1.001 * _LONGEST_CUBIC_S:
            text = (
                f"so many steps of so many craft cannot all be kept, so separation and position errors come from "
                f"cubics through states {apart_s:.3g} s apart. Shorten the tick"
            )
            found.append(Notice("rounded", "tick_s", text))
        return list(dict.fromkeys(found))

    def _stretch(self, first_tick: int, lines: slice, knots: slice) -> Stretch:
        machine, count = self._machine, self._count
        rows, path = machine.rows[lines, :count].copy(), machine.path[knots, :count].copy()
        leaders, own = machine.leaders[lines].copy(), machine.path_knots[knots].copy()
        return Stretch(first_tick, rows, leaders, path, own["time_s"], own, list(machine.burns.ended))

    def _failure(self, fault: int) -> Exception:
        machine, air = self._machine, self._formation.plant.atmosphere
        model = machine.model
        if fault == Fault.NO_VALUE:
            label, formulas = machine.program.sources[int(model.fault_formula)]
            return no_value(formulas, label, float(model.fault_time_s))
        if fault == Fault.NEGATIVE_DENSITY and air:
            source = air.density_factor.source
            return FormulaError(f"plant.drag.density_factor is negative at t = {model.fault_time_s:g} s ({source})")
        time_s = self.tick * self._formation.tick_s
        name = machine.names[model.fault_craft]
        diverged = Diverged(f"{name} {_CAUSES[Fault(fault)]} at t = {time_s:.10g} s")
        diverged.follower = name
        return diverged
