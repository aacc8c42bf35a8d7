"""Validates data against settings classes, by restating their fields as pydantic types."""

from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from functools import cache, lru_cache, partial
from math import isfinite
from typing import Annotated, Any, Literal, NotRequired, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
)
from typing_extensions import TypedDict

from ..maths.formulas import Formula
from ..maths.settings import Bounds, SettingError, Table, is_union, plain, shape_of_type, shape_of_value
from ..maths.vectors import Vec3
from .documents import Document
from .errors import Problem, Refused, suggestion

T = TypeVar("T")
_CONFIG = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)
_SHAPES = {"single": "a single value", "list": "a list", "mapping": "a mapping of keys", "nothing": "null"}
_EXPECTED = {
    **dict.fromkeys(("float_type", "float_parsing"), "a number"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float", "int_parsing_size"), "a whole number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false"),
    **dict.fromkeys(("tuple_type", "list_type"), "a list, as in [1, 2]"),
    **{"dict_type": "a mapping, as in {key: value}", "string_type": "text", "finite_number": "a finite number"},
}
_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


class Custom:
    """For `Annotated`: a value with a reader of its own, and the JSON Schema of what that accepts."""

    def __init__(self, read: Callable[[Any, Document], Any], schema: dict[str, Any]) -> None:
        self.read, self.schema = read, schema


def validate(kind: type[T], data: Any, document: Document) -> T:
    """An instance of a settings class. Raises Refused, with keys relative to `data`."""
    try:
        return adapter(kind).validate_python(data, context=document)
    except ValidationError as error:
        raise Refused(map(_problem, error.errors())) from None


@cache
def adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(_restated(kind), config=None if is_dataclass(kind) else _CONFIG)


def _restated(kind: Any) -> Any:
    origin, members = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _annotated(members[0], members[1:])
    if is_union(kind):
        return _union(members)
    if kind is Formula:
        return Annotated[Any, PlainValidator(_formula), WithJsonSchema({"type": ["number", "string"]})]
    if kind is Table:
        schema = {"anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "array"}}]}
        return _annotated(Table, [Custom(_table, schema)])
    if kind is Vec3:
        return Annotated[_restated(tuple[float, float, float]), AfterValidator(Vec3._make)]
    if isinstance(kind, type) and is_dataclass(kind):
        return _settings_class(kind)
    if origin is dict:
        return Annotated[dict[str, _restated(members[1])], BeforeValidator(partial(_if_null, {}))]
    if origin is tuple and members[-1] is not ...:
        return Annotated[tuple[*map(_restated, members)], BeforeValidator(partial(_of_length, len(members)))]
    if origin in (tuple, list):
        items = _restated(members[0])
        return Annotated[tuple[items, ...] if origin is tuple else list[items], BeforeValidator(partial(_if_null, []))]
    if kind in (float, int):
        return Annotated[kind, BeforeValidator(_not_a_bool)]
    if kind in (str, bool, Any, type(None)) or origin is Literal:
        return kind
    raise TypeError(f"a setting cannot have the type {kind!r}")


def _annotated(kind: Any, notes: Any) -> Any:
    for note in notes:
        if isinstance(note, Custom):
            reader = PlainValidator(partial(_read_custom, note))
            return Annotated[Any, reader, WithJsonSchema(note.schema)]
    restated = _restated(kind)
    for note in notes:
        if isinstance(note, Bounds):
            restated = Annotated[restated, AfterValidator(partial(_within, note))]
    return restated


def _read_custom(custom: Custom, value: Any, info: ValidationInfo[Document]) -> Any:
    return custom.read(value, info.context)


def _union(members: tuple[Any, ...]) -> Any:
    given = [member for member in members if member is not type(None)]
    if len(given) == 1:
        restated = _restated(given[0])
    else:
        shapes = [shape_of_type(member) for member in given]
        if len(set(shapes)) < len(shapes):
            raise TypeError(f"the members of a union must differ in shape, and {given} do not")
        tagged = [Annotated[_restated(member), Tag(f"\0{shape}")] for member, shape in zip(given, shapes, strict=True)]
        message = "expected " + " or ".join(_SHAPES[shape] for shape in shapes)
        choose = Discriminator(_tag_of, custom_error_type="shape", custom_error_message=message)
        restated = Annotated[Union[*tagged], choose]
    return restated if len(given) == len(members) else Union[restated, None]  # noqa: UP007


def _tag_of(value: Any) -> str:
    return f"\0{shape_of_value(value)}"  # the mark lets _problem leave it out of the key


@cache
def _settings_class(kind: Any) -> Any:
    hints, keys = get_type_hints(kind, include_extras=True), {}
    for field in filter(lambda field: field.init, fields(kind)):
        keys[field.name] = _restated(hints[field.name])
        if field.default is not MISSING:
            default = Field(json_schema_extra={"default": plain(field.default)})
            keys[field.name] = NotRequired[Annotated[keys[field.name], default]]
        elif field.default_factory is not MISSING:
            keys[field.name] = NotRequired[keys[field.name]]
    mapping: Any = TypedDict(kind.__name__, keys)  # type: ignore[operator]
    mapping.__pydantic_config__, mapping.__doc__ = (
        _CONFIG,
        None if kind.__doc__.startswith(f"{kind.__name__}(") else kind.__doc__,
    )
    return Annotated[mapping, BeforeValidator(partial(_known, list(keys))), AfterValidator(lambda given: kind(**given))]


def _known(keys: list[str], value: Any) -> Any:
    for key in value if isinstance(value, dict) else ():
        if key not in keys:
            hint = "put a space after the colon" if ":" in key else suggestion(key, keys)
            raise SettingError(f"unknown key; {hint}", key)
    return {} if value is None else value


def _if_null(empty: Any, value: Any) -> Any:
    return empty if value is None else value


def _of_length(length: int, value: Any) -> Any:
    if isinstance(value, list) and len(value) != length:
        hint = " (a decimal comma splits a number in two: write 0.5)" if len(value) > length else ""
        raise ValueError(f"expected {length} values, and there are {len(value)}{hint}")
    return value


def _not_a_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value.replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else value


def _within(bounds: Bounds, value: Any) -> Any:
    number = value.number if isinstance(value, Formula) else value
    for test, words in _LIMITS.items():
        limit = getattr(bounds, test)
        if number is not None and limit is not None and not getattr(float(min(number, 1e308)), f"__{test}__")(limit):
            negative = test == "ge" and limit == 0
            raise ValueError(
                f"cannot be negative, and is {number:g}" if negative else f"must be {words} {limit:g}, not {number}"
            )
    return value


def _formula(value: Any) -> Formula:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"expected a number or a formula of t and i, not {_shown(value)}")
    try:
        number = float(value)
    except ValueError:
        return Formula(value)
    except OverflowError:
        number = float("inf")
    if not isfinite(number):
        raise ValueError(f"expected a finite number, not {_shown(value)}")
    return Formula(number)


def _table(value: Any, document: Document) -> Table:
    if not isinstance(value, str):
        return Table(adapter(tuple[tuple[float, ...], ...]).validate_python(value))
    data, followers = document.read(value), document.data.get("followers")
    try:
        return Table(_rows(data, tuple(followers) if isinstance(followers, dict) else ()), value)
    except ValueError as error:
        raise ValueError(f"{value}: {error}") from None


@lru_cache(maxsize=16)
def _rows(data: bytes, names: tuple[str, ...]) -> tuple[tuple[float, ...], ...]:
    from .tables import read_table

    return read_table(data, names)


def _shown(value: Any) -> str:
    shape = shape_of_value(value)
    return repr(value)[:60] if shape == "single" else _SHAPES[shape]


def _problem(error: Any) -> Problem:
    key = tuple(step for step in error["loc"] if not str(step).startswith("\0"))
    kind, given, cause = error["type"], error["input"], error.get("ctx", {}).get("error")
    if cause is not None:
        return (*key, *getattr(cause, "key", ())), str(cause)
    if kind == "missing":
        return key, "is required, and missing"
    if kind == "literal_error":
        return key, f"expected {error['ctx']['expected']}, not {_shown(given)}"
    if kind in _EXPECTED:
        comma = isinstance(given, str) and given.replace(",", "").replace("-", "").isdecimal()
        return key, f"expected {_EXPECTED[kind]}, not {_shown(given)}" + comma * ": write decimals with a point"
    return key, error["msg"]
