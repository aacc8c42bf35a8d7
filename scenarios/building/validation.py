"""Validates data against settings classes, by restating their fields as schemas of pydantic's core.

The core is used directly because pydantic's own layer takes several times as long to load as a scenario does.
"""

from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from functools import cache, partial
from math import isfinite
from operator import ge, gt, le, lt
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic_core import SchemaValidator, ValidationError
from pydantic_core import core_schema as core

from ...core.from_file import FromFile
from ...core.settings import Bounds, Table, container, hints_of, is_union, shape_of_type, shape_of_value
from ...maths.formulas import Formula
from ...maths.vectors import Vec3
from ..errors import Problem, Refused, UnknownKeyError
from ..reading.documents import Document
from ..reading.formats import FORMATS
from ..spelling import nearest, nearest_key

# The emulator's own numbers. A time then fits the wire's 64-bit ticks, and no product of a few overflows.
LARGEST, SMALLEST = 1e12, 1e-30

T = TypeVar("T")
_SHAPES = {"single": "a single value", "list": "a list", "mapping": "a mapping of keys", "nothing": "null"}
_EXPECTED = {
    **dict.fromkeys(("float_type", "float_parsing"), "a number"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float", "int_parsing_size"), "a whole number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false"),
    **dict.fromkeys(("tuple_type", "list_type"), "a list, as in [1, 2]"),
    **{"dict_type": "a mapping, as in {key: value}", "string_type": "text", "finite_number": "a finite number"},
}
_LIMITS = (("gt", gt, "above"), ("ge", ge, "at least"), ("lt", lt, "below"), ("le", le, "at most"))
_ROWS = tuple[tuple[float, ...], ...]
_MINUS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"})
_before, _after = core.no_info_before_validator_function, core.no_info_after_validator_function


class Custom:
    """For `Annotated`: a value with a reader of its own, and the JSON Schema of what that accepts."""

    def __init__(self, read: Callable[[Any, Document], Any], schema: dict[str, Any]) -> None:
        self.read, self.schema = read, schema


def validate(kind: type[T], data: Any, document: Document) -> T:
    """An instance of a settings class. Raises Refused, with keys relative to `data`."""
    try:
        return adapter(kind).validate_python(data, context=document)
    except ValidationError as error:
        raise Refused(map(_problem, error.errors(include_url=False)[:100])) from None


@cache
def adapter(kind: Any, any_size: bool = False) -> SchemaValidator:
    """Raises TypeError for a type that no file can give. `any_size` lifts the limits on the size of numbers."""
    return SchemaValidator(_restated(kind, any_size))


def _restated(kind: Any, any_size: bool) -> Any:
    if get_origin(kind) is Annotated:
        return _annotated(kind, any_size)
    if is_union(kind):
        return _union(get_args(kind), any_size)
    if kind is Formula:
        return core.no_info_plain_validator_function(_formula)
    if kind is Table:
        return _from_file(Table, FromFile("table"), any_size)
    if kind is Path:
        return _after(Path, core.str_schema())
    if kind is Vec3:
        return _after(Vec3._make, _restated(tuple[float, float, float], any_size))
    if isinstance(kind, type) and is_dataclass(kind):
        return _settings_class(kind, any_size)
    if kind in (float, int):
        number = core.float_schema(allow_inf_nan=False) if kind is float else core.int_schema()
        return _before(_as_number, number if any_size else _after(_not_too_large, number))
    if kind in (str, bool, Any):
        return {str: core.str_schema(coerce_numbers_to_str=True), bool: core.bool_schema()}.get(kind, core.any_schema())
    if get_origin(kind) is Literal:
        return core.no_info_plain_validator_function(partial(_one_of, get_args(kind)))
    return _collection(kind, any_size)


def _collection(kind: Any, any_size: bool) -> Any:
    origin, members = container(kind)
    if origin is None or (origin is dict and members[0] is not str):
        allowed = (
            "bool, int, float, str, Literal, Vec3, Formula, Table, Path, dataclasses, "
            "and lists, tuples and dicts of them"
        )
        raise TypeError(f"a setting cannot have the type {getattr(kind, '__name__', kind)}; there are {allowed}")
    items = [_restated(member, any_size) for member in members if member is not ...]
    if origin is dict:
        return _before(partial(_if_null, {}), core.dict_schema(*items))
    if origin is tuple and members[-1] is not ...:
        return _before(partial(_of_length, len(members)), core.tuple_schema(items))
    many: Any = core.tuple_schema(items, variadic_item_index=0) if origin is tuple else core.list_schema(items[0])
    return _before(partial(_if_null, []), many | {"fail_fast": True})


def _annotated(kind: Any, any_size: bool) -> Any:
    inner, *notes = get_args(kind)
    for note in notes:
        if isinstance(note, Custom):
            return _custom(note.read)
        if isinstance(note, FromFile):
            return _from_file(inner, note, any_size)
    bounds = [note for note in notes if isinstance(note, Bounds)]
    restated = _restated(inner, any_size or (inner is int and any(bound.lt or bound.le for bound in bounds)))
    for bound in bounds:
        limits = [(test, getattr(bound, name), words) for name, test, words in _LIMITS]
        restated = _after(partial(_within, [limit for limit in limits if limit[1] is not None]), restated)
    return _after(_of_usable_size, restated) if inner in (float, Formula) and bounds and not any_size else restated


def _custom(read: Callable[[Any, Document], Any]) -> Any:
    return core.with_info_plain_validator_function(lambda value, info: read(value, info.context))


def _from_file(kind: Any, note: FromFile, any_size: bool) -> Any:
    def read(value: Any, inline: Callable[[Any], Any], info: Any) -> Any:
        if not isinstance(value, str) or "\n" in value.strip():
            return inline(value)
        return FORMATS[note.format](info.context, value, info.data.get(note.options) if note.options else None)

    if kind is Table:
        return core.with_info_wrap_validator_function(read, _after(Table, _restated(_ROWS, any_size=True)))
    return core.with_info_wrap_validator_function(read, _restated(kind, any_size))


def _union(members: tuple[Any, ...], any_size: bool) -> Any:
    given = [member for member in members if member is not type(None) and not (member is int and float in members)]
    if len(given) == 1:
        restated = _restated(given[0], any_size)
    else:
        shapes = [shape_of_type(member) for member in given]
        if len(set(shapes)) < len(shapes):
            raise TypeError(f"the members of a union must differ in shape, and {given} do not")
        restated = core.tagged_union_schema(
            {f"\0{shape}": _restated(member, any_size) for member, shape in zip(given, shapes, strict=True)},
            lambda value: f"\0{shape_of_value(value)}",  # the mark lets _problem leave it out of the key
            custom_error_type="shape",
            custom_error_message="expected " + " or ".join(_SHAPES[shape] for shape in shapes),
        )
    return core.nullable_schema(restated) if type(None) in members else restated


@cache
def _settings_class(kind: Any, any_size: bool) -> Any:
    hints, keys = hints_of(kind), {}
    for field in filter(lambda field: field.init, fields(kind)):
        required = field.default is MISSING and field.default_factory is MISSING
        keys[field.name] = core.typed_dict_field(_restated(hints[field.name], any_size), required=required)
    return _after(lambda given: kind(**given), _before(partial(_known, keys), core.typed_dict_schema(keys)))


def _known(keys: dict[str, Any], value: Any) -> Any:
    for key in value if isinstance(value, dict) else ():
        if key not in keys:
            hint = nearest_key(key, keys)
            if key.partition(":")[0] in keys:
                hint = "put a space after the colon"
            elif key.partition("=")[0].strip() in keys:
                hint = "write key: value, with a colon"
            elif key.partition(".")[0] in keys:
                hint = "dots are for --set: in a file, put each key under the one before"
            raise UnknownKeyError(hint, key)
    return {} if value is None else value


def _if_null(empty: Any, value: Any) -> Any:
    return empty if value is None else value


def _of_length(length: int, value: Any) -> Any:
    if isinstance(value, list) and len(value) != length:
        hint = " (a decimal comma splits a number in two: write 0.5)" if len(value) > length else ""
        if any(isinstance(item, str) and (";" in item or len(value) == 1) for item in value):
            hint = ": put commas between them, and write decimals with a point"
        raise ValueError(f"expected {length} values, and there are {len(value)}{hint}")
    return value


def _one_of(choices: tuple[Any, ...], value: Any) -> Any:
    for choice in choices:
        if choice == value and isinstance(choice, bool) == isinstance(value, bool):
            return choice
    words = [str(choice) for choice in choices]
    hint = nearest(str(value), words)
    problem = f"expected one of {', '.join(words)}, not {_shown(value)}"
    raise ValueError(f"{problem}; {hint}" if hint.meant else problem)


def _as_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value.translate(_MINUS) if isinstance(value, str) else value


def _not_too_large(number: float) -> float:
    if abs(number) > LARGEST:
        raise ValueError(f"{_shown(number)} is out of all scale: the largest size that can be flown is {LARGEST:g}")
    return number


def _of_usable_size(value: Any) -> Any:
    """For a number with bounds, which may be divided by. A coordinate may be as small as rounding left it."""
    number = value.number if isinstance(value, Formula) else value
    if number and abs(_not_too_large(number)) < SMALLEST:
        raise ValueError(f"{_shown(number)} is out of all scale: the smallest size that can be flown is {SMALLEST:g}")
    return value


def _within(limits: list[tuple[Any, float, str]], value: Any) -> Any:
    number = value.number if isinstance(value, Formula) else value
    for test, limit, words in limits if number is not None else ():
        if not test(number, limit):
            if test is ge and limit == 0:
                raise ValueError(f"cannot be negative, and is {_shown(number)}")
            raise ValueError(f"must be {words} {limit:g}, not {_shown(number)}")
    return value


def _formula(value: Any) -> Formula:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError(f"expected a number or a formula of t and i, not {_shown(value)}")
    try:
        number = float(_as_number(value))
    except ValueError:
        return Formula(_as_number(value))
    except OverflowError:
        number = float("inf")
    if not isfinite(number):
        raise ValueError(f"expected a finite number, not {_shown(value)}")
    return Formula(number)


def _shown(value: Any) -> str:
    shape = shape_of_value(value)
    if isinstance(value, float):
        return f"{value:.12g}"
    return repr(value)[:60] if shape == "single" else _SHAPES[shape]


def _problem(error: Any) -> Problem:
    key = tuple(step for step in error["loc"] if not str(step).startswith("\0"))
    kind, given, cause = error["type"], error["input"], error.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKeyError):
        return (*key, *cause.key), cause.cause
    if cause is not None:
        return (*key, *getattr(cause, "key", ())), str(cause) or "is refused by an assert in its settings class"
    if kind == "missing":
        return key, "is required, and missing"
    if kind == "tuple_type" and key[-2:-1] == ("outages_s",):
        return key[:-1], "expected a list of windows, as in [[20, 40]]"
    by_index = isinstance(given, dict) and given and all(str(each).isdecimal() for each in given)
    if by_index and kind in ("shape", "tuple_type", "list_type"):
        return key, "no list is written here, so one item cannot be set: give the whole list"
    if kind in _EXPECTED:
        return key, f"expected {_EXPECTED[kind]}, not {_shown(given)}{_hint(kind, given)}"
    return key, error["msg"]


def _hint(kind: str, given: Any) -> str:
    if kind in ("tuple_type", "list_type") and isinstance(given, dict):
        return ": start each item with a dash, or put them in [...]"
    if not isinstance(given, str):
        return ""
    if kind == "dict_type" and ":" in given:
        return ": put a space after the colon"
    if not (kind.endswith("_parsing") and given.lstrip("-+.")[:1].isdigit()):
        return ""
    if "," in given:
        return ": write decimals with a point, and thousands with nothing between them"
    return ": write the number alone, in the key's unit; this key takes no formula"
