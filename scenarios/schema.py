"""The scenario's JSON Schema, for editors."""

from dataclasses import MISSING, fields, is_dataclass
from typing import Annotated, Any, Literal, get_args, get_origin

from ..core.settings import Bounds, Table, container, hints_of, is_union, plain
from ..maths.formulas import Formula
from ..maths.vectors import Vec3
from ..nodes.catalogue import BASES, find_part, shipped
from .building.parts import Choice
from .building.validation import Custom
from .settings import Follower, Link, Settings

Schema = dict[str, Any]
_TYPES = {
    Formula: {"type": ["number", "string"]},
    Table: {"type": ["string", "array"], "items": {"type": "array", "items": {"type": "number"}}},
    float: {"type": "number"},
    int: {"type": "integer"},
    bool: {"type": "boolean"},
    str: {"type": ["string", "number"]},  # a follower may be called 1
    type(None): {"type": "null"},
    Any: {},
}
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def json_schema() -> Schema:
    """It knows the keys, their types, ranges and defaults. Rules that span keys are left to `formflight check`."""
    schema = _settings(Settings, whole=True)
    follower, link = {"$ref": "#/$defs/Follower"}, {"$ref": "#/$defs/Link"}
    keys = schema["properties"]
    keys["orbit"]["anyOf"] = [{"required": [key]} for key in ("semi_major_axis_km", "position_m", "tle", "oem")]
    keys["every_follower"], keys["followers"] = follower, _each(follower)
    network = keys["network"]["anyOf"][0]["properties"]
    network["every_link"], network["links"] = link, _each(link)
    definitions = {"Follower": _settings(Follower, whole=False), "Link": _settings(Link, whole=False)}
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "formflight scenario"}
    return head | schema | {"type": "object", "$defs": definitions}


def _settings(kind: Any, whole: bool) -> Schema:
    """Where it is not `whole`, required keys may come from every_follower or every_link."""
    keys, required = {}, []
    for field in filter(lambda field: field.init, fields(kind)):
        keys[field.name] = _described(hints_of(kind)[field.name], field.name, whole)
        if field.default is not MISSING:
            keys[field.name] = keys[field.name] | {"default": plain(field.default)}
        elif field.default_factory is MISSING and whole:
            required.append(field.name)
    schema = {"type": ["object", "null"], "properties": keys, "additionalProperties": False}
    if not kind.__doc__.startswith(f"{kind.__name__}("):  # which is what a dataclass with no docstring gets
        schema["description"] = kind.__doc__.partition("\n")[0]
    return schema | ({"required": required} if required else {})


def _described(kind: Any, key: str, whole: bool) -> Schema:
    origin, members = get_origin(kind), get_args(kind)
    if origin is Annotated:
        if members[0] is Choice and key in BASES:
            return _part(key)
        if custom := [note.schema for note in members[1:] if isinstance(note, Custom)]:
            return custom[0]
        bounds = [vars(note).items() for note in members[1:] if isinstance(note, Bounds)]
        limits = {_BOUNDS[test]: limit for bound in bounds for test, limit in bound if limit is not None}
        return _described(members[0], key, whole) | limits
    if is_union(kind):
        return {"anyOf": [_described(member, key, whole) for member in members]}
    if origin is Literal:
        return {"enum": list(members)}
    if kind in _TYPES:
        return _TYPES[kind]
    if is_dataclass(kind):
        return _settings(kind, whole)
    origin, members = container(tuple[float, float, float] if kind is Vec3 else kind)
    items = [_described(member, "", whole) for member in members if member is not ...]
    if origin is dict:
        return _each(items[1])
    if origin is tuple and members[-1] is not ...:
        return {"type": "array", "prefixItems": items, "minItems": len(items), "maxItems": len(items)}
    return {"type": ["array", "null"], "items": items[0]}


def _part(kind: str) -> Schema:
    """A shipped part has its own keys checked. A user's part, or one whose name is given elsewhere, may have any."""
    names, cases = shipped(kind), []
    for name in names:
        settings = _settings(find_part(kind, name).Settings, whole=False)
        settings["properties"]["name"] = {}
        named = {"type": "object", "properties": {"name": {"const": name}}, "required": ["name"]}
        cases.append({"if": named, "then": settings})
    name = {"type": "string", "examples": names}
    return name | {"type": ["object", "string"], "properties": {"name": name}} | ({"allOf": cases} if cases else {})


def _each(schema: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": schema}
