"""Lets compiled code read as its equations: `Vec3` and `Matrix3` keep their operators, and `maths` can be called.

Compiled functions allocate nothing and raise nothing: a number that overflows becomes infinite, and the caller looks.
With NUMBA_DISABLE_JIT=1 the same source runs as plain Python, for a debugger.
"""
# numba's stubs leave out the options and attributes that are used here.
# pyright: reportArgumentType=false, reportAttributeAccessIssue=false, reportCallIssue=false

import operator
from collections.abc import Callable
from math import sqrt
from typing import Any, TypeVar

from numba import types
from numba.extending import overload, overload_method, register_jitable

from ...maths import attitude, frames, gravity
from ...maths.matrices import Matrix3
from ...maths.vectors import Vec3, vec

Record = Any  # one element of a structured array, whose fields are attributes
Records = Any  # the array
Function = TypeVar("Function", bound=Callable[..., Any])

# No reference counts, and no wrappers for calls from Python, which would take as long to compile as all the rest.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_INLINED = OPTIONS | {"forceinline": True}


def compiled(function: Function) -> Function:
    """Marks a function that compiled code may call. Called from Python, it is itself."""
    return register_jitable(**OPTIONS)(function)


def inlined(function: Function) -> Function:
    """The same, for a small function on the hot path."""
    return register_jitable(**_INLINED)(function)


@inlined
def put(field: Any, vector: Vec3) -> None:
    """Store a vector in a record's field. `vec(field)` takes it out."""
    field[0], field[1], field[2] = vector


@inlined
def matrix(field: Any) -> Matrix3:
    return Matrix3(vec(field[0]), vec(field[1]), vec(field[2]))


def _is(kind: Any, wanted: type) -> bool:
    return isinstance(kind, types.BaseNamedTuple) and kind.instance_class is wanted


def _operator(function: Callable[..., Any], left: type, right: type, body: Callable[[Any, Any], Any]) -> None:
    def fits(kind: Any, wanted: type) -> bool:
        return isinstance(kind, types.Number) if wanted is float else _is(kind, wanted)

    overload(function, jit_options=_INLINED)(lambda a, b: body if fits(a, left) and fits(b, right) else None)


def _method(name: str, owner: type, body: Callable[[Any, Any], Any]) -> None:
    overload_method(types.BaseNamedTuple, name, jit_options=_INLINED)(lambda a, b: body if _is(a, owner) else None)


for _add, _subtract in ((operator.add, operator.sub), (operator.iadd, operator.isub)):
    _operator(_add, Vec3, Vec3, lambda a, b: Vec3(a.x + b.x, a.y + b.y, a.z + b.z))
    _operator(_subtract, Vec3, Vec3, lambda a, b: Vec3(a.x - b.x, a.y - b.y, a.z - b.z))
_operator(operator.mul, Vec3, float, lambda a, b: Vec3(a.x * b, a.y * b, a.z * b))
_operator(operator.truediv, Vec3, float, lambda a, b: Vec3(a.x / b, a.y / b, a.z / b))
_operator(operator.matmul, Matrix3, Vec3, lambda a, b: Vec3(a.x.dot(b), a.y.dot(b), a.z.dot(b)))
_method("transposed_times", Matrix3, lambda a, b: a.x * b.x + a.y * b.y + a.z * b.z)
_method("dot", Vec3, lambda a, b: a.x * b.x + a.y * b.y + a.z * b.z)
_method("cross", Vec3, lambda a, b: Vec3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x))
_method("times", Vec3, lambda a, b: Vec3(a.x * b.x, a.y * b.y, a.z * b.z))
overload_method(types.BaseNamedTuple, "norm", jit_options=_INLINED)(lambda a: lambda a: sqrt(a.dot(a)))
overload_method(types.BaseNamedTuple, "norm1", jit_options=_INLINED)(lambda a: lambda a: abs(a.x) + abs(a.y) + abs(a.z))
overload(vec, jit_options=_INLINED)(lambda a: lambda a: Vec3(a[0], a[1], a[2]))

for _function in (
    *(attitude.body_from_lvlh, attitude.lvlh_from_body, attitude.turned, attitude.mrp_rate),
    *(attitude.shortest, attitude.turned_by, frames.frame_of, frames.lvlh_from_offset, gravity.gravity),
):
    compiled(_function)
