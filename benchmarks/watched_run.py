"""Runs the real command, and finds every process and socket file that belongs to it. Linux only."""

import asyncio
import json
import os
import shutil
import signal
import sys
import tempfile
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar

import psutil

T = TypeVar("T")
PATIENCE_S = 120.0
_ROLES = {"formflight.launch.processes.plant_process": "plant", "formflight.nodes.process.child": "software"}


async def until(condition: Callable[[], T], what: str, deadline_s: float = PATIENCE_S, every_s: float = 0.02) -> T:
    give_up = monotonic() + deadline_s
    while not (value := condition()):
        if monotonic() > give_up:
            raise TimeoutError(f"gave up after {deadline_s:g} s of waiting for {what}")
        await asyncio.sleep(every_s)
    return value


class Run:
    """It has a TMPDIR of its own, which holds its sockets and marks its processes, whoever their parent becomes."""

    def __init__(self, process: asyncio.subprocess.Process, folder: Path, scratch: Path, earlier: list[int]) -> None:
        self.process, self.folder, self.scratch = process, folder, scratch
        self._ours: dict[int, psutil.Process] = {}
        self._others = set(earlier)

    @property
    def output(self) -> str:
        return (self.scratch / "output").read_text(errors="replace")

    @property
    def summary(self) -> dict[str, Any]:
        return json.loads((self.folder / "summary.json").read_bytes())

    def logs(self) -> str:
        return self.output + "".join(log.read_text(errors="replace") for log in self.folder.glob("logs/*.log"))

    def flying(self) -> bool:
        log = self.folder / "logs" / "plant.log"
        return log.exists() and " flying " in log.read_text()

    def processes(self) -> list[psutil.Process]:
        """The living ones."""
        pids, found = set(psutil.pids()), []
        self._others &= pids
        for pid in pids - self._others:
            with suppress(psutil.Error):
                process = self._ours.get(pid) or psutil.Process(pid)
                if pid not in self._ours and (environment := process.environ()):  # empty in the middle of an exec
                    if environment.get("TMPDIR") == str(self.scratch):
                        self._ours[pid] = process
                    else:
                        self._others.add(pid)
                if pid in self._ours and process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found

    def find(self, role: str) -> psutil.Process | None:
        """The launcher, the plant, a node by its name, or flight software in a process of its own."""
        for process in self.processes():
            with suppress(psutil.Error, ValueError):
                words = process.cmdline()
                module, *arguments = words[words.index("-m") + 1 :]
                name = arguments[0] if module == "formflight.nodes.process.main" else _ROLES.get(module)
                if role == ("launcher" if process.pid == self.process.pid else name):
                    return process
        return None

    def socket_files(self) -> list[str]:
        return [name for folder, _, names in os.walk(self.scratch) for name in names if Path(folder, name).is_socket()]

    async def wait_for(self, condition: Callable[[], T], what: str) -> T:
        """Gives up at once if the command ends first."""
        await until(lambda: condition() or self.process.returncode is not None, what)
        if not (value := condition()):
            raise TimeoutError(f"it ended before {what}:\n{self.logs()}")
        return value

    async def status(self) -> int:
        return await asyncio.wait_for(self.process.wait(), PATIENCE_S)

    async def time_to_vanish(self) -> tuple[float, float]:
        """Seconds until no process or socket file is left, and how many of them were spent queueing for a processor."""
        start, stolen_s, first, last = monotonic(), _stolen_s(), dict[int, float](), dict[int, float]()

        def gone() -> bool:
            for process in (left := self.processes()):
                with suppress(OSError):
                    last[process.pid] = int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[1]) / 1e9
                    first.setdefault(process.pid, last[process.pid])
            return not left and not self.socket_files()

        await until(gone, "the run's processes and socket files to go", 60, 0.05)
        queued_s = sorted(last[pid] - first[pid] for pid in last)
        return monotonic() - start, sum(queued_s[-2:]) + _stolen_s() - stolen_s  # the plant ends, and then the launcher


def _stolen_s() -> float:
    return psutil.cpu_times().steal / (psutil.cpu_count() or 1)


@asynccontextmanager
async def started(
    *arguments: object,
    out: Path | None = None,
    env: Mapping[str, str] = {},
    under: tuple[object, ...] = (),
    **options: Any,
) -> AsyncIterator[Run]:
    """`formflight` with these arguments, in a session of its own. Whatever is left of it at the end is killed."""
    scratch = Path(tempfile.mkdtemp(prefix="ff", dir="/tmp"))
    command = [*under, sys.executable, "-P", "-m", "formflight.cli", *arguments]
    command += ["--out", out, "--no-report"] if out else []
    earlier = psutil.pids()
    with (scratch / "output").open("wb") as output:
        process = await asyncio.create_subprocess_exec(
            *map(str, command),
            env={**os.environ, **env, "TMPDIR": str(scratch)},
            **{"stdin": asyncio.subprocess.DEVNULL, "stdout": output, "stderr": output} | options,
            start_new_session=True,
        )
    run = Run(process, out or scratch, scratch, earlier)
    try:
        yield run
    finally:
        for left in run.processes():
            with suppress(psutil.Error):
                left.send_signal(signal.SIGKILL)
        await process.wait()
        shutil.rmtree(scratch, ignore_errors=True)
