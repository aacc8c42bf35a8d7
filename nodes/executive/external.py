"""A law that runs in the user's own program, in any language. docs/wire.md gives the messages."""

from typing import Any

from ...bus.codec import packer, unpack
from ...core.settings import plain
from ..external.program import Program
from ..interfaces import Command, Inbox, Inputs, Neighbour, Onboard
from ..parts import Law
from ..records.record import Record
from .errors import WrongOutput


class ExternalLaw(Law):
    """Takes the place of the follower's law, whose settings and message layout the program is given."""

    def __init__(self, named: type[Law], settings: dict[str, Any], onboard: Onboard, program: Program) -> None:
        super().__init__(settings, onboard)
        self._program = program
        vars(self).update(Message=named.Message, reads=named.reads)
        self.declared_by, self._pack, saved = named, packer(), onboard.memory.read()
        welcome = {
            key: getattr(onboard, key) for key in ("name", "mass_kg", "max_force_n", "max_torque_n_m", "weights")
        }
        welcome |= {
            "inertia_kg_m2": onboard.inertia_kg_m2,
            "mean_motion_rad_s": onboard.ephemeris.orbit.mean_motion_rad_s,
            "chief": onboard.chief,
            "min_impulse_n_s": onboard.min_impulse_n_s,
            "settings": settings,
            "message": getattr(named.Message, "_fields", ()),
            "message_types": plain(Record(named.Message, named).types),
            "roster": onboard.roster,
            "out_neighbours": onboard.out_neighbours,
            "saved": None if saved is None else unpack(saved),
        }
        if (answer := program.ask("welcome", welcome)) != ("ready",):
            raise WrongOutput(f'the program must answer a welcome with ["ready"], not {answer!r:.80}')

    def step(self, now: Inputs) -> Command:
        state = now.state
        natural = self.onboard.ephemeris.natural_acceleration(now.time_s, state.position_m, state.velocity_m_s)
        inputs = now._asdict() | {
            "state": state._asdict(),
            "reference": now.reference._asdict(),
            "natural_m_s2": natural,
            "neighbours": list(map(_heard, now.neighbours)),
            "ports": {name: _port(port) for name, port in now.ports.items()},
        }
        if self.onboard.slot_elements:
            inputs["slot_elements_m"] = self.onboard.slot_elements(now.time_s)
        match self._program.ask("step", inputs):
            case ("command", force, message):
                return Command(force, message)
            case ("command", force, message, torque):
                return Command(force, message, torque)
            case ("command", force, message, torque, burns):
                return Command(force, message, torque, burns)
            case ("command", force, message, torque, burns, dict(more)) if more.keys() <= {"to", "save"}:
                if "save" in more:
                    self.onboard.memory.write(self._pack(more["save"]))
                return Command(force, message, torque, burns, more.get("to"))
            case answer:
                raise WrongOutput(f'the program must answer with ["command", force, message], not {answer!r:.80}')


def _heard(neighbour: Neighbour) -> dict[str, Any]:
    return neighbour._asdict() | {"message": neighbour.message and neighbour.message._asdict()}


def _port(value: Any) -> Any:
    if isinstance(value, Inbox):
        return {"messages": list(map(_heard, value.messages)), "discarded": value.discarded}
    return value._asdict() if hasattr(value, "_asdict") else value
