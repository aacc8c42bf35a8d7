"""Arbitration on a shared onboard bus."""

from random import Random

import pytest
from support import fly

from formflight.bus.codec import packer
from formflight.bus.links.ends import Outlet
from formflight.bus.links.settings import Impairments
from formflight.bus.links.shared_bus import BusInlet, SharedBus, SharedBusSetup

TICK_S, PORTS = 0.001, ("a", "b", "c")  # at 8000 bit/s, a byte takes a tick


def arrivals(messages, frame_bytes=None, overhead_bytes=0, queue=99, tick_s=TICK_S, delays_s=(), reorder=True):
    """Each message is (port, the millisecond at which it is ready, bytes), and each port has a sender of its own."""
    keys = {"ports": PORTS, "rate_bit_s": 8000, "frame_bytes": frame_bytes, "frame_overhead_bits": 8 * overhead_bytes}
    keys |= {"queue_messages": queue, "reorder": reorder}
    listener = SharedBus(SharedBusSetup(**keys, outlets=(), inlets=(0, 1, 2)), tick_s)
    senders = {port: SharedBus(SharedBusSetup(**keys, outlets=(0,), inlets=()), tick_s) for port in PORTS}
    outlets = {port: Outlet(port, Impairments(), 1, 0, tick_s, 2000) for port in PORTS}
    inlets, found = {port: BusInlet(2000, listener) for port in PORTS}, []
    delays_s = iter(delays_s)  # of the messages, as they are sent
    for tick in range(1000):
        found += [(port, tick) for port, inlet in inlets.items() for _ in inlet.take(tick, True)]
        for port, ready_ms, size in messages:
            sent_tick, ready_ms = divmod(ready_ms, round(1000 * tick_s))
            if sent_tick == tick:
                outlets[port].forced_delay_s = next(delays_s, None)
                payload = packer()((port, "x" * (size - 4)))
                ((_, due, envelope),) = senders[port].send([outlets[port]], [0], tick, payload, ready_ms / 1000)
                inlets[port].hold(tick, due, envelope)
    return found, inlets


def test_a_frame_on_the_wire_is_finished_and_then_the_highest_priority_wins():
    assert arrivals([("c", 0, 20), ("b", 1, 10), ("a", 5, 10)])[0] == [("c", 20), ("a", 30), ("b", 40)]


def test_a_higher_priority_gets_in_between_the_frames_of_a_long_message():
    # c's frames take 10, 10 and 6 ms with their overhead, and a's only frame 10 ms.
    assert arrivals([("c", 0, 20), ("a", 5, 8)], frame_bytes=8, overhead_bytes=2)[0] == [("a", 20), ("c", 36)]


def test_a_full_queue_drops_only_its_own_ports_messages():
    found, inlets = arrivals([("c", 0, 10), ("c", 1, 10), ("c", 2, 10), ("a", 3, 10)], queue=2)
    assert found == [("c", 10), ("a", 20), ("c", 30)]
    assert [inlet.counts().overflowed for inlet in inlets.values()] == [0, 0, 1]


@pytest.mark.parametrize(("reorder", "ticks"), [(True, [23, 60]), (False, [60, 60])])
def test_a_delay_follows_the_last_bit_and_lets_a_message_overtake_only_with_reorder(reorder, ticks):
    found, _ = arrivals([("c", 0, 10), ("c", 1, 10)], delays_s=(0.05, 0.003), reorder=reorder)
    assert [tick for _, tick in found] == ticks


@pytest.mark.parametrize("seed", range(10))
def test_arbitration_within_a_tick_is_that_of_a_bus_that_knows_every_message_in_advance(seed):
    random = Random(seed)
    messages = sorted((random.choice(PORTS), random.randrange(300), random.randint(5, 25)) for _ in range(20))
    waiting, now, expected = list(messages), 0, []
    while waiting:
        now = max(now, min(ready for _, ready, _ in waiting))
        waiting.remove(winner := min(each for each in waiting if each[1] <= now))
        now += winner[2]
        expected.append((winner[0], -(-now // 20)))
    assert sorted(arrivals(messages, tick_s=0.02)[0]) == sorted(expected)


def test_traffic_between_two_other_partitions_delays_a_port_of_lower_priority():
    partitions = {
        "nav": {"tasks": ["navigation"]},
        "plan": {"tasks": ["guidance"]},
        "control": {"tasks": ["law"]},
        "comms": {"tasks": ["radio"]},
    }
    partitions = {name: each | {"period_s": 0.5} for name, each in partitions.items()}

    def delays(shared, **more):
        changes = {
            "duration_s": 3,
            "require": None,
            "network": None,
            "formation.count": 1,
            "every_follower.navigation": None,
        }
        changes |= {"every_follower.partitions": None} | {"followers.f1.partitions": partitions}
        changes |= {"every_follower.onboard_bus": {"rate_bit_s": 2e4, "shared": shared}} | more
        links = fly("partitioned", changes)["onboard_links"]
        assert all(link["sent"] == link["delivered"] + link["dropped"] + link["in_flight"] for link in links.values())
        return links["f1.control->f1.comms"]["max_delay_s"]

    assert delays(False) == delays({"priorities": {"message": 1}}) < delays(True)
    # The radio's partition hears the arbitration, whatever happens to its links.
    assert delays(True, events=[{"at_s": 1, "cut": "f1.nav->f1.comms"}]) == delays(True)
