"""From a field's annotation to its type on the wire, and the function that makes the declared value from that."""

import sys
from abc import ABCMeta
from collections.abc import Callable
from enum import Enum, Flag
from types import NoneType, SimpleNamespace
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, cast, get_args, get_origin, get_type_hints

from ...bus.codec import enum_on_wire
from ...core.settings import container, is_union
from ...maths.vectors import Vec3, vec
from .field_types import FieldType, is_accepted, is_numbers, to_wire


class Shape:
    """The shape of an array in a message: `Annotated[numpy.ndarray, Shape(20, 3)]`. None stands for any length."""

    def __init__(self, *lengths: int | None) -> None:
        if not all(n is None or (hasattr(n, "__index__") and n >= 0) for n in lengths):
            raise TypeError(f"a Shape takes whole numbers or None, as in Shape(20, 3), not {lengths}")
        self.lengths = tuple(None if n is None else int(n) for n in lengths)


class Unsendable(TypeError):
    """An annotation that no value on the wire could stand for."""


class Field(NamedTuple):
    type: FieldType
    read: Callable[[Any], Any]  # from a wire form that fits
    mutable: bool = False  # then each reader needs a value of its own


def untyped(value: Any) -> Any:
    """A value with no declaration to go by. Three numbers are a Vec3."""
    if type(value) is not tuple:
        return value
    if is_numbers(value):
        return vec(value) if len(value) == 3 else value
    return tuple(map(untyped, value))


def _same(value: Any) -> Any:
    return value


_ANY = Field(FieldType("any"), untyped)
_SIMPLE = {
    Vec3: Field(FieldType("vector"), vec),
    float: Field(FieldType("float"), _same),  # an int is a float to Python's typing, and stays as it is
    int: Field(FieldType("int"), int),
    bool: Field(FieldType("bool"), bool),
    str: Field(FieldType("text"), _same),
    bytes: Field(FieldType("bytes"), _same),
    bytearray: Field(FieldType("bytes"), bytearray, mutable=True),
}


def is_record(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, tuple) and hasattr(kind, "_fields")


class Annotations:
    """Reads those of one part's records. Names in quotes are looked up in the record's module, then in the part."""

    def __init__(self, part: type) -> None:
        self._names = {name: value for base in reversed(part.__mro__) for name, value in vars(base).items()}
        self._open: list[type] = []
        self.unresolved: list[str] = []  # what is wrong with each annotation that had to be taken as Any

    def fields(self, record: Any) -> list[Field]:
        if record in self._open:
            raise Unsendable(f"{record.__name__} holds itself")
        self._open.append(record)
        fields = []
        try:
            for name in record._fields:
                try:
                    fields.append(self._field(self._hint(record, name)))
                except Unsendable as error:
                    raise Unsendable(f"field {name}: {error}") from None
        finally:
            self._open.pop()
        return fields

    def _hint(self, record: Any, name: str) -> Any:
        base = next(base for base in record.__mro__ if "_fields" in vars(base))
        hint = getattr(base, "__annotations__", {}).get(name, Any)
        if isinstance(hint, type):
            return hint
        names = self._names | getattr(sys.modules.get(base.__module__), "__dict__", {})
        try:
            return get_type_hints(SimpleNamespace(__annotations__={name: hint}), names, {}, include_extras=True)[name]
        except Exception as error:  # such as a name that is imported only for a type checker
            self.unresolved.append(str(error))
            return Any

    def _field(self, hint: Any, shape: Shape | None = None) -> Field:
        origin, members = get_origin(hint) or hint, get_args(hint)
        if origin is Annotated:
            return self._field(members[0], next((note for note in members if isinstance(note, Shape)), shape))
        if hasattr(hint, "__supertype__"):  # a NewType
            return self._field(hint.__supertype__, shape)
        if type(origin).__name__ == "TypeAliasType":
            return self._field(origin.__value__[members] if members else origin.__value__, shape)
        if is_union(hint):
            return self._union(members, shape)
        if (numpy := sys.modules.get("numpy")) and origin is numpy.ndarray:
            return _array(numpy, members, shape)
        if shape:
            raise Unsendable("a Shape belongs on a numpy.ndarray")
        if origin is Literal:
            return _choice(members)
        if is_record(origin) and origin is not Vec3:
            return _fixed(self.fields(origin), origin._make)
        if container(hint)[0]:
            return self._container(hint)
        if isinstance(origin, type):
            return _of_class(origin)
        if not isinstance(origin, TypeVar):  # such as the function numpy.array
            self.unresolved.append(f"{getattr(origin, '__name__', origin)!r:.60} is not a type")
        return _ANY

    def _union(self, members: tuple[Any, ...], shape: Shape | None) -> Field:
        others = [member for member in members if member is not NoneType]
        if len(others) == 1:
            inner, read, mutable = self._field(others[0], shape)
            return Field(FieldType("optional", (inner,)), lambda value: None if value is None else read(value), mutable)
        if set(others) <= {str, bytes} or any(map(self._carries_numbers, others)):
            return _ANY
        raise Unsendable("a receiver could not tell the members of this union apart: give each a field of its own")

    def _carries_numbers(self, hint: Any) -> bool:
        try:
            declared = self._field(hint).type
        except Unsendable:
            return False
        return declared.kind != "choice" and is_accepted(declared, 0.0)

    def _container(self, hint: Any) -> Field:
        kind, members = container(hint)
        if kind is dict:
            if len(get_args(hint)) != 2 or members[0] is not str:
                raise Unsendable("a dict needs text for keys and a type for its values, as in dict[str, float]")
            inner, read, _ = self._field(members[1])
            return Field(FieldType("map", (inner,)), lambda value: {k: read(v) for k, v in value.items()}, True)
        items = [self._field(member) for member in members if member is not ...]
        if kind is tuple and members[-1] is not ...:
            field = _fixed(items, tuple)
        else:
            inner, read, mutable = items[0]
            field = Field(FieldType("list", (inner,)), lambda value: kind(map(read, value)), mutable or kind is list)
        loose = kind is tuple and all(item.type.kind in ("float", "any") for item in items)
        return field._replace(read=untyped) if loose else field


def _fixed(items: list[Field], make: Callable[[Any], Any]) -> Field:
    def read(value: Any) -> Any:
        return make(item.read(each) for item, each in zip(items, value, strict=True))

    return Field(FieldType("tuple", tuple(item.type for item in items)), read, any(item.mutable for item in items))


def _choice(members: tuple[Any, ...]) -> Field:
    try:
        by_wire = {to_wire(member): member for member in members}
    except (TypeError, FloatingPointError):
        raise Unsendable("one of its values is not finite, or has over 64 bits") from None
    return Field(FieldType("choice", values=tuple(by_wire)), by_wire.__getitem__)


def _of_class(kind: Any) -> Field:
    if kind in (Any, object):
        return _ANY
    if kind in _SIMPLE:
        return _SIMPLE[kind]
    if issubclass(kind, Flag):
        every = 0
        for member in kind.__members__.values():
            every |= enum_on_wire(member)
        return Field(FieldType("int", values=(0, every)), lambda value: kind(int(value)))
    if issubclass(kind, Enum):
        return _choice(tuple(kind))
    if (numpy := sys.modules.get("numpy")) and issubclass(kind, numpy.generic):
        return Field(item := _item(numpy, kind), {"int": int, "bool": bool}.get(item.kind, _same))
    if issubclass(kind, str | bytes):
        return _SIMPLE[str if issubclass(kind, str) else bytes]._replace(read=kind)
    if _may_be_numbers(kind):
        return _ANY
    raise Unsendable(
        f"a {kind.__name__} cannot be sent. Use float, int, bool, str, bytes, an Enum, Vec3 or numpy.ndarray, "
        "or a tuple, list, dict or NamedTuple of them"
    )


def _may_be_numbers(kind: type) -> bool:
    """Such as numbers.Real, an Iterable, or another library's tensor."""
    if issubclass(kind, float | int | tuple | list) or hasattr(kind, "tolist") or getattr(kind, "_is_protocol", False):
        return True
    return isinstance(kind, ABCMeta) and any(issubclass(each, kind) for each in (int, list))


def _item(numpy: Any, scalar: Any) -> FieldType:
    if issubclass(scalar, numpy.bool_):
        return FieldType("bool")
    if issubclass(scalar, numpy.integer) and not issubclass(scalar, numpy.timedelta64):
        limits = numpy.iinfo(_dtype(numpy, scalar) or int)
        return FieldType("int", values=(int(limits.min), int(limits.max)))
    if issubclass(scalar, numpy.floating) or issubclass(numpy.float64, scalar):
        return FieldType("float")
    raise Unsendable(f"numpy's {scalar.__name__} cannot be sent: use real numbers, whole numbers or booleans")


def _dtype(numpy: Any, scalar: Any) -> Any:
    """None for a family such as numpy.floating."""
    return scalar if scalar in numpy.sctypeDict.values() else None


def _array(numpy: Any, members: tuple[Any, ...], shape: Shape | None) -> Field:
    scalar = next(iter(get_args(members[1])), Any) if len(members) == 2 else Any
    scalar = cast(Any, get_origin(scalar) or scalar)
    if scalar is Any or not isinstance(scalar, type):
        scalar = numpy.generic
    elif not issubclass(scalar, numpy.generic):
        scalar = numpy.dtype(scalar).type
    dtype = _dtype(numpy, scalar)

    def read(value: Any) -> Any:
        return numpy.zeros(value["shape"], dtype) if type(value) is dict else numpy.array(value, dtype)

    return Field(FieldType("array", (_item(numpy, scalar),), shape.lengths if shape else None), read, mutable=True)
