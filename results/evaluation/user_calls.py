"""Calls the user's functions of the truth, and checks what they return. A fault in one is named as theirs."""

import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.arrays.blocks import Array
from ...core.errors import Broken
from ...nodes.imports import as_written
from ...nodes.unpacking import advice_for


def call_users(who: str, time_s: Array, function: Callable[..., Any], *arguments: Any) -> Any:
    """Raises Broken, with the user's part of the traceback."""
    try:
        with np.errstate(all="ignore"):
            return function(*arguments)
    except (Exception, SystemExit) as error:
        frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
        stack = traceback.TracebackException.from_exception(error)
        ours = [frame.f_globals.get("__name__", "").startswith("formflight.") for frame in frames]
        stack.stack[:] = [entry for entry, is_ours in zip(stack.stack, ours, strict=False) if not is_ours]
        reason = f"{who} raised {type(error).__name__} {during(time_s)}: {error}{advice_for(error)}"
        raise Broken(as_written(reason), as_written("".join(stack.format()))) from None


def during(time_s: Array) -> str:
    return f"for t = {time_s[0]:g} to {time_s[-1]:g} s"


def one_for_each_time(values: Any, count: int, demand: str) -> Array:
    """Raises Broken, with a sentence that starts with `demand`. What is masked is not a number."""
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):  # rows of different lengths
        array = None
    if array is None or array.dtype.kind not in "biuf" or array.shape != (count,):
        found = f"{as_written(repr(values)):.80}"
        if isinstance(values, np.ndarray):
            found = f"an array of {values.dtype if values.shape == (count,) else f'shape {values.shape}'}"
        raise Broken(f"{demand} a number for each of the {count} times, not {found}")
    masked = getattr(values, "mask", False) if isinstance(values, np.ndarray) else False
    return np.where(masked, np.nan, array.astype(float))
