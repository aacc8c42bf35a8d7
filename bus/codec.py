"""msgpack, as every process uses it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import msgpack

# Arrays come back as tuples. A frame that is not msgpack raises ValueError, or TypeError for an unhashable key.
unpack: Callable[[bytes], Any] = partial(msgpack.unpackb, use_list=False)
# For what a node is sent by those that it trusts, which may name a file whose path is not UTF-8.
unpack_with_paths: Callable[[bytes], Any] = partial(unpack, unicode_errors="surrogateescape")


def packer(keep_paths: bool = False) -> Callable[[Any], bytes]:
    """A packing function with a buffer of its own: keep it to one thread."""
    return msgpack.Packer(default=_from_numpy, unicode_errors="surrogateescape" if keep_paths else None).pack


def _from_numpy(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be sent: use numbers and vectors")
