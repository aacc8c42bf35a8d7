"""The bare loop's pattern on HELICS: a message federate a process, on the ZeroMQ core, with no maths.

Every federate takes one time step a tick, and HELICS delivers in a step what was sent in the step before. So a command
answers the previous tick's sensor frame. That lag favours HELICS: closing the loop within a tick takes a second step.
"""

import ctypes
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import wait
from multiprocessing.sharedctypes import RawValue
from typing import cast

import helics
import msgpack

from .harness import DEADLINE_S, ESTIMATE, FORCE, MEASUREMENT, Job, in_neighbours, main, processes

_OPTIONS = f"--loglevel=error --local_interface=tcp://127.0.0.1 --timeout={DEADLINE_S}s --networktimeout={DEADLINE_S}s"
_FIRST_TIMED_STEP = 2  # from here on, every step carries sensor frames, neighbour messages and commands
_pack = cast(Callable[[object], bytes], msgpack.packb)


@contextmanager
def _federate(
    name: str, port: str, progress: ctypes.c_long
) -> Iterator[tuple[helics.HelicsFederate, helics.HelicsEndpoint]]:
    """Join the federation with one endpoint, and wait for the others. `progress` counts the waits begun."""
    info = helics.helicsCreateFederateInfo()
    helics.helicsFederateInfoSetCoreTypeFromString(info, "zmq")
    helics.helicsFederateInfoSetCoreInitString(
        info, f"--federates=1 --broker_address=tcp://127.0.0.1 --brokerport={port} {_OPTIONS}"
    )
    helics.helicsFederateInfoSetTimeProperty(info, helics.HELICS_PROPERTY_TIME_PERIOD, 1)
    helics.helicsFederateInfoSetFlagOption(info, helics.HELICS_FLAG_UNINTERRUPTIBLE, True)
    federate = helics.helicsCreateMessageFederate(name, info)
    endpoint = helics.helicsFederateRegisterGlobalEndpoint(federate, name, "")
    progress.value += 1
    helics.helicsFederateEnterExecutingMode(federate)
    yield federate, endpoint
    helics.helicsFederateDisconnect(federate)


def _receive(endpoint: helics.HelicsEndpoint) -> int:
    """Decode every message that is due, and return how many there were."""
    due = helics.helicsEndpointPendingMessageCount(endpoint)
    for _ in range(due):
        msgpack.unpackb(helics.helicsMessageGetBytes(helics.helicsEndpointGetMessage(endpoint)))
    return due


def _follow(name: str, job: Job, port: str, progress: ctypes.c_long) -> None:
    receivers = job.graph[name]
    expected = 1 + len(in_neighbours(job.graph, name))
    with _federate(name, port, progress) as (federate, endpoint):
        for tick in range(_FIRST_TIMED_STEP + job.ticks):
            if _receive(endpoint) != expected and tick > 0:
                raise SystemExit(f"{name}: a message is missing at tick {tick}")
            message = _pack((tick, ESTIMATE))
            for receiver in receivers:
                helics.helicsEndpointSendBytesTo(endpoint, message, receiver)
            helics.helicsEndpointSendBytesTo(endpoint, _pack((FORCE, [1] * len(receivers))), "plant")
            progress.value += 1
            helics.helicsFederateRequestTime(federate, tick + 1)


def _plant(job: Job, port: str, progress: ctypes.c_long) -> float:
    """Host the broker and play the plant; return the seconds from the first tick to the last."""
    frames_due = {name: len(in_neighbours(job.graph, name)) for name in job.graph}
    broker = helics.helicsCreateBroker("zmq", "", f"--federates={len(job.graph) + 1} --port={port} {_OPTIONS}")
    with _federate("plant", port, progress) as (federate, endpoint):
        start = 0.0
        for tick in range(_FIRST_TIMED_STEP + job.ticks):
            if tick == _FIRST_TIMED_STEP:
                start = time.perf_counter()
            for name, due in frames_due.items():
                helics.helicsEndpointSendBytesTo(endpoint, _pack((tick, MEASUREMENT, due)), name)
            progress.value += 1
            helics.helicsFederateRequestTime(federate, tick + 1)
            if _receive(endpoint) != len(job.graph):
                raise SystemExit(f"plant: a command is missing at tick {tick}")
        seconds = time.perf_counter() - start
    helics.helicsBrokerWaitForDisconnect(broker, DEADLINE_S * 1000)
    return seconds


def _play(name: str, job: Job, port: str, progress: dict[str, ctypes.c_long], seconds: ctypes.c_double) -> None:
    if name == "plant":
        seconds.value = _plant(job, port, progress[name])
    else:
        _follow(name, job, port, progress[name])
    helics.helicsCloseLibrary()


def _free_port() -> str:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


def fly(job: Job) -> float:
    """Run the federation, and return the seconds from the first tick to the last.

    A HELICS time request can wait for ever on a dead federate, so this process keeps the deadline from outside.
    """
    progress = {name: RawValue(ctypes.c_long) for name in ("plant", *job.graph)}
    seconds = RawValue(ctypes.c_double)
    with processes(_play, progress, job, _free_port(), progress, seconds) as federates:
        running = {federate.sentinel: federate for federate in federates}
        before = None
        while running:
            ended = wait(list(running), DEADLINE_S)
            now = {name: waits.value for name, waits in progress.items()}
            if not ended and now == before:
                missing = [federate.name for federate in running.values() if now[federate.name] == min(now.values())]
                raise TimeoutError(f"nothing from {', '.join(missing)} for {DEADLINE_S} s")
            before = now
            for federate in [running.pop(sentinel) for sentinel in running.keys() & ended]:
                federate.join(DEADLINE_S)
                if federate.exitcode != 0:
                    raise ChildProcessError(f"{federate.name} ended with status {federate.exitcode}")
    return seconds.value


if __name__ == "__main__":
    main("HELICS", fly)
