"""msgpack, as every process uses it."""

from collections.abc import Callable
from enum import Enum
from functools import partial
from typing import Any

import msgpack

# Arrays come back as tuples. A frame that is not msgpack raises ValueError, or TypeError for an unhashable key.
unpack: Callable[[bytes], Any] = partial(msgpack.unpackb, use_list=False)
# For what a node is sent by those that it trusts, which may name a file whose path is not UTF-8.
unpack_with_paths: Callable[[bytes], Any] = partial(unpack, unicode_errors="surrogateescape")


def packer(keep_paths: bool = False) -> Callable[[Any], bytes]:
    """A packing function with a buffer of its own: keep it to one thread."""
    return msgpack.Packer(default=_simpler, unicode_errors="surrogateescape" if keep_paths else None).pack


def enum_on_wire(member: Enum) -> Any:
    """Its value, or its name if any value in its class is more than a number or text."""
    return member.value if _has_plain_values(type(member)) else member.name


def _has_plain_values(kind: type[Enum]) -> bool:
    return all(isinstance(member.value, int | float | str) for member in kind)


def _simpler(value: Any) -> Any:
    if isinstance(value, Enum):
        return enum_on_wire(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be sent: use numbers and vectors")
