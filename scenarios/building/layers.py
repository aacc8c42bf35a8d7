"""Settings that are merged from several places, such as every_follower and one follower's own keys."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields
from functools import reduce
from typing import Any, TypeVar

from ...core.settings import plain
from ..errors import Key, Problem, Refused
from ..reading.documents import Document, merged
from .validation import validate

T = TypeVar("T")
Layers = Sequence[tuple[Key, Any]]  # mappings that are merged in turn, each with where it was written
ABSENT: Any = object()
_MOST_PROBLEMS = 100


def flattened(layers: Layers) -> dict[str, Any]:
    for key, layer in layers:
        if not isinstance(layer, dict | None):
            raise Refused([(key, "expected a mapping, as in {key: value}")])
    return reduce(merged, (layer for _, layer in layers if layer), {})


def validated(kind: type[T], layered: Mapping[Any, Layers], document: Document) -> dict[Any, T]:
    results: dict[Any, T] = {}
    shared: dict[tuple[Key, ...], T] = {}  # most links have the same layers
    problems: dict[Problem, None] = {}
    for name, layers in layered.items():
        written = tuple(key for key, _ in layers)
        try:
            results[name] = shared[written] = shared.get(written) or validate(kind, flattened(layers), document)
        except Refused as refused:
            found = dict.fromkeys(_traced(layers, refused.problems))
            if found.keys() <= problems.keys() or len(problems) > _MOST_PROBLEMS:
                break  # the fault is in what they share, and the rest would repeat it
            problems |= found
    if problems:
        raise Refused(problems)
    return results


def unused(
    kind: type, layered: Mapping[Any, Layers], document: Document, is_idle: Callable[[Key, Any], bool] | None = None
) -> list[Key]:
    """The keys whose values reach nobody, being overridden or idle everywhere. A fault in one is still refused."""
    waiting: dict[Key, list[tuple[Key, Any]]] = {}
    examples: dict[Key, Layers] = {}
    for layers in {tuple(key for key, _ in layers): layers for layers in layered.values()}.values():
        data = None
        for at, (place, layer) in enumerate(layers):
            if place == ("formation",) or not layer or (at == len(layers) - 1 and not is_idle):
                continue
            if place not in waiting:
                waiting[place], examples[place] = list(_leaves(layer)), [*layers, (place, layer)]
            if waiting[place]:
                data = data or flattened(layers)
                waiting[place] = [
                    (key, value)
                    for key, value in waiting[place]
                    if not _reaches(data, key, value) or (is_idle and is_idle(key, data))
                ]
    keys, defaults = [], {field.name: plain(field.default) for field in fields(kind)}
    for place, leaves in waiting.items():
        if leaves:
            _check_alone(kind, examples[place], [key for key, _ in leaves], document)
            keys += [(*place, *key) for key, value in leaves if value != defaults.get(str(key[0]), ABSENT)]
    return keys


def written_at(layers: Layers, key: Key) -> Key:
    """The full key of the layer that gave the most of this one; the later of equals."""

    def depth(layer: Any) -> int:
        for count, step in enumerate(key):
            inner = dict(enumerate(layer)) if isinstance(layer, list) else layer
            if not (isinstance(inner, dict) and step in inner):
                return count
            layer = inner[step]  # type: ignore[index]
        return len(key)

    prefix, _ = max(reversed(layers), key=lambda layer: depth(layer[1]))
    return (*prefix, *key)


def _traced(layers: Layers, problems: list[Problem]) -> list[Problem]:
    if any(not isinstance(layer, dict | None) for _, layer in layers):
        return problems  # they have their whole keys
    return [(written_at(layers, key), cause) for key, cause in problems]


def _check_alone(kind: type, layers: Layers, keys: list[Key], document: Document) -> None:
    """Validates these keys of the last layer, which is put on top for once."""
    try:
        validate(kind, flattened(layers), document)
    except Refused as refused:
        own = [
            ((*layers[-1][0], *at), cause)
            for at, cause in refused.problems
            if any(at[: len(key)] == key or (len(at) > 1 and key[: len(at)] == at) for key in keys)
        ]
        if own:
            raise Refused(own) from None


def _leaves(layer: dict[str, Any]) -> Iterator[tuple[Key, Any]]:
    for name, value in layer.items():
        if isinstance(value, dict) and value:
            yield from (((name, *key), leaf) for key, leaf in _leaves(value))
        else:
            yield (name,), value


def _reaches(data: Any, key: Key, value: Any) -> bool:
    for step in key:
        data = {"name": data} if isinstance(data, str) else data
        data = data.get(step, ABSENT) if isinstance(data, dict) else ABSENT
    if isinstance(data, dict):
        return not value or data.get("name") == value
    return data is value or data == value
