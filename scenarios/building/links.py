"""Which of a scenario's keys reach each link."""

from collections.abc import Collection, Mapping
from typing import Any

from ...core.settings import SettingError
from ...topologies.edges import LEADER, Edge, edge_name, parse_edges
from ...topologies.settings import Topology
from ..errors import Key, Problem, Refused, suggestion, under
from ..reading.documents import Document, link_spelling
from ..settings import Link
from .layers import Layers, flattened, unused

MAX_LINKS = 20_000
# Keys that act only where another key is given, or only where it is not.
_ONLY_IF = {
    "delay_s": ("delay_trace", False),
    "delay_given_as": ("delay_trace", False),
    "delay_trace_repeat_s": ("delay_trace", True),
    "queue_messages": ("rate_bit_s", True),
}


def least_links(topology: Topology, followers: int) -> int:
    """How many links a dense shape has at least, told without making them."""
    each = {"complete": followers, "nearest": topology.k or 0}.get(topology.shape or "", 0)
    return followers * min(each, followers - 1)


def check_link_count(count: int) -> None:
    if count > MAX_LINKS:
        cause = f"a formation may have {MAX_LINKS:,} one-way links, and this has at least {count:,}"
        raise Refused([(("network", "topology"), cause)])


def layers_of_links(document: Document, followers: Collection[str], edges: Collection[Edge]) -> dict[Edge, Layers]:
    network = document.data.get("network") or {}
    common: list[tuple[Key, Any]] = [(("network", "every_link"), network.get("every_link"))]
    _check_one_delay(common)
    layers: dict[Edge, Layers] = {edge: [] if edge[0] == LEADER else common for edge in edges}
    given, spellings = network.get("links") or {}, dict[tuple[str, ...], str]()
    for text in sorted(given, key=lambda text: "<->" not in text):  # one direction overrides both
        place, own = ("network", "links", text), given[text] if isinstance(given[text], dict) else {}
        with under(place):
            if (first := spellings.setdefault(link_spelling(text), text)) != text:
                raise SettingError(f"is given twice, first as {first}")
            for edge in _edges(text, followers, edges):
                for key in own if edge[0] == LEADER else ():
                    if key not in ("outages_s", "duty"):
                        raise SettingError("the leader sends no messages: its edges take outages_s and duty", key)
                layers[edge] = [*layers[edge], (place, given[text])]
                _check_one_delay(layers[edge])
        if isinstance(own.get("delay_trace"), str):
            try:
                document.read(own["delay_trace"])  # so that too much to read is refused before any is parsed
            except ValueError as error:
                raise Refused([((*place, "delay_trace"), str(error))]) from None
    return layers


def unused_in_links(layers: Mapping[Edge, Layers], document: Document) -> list[Problem]:
    problems = []
    for key in unused(Link, layers, document, _is_idle):
        other, wanted = _ONLY_IF.get(str(key[-1]), (None, False))
        also = f", or has {'no' if wanted else 'a'} {other}" if other else ""
        if "delay_trace_format" in key:
            also = ", or has no delay_trace that is a file"
        problems.append((key, f"has no effect: every link that it reaches overrides it{also}"))
    return problems


def _edges(text: str, followers: Collection[str], known: Collection[Edge]) -> list[Edge]:
    try:
        edges = parse_edges(text, followers)
    except ValueError as error:
        raise SettingError(str(error)) from None
    for edge in edges:
        if edge not in known:
            back = (edge[1], edge[0])
            near = [back] if back in known else [other for other in known if {*other} & {*edge}][:100]
            hint = suggestion(edge_name(edge), map(edge_name, near))
            raise SettingError(f"{edge_name(edge)} is not in the topology; {hint}")
    return edges


def _check_one_delay(layers: Layers) -> None:
    """A trace takes the place of a delay_s that it inherits. One that is written beside or over it would be lost."""
    place, own = layers[-1]
    if isinstance(own, dict) and "delay_s" in own and flattened(layers).get("delay_trace") is not None:
        if "delay_trace" not in own:
            raise Refused([((*place, "delay_s"), "this link inherits a delay_trace: add delay_trace: null beside it")])
        if own["delay_s"] != 0:
            raise Refused([((*place, "delay_s"), "delay_s and delay_trace both give the delay: keep one")])


def _is_idle(key: Key, link: Mapping[str, Any]) -> bool:
    if key[0] == "delay_trace_format":
        return not isinstance(link.get("delay_trace"), str)
    other, wanted = _ONLY_IF.get(str(key[0]), ("", False))
    return (link.get(other) is not None) != wanted
