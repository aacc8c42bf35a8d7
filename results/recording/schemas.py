"""Keeps messages and their JSON Schemas in agreement.

Foxglove's parser refuses a schema that allows null, so a value that is not finite is left out of its message.
"""

from collections.abc import Iterator, Mapping
from math import isfinite
from typing import Any

from pydantic_core import to_json

from .signals import NAMED

Schema = dict[str, Any]
Name = tuple[str, str, str]  # of a signal or an envelope: the follower, the group and the name itself
NUMBER = {"type": "number"}


def object_schema(properties: Mapping[str, Schema]) -> Schema:
    return {"type": "object", "properties": dict(properties)}


def signal_schema(width: int) -> Schema:
    return NUMBER if width == 1 else {"type": "array", "items": NUMBER, "minItems": width, "maxItems": width}


def encoded(message: Mapping[str, Any]) -> bytes:
    data = to_json(message, inf_nan_mode="null")
    return to_json(_finite(message)) if b"null" in data else data


def add_names(schema: Schema, topic: str, message: Mapping[str, Any]) -> bool:
    """Add the message's signals or envelopes to its topic's schema. Returns whether any was new."""
    added = False
    for group in (group for group, home in NAMED.items() if home == topic):
        for follower, values in message.items():
            if names := values.get(group):
                keys = schema["properties"].setdefault(follower, object_schema({}))["properties"]
                if group not in keys:
                    keys[group] = object_schema({}) | {"additionalProperties": NUMBER}
                if not names.keys() <= (known := keys[group]["properties"]).keys():
                    known |= dict.fromkeys(names, NUMBER)
                    added = True
    return added


def names_in(schema: Schema) -> Iterator[Name]:
    for follower, described in schema.get("properties", {}).items():
        for group in NAMED:
            names = described.get("properties", {}).get(group, {}).get("properties", {})
            yield from ((follower, group, name) for name in names)


def _finite(message: Mapping[str, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in message.items() if _is_finite(value)}
    return {key: _finite(value) if isinstance(value, dict) else value for key, value in kept.items()}


def _is_finite(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_finite, value))
    return isfinite(value) if isinstance(value, float) else value is not None
