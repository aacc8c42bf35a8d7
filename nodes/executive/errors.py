"""Turns what goes wrong in flight code into a failure that names the follower, the tick and the user's own lines."""

import sys
import traceback
from math import isfinite
from pathlib import Path
from typing import Any

from ...bus.messages import MOST_BURNS
from ...core.errors import BadInput, BlewUp, Broken, Interrupted, RunEnded
from ...core.system.overrides import ExitRefused
from ...maths.formulas import FormulaError
from ...maths.vectors import Vec3, vec
from ..imports import as_written
from ..unpacking import advice_for


class NotFinite(ArithmeticError):
    pass


class WrongOutput(TypeError):
    pass


def finite_vector(value: Any, what: str) -> Vec3:
    """A part's output as a Vec3 of plain floats."""
    if type(value) is Vec3 and type(total := value.x + value.y + value.z) is float and total - total == 0.0:
        return value
    try:
        x, y, z = value
        vector = vec((float(x), float(y), float(z)))
    except (TypeError, ValueError):
        raise WrongOutput(f"{what} must be three numbers, not {value!r:.80}") from None
    if not isfinite(vector.x + vector.y + vector.z):
        raise NotFinite(f"{what} is not finite: {tuple(vector)}")
    return vector


def finite_burns(burns: Any) -> list[tuple[Vec3, float]]:
    """Each burn's delta-v and time, as plain floats. Those for one time are added up."""
    try:
        pairs = [(delta_v, float(time_s)) for delta_v, time_s in burns]
    except (TypeError, ValueError):
        raise WrongOutput(f"its burns must be a list of Burn(delta_v_m_s, time_s), not {burns!r:.80}") from None
    if len(pairs) > MOST_BURNS:
        raise WrongOutput(f"a command may have {MOST_BURNS} burns, and this has {len(pairs)}")
    if not all(isfinite(time_s) for _, time_s in pairs):
        raise NotFinite(f"a burn's time is not finite: {burns!r:.200}")
    totals: dict[float, Vec3] = {}
    for delta_v, time_s in pairs:
        totals[time_s] = finite_vector(delta_v, "a burn's delta-v") + totals.get(time_s, (0.0, 0.0, 0.0))
    return [(finite_vector(total, "a burn's delta-v"), time_s) for time_s, total in totals.items()]


def users_traceback(error: BaseException) -> str:
    """The traceback from where it leaves our own executive."""
    frames, here = error.__traceback__, Path(__file__).parent
    nodes = here.parent
    ours = (here, nodes, nodes / "process", nodes / "records", nodes.parent / "scenarios" / "building")
    while frames and Path(frames.tb_frame.f_code.co_filename).parent in ours:
        frames = frames.tb_next
    return as_written("".join(traceback.format_exception(type(error), error, frames)))


def failure_in(error: BaseException, who: str, when: str, method: Any = None) -> RunEnded:
    """`who` reads like "f2's law (pd)", and `when` like "at tick 7 (t = 0.35 s)"."""
    if isinstance(error, RunEnded):
        return error
    if (debugger := sys.modules.get("bdb")) and isinstance(error, debugger.BdbQuit):  # to import it would slow a start
        return Interrupted(f"the debugger quit in {who} {when}; in processes, a breakpoint needs --debug")
    if isinstance(error, FormulaError):
        return BadInput(str(error))
    cause = as_written(str(error)) + advice_for(error)
    if isinstance(error, NotFinite | WrongOutput):
        code = getattr(method, "__code__", None)
        details = f'File "{code.co_filename}", line {code.co_firstlineno}, in {code.co_name}\n' if code else ""
        if isinstance(error, NotFinite):
            return BlewUp(f"{who} diverged {when}: {cause}", details)
        return Broken(f"{who} failed {when}: {cause}", details)
    if isinstance(error, ExitRefused):
        return Broken(f"{who} failed {when}: {cause}", users_traceback(error))
    if isinstance(error, OverflowError):
        return BlewUp(f"{who} diverged {when}: its numbers overflowed", users_traceback(error))
    return Broken(f"{who} raised {type(error).__name__} {when}: {cause}", users_traceback(error))
