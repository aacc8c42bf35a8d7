"""A node's external program through a whole run, whoever starts it."""

from typing import Any

from ...core.errors import Broken, Overran, RunEnded
from ...core.system.stopwatch import Stopwatch
from ..setup import ProgramSetup
from .connection import Connection
from .host import Host
from .process import ProgramProcess, filled, place_to_run

_PARTING_S = 1.0  # for a program to leave, once it is told to or has closed its connection


class Program:
    """One that formflight starts is killed at an injected crash. Any other stays, and sees a new welcome.

    Attributes:
        process: The present life of one that formflight starts.
        died: Whether that has ended of anything but `crash` or `close`.
    """

    def __init__(self, follower: str, setup: ProgramSetup, host: Host) -> None:
        self._follower, self._setup, self._host = follower, setup, host
        self._who = f"{follower}'s external program"
        self._place = place_to_run(setup.command, host.notice) if setup.command else None
        self._connection: Connection | None = None
        self._starts, self._listening = 0, False  # the second: whether it waits for a message of ours
        self.process: ProgramProcess | None = None
        self.died = False

    def start(self) -> None:
        """Returns once the program has said hello."""
        if self._connection:
            return
        host, clock = self._host, Stopwatch()
        self._connection = connection = Connection(self._follower, self._setup.address, host.notice)
        if self._place:
            folder, words = self._place
            words = filled(words, self._follower, connection.address)
            self.process = ProgramProcess(self._who, words, folder, host.log)
        elif not self._setup.in_a_container:
            host.notice(f"{self._follower} is external, and waits for your program at {connection.address}")
        while not connection.greeted:
            connection.receive()
            self._check_wait(clock, host.start_deadline_s, f"to connect to {connection.address}")
        if self._starts and self.process:
            host.restarted(self.process.pid)
        self._starts, self._listening = self._starts + 1, True

    def ask(self, *message: Any) -> tuple[Any, ...]:
        assert self._connection
        connection, clock, kind = self._connection, Stopwatch(), message[0]
        deadline_s = self._host.deadline_s if kind == "step" else self._host.start_deadline_s
        connected, self._listening = connection.send(message), False
        while connected:
            connected = connection.connected()  # asked first, so that an answer sent just before leaving is still read
            if answer := connection.receive():
                self._listening = True
                return answer
            when = f" at t = {message[1]['time_s']:g} s" if kind == "step" else ""
            self._check_wait(clock, deadline_s, f"to answer its {kind}{when}")
        self.check(within_s=_PARTING_S)
        raise self._failure(Broken, f"{self._who} died: its connection closed")

    def check(self, within_s: float = 0.0) -> None:
        """Raises if its process has ended."""
        if self.process and self.process.has_ended(within_s):
            self.died, self._listening, ending = True, False, self.process.ending()
            if self._connection and not self._connection.greeted and (refusal := self._connection.last_refusal):
                ending = type(ending)(f"{ending.reason}, after it was refused: {refusal}", ending.details)
            raise ending

    def crash(self) -> None:
        if self.process:
            self._end()

    def close(self) -> None:
        try:
            if self._connection and self._connection.greeted:
                self._connection.send(("stop",))
                if self.process and self._listening:
                    self.process.has_ended(_PARTING_S)
        finally:
            self._end()

    def _check_wait(self, clock: Stopwatch, deadline_s: float, purpose: str) -> None:
        self.check()
        if clock.read() > deadline_s:
            raise self._failure(Overran, f"gave up after {deadline_s:g} s of waiting for {self._who} {purpose}")

    def _failure(self, kind: type[RunEnded], reason: str) -> RunEnded:
        return kind(reason, self.process.last_output() if self.process else "")

    def _end(self) -> None:
        if self.process:
            self.process.kill()
        if self._connection:
            self._connection.close()
        self.process, self._connection, self._listening = None, None, False
