"""What is refused on the wire: by the parsers alone, and by a real run that is sent all of it."""

import asyncio
import time
from contextlib import closing, suppress
from types import SimpleNamespace

import msgpack
import pytest
import zmq
import zmq.asyncio
from hypothesis import given, settings
from hypothesis import strategies as st
from support import fly
from support.runs import address_of, scenario_in, started

import fuzz_wire  # isort: skip
from formflight.bus.codec import packer, unpack
from formflight.bus.links.ends import Inlet
from formflight.bus.transport.answers import MALFORMED, check_done, read_report
from formflight.bus.transport.crosslinks import Crosslinks
from formflight.bus.transport.security import Keys, trust
from formflight.bus.transport.sockets import MAX_FRAME_BYTES, PROTOCOL, new_context
from formflight.core.errors import Broken, Interrupted
from formflight.nodes.node import Node
from formflight.nodes.process.payloads import _check_bus, payload_checks
from formflight.nodes.records.field_types import FieldType
from formflight.scenarios.reading.documents import shipped_names

pack = msgpack.packb
SCALARS = (
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=4)
    | st.binary(max_size=4)
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=6,
)


def places(value, path=()):
    yield path
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, tuple) else ():
        yield from places(item, (*path, key))


def replaced(value, path, new):
    if not path:
        return new
    copy = dict(value) if isinstance(value, dict) else list(value)
    copy[path[0]] = replaced(value[path[0]], path[1:], new)
    return copy


def test_the_samples_are_accepted():
    *answers, frame, _ = fuzz_wire.samples()
    assert all(fuzz_wire.to_the_plant(pack(answer)) for answer in answers)
    assert fuzz_wire.to_a_node(pack(frame))


@pytest.mark.parametrize("name", shipped_names())
def test_nothing_that_a_shipped_scenario_sends_is_refused(name, monkeypatch):
    step, hold, seen = Node.step, Inlet.hold, []

    def checked_step(node, frame):
        for inlet, check in zip(node.inlets, payload_checks(node._software), strict=True):
            inlet.hold = lambda *message, inlet=inlet, check=check: (check(message[-1]), hold(inlet, *message))
        actuation, transmissions = step(node, frame)
        sent, report, final = unpack(packer()((actuation, node.report(), node.report(final=True))))
        check_done(frame[0], sent, (), 0)
        seen.append([read_report(each, len(report[1]), len(node.inlets), each is final) for each in (report, final)])
        if frame[0] == 12:
            raise Interrupted("enough")
        return actuation, transmissions

    monkeypatch.setattr(Node, "step", checked_step)
    assert (fly(name)["reason"], bool(seen)) == ("enough", True)


@settings(max_examples=300)
@given(st.data())
def test_a_message_with_any_one_value_changed_is_refused_or_usable(data):
    sample, path = data.draw(st.sampled_from([(each, path) for each in fuzz_wire.samples() for path in places(each)]))
    fuzz_wire.one_input(pack(replaced(sample, path, data.draw(VALUES))))


def test_no_value_in_any_message_may_be_of_a_foreign_type():
    *answers, frame, payload = fuzz_wire.samples()
    foreign = msgpack.ExtType(5, b"")
    for answer in answers:
        assert not [path for path in places(answer) if fuzz_wire.to_the_plant(pack(replaced(answer, path, foreign)))]
    frames = [replaced(frame, path, foreign) for path in places(frame)]
    frames += [(*frame[:5], pack(replaced(payload, path, foreign))) for path in places(payload)]
    assert not [each for each in frames if fuzz_wire.to_a_node(pack(each))]


@given(st.data())
def test_a_frame_that_is_cut_short_or_runs_on_is_refused(data):
    whole = pack(data.draw(st.sampled_from(fuzz_wire.samples())))
    for frame in (whole[: data.draw(st.integers(0, len(whole) - 1))], whole + data.draw(st.binary(min_size=1))):
        assert not fuzz_wire.to_the_plant(frame) and not fuzz_wire.to_a_node(frame)


@pytest.mark.parametrize(
    ("port", "value"),
    [
        ("force", (1.0, 2.0, 3.0)),
        ("reference", ((0.0,) * 3,) * 3),
        ("state", (0.5, (0.0,) * 3, (0.0,) * 3, 1.0, None, None, ())),
        ("neighbours", {"a": (3, (0.5, (1.0, 2.0, 3.0)))}),
        ("inbox", (9, (("a", 3, (0.5, (1.0, 2.0, 3.0))),))),
        ("message", (0.5, (1.0, 2.0, 3.0))),
        ("message", {"a": (0.5, (1.0, 2.0, 3.0))}),
        ("safety_message", {"a": (0.5, (1.0, 2.0, 3.0))}),
        ("safety_neighbours", {"a": (3, (0.5, (1.0, 2.0, 3.0)))}),
        ("safety_inbox", (1, (("a", 3, (0.5, (1.0, 2.0, 3.0))),))),
        ("command", (0.5, (1.0, 2.0, 3.0), (4.0, 5.0, 6.0), (((0.1, 0.2, 0.3), 9.0),), 2)),
        ("mine", (1.0, (1.0, 2.0, 3.0))),
        ("gnss", (0.5, {"position_m": (1.0, 2.0, 3.0), "count": 7.0})),
    ],
)
def test_the_onboard_bus_carries_numbers_in_each_ports_shape(port, value):
    number, vector = FieldType("float"), FieldType("vector")
    channel = SimpleNamespace(peers={"a": SimpleNamespace(types=(vector,))}, types=(vector,))
    types, channels = {"mine": (number, vector)}, {"law": channel, "safety": channel}
    software = SimpleNamespace(own_tasks=["mine"], sensor_ports=["gnss"], port_types=types, channels=channels)
    _check_bus(software, pack((port, value, 7)))
    for path in places((port, value, 7)):
        with pytest.raises(MALFORMED):
            _check_bus(software, pack(replaced((port, value, 7), path, "text")))


def one_link(inlet):
    return Crosslinks(b"run", ([], [b"token"]), ([], ["b->a"]), [inlet], [lambda _: None], lockstep=True)


def test_in_lockstep_a_repeat_is_refused_and_a_gap_is_an_error():
    links = one_link(Inlet(10))
    assert [links.accept(pack((b"run", b"token", n, 0, 1, b"x"))) for n in (0, 1, 1)] == [None, None, "repeated"]
    with pytest.raises(Broken, match="the transport under b->a lost a message"):
        links.accept(pack((b"run", b"token", 3, 0, 1, b"x")))


def test_with_keys_a_follower_that_is_no_neighbour_cannot_even_connect():
    ours, neighbour, other = (Keys(*(key.decode() for key in zmq.curve_keypair()), {}) for _ in range(3))
    inlet = Inlet(10)
    links, give_up = one_link(inlet), time.monotonic() + 60

    def waiting(names):
        assert time.monotonic() < give_up, f"nothing came on {names}"

    with new_context() as context, closing(links):
        address = links.listen(context, "tcp://127.0.0.1:*", ours, [neighbour.public])
        for keys, outcome in ((other, zmq.EVENT_HANDSHAKE_FAILED_AUTH), (neighbour, zmq.EVENT_HANDSHAKE_SUCCEEDED)):
            with context.socket(zmq.PUSH) as push, push.get_monitor_socket(outcome) as monitor:
                push.linger = 0
                trust(push, keys, ours.public)
                push.connect(address)
                with suppress(zmq.Again):  # once it has been refused, it has nowhere to queue
                    push.send(pack((b"run", b"token", 0, 0, 1, keys.public.encode())), zmq.NOBLOCK)
                assert monitor.poll(30_000)
                push.disable_monitor()
                links.collect([int(keys is neighbour)], waiting)
    assert inlet.take(1, True) == [(0, neighbour.public.encode())]
    assert list(links.refusals()) == ["unknown_key"]


class Meddler:
    """Stands between node b and both the plant and node a, and adds bad frames to b's own connections."""

    def __init__(self, context, plant_address):
        self.node, self.plant, self.pull, self.push = map(context.socket, (zmq.DEALER, zmq.DEALER, zmq.PULL, zmq.PUSH))
        self.address, self.link_address = (
            f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}" for socket in (self.node, self.pull)
        )
        self.plant.connect(plant_address)
        self.terms = {}

    async def from_the_plant(self):
        while message := unpack(await self.plant.recv()):
            if message[0] == "setup":
                self.terms = message[2]
            elif message[0] == "peers":
                self.push.connect(message[1][0][1])
                message = replaced(message, (1, 0, 1), self.link_address)
            await self.node.send(pack(message))

    async def to_the_plant(self):
        while message := unpack(frame := await self.node.recv()):
            if message[:2] == ("done", 5):
                strong = replaced(message, (2, 0), (9e3, 0.0, 0.0))
                shapes = [
                    ((2, 0), (1.0, 2.0)),
                    ((2, 0), b"abc"),
                    ((2, 0, 0), "1"),
                    ((3, 0), 1.5),
                    ((4, 1), ()),
                    ((1,), 5.0),
                ]
                for bad in [
                    *(replaced(strong, *change) for change in shapes),
                    strong[:3],
                    ("explode",),
                    ("ready", 1, 2),
                ]:
                    await self.plant.send(pack(bad))
                await self.plant.send(b"\xc1")
                await self.plant.send_multipart([pack(strong), b""])
                await self.plant.send(pack(("notice", "x" * 2**21)))
                for untimely in (replaced(strong, (1,), 4), ("linked",), ("ready", "ipc://elsewhere", 1)):
                    await self.plant.send(pack(untimely))
            await self.plant.send(frame)

    async def to_the_neighbour(self):
        while message := unpack(frame := await self.pull.recv()):
            if message[2] == 5:
                lie = replaced(message, (5,), pack((0.0, (9e3, 0.0, 0.0))))
                its_own_inlet = self.terms["tokens"][1][0]
                changes = [(0, b"last run"), (1, its_own_inlet), (2, 4), (5, bytes(70_000))]
                changes += [(2, "5"), (4, message[3]), (5, b"\xc1"), (5, pack((0.0, "abc"))), (5, pack((0.0, 1, 2)))]
                for place, value in changes:
                    await self.push.send(pack(replaced(lie, (place,), value)))
                await self.push.send(b"")
                await self.push.send_multipart([pack(lie), pack(lie)])
            await self.push.send(frame)


async def test_bad_frames_are_refused_and_counted_and_change_nothing(tmp_path):
    scenario, context = scenario_in(tmp_path), zmq.asyncio.Context()
    async with started("plant", scenario, "--bind", "tcp://127.0.0.1:*", out=tmp_path / "run") as plant:
        address, tasks = await address_of(plant), []
        try:
            stranger = context.socket(zmq.DEALER)
            stranger.connect(address)
            for message in (("done", 0, None, (1,), None), ("hello", PROTOCOL, ["a"]), ("hello",), {}):
                await stranger.send(pack(message))
            for hello, told in [
                (("hello", PROTOCOL + 1, {"new": 1}), f"version {PROTOCOL}, and this node speaks {PROTOCOL + 1}"),
                (("hello", PROTOCOL, "z"), "the scenario has no node 'z'"),
            ]:
                await stranger.send(pack(hello))
                kind, reason = unpack(await asyncio.wait_for(stranger.recv(), 60))
                assert kind == "refused" and told in reason
            await stranger.send(bytes(2 * MAX_FRAME_BYTES))  # which costs it its connection, and nothing else
            meddler = Meddler(context, address)
            tasks += map(
                asyncio.create_task, (meddler.from_the_plant(), meddler.to_the_plant(), meddler.to_the_neighbour())
            )
            async with started("node", "a", "--plant", address), started("node", "b", "--plant", meddler.address):
                assert await plant.status() == 0, plant.output
        finally:
            for task in tasks:
                task.cancel()
            context.destroy(linger=0)
    clean = fly(scenario)
    assert (plant.summary["digest"], plant.summary["links"]) == (clean["digest"], clean["links"])
    assert plant.summary["refused_frames"] == {
        "malformed": 3 + 11 + 7,  # from the stranger, from b to the plant, and from b to a
        "oversized": 2,
        "out_of_turn": 3,
        "unknown_sender": 2,
        "another_protocol": 1,
        "another_run": 1,
        "not_a_neighbour": 1,
        "repeated": 1,
    }
