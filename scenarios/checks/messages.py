"""Messages that a link cannot carry, or that their receiver cannot use."""

from collections import defaultdict
from collections.abc import Iterator

from ...bus.codec import packer
from ...bus.links.ends import HEADER_BYTES
from ...core.notices import Notice
from ...maths.ticks import ticks_from_seconds
from ...maths.vectors import ZERO, Vec3
from ...topologies.edges import LEADER, edge_name, few
from ..building.wiring import message_fields
from ..scenario import Scenario
from ..steps import sending_period


def bit_rates(scenario: Scenario) -> Iterator[Notice]:
    tick_s, overloaded = scenario.settings.tick_s, defaultdict[tuple[float, float], list[str]](list)
    for edge, link in scenario.links.items():
        if link.rate_bit_s:
            period = sending_period(scenario, edge[0])
            period_s = tick_s * period * max(1, ticks_from_seconds(link.send_period_s or 0, period * tick_s))
            hints = getattr(scenario.followers[edge[0]].law.code.Message, "__annotations__", {}).values()
            size = HEADER_BYTES + len(packer()([0.0, *(ZERO if hint is Vec3 else 0.0 for hint in hints)]))
            if 8 * size / period_s > link.rate_bit_s * (1 + 1e-9):
                overloaded[8 * size / period_s, link.rate_bit_s].append(edge_name(edge))
    for (offered, rate), names in overloaded.items():
        text = f"{offered:g} bit/s is sent into {rate:g} bit/s, so the queue will fill, and add to the delay"
        yield Notice("warning", few(names, 3), f"{text}; see send_period_s")


def ignored_messages(scenario: Scenario) -> Iterator[Notice]:
    deaf = defaultdict[tuple[str, str], list[str]](list)
    for edge in filter(lambda edge: edge[0] != LEADER, scenario.weights):
        sender, receiver = (scenario.followers[name] for name in edge)
        if not set(message_fields(receiver)) <= set(message_fields(sender)):
            deaf[sender.law.name, receiver.law.name].append(edge_name(edge))
    for (sending, receiving), edges in deaf.items():
        text = f"{sending} does not send all that {receiving} needs, so it ignores {', '.join(edges[:10])}"
        yield Notice("warning", receiving, text)
