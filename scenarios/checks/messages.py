"""Messages that a link cannot carry, or that their receiver cannot use."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

from ...bus.codec import packer
from ...bus.links.ends import HEADER_BYTES, MAX_PAYLOAD_BYTES, SECOND_STREAM
from ...core.notices import Notice
from ...maths.ticks import ticks_from_seconds
from ...nodes.imports import as_written
from ...nodes.records.field_types import FieldType, fits, has_one_size, smallest
from ...topologies.edges import LEADER, edge_name, few
from ..building.records import RECORDS, declared
from ..building.wiring import filter_hears, message_of
from ..scenario import Scenario
from ..steps import sending_period


def bit_rates(scenario: Scenario) -> Iterator[Notice]:
    tick_s, overloaded = scenario.settings.tick_s, defaultdict[tuple[float, float, bool], list[str]](list)
    for edge, link in scenario.links.items():
        if link.rate_bit_s:
            sender, offered, exact = scenario.followers[edge[0]], 0.0, True
            for task in ("law", "safety") if filter_hears(scenario.followers[edge[1]], sender) else ("law",):
                period = sending_period(scenario, edge[0], task)
                period_s = tick_s * period * max(1, ticks_from_seconds(link.send_period_s or 0, period * tick_s))
                types, tag = message_of(sender, task).types, SECOND_STREAM if task == "safety" else b""
                offered += 8 * (HEADER_BYTES + len(tag) + _least_bytes(types)) / period_s
                exact = exact and all(map(has_one_size, types))
            if offered > link.rate_bit_s * (1 + 1e-9):
                overloaded[offered, link.rate_bit_s, exact].append(edge_name(edge))
    for (offered, rate, exact), names in overloaded.items():
        amount = f"{offered:g}" if exact else f"at least {offered:g}"
        text = f"{amount} bit/s is sent into {rate:g} bit/s, so the queue will fill, and add to the delay"
        yield Notice("warning", few(names, 3), f"{text}; see send_period_s")


@lru_cache(maxsize=64)
def _least_bytes(types: tuple[FieldType, ...]) -> int:
    return len(packer()([0.0, *map(smallest, types)]))


def ignored_messages(scenario: Scenario) -> Iterator[Notice]:
    deaf = defaultdict[tuple[str, str], list[str]](list)
    for edge in filter(lambda edge: edge[0] != LEADER, scenario.weights):
        sender, receiver = (scenario.followers[name] for name in edge)
        if not set(message_of(receiver).names) <= set(message_of(sender).names):
            deaf[sender.law.name, receiver.law.name].append(edge_name(edge))
    for (sending, receiving), edges in deaf.items():
        text = f"{sending} does not send all that {receiving} needs, so it ignores {', '.join(edges[:10])}"
        yield Notice("warning", receiving, text)


def doubtful_fields(scenario: Scenario) -> Iterator[Notice]:
    """Annotations that say nothing, messages too large, and fields that two parts declare differently."""
    followers = scenario.followers
    senders = (each.with_messages | each.other_tasks for each in followers.values())
    parts = {part.name: part.code for each in senders for part in each.values()}
    for name, code in parts.items():
        if (size := _least_bytes(declared(code, "Message").types)) > MAX_PAYLOAD_BYTES:
            yield Notice("warning", name, f"its Message, with floats, has {size} bytes, and a link carries 64 KiB")
        for record in RECORDS:
            for cause in map(as_written, declared(code, record).unresolved):
                text = f"a field of its {record} arrives as plain numbers or text, since its type is unknown: {cause}"
                yield Notice("warning", name, text)
    ends = [(followers[a].with_messages, followers[b].with_messages) for a, b in scenario.weights if a != LEADER]
    for sending, receiving in sorted({(a[task].name, b[task].name) for a, b in ends for task in a if task in b}):
        sent, needed = declared(parts[sending], "Message"), declared(parts[receiving], "Message")
        if set(needed.names) <= set(sent.names):
            for field, wanted in zip(needed.names, needed.types, strict=True):
                given = sent.types[sent.names.index(field)]
                if given != wanted and given.kind != "any" and not fits(wanted, smallest(given)):
                    yield Notice("warning", receiving, f"it declares {field} as {wanted}, and {sending} as {given}")
