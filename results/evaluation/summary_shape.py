"""What readers rely on in a summary.json, so that a damaged one is refused by name and not met half way."""

from collections.abc import Mapping
from typing import Any

from pydantic_core import SchemaValidator, ValidationError
from pydantic_core import core_schema as core


def _keys(required: Mapping[str, Any], optional: Mapping[str, Any] | None = None) -> Any:
    """Other keys may stand beside these. An optional one may also be null."""
    fields = {key: core.typed_dict_field(kind) for key, kind in required.items()}
    for key, kind in (optional or {}).items():
        fields[key] = core.typed_dict_field(core.nullable_schema(kind), required=False)
    return core.typed_dict_schema(fields)


def _group(numbers: str, **others: Any) -> Any:
    return core.dict_schema(_TEXT, _keys({}, dict.fromkeys(numbers.split(), _NUMBER) | others))


_TEXT, _NUMBER = core.str_schema(), core.float_schema()
_REQUIREMENT = _keys(
    {"met": core.bool_schema()}
    | dict.fromkeys(("name", "unit", "text"), _TEXT)
    | dict.fromkeys(("value", "limit", "margin"), core.nullable_schema(_NUMBER))
)
_SUMMARY = SchemaValidator(
    _keys(
        {
            "verdict": _TEXT,
            "reason": _TEXT,
            "requirements": core.list_schema(_REQUIREMENT),
            "followers": _group("final_error_m delta_v_m_s", sensor_to_thrust_s=_keys({"max": _NUMBER})),
            "links": _group("dropped"),
            "onboard_links": _group("dropped"),
            "partitions": _group("declared_load cpu_per_step_s slips bus_bit_s"),
        },
        {
            **dict.fromkeys(("scenario", "digest", "details"), _TEXT),
            "min_separation_m": _NUMBER,
            "closest": _keys({"followers": core.list_schema(_TEXT), "time_s": _NUMBER}),
            "timing": _keys({}, {"jitter_s": core.dict_schema()}),
            "graph": core.dict_schema(),
        },
    )
)


def unusable_key(summary: Mapping[str, Any]) -> str | None:
    """The first that is missing or of the wrong kind."""
    try:
        _SUMMARY.validate_python(summary, strict=True)
    except ValidationError as error:
        return ".".join(map(str, error.errors()[0]["loc"]))
    return None
