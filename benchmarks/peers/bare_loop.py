"""The floor for the `processes` engine: its message pattern in pyzmq and msgpack over loopback TCP, with no maths."""

import time
from typing import Any

import msgpack
import zmq

from .harness import DEADLINE_S, ESTIMATE, FORCE, MEASUREMENT, Job, in_neighbours, main, processes


def _context() -> zmq.Context:
    """Return a context whose sockets give up at the deadline."""
    context = zmq.Context()
    context.setsockopt(zmq.RCVTIMEO, DEADLINE_S * 1000)
    context.setsockopt(zmq.SNDTIMEO, DEADLINE_S * 1000)
    return context


def _follow(name: str, job: Job, plant_address: str) -> None:
    context = _context()
    try:
        inbound = context.socket(zmq.PULL)
        inbound.bind("tcp://127.0.0.1:*")
        plant = context.socket(zmq.DEALER)
        plant.routing_id = name.encode()
        plant.connect(plant_address)
        plant.send(msgpack.packb(inbound.last_endpoint))

        # A greeting crosses every link, so that no connection is made on the clock.
        links = []
        for address in msgpack.unpackb(plant.recv()):
            links.append(context.socket(zmq.PUSH))
            links[-1].connect(address.decode())
            links[-1].send(b"")
        for _ in in_neighbours(job.graph, name):
            inbound.recv()
        plant.send(msgpack.packb("ready"))

        for _ in range(job.ticks):
            tick, _measurement, frames_due = msgpack.unpackb(plant.recv())
            for _ in range(frames_due):
                msgpack.unpackb(inbound.recv())
            message = msgpack.packb((tick, ESTIMATE))
            for link in links:
                link.send(message)
            plant.send(msgpack.packb((FORCE, [1] * len(links))))
        plant.recv()  # the sockets stay open until the plant has every command
    except zmq.Again:
        raise SystemExit(f"{name}: nothing from the plant or a neighbour for {DEADLINE_S} s") from None
    finally:
        context.destroy(linger=0)


def _gather(router: zmq.Socket, names: list[bytes]) -> dict[bytes, Any]:
    """Return one reply from each follower."""
    replies = {}
    try:
        for _ in names:
            name, frame = router.recv_multipart()
            replies[name] = msgpack.unpackb(frame)
    except zmq.Again:
        missing = ", ".join(name.decode() for name in names if name not in replies)
        raise TimeoutError(f"nothing from {missing} for {DEADLINE_S} s") from None
    return replies


def fly(job: Job) -> float:
    """Play the plant, and return the seconds from the first tick to the last."""
    receivers = {name.encode(): [other.encode() for other in others] for name, others in job.graph.items()}
    names = list(receivers)
    context = _context()
    try:
        router = context.socket(zmq.ROUTER)
        router.router_mandatory = True
        router.backlog = max(100, len(names))
        router.bind("tcp://127.0.0.1:*")
        with processes(_follow, job.graph, job, router.getsockopt_string(zmq.LAST_ENDPOINT)):
            addresses = _gather(router, names)
            for name in names:
                router.send_multipart((name, msgpack.packb([addresses[other] for other in receivers[name]])))
            _gather(router, names)

            frames_due = dict.fromkeys(names, 0)
            start = time.perf_counter()
            for tick in range(job.ticks):
                for name in names:
                    router.send_multipart((name, msgpack.packb((tick, MEASUREMENT, frames_due[name]))))
                frames_due = dict.fromkeys(names, 0)
                for name, (_force, counts) in _gather(router, names).items():
                    for receiver, count in zip(receivers[name], counts, strict=True):
                        frames_due[receiver] += count
            seconds = time.perf_counter() - start

            for name in names:
                router.send_multipart((name, b""))
        return seconds
    finally:
        context.destroy(linger=0)


if __name__ == "__main__":
    main("bare loop", fly)
