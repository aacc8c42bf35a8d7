"""A node: the link layer, which stands for the physical channel, and the flight computer above it."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from ..bus.links.ends import SECOND_STREAM, Inlet, Outlet
from ..bus.links.shared_bus import BusInlet, SharedBus
from ..bus.messages import Actuation, Control, Frame, Report
from ..bus.usage import Usage, combined, usage_from_wire
from ..core.truth import Reading
from .executive.computer import Arrival, Computer, Outputs
from .external.host import Host
from .setup import NodeSetup, Software

Transmission = tuple[int, int, bytes]  # the outgoing link, the tick at which the message is due, and its payload
(_SECOND_STREAM,) = SECOND_STREAM


class FlightComputer(Protocol):
    """A Computer, here or in another process."""

    def step(
        self, tick: int, reading: Reading | None, leader_weight: float, arrivals: Sequence[Arrival]
    ) -> Outputs: ...
    def telemetry(self) -> dict[str, Any]: ...
    def usage(self) -> dict[str, Any]: ...
    def halt(self) -> None: ...


class Node:
    """A crash replaces the computer. The links, with their draws and counts, go on, and so does its saved memory."""

    def __init__(
        self,
        setup: NodeSetup,
        boot: Callable[[Software, dict[str, bytes]], FlightComputer] = Computer,
        host: Host | None = None,
        memory: dict[str, bytes] | None = None,
    ) -> None:
        software, self.program = setup.software, None
        if software.program:
            from .external.program import Program

            self.program = Program(software.follower, software.program, host or Host())
            boot = self._boot_with_program
        self._software, self._boot = software, boot
        self._outlets = [
            Outlet(name, settings, software.i, int(setup.seed), software.tick_s, setup.ticks)
            for name, settings in setup.outlets.items()
        ]
        self._bus = bus = SharedBus(setup.shared_bus, software.tick_s) if setup.shared_bus else None
        self.inlets = [
            BusInlet(setup.ticks, bus) if bus and link in bus.setup.inlets else Inlet(setup.ticks)
            for link in range(len(setup.inlets))
        ]
        self._memory = {} if memory is None else memory
        self._computer: FlightComputer | None = boot(software, self._memory)
        self._running, self._boots = True, 0
        self._lives: list[dict[str, Any]] = []
        self._usage: Usage | None = None  # of those lives together

    def step(self, frame: Frame) -> tuple[Actuation | None, Sequence[Transmission]]:
        tick, reading, leader_weight, _, control = frame
        if control:
            self._obey(control)
        running, arrivals = self._running, []
        for link, inlet in enumerate(self.inlets):
            for sent_tick, payload in inlet.take(tick, running):
                arrivals.append((link, sent_tick, payload))
        if not (running and self._computer):
            return None, ()
        actuation, departures = self._computer.step(tick, reading, leader_weight, arrivals)
        transmissions = []
        for links, payload, ready_s in departures:
            if self._bus and links and links[0] in self._bus.setup.outlets:
                transmissions += self._bus.send(self._outlets, links, tick, payload, ready_s)
                continue
            size, stream = len(payload), payload[0] == _SECOND_STREAM
            for link in links:
                due_tick = self._outlets[link].send(tick, size, ready_s, stream)
                if due_tick is not None:
                    transmissions.append((link, due_tick, payload))
        return actuation, transmissions

    def report(self, final: bool = False) -> Report:
        computer = self._computer
        telemetry = computer.telemetry() if computer and self._running else {}
        lives = self._account() if final else None
        return Report(telemetry, [end.counts() for end in self._outlets], [end.counts() for end in self.inlets], lives)

    def _account(self) -> dict[str, Any]:
        """Of every life of the computer so far."""
        lives, usage = self._lives, self._usage
        if self._computer:
            life, deadlines_s = self._computer.usage(), [task.deadline_s for task in self._software.tasks]
            if self.program and self.program.process:
                life["pid"] = self.program.process.pid
            lives, usage = [*lives, life], combined(usage, usage_from_wire(life.pop("usage")), deadlines_s)
        return {"lives": lives, "usage": usage, "shared_bus_bits": self._bus and self._bus.bits_sent}

    def halt(self) -> None:
        """The run is over."""
        self._switch_off()
        if self.program:
            self.program.close()

    def _boot_with_program(self, software: Software, memory: dict[str, bytes]) -> Computer:
        assert self.program
        try:
            self.program.start()
            return Computer(software, memory, self.program)
        except BaseException:
            self.program.close()
            raise

    def _switch_off(self) -> None:
        computer, self._computer = self._computer, None
        if computer:
            computer.halt()

    def _obey(self, control: Control) -> None:
        mode, boots, blocked, delays_s = control
        for outlet, cause, delay_s in zip(self._outlets, blocked, delays_s, strict=True):
            outlet.blocked, outlet.forced_delay_s = cause, delay_s
        if boots != self._boots and self._computer:
            account = self._account()
            self._lives, self._usage = account["lives"], account["usage"]
            self._switch_off()
            if self.program:
                self.program.crash()
        if mode != "off" and not self._computer:
            self._computer = self._boot(self._software, self._memory)
        self._running, self._boots = mode == "running", boots
