"""What was meant by a word that is not known."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import SequenceMatcher, get_close_matches

_MOST_CHOICES = 30
_UNITS = re.compile(
    r"(_(per|[mun]?s|secs?|seconds?|min|minutes?|h|hours?|days?|k?hz|[kcm]?m|metres?|meters?|k?g|[km]?n|nm|mps|[ms][23]"
    r"|deg|degrees?|m?rad|radians?|arcsec|pp[mb]|pct|percent|[km]?bits?|[km]?bps|bytes?))+$"
)
# What a key measures, by the first word of its unit.
_DIMENSION = re.compile(
    r"_(?:(?P<time>[mun]?s|secs?|seconds?|minutes?|h|hours?|days?)|(?P<frequency>k?hz|per)|(?P<mass>k?g)"
    r"|(?P<length>[kcm]?m|metres?|meters?|mps)|(?P<force>[km]?n|nm)|(?P<angle>deg|degrees?|m?rad|radians?|arcsec)"
    r"|(?P<data>[km]?bits?|[km]?bps|bytes?))(?:_|$)"
)
# Words that can be added to a key without making it another quantity, and words that only look alike.
_FILLERS = {"of", "initial", "start", "packet", "message", "link", "time", "random", "sim", "simulation", ""}
_LOOK_ALIKE = ({"altitude", "attitude", "latitude"}, {"loss", "less"}, {"mass", "max"}, {"cut", "out"})
_SYNONYMS = {"thrust": "force", "latency": "delay", "noise": "sigma", "std": "sigma", "distance": "separation"}


@dataclass(frozen=True)
class Suggestion:
    """Its text is `did you mean ...?`, or else the choices."""

    choices: tuple[str, ...]
    meant: str | None = None
    unit: str | None = None  # of what was meant, where the word was right but for its unit

    def __str__(self) -> str:
        if self.meant is not None:
            question = f"did you mean {self.meant!r}?"
            return f"{question} Its value is in {self.unit}" if self.unit else question
        listed = [*self.choices[:_MOST_CHOICES], "..."] if self.choices[_MOST_CHOICES:] else self.choices
        return f"the choices are {', '.join(listed)}" if listed else "there are none here"


def without_unit(key: str) -> str:
    return _UNITS.sub("", _snake_case(key))


def nearest(word: str, choices: Iterable[str]) -> Suggestion:
    """For a name, such as a law's or a file's."""
    choices, typed, stem = tuple(choices), word[:80].lower(), without_unit(word)
    lowered = {choice.lower(): choice for choice in choices}
    same_stem = [choice for choice in choices if without_unit(choice) == stem]
    if len(same_stem) == 1 and typed not in lowered and same_stem[0].startswith(f"{stem}_"):
        unit = same_stem[0].removeprefix(f"{stem}_")
        return Suggestion(choices, same_stem[0], None if typed.endswith(f"_{unit}") else unit)
    close = (
        get_close_matches(typed, lowered, n=1, cutoff=0.85)
        or [choice.lower() for choice in same_stem or choices if f"{choice}_".startswith(f"{stem}_")]
        or get_close_matches(typed, lowered, n=1)
    )
    return Suggestion(choices, lowered[close[0]] if close else None)


def nearest_key(word: str, keys: Iterable[str]) -> Suggestion:
    """Never a key for another quantity: a user who took that advice would fly a wrong value with no error."""
    keys = tuple(keys)
    found = nearest(word, (key for key in keys if may_mean(word, key)))
    return Suggestion(keys, found.meant, found.unit)


def may_mean(typed: str, key: str) -> bool:
    """Whether they differ only in spelling, in the size of the unit, or by words that the typed one leaves out."""
    joined = ["".join(_snake_case(each).split("_")) for each in (typed, key)]
    if joined[0] == joined[1]:
        return True
    if _dimension(typed) not in (None, _dimension(key)):
        return False
    ours, theirs = (without_unit(each).split("_") for each in (typed, key))
    if all(word in _FILLERS or any(_same_word(word, other) for other in theirs) for word in ours):
        return True
    # A slip in the unit, or a lost underscore, leaves words that do not line up.
    return len(ours) != len(theirs) and _similar(*joined, wrong=1)


def _snake_case(key: str) -> str:
    return re.sub(r"[- ]|(?<=[a-z])(?=[A-Z])", "_", key[:80]).lower()


def _dimension(key: str) -> str | None:
    unit = _DIMENSION.match(_snake_case(key).removeprefix(without_unit(key)))
    return unit.lastgroup if unit else None


def _same_word(typed: str, word: str) -> bool:
    if word in (typed, _SYNONYMS.get(typed)):
        return True
    if any({typed, word} <= group for group in _LOOK_ALIKE):
        return False
    digits = [re.sub(r"\D", "", each) for each in (typed, word)]
    if all(digits) and digits[0] != digits[1]:
        return False
    shorter, longer = sorted((typed, word), key=len)
    abbreviated = len(shorter) > 1 and (longer.startswith(shorter) or (len(shorter) > 4 and longer[:4] == shorter[:4]))
    return abbreviated or _is_slip(typed, word)


def _is_slip(typed: str, word: str) -> bool:
    """Letters in the wrong order, or one wrong letter; two in a long word. In kp and kd, one letter is the meaning."""
    longest = max(len(typed), len(word))
    return _similar(typed, word, wrong=0 if len(typed) == len(word) < 3 else 1 if longest < 7 else 2)


def _similar(typed: str, word: str, wrong: int) -> bool:
    matched = sum(block.size for block in SequenceMatcher(None, typed, word).get_matching_blocks())
    return sorted(typed) == sorted(word) or max(len(typed), len(word)) - matched <= wrong
