"""The scenario's JSON Schema, for editors."""

from copy import deepcopy
from typing import Any

from ..nodes.catalogue import find_part, shipped
from .settings import Follower, Link, Settings
from .validation import adapter


def json_schema() -> dict[str, Any]:
    """It knows the keys and their types. Rules that span keys are left to `formflight check`."""
    definitions: dict[str, Any] = {}

    def described(kind: Any, partial: bool = False) -> dict[str, Any]:
        schema = deepcopy(adapter(kind).json_schema())
        inner = schema.pop("$defs", {})
        for part in (schema, *inner.values()) if partial else ():
            part.pop("required", None)  # the rest may come from every_follower or every_link
        definitions.update(inner)
        return schema

    schema, follower, link = described(Settings), described(Follower, True), described(Link, True)
    for kind in ("law", "observer", "navigation"):
        cases = []
        for name in shipped(kind):
            settings = described(find_part(kind, name).Settings)
            settings.setdefault("properties", {})["name"] = {}
            named = {"type": "object", "properties": {"name": {"const": name}}, "required": ["name"]}
            cases.append({"if": named, "then": settings})
        name_schema = {"type": "string", "examples": shipped(kind)}
        follower["properties"][kind] = {"type": ["object", "string", "null"], "properties": {"name": name_schema}}
        follower["properties"][kind] |= {"allOf": cases} if cases else {}
    definitions |= {"Follower": follower, "Link": link}
    keys = schema["properties"]
    keys["every_follower"] = {"$ref": "#/$defs/Follower"}
    keys["followers"] = _each("Follower")
    definitions["Network"]["properties"]["links"] = _each("Link")
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "$defs": definitions}


def _each(name: str) -> dict[str, Any]:
    return {"type": "object", "additionalProperties": {"anyOf": [{"$ref": f"#/$defs/{name}"}, {"type": "null"}]}}
