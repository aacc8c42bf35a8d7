"""A fuzzing target for all that a peer can send: to the plant, and to a node's incoming links.

    python benchmarks/fuzz_wire.py -max_total_time=60      (needs the fuzz extra)

`one_input` raises only for a fault of ours: a check that lets an error out, or passes what its readers cannot use.
"""

import sys
import tempfile
from contextlib import nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import to_json

if __name__ == "__main__":
    import atheris

with (
    atheris.instrument_imports(include=["formflight.bus", "formflight.nodes"])
    if __name__ == "__main__"
    else nullcontext()
):
    from formflight.bus.codec import packer, unpack
    from formflight.bus.links.ends import Inlet
    from formflight.bus.messages import Report
    from formflight.bus.transport.answers import MALFORMED, check_done, check_other, decode, read_report
    from formflight.bus.transport.crosslinks import Crosslinks
    from formflight.core.errors import RunEnded
    from formflight.launch.inline import inline_flight
    from formflight.nodes.node import Node
    from formflight.nodes.process.payloads import payload_checks
    from formflight.plant.world import Diverged
    from formflight.results.evaluation.summary import Outcome, summarise
    from formflight.results.recording.topics import Snapshot
    from formflight.scenarios.node_setups import node_setups
    from formflight.scenarios.scenario import load_scenario

RUN, TOKEN = b"this run", b"the link"
_SCENARIO = {
    "tick_s": 0.1,
    "duration_s": 1,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {"mass_kg": 10, "law": {"name": "pd"}},
    "followers": {"a": {"position_m": [0, 50, 0]}, "b": {"position_m": [0, -50, 0]}},
    "network": {"topology": {"edges": ["leader->a", "a<->b"]}},
}


@cache
def _formation() -> Any:
    scenario = load_scenario(_SCENARIO)
    return scenario, node_setups(scenario)[0], inline_flight(scenario).plant.frames(True)[0]


@cache
def samples() -> list[Any]:
    """A valid message of each kind, from a real node. The last two are a crosslink frame and its payload's fields."""
    _, setup, frame = _formation()
    node = Node(setup)
    actuation, ((_, due_tick, payload),) = node.step(frame)
    messages = [
        ("hello", 1, "a"),
        ("ready", "tcp://127.0.0.1:5000", 42),
        ("linked",),
        ("waiting", ["b->a"]),
        ("notice", "text"),
        ("booted", 43),
        ("failed", 3, "reason", "details"),
        ("done", 0, actuation, [2], node.report()),
        ("final", node.report(final=True), {"malformed": 1}),
        (RUN, TOKEN, 0, 0, due_tick, payload),
    ]
    return [*(unpack(packer()(message)) for message in messages), unpack(payload)]


def to_the_plant(data: bytes) -> bool:
    """Whether it is accepted from a node with one link each way."""
    actuation, report = None, None
    try:
        kind, *fields = decode(data)
        if kind == "done":
            tick, actuation, sent, written = fields
            check_done(tick, actuation, sent, 1)
            report = None if written is None else read_report(written, 1, 1, False)
        else:
            check_other(kind, tuple(fields), 1)
            report = read_report(fields[0], 1, 1, True) if kind == "final" else None
    except MALFORMED:
        return False
    if actuation or report:
        _fly_with(actuation, report)
    return True


def _fly_with(actuation: Any, report: Report | None) -> None:
    flight = inline_flight(_formation()[0])
    flight.evaluator.on_message.append(lambda _tick, _topic, message: to_json(message))
    flight.plant.frames(True)
    with suppress(Diverged):
        flight.plant.step([actuation, None])
        flight.evaluator.add_snapshot(0, Snapshot([report, report], frozenset()))
        flight.flush()
        to_json(
            summarise(flight.scenario, flight.evaluator.metrics, Outcome("hosts", ticks=1, reports=[report, report]))
        )


def to_a_node(frame: bytes) -> bool:
    """Whether it is accepted as the first frame on a link."""
    _, setup, first = _formation()
    inlet = Inlet(setup.ticks)
    links = Crosslinks(RUN, ([], [TOKEN]), ([], ["b->a"]), [inlet], payload_checks(setup.software), lockstep=False)
    if links.accept(frame):
        assert not inlet.counts().in_flight
        return False
    node = Node(setup)
    node.inlets[0] = inlet
    with suppress(RunEnded):  # a law may still object to the numbers, and is named for it
        for tick in range(2):
            node.step(first._replace(tick=tick))
    return True


def one_input(data: bytes) -> None:
    to_the_plant(data)
    to_a_node(data)
    to_a_node(packer()((RUN, TOKEN, 0, 0, 1, data)))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        for number, sample in enumerate(samples()):
            Path(corpus, str(number)).write_bytes(packer()(sample))
        atheris.Setup([*sys.argv, corpus], one_input)
        atheris.Fuzz()
