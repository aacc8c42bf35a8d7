"""How a refused scenario is explained."""

from collections.abc import Iterable
from difflib import get_close_matches

Key = tuple[str | int, ...]
Problem = tuple[Key, str]


class ScenarioError(ValueError):
    """A scenario that cannot be flown. The message has a line for each fault: the file, line, key and cause."""


class Refused(Exception):
    """Problems by key, before they are traced to their lines."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        super().__init__()
        self.problems = list(problems)


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


def suggestion(word: str, choices: Iterable[str]) -> str:
    """`did you mean ...?` for the nearest choice, or else the choices."""
    choices, typed = list(choices), word[:80].lower()
    same_stem = [choice for choice in choices if choice.startswith(typed + "_")]  # the unit was left off
    close = same_stem or get_close_matches(typed, choices, n=1)
    if close:
        return f"did you mean {close[0]!r}?"
    return f"the choices are {', '.join(choices)}" if choices else "there are none here"
