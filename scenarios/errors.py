"""How a refused scenario is explained."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..core.settings import SettingError
from .spelling import Suggestion, nearest

_MOST_LINES = 12


@dataclass(frozen=True)
class UnknownKey:
    """The cause of a fault, where it is a key that the settings do not have."""

    hint: Suggestion | str

    def __str__(self) -> str:
        return f"unknown key; {self.hint}"


Key = tuple[str | int, ...]
Cause = str | UnknownKey
Problem = tuple[Key, Cause]


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with a scenario. Its text is one line: the place, the key and the cause.

    Attributes:
        cause: What is wrong.
        file: The scenario's file, or its name if it has none.
        line: The line of that file, from 1.
        key: The path to the value at fault, such as `("followers", "f1", "mass_kg")`.
        option: In place of a file and a line, how the key was changed, such as `--set tick_s`.
    """

    cause: str
    file: str | None = None
    line: int | None = None
    key: Key = ()
    option: str | None = None

    def __str__(self) -> str:
        place = self.option or (f"{self.file}:{self.line}" if self.line else self.file)
        named = self.option is not None and self.option.endswith(f" {dotted(self.key)}")
        return ": ".join(filter(None, (place, None if named else dotted(self.key), self.cause)))


class ScenarioError(ValueError):
    """A scenario that cannot be flown. The message has a line for each fault: the file, line, key and cause.

    Attributes:
        faults: Each with its `file`, `line`, `key` and `cause`. What is not known is None, or an empty key.
    """

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(dict.fromkeys(Fault(each) if isinstance(each, str) else each for each in faults))
        super().__init__("\n".join(self.lines))

    @property
    def lines(self) -> list[str]:
        """The message, line by line. Only the first faults are spelt out."""
        lines = [line for fault in self.faults[:_MOST_LINES] for line in str(fault).splitlines()]
        more = len(self.faults) - _MOST_LINES
        return [*lines, f"... and {more} more"] if more > 0 else lines


class UnknownKeyError(SettingError):
    """A key that a settings class does not have."""

    def __init__(self, hint: Suggestion | str, key: str) -> None:
        self.cause = UnknownKey(hint)
        super().__init__(str(self.cause), key)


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


def suggestion(word: str, choices: Iterable[str]) -> str:
    """`did you mean ...?` for the nearest name, or else the choices."""
    return str(nearest(word, choices))
