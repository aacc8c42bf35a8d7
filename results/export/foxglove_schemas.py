"""The JSON Schemas of the Foxglove messages that are exported. The tests hold them to `@foxglove/schemas`."""

from ..recording.schemas import NUMBER, Schema, object_schema

_TEXT, _FLAG, _WHOLE = {"type": "string"}, {"type": "boolean"}, {"type": "integer"}


def _object(**properties: Schema) -> Schema:
    return object_schema(properties)


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _numbers(*keys: str) -> dict[str, Schema]:
    return dict.fromkeys(keys, NUMBER)


_TIME = _object(sec=_WHOLE, nsec=_WHOLE)
_VECTOR, _QUATERNION, _COLOUR = (object_schema(_numbers(*keys)) for keys in ("xyz", "xyzw", "rgba"))
_POSE = _object(position=_VECTOR, orientation=_QUATERNION)


def _primitives(**properties: Schema) -> Schema:
    return _list(_object(pose=_POSE, color=_COLOUR, **properties))


_MESH = {"points": _list(_VECTOR), "colors": _list(_COLOUR), "indices": _list(_WHOLE)}
PRIMITIVES = {
    "arrows": _primitives(**_numbers("shaft_length", "shaft_diameter", "head_length", "head_diameter")),
    "cubes": _primitives(size=_VECTOR),
    "spheres": _primitives(size=_VECTOR),
    "cylinders": _primitives(size=_VECTOR, bottom_scale=NUMBER, top_scale=NUMBER),
    "lines": _primitives(type=_WHOLE, thickness=NUMBER, scale_invariant=_FLAG, **_MESH),
    "triangles": _primitives(**_MESH),
    "texts": _primitives(billboard=_FLAG, font_size=NUMBER, scale_invariant=_FLAG, text=_TEXT),
    "models": _primitives(
        scale=_VECTOR, override_color=_FLAG, url=_TEXT, media_type=_TEXT, data=_TEXT | {"contentEncoding": "base64"}
    ),
}
_ENTITY = _object(
    timestamp=_TIME,
    frame_id=_TEXT,
    id=_TEXT,
    lifetime=_TIME,
    frame_locked=_FLAG,
    metadata=_list(_object(key=_TEXT, value=_TEXT)),
    **PRIMITIVES,
)
_TRANSFORM = _object(
    timestamp=_TIME, parent_frame_id=_TEXT, child_frame_id=_TEXT, translation=_VECTOR, rotation=_QUATERNION
)
SCHEMAS = {
    "FrameTransforms": _object(transforms=_list(_TRANSFORM)),
    "PoseInFrame": _object(timestamp=_TIME, frame_id=_TEXT, pose=_POSE),
    "SceneUpdate": _object(deletions=_list(_object(timestamp=_TIME, type=_WHOLE, id=_TEXT)), entities=_list(_ENTITY)),
    "Log": _object(timestamp=_TIME, level=_WHOLE, message=_TEXT, name=_TEXT, file=_TEXT, line=_WHOLE),
}
