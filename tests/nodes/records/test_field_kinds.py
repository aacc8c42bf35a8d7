"""Each kind of field, from the sender's value through msgpack to the receiver's."""

import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, Flag, IntEnum, StrEnum
from typing import Annotated, Any, Literal, NamedTuple, NewType

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays, from_dtype
from numpy.typing import ArrayLike, NDArray

from formflight.bus.codec import packer, unpack
from formflight.core.settings import plain, rebuild
from formflight.nodes import Law, Matrix3, Positive, Shape, Vec3
from formflight.nodes.executive.errors import NotFinite, WrongOutput
from formflight.nodes.records.annotations import Unsendable
from formflight.nodes.records.field_types import FieldType, is_accepted
from formflight.nodes.records.record import Record

Mode = Enum("Mode", "HOLD GO")
Level = IntEnum("Level", "LOW HIGH")
Phase = StrEnum("Phase", "EARLY LATE")
Axis = Enum("Axis", {"X": (1, 0), "Y": (0, 1)})
Faults = Flag("Faults", "GYRO VALVE")
Plan = Annotated[np.ndarray, Shape(None, 3)]
V = Vec3(1.0, 2.0, 3.0)


class Wall(NamedTuple):
    normal: Vec3
    turn: int


class Tree(NamedTuple):
    branches: "list[Tree]"


@dataclass
class Box:
    size: float


def record_of(hint, warn=None):
    return Record(NamedTuple("Message", [("value", hint)]), Law, "its message", warn)


def sent(hint, value, warn=None):
    """What arrives, and its bytes."""
    record = record_of(hint, warn)
    payload = packer()(record.write((value,)))
    told = rebuild(FieldType, unpack(packer()(plain(record.types[0]))))
    assert told == record.types[0] and is_accepted(told, unpack(payload)[0])
    return record.read_all(unpack(payload)).value, payload


@pytest.mark.parametrize(
    ("hint", "value", "arrives"),
    [
        (int, np.int32(-7), -7),
        (int, 2**64 - 1, 2**64 - 1),
        (int, 4.0, 4),
        (bool, np.True_, True),
        (bool, 0, False),
        (str, "Δv ✓", "Δv ✓"),
        (str, np.str_("abc"), "abc"),
        (bytes, bytearray(b"\0\xff\1"), b"\0\xff\1"),
        (Mode, Mode.GO, Mode.GO),
        (Mode, 1, Mode.HOLD),
        (Level, Level.HIGH, Level.HIGH),
        (Phase, Phase.LATE, Phase.LATE),
        (Axis, Axis.Y, Axis.Y),
        (Faults, Faults.GYRO | Faults.VALVE, Faults.GYRO | Faults.VALVE),
        (Literal["a", "b"], "b", "b"),
        (Vec3, np.array([1.0, 2, 3]), V),
        (Positive, np.float32(0.5), 0.5),
        (NewType("Seat", int), 3, 3),
        (Vec3 | None, None, None),
        (Wall | None, ([1.0, 2.0, 3.0], 4), Wall(V, 4)),
        (Matrix3, np.array([V, V, V]), Matrix3(V, V, V)),
        (tuple[int, ...], [1, 2, 3], (1, 2, 3)),
        (tuple[str, Mode], ("a", Mode.GO), ("a", Mode.GO)),
        (list[Vec3], np.array([V]), [V]),
        (dict[str, Wall], {"f2": Wall(V, 1)}, {"f2": Wall(V, 1)}),
        (Any, [[1.0, 2.0, 3.0], "a"], (V, "a")),
    ],
)
def test_a_value_arrives_as_its_declared_type(hint, value, arrives):
    assert repr(sent(hint, value)[0]) == repr(arrives)


@given(st.data(), st.sampled_from([np.float64, np.float32, np.int64, np.uint8, np.uint64, np.bool_]))
def test_an_array_of_any_shape_arrives_with_its_shape_and_declared_dtype(data, dtype):
    finite = from_dtype(np.dtype(dtype), allow_nan=False, allow_infinity=False)
    array = data.draw(arrays(dtype, array_shapes(min_dims=0, max_dims=4, min_side=0, max_side=3), elements=finite))
    np.testing.assert_array_equal(sent(NDArray[dtype], array)[0], array, strict=True)
    assert sent(Annotated[np.ndarray, Shape(*array.shape)], array)[0].shape == array.shape
    assert sent(np.ndarray, array)[0].shape == array.shape


@pytest.mark.parametrize(
    "hint",
    [
        float,
        Vec3,
        Any,
        object,
        tuple,
        Sequence[float],
        Iterable[float],
        ArrayLike,
        float | Vec3,
        numbers.Real,
        numbers.Number,
        np.array,
    ],
)
@pytest.mark.parametrize("value", [1, 2.5, True, [1, 2.0, 3], (0.5,) * 7, np.arange(4.0), np.float32([1, 2, 3])])
def test_numbers_and_flat_lists_cross_as_plain_msgpack_however_they_are_declared(hint, value):
    arrived, payload = sent(hint, value, warn=lambda *_: None)
    numbers = value.tolist() if hasattr(value, "tolist") else value
    assert payload == msgpack.packb([numbers])
    if isinstance(numbers, list | tuple):
        numbers = Vec3(*numbers) if len(numbers) == 3 else tuple(numbers)
    assert repr(arrived) == repr(numbers)


@pytest.mark.parametrize(
    ("hint", "value", "words"),
    [
        (str, 5, "must be text, and is 5"),
        (bytes, "abc", "must be bytes"),
        (float, "1.5", "must be a number"),
        (float, None, "must be a number"),
        (int, 2**64, "cannot be sent"),
        (str, "\udc80", "cannot be sent"),
        (Phase, "never", "one of 'early', 'late'"),
        (Mode, Level.LOW, "is <Level.LOW: 1>"),
        (
            Plan,
            np.zeros((4, 2)),
            "of shape (None, 3) with each item a number, and is an array of float64 of shape (4, 2)",
        ),
        (Plan, np.zeros(3), "of shape (3,)"),
        (np.ndarray, [[1.0], [1.0, 2.0]], "must be an array"),
        (np.ndarray, np.array([1j]), "cannot be sent"),
        (NDArray[np.uint8], np.array([[256]]), "a whole number from 0 to 255"),
        (Wall, (V, "one"), "a tuple of (three numbers; a whole number)"),
        (dict[str, int], {1: 1}, "cannot be sent"),
    ],
)
def test_a_value_that_does_not_fit_is_named(hint, value, words):
    with pytest.raises(WrongOutput, match="in its message, value must be") as error:
        sent(hint, value, warn=lambda *_: None)
    assert words in str(error.value)


@pytest.mark.parametrize(("hint", "value"), [(Plan, np.full((2, 3), np.nan)), (dict[str, float], {"a": np.inf})])
def test_a_number_that_is_not_finite_is_found_at_any_depth(hint, value):
    with pytest.raises(NotFinite, match="value is"):
        sent(hint, value)


@pytest.mark.parametrize(
    "hint",
    [set[int], complex, dict, dict[int, float], Box, list[Box], Callable, Tree, NDArray[np.complex128], Mode | str],
)
def test_a_type_that_cannot_be_sent_is_refused_with_its_field(hint):
    with pytest.raises(Unsendable, match=r"^field value: "):
        record_of(hint)
