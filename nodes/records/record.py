"""One declared NamedTuple, with its checks and conversions worked out once."""

from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any

from ...maths.vectors import Vec3, vec
from ..executive.errors import NotFinite, WrongOutput
from .annotations import Annotations, untyped
from .field_types import fits, is_accepted, to_wire

_new = tuple.__new__  # makes a NamedTuple in half the time, on the path that runs every tick
_PLAIN: dict[str, type] = {"vector": Vec3, "float": float, "int": int}

Warn = Callable[[str, str], None]  # takes a key, so that each matter is said once, and the text


class Record:
    """`declared` is the part's `Message`, `Output` or `Saved`, or None. Raises `Unsendable`.

    Attributes:
        mutable: Whether a reader could change a value, and so needs one of its own.
    """

    def __init__(self, declared: Any, part: type, what: str = "it", warn: Warn | None = None) -> None:
        annotations = Annotations(part)
        self._declared, self._what, self._warn = declared, what, warn
        self._fields = annotations.fields(declared) if declared else []
        self.names: tuple[str, ...] = declared._fields if declared else ()
        self.types = tuple(field.type for field in self._fields)
        self.mutable = any(field.mutable for field in self._fields)
        self.unresolved = annotations.unresolved
        self._size = len(self.names)
        # A record of vectors and plain numbers alone, which is the usual one, has a quick path.
        plain = [None if each.values else _PLAIN.get(each.kind) for each in self.types]
        self._plain = tuple(plain) if all(plain) else None

    def write(self, record: Any) -> tuple[Any, ...]:
        """Its fields in their wire form, which shares nothing that the part could still change."""
        if not isinstance(record, tuple) or len(record) != self._size:
            raise WrongOutput(f"{self._what} must be the NamedTuple that the class declares, not {record!r:.80}")
        if plain := self._plain:
            total, at = 0.0, 0
            try:
                for field in record:
                    if (kind := type(field)) is not plain[at] or (kind is int and field.bit_length() > 63):
                        break
                    total += field.x + field.y + field.z if kind is Vec3 else field
                    at += 1  # quicker than enumerate
                else:
                    if isinstance(total, float) and total - total == 0.0:
                        return record
            except (TypeError, OverflowError):
                pass  # it is named below
        return tuple(map(self._write_field, range(self._size), record))

    def _write_field(self, at: int, value: Any) -> Any:
        name, declared = self.names[at], self.types[at]
        if type(value) is float and declared.kind == "float" and value - value == 0.0:
            return value
        try:
            wire = to_wire(value)
        except FloatingPointError:
            raise NotFinite(f"{self._what} is not finite: {name} is {value!r:.200}") from None
        except TypeError:
            raise WrongOutput(f"{self._misfit(at, value)}, which cannot be sent") from None
        if isinstance(value, Enum) and declared.kind == "choice" and fits(declared, wire):
            if isinstance(member := self._fields[at].read(wire), Enum) and member is not value:
                raise WrongOutput(self._misfit(at, value))
        elif not fits(declared, wire):
            if not (self._warn and is_accepted(declared, wire)):
                raise WrongOutput(self._misfit(at, value))
            self._warn(f"{self._what} {name}", f"{self._misfit(at, value)}, which is passed on as it is")
        return wire

    def _misfit(self, at: int, value: Any) -> str:
        shape = getattr(value, "shape", ())
        given = f"an array of {getattr(value, 'dtype', 'items')} of shape {shape}" if shape else f"{value!r:.80}"
        return f"in {self._what}, {self.names[at]} must be {self.types[at]}, and is {given}"

    def read(self, wire: Sequence[Any], places: Sequence[int]) -> Any:
        """The declared NamedTuple, from the values at these places, which a record of the same types wrote."""
        if plain := self._plain:
            values = []
            for place in places:
                value, kind = wire[place], plain[len(values)]
                if kind is Vec3 and type(value) is tuple and len(value) == 3:
                    values.append(vec(value))
                elif type(value) is kind:
                    values.append(value)
                else:
                    break
            else:
                return _new(self._declared, values)
        return self.read_other(wire, places)

    def read_other(self, wire: Sequence[Any], places: Sequence[int]) -> Any:
        """The same, whatever types they were written with."""
        return _new(self._declared, [self._read_field(at, wire[place]) for at, place in enumerate(places)])

    def read_all(self, wire: Sequence[Any]) -> Any:
        return self.read(wire, range(self._size))

    def _read_field(self, at: int, value: Any) -> Any:
        declared, read, _ = self._fields[at]
        if type(value) is float and declared.kind == "float":
            return value
        if fits(declared, value):
            return read(value)
        if is_accepted(declared, value):
            return untyped(value)
        raise WrongOutput(f"it received {self.names[at]} as {value!r:.80}, and declares it as {declared}")
