"""How a refused scenario is explained."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from ..core.settings import SettingError

Key = tuple[str | int, ...]
Problem = tuple[Key, str]

UNKNOWN_KEY = "unknown key"
_MOST_CHOICES = 30
_UNITS = re.compile(
    r"(_(per|[mun]?s|secs?|seconds?|min|minutes?|h|hours?|days?|k?hz|[kcm]?m|metres?|meters?|k?g|[km]?n|nm|mps|[ms][23]"
    r"|deg|degrees?|m?rad|radians?|arcsec|pp[mb]|pct|percent|[km]?bits?|[km]?bps|bytes?))+$"
)


class ScenarioError(ValueError):
    """A scenario that cannot be flown. The message has a line for each fault: the file, line, key and cause."""


class Refused(Exception):
    """Problems by key, before they are traced to their lines."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        super().__init__()
        self.problems = list(problems)


@contextmanager
def under(key: Key) -> Iterator[None]:
    """Turns a SettingError, whose key leads on from this one, into a refusal."""
    try:
        yield
    except SettingError as error:
        raise Refused([((*key, *error.key), str(error))]) from None


def dotted(key: Key) -> str:
    """Short, and on one line, whatever was typed."""
    return ".".join(word if word.isprintable() else repr(word) for word in (str(step)[:80] for step in key))


def without_unit(key: str) -> str:
    return _UNITS.sub("", re.sub(r"[- ]|(?<=[a-z])(?=[A-Z])", "_", key[:80]).lower())


def suggestion(word: str, choices: Iterable[str]) -> str:
    """`did you mean ...?` for the nearest choice, or else the choices."""
    choices, typed, stem = list(choices), word[:80].lower(), without_unit(word)
    lowered = {choice.lower(): choice for choice in choices}
    same_stem = [choice for choice in choices if without_unit(choice) == stem]
    if len(same_stem) == 1 and typed not in lowered and same_stem[0].startswith(f"{stem}_"):
        unit = same_stem[0].removeprefix(f"{stem}_")
        return f"did you mean {same_stem[0]!r}?" + f" Its value is in {unit}" * (not typed.endswith(f"_{unit}"))
    close = (
        get_close_matches(typed, lowered, n=1, cutoff=0.85)
        or [choice.lower() for choice in same_stem or choices if f"{choice}_".startswith(f"{stem}_")]
        or get_close_matches(typed, lowered, n=1)
    )
    if close:
        return f"did you mean {lowered[close[0]]!r}?"
    listed = ", ".join(choices[:_MOST_CHOICES]) + ", ..." * (len(choices) > _MOST_CHOICES)
    return f"the choices are {listed}" if choices else "there are none here"
