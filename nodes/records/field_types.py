"""A field's type as plain data, so that what is on the wire can be judged without the user's code or numpy."""

from dataclasses import dataclass
from enum import Enum
from math import isfinite, prod
from typing import Any, Literal

from ...bus.codec import enum_on_wire

Kind = Literal[
    "any", "float", "int", "bool", "text", "bytes", "choice", "vector", "array", "tuple", "list", "map", "optional"
]
_NUMBERS = frozenset((float, int, bool))
_SINGLE = _NUMBERS | {str, bytes, type(None)}
_INTEGERS = (-(2**63), 2**64 - 1)  # msgpack's
_DEEPEST = 32
_IN_WORDS = {
    "any": "numbers, text, bytes, or lists of them",
    "float": "a number",
    "int": "a whole number",
    "bool": "True or False",
    "vector": "three numbers",
}


@dataclass(frozen=True)
class FieldType:
    kind: Kind
    items: "tuple[FieldType, ...] | None" = None  # one for each place of a tuple; one in all for other containers
    shape: tuple[int | None, ...] | None = None  # of an array; None in it is any length
    values: tuple[Any, ...] | None = None  # a choice's; or the least and greatest whole number

    @property
    def item(self) -> "FieldType":
        assert self.items
        return self.items[0]

    def __str__(self) -> str:
        match self.kind:
            case "int" if self.values:
                return f"a whole number from {self.values[0]} to {self.values[1]}"
            case "choice":
                return f"one of {', '.join(map(repr, self.values or ())):.200}"
            case "array":
                return f"an array{'' if self.shape is None else f' of shape {self.shape}'} with each item {self.item}"
            case "tuple":
                return f"a tuple of ({'; '.join(map(str, self.items or ()))})"
            case "list":
                return f"a list with each item {self.item}"
            case "map":
                return f"a dict from text to {self.item}"
            case "optional":
                return f"None or {self.item}"
        return _IN_WORDS.get(self.kind, self.kind)


def to_wire(value: Any, depth: int = 0) -> Any:
    """A copy as msgpack would give it back. Raises TypeError if it has none, and FloatingPointError if not finite."""
    kind = type(value)
    if kind is float and not isfinite(value):
        raise FloatingPointError
    if depth > _DEEPEST or (kind is int and not _INTEGERS[0] <= value <= _INTEGERS[1]):
        raise TypeError
    if kind is str and not value.isascii() and any("\ud800" <= letter <= "\udfff" for letter in value):
        raise TypeError
    if kind in _SINGLE:
        return value
    if isinstance(value, tuple | list):
        if set(map(type, value)) == {float} and isfinite(sum(value)):
            return tuple(value)
        return tuple(to_wire(item, depth + 1) for item in value)
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {to_wire(key): to_wire(item, depth + 1) for key, item in value.items()}
    return to_wire(_simpler(value), depth + 1)


def _simpler(value: Any) -> Any:
    if isinstance(value, Enum):
        return enum_on_wire(value)
    if isinstance(value, bytes | bytearray):
        return bytes(value)
    if hasattr(value, "tolist"):
        shape = tuple(getattr(value, "shape", ()))
        return {"shape": shape} if 0 in shape[:-1] else value.tolist()  # [] could not say (0, 3)
    for base in (float, int, str):
        if isinstance(value, base):
            return base(value)
    raise TypeError


def fits(declared: FieldType, value: Any) -> bool:
    """Whether a value in its wire form is of this type."""
    kind = type(value)
    match declared.kind:
        case "vector":
            return kind is tuple and len(value) == 3 and _NUMBERS.issuperset(map(type, value))
        case "float":
            return kind in _NUMBERS
        case "int":
            least, greatest = declared.values or _INTEGERS
            return kind in _NUMBERS and least <= value <= greatest and value == int(value)
        case "bool":
            return kind in _NUMBERS and value in (0, 1)
        case "text":
            return kind is str
        case "bytes":
            return kind is bytes
        case "choice":
            return kind in _SINGLE and value in (declared.values or ())
        case "optional":
            return value is None or fits(declared.item, value)
        case "tuple":
            items = declared.items or ()
            return kind is tuple and len(value) == len(items) and all(map(fits, items, value))
        case "list":
            return kind is tuple and _all_fit(declared.item, value)
        case "map":
            return kind is dict and all(type(key) is str for key in value) and _all_fit(declared.item, value.values())
        case "array":
            return _is_array(declared, value)
        case "any":
            return _is_plain(value, 0)


def is_accepted(declared: FieldType, value: Any) -> bool:
    """A field that is declared as numbers carries any number or flat list of them, even one that does not fit."""
    return fits(declared, value) or (_is_numeric(declared) and is_numbers(value))


def is_numbers(value: Any) -> bool:
    return _NUMBERS.issuperset(map(type, value)) if type(value) is tuple else type(value) in _NUMBERS


def _is_numeric(declared: FieldType) -> bool:
    if declared.kind == "choice":
        return is_numbers(declared.values)
    if declared.kind in ("text", "bytes", "map") or declared.shape is not None:
        return False
    return all(map(_is_numeric, declared.items or ()))


def _all_fit(declared: FieldType, values: Any) -> bool:
    if declared.kind == "float":
        return _NUMBERS.issuperset(map(type, values))
    return all(fits(declared, value) for value in values)


def _is_plain(value: Any, depth: int) -> bool:
    if type(value) is not tuple:
        return type(value) in _SINGLE
    return is_numbers(value) or (depth <= _DEEPEST and all(_is_plain(item, depth + 1) for item in value))


def _is_array(declared: FieldType, value: Any) -> bool:
    if type(value) is dict:
        shape = value.get("shape")
        if not (type(shape) is tuple and 0 in shape and all(type(n) is int and 0 <= n < 2**31 for n in shape)):
            return False
    else:
        shape, level = [], [value]
        while level and type(level[0]) is tuple:
            shape.append(len(level[0]))
            if any(type(row) is not tuple or len(row) != shape[-1] for row in level):
                return False
            level = [item for row in level for item in row]
        if not _all_fit(declared.item, level):
            return False
    if declared.shape is None:
        return len(shape) <= _DEEPEST
    return len(shape) == len(declared.shape) and all(n in (None, m) for n, m in zip(declared.shape, shape, strict=True))


def smallest(declared: FieldType) -> Any:
    """A value of this type, in its wire form, with the fewest bytes. Numbers that may be floats count as floats."""
    match declared.kind:
        case "choice":
            return min(declared.values or (None,), key=lambda value: len(str(value)))
        case "tuple":
            return tuple(map(smallest, declared.items or ()))
        case "array" if declared.shape is not None:
            value = smallest(declared.item)
            for length in reversed(declared.shape):
                value = (value,) * (1 if length is None else length)
            return value
    singles = {"any": 0.0, "float": 0.0, "int": 0, "bool": False, "text": "", "bytes": b"", "optional": None}
    return (singles | {"vector": (0.0, 0.0, 0.0), "map": {}}).get(declared.kind, ())


def least_items(declared: FieldType) -> int:
    """How many items of arrays every value of this type has."""
    if declared.shape is not None:
        return prod(1 if length is None else length for length in declared.shape)
    return sum(map(least_items, declared.items or ())) if declared.kind == "tuple" else 0


def has_one_size(declared: FieldType) -> bool:
    if declared.kind == "array" and (declared.shape is None or None in declared.shape):
        return False
    fixed = declared.kind in ("float", "bool", "vector", "tuple", "array")
    return fixed and all(map(has_one_size, declared.items or ()))
