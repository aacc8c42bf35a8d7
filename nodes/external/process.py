"""An external program that formflight starts. It runs under core/guard.py, so that it never outlives its node."""

import errno
import os
import re
import select
import signal
import socket
import subprocess
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from ...core.errors import BadInput, Broken, RunEnded
from ...core.system.hashes import hash_of_file
from ...core.system.stopwatch import Stopwatch
from ...core.system.subprocesses import death, spawn
from ..setup import CommandSetup
from ..unpacking import unpacked

_TAIL_BYTES = 2000
_ENDING_S = 2.0
_ADVICE = {
    errno.ENOENT: "build or install it, with any interpreter that it names",
    errno.EACCES: "make it executable, with chmod +x",
    errno.ENOEXEC: "a script needs a #! line, and a compiled program must be built for this machine",
}


def filled(words: Iterable[str], name: str, address: str) -> list[str]:
    """Any other braces stay as they are."""
    values = {"{name}": name, "{address}": address}
    return [re.sub(r"\{(name|address)\}", lambda found: values[found[0]], word) for word in words]


def place_to_run(command: CommandSetup, notice: Callable[[str], None]) -> tuple[Path, tuple[str, ...]]:
    """The working directory, and the words that go with it."""
    if command.folder and os.path.isdir(command.folder):  # noqa: PTH112, which never raises
        changed = next((path for path, digest in command.originals.items() if not _holds(path, digest)), None)
        if changed is None:
            return Path(command.folder), command.words
        notice(f"{changed} is not as the scenario read it, so the program runs among copies of its files")
    return unpacked(command.copies), command.words_among_copies


def _holds(path: str, digest: str) -> bool:
    with suppress(OSError):
        return Path(path).is_file() and hash_of_file(path, Path(path).stat()) == digest
    return False


class ProgramProcess:
    """One life of the program. `who` reads like "f2's external program"."""

    def __init__(self, who: str, words: list[str], folder: Path, log: Callable[[bytes], object]) -> None:
        self._who, self._program, self._log = who, words[0], log
        self._told, self._tail, self._over = b"", b"", False
        self._lifeline, theirs = socket.socketpair()
        try:
            with theirs:
                self.guard = spawn(
                    "core.guard",
                    [theirs.fileno(), folder, *words],
                    theirs.fileno(),
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    env={"PYTHONUNBUFFERED": "1"} | dict(os.environ),
                    start_new_session=True,  # which no signal to the node's group reaches
                )
        except OSError as error:
            self._lifeline.close()
            raise Broken(f"cannot start {who}: {error.strerror}") from None
        self._reader = threading.Thread(target=self._read_output, daemon=True)
        self._reader.start()

    @property
    def pid(self) -> int:
        self.has_ended()
        return self._numbers()[0] if self._numbers() else self.guard.pid

    def has_ended(self, within_s: float = 0.0) -> bool:
        poller, clock = select.poll(), Stopwatch()
        if not self._over:
            poller.register(self._lifeline, select.POLLIN)
        while not self._over:
            if poller.poll(100 if within_s else 0):
                told = self._lifeline.recv(64)
                self._told, self._over = self._told + told, not told
            elif clock.read() >= within_s:
                break
        return self._over

    def ending(self) -> RunEnded:
        """How it has ended by itself."""
        self.kill()
        match self._numbers():
            case [failure] if failure < 0:
                advice = f"; {_ADVICE[-failure]}" if -failure in _ADVICE else ""
                return BadInput(f"cannot start {self._who} {self._program}: {os.strerror(-failure)}{advice}")
            case [pid, status]:
                cause = death(self._who, pid, status)
            case _:
                cause = death(f"the guard of {self._who}", self.guard.pid, self.guard.returncode)
        return type(cause)(cause.reason, self.last_output())

    def last_output(self) -> str:
        return self._tail.decode(errors="replace")

    def kill(self) -> None:
        """With every process that it started."""
        if self.guard.returncode is None:
            with suppress(OSError):
                self._lifeline.shutdown(socket.SHUT_WR)
            self.has_ended(_ENDING_S)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.guard.pid, signal.SIGKILL)
            self.guard.wait()
        self._over = True
        self._lifeline.close()
        self._reader.join(_ENDING_S)

    def _numbers(self) -> list[int]:
        return [int(line) for line in self._told.split(b"\n")[:-1]]

    def _read_output(self) -> None:
        assert self.guard.stdout
        with self.guard.stdout as output:
            while printed := os.read(output.fileno(), 65536):
                self._tail = (self._tail + printed)[-_TAIL_BYTES:]
                with suppress(OSError):  # a log that cannot be written must not hold up the program
                    self._log(printed)
