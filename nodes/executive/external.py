"""A law that runs in the user's own program, in any language. docs/wire.md gives the messages."""

from collections.abc import Callable
from typing import Any

import zmq
from zmq.utils.monitor import parse_monitor_message

from ...bus.codec import packer, unpack
from ...bus.transport.sockets import MAX_FRAME_BYTES, NOBLOCK, bind, new_context, new_socket
from ...core.errors import Broken
from ...core.settings import plain
from ..interfaces import Command, Inbox, Inputs, Law, Neighbour, Onboard
from ..records.record import Record
from .errors import WrongOutput

PROTOCOL = 1


class Program:
    """The connection to the program. It outlives an injected crash, which the program sees as a new welcome.

    Its waits end when the program leaves. The plant's deadlines bound them, and end this process.
    """

    def __init__(self, follower: str, address: str, notice: Callable[[str], None]) -> None:
        self._follower, self._notice, self._pack = follower, notice, packer()
        self._context = new_context()
        self._socket = new_socket(self._context, zmq.ROUTER, MAX_FRAME_BYTES)
        self._socket.router_mandatory = True
        self._closings = self._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        self._envelope: list[bytes] = []
        self._closed = False
        self._descriptor: object = None  # of the program's connection, as the monitor names it
        try:
            notice(f"{follower} is external, and waits for your program at {bind(self._socket, address)}")
            while not self._envelope:
                self._receive()
        except BaseException:
            self.close()
            raise

    def ask(self, *message: Any) -> tuple[Any, ...]:
        connected = self._send(message)
        while connected:
            connected = self._connected()  # asked first, so that an answer sent just before leaving is still read
            if answer := self._receive():
                return answer
        raise Broken(f"{self._follower}'s external program died: its connection closed")

    def close(self) -> None:
        if self._envelope:
            self._send(("stop",))
        self._context.destroy(linger=200)

    def _send(self, message: Any, envelope: list[bytes] | None = None) -> bool:
        try:
            self._socket.send_multipart([*(envelope or self._envelope), self._pack(message)], NOBLOCK)
        except zmq.ZMQError:
            return False
        return True

    def _connected(self) -> bool:
        while self._closings.poll(0):
            if parse_monitor_message(self._closings.recv_multipart())["value"] == self._descriptor:
                self._closed = True
        return not self._closed

    def _receive(self) -> tuple[Any, ...] | None:
        try:
            *parts, frame = self._socket.recv_multipart(copy=False)
        except zmq.Again:
            return None
        envelope = [part.bytes for part in parts]
        try:
            message = unpack(frame.bytes)
        except (ValueError, TypeError):
            message = None
        if not (isinstance(message, tuple) and message):
            message = ("something that is no msgpack array",)
        if envelope == self._envelope:
            return message
        if refusal := self._refusal(message, envelope):
            self._notice(f"refused a program: {refusal}")
            self._send(("refused", refusal), envelope)
        else:
            self._connected()  # forgets earlier callers, one of which may have had the same descriptor
            self._envelope, self._descriptor = envelope, frame.get(zmq.SRCFD)
        return None

    def _refusal(self, message: tuple[Any, ...], envelope: list[bytes]) -> str | None:
        if envelope[1:] != [b""] or len(message) < 2 or message[0] != "hello":
            return 'the first message must be ["hello", version, follower], from a REQ socket'
        if message[1] != PROTOCOL:
            return f"this formflight speaks protocol version {PROTOCOL}, and the program {message[1]!r:.20}"
        if message[2:] != (self._follower,):
            return f"this address is for {self._follower}"
        return f"another program already flies {self._follower}" if self._envelope else None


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
