"""What the name of a trace's column says: what the column holds, and in which unit."""

import re
from decimal import Decimal
from typing import NamedTuple

_SPELLINGS = {
    "ns": ("1e-9", "nsec", "nanos", "nanosecond", "nanoseconds"),
    "us": ("1e-6", "\N{GREEK SMALL LETTER MU}s", "usec", "usecs", "micros", "microsecond", "microseconds"),
    "ms": ("1e-3", "msec", "msecs", "millis", "millisec", "millisecond", "milliseconds"),
    "s": ("1", "sec", "secs", "second", "seconds"),
    "min": ("60", "mins", "minute", "minutes"),
    "h": ("3600", "hr", "hrs", "hour", "hours"),
    "day": ("86400", "days"),
}
_SYMBOLS = {word: symbol for symbol, (_, *words) in _SPELLINGS.items() for word in (symbol, *words)}
SECONDS = {word: Decimal(_SPELLINGS[symbol][0]) for word, symbol in _SYMBOLS.items()}

ONE_WAY = frozenset(("delay", "delays", "latency", "lag", "tau"))
ROUND_TRIP = frozenset(("rtt", "roundtrip", "ping", "resptime"))
OTHER_DELAY = ROUND_TRIP | {"owd", "owlt", "transit"}
TIME = frozenset(("t", "time", "times", "timestamp"))
OTHER_TIME = frozenset(("ts", "date", "datetime", "epoch", "unix", "unixtime", "utc", "elapsed", "uptime", "stamp"))
SEQUENCE = frozenset(("seq", "seqno", "seqnum", "sequence"))
COUNTER = SEQUENCE | {"packet", "probe", "index", "idx", "n", "i", "k", "no", "nr", "id", "count", "counter", "sample"}
SPREAD = frozenset(("jitter", "std", "stdev", "stddev", "mdev", "sigma", "variance", "variation"))
OUTCOME = frozenset(("lost", "loss", "drop", "dropped", "timeout", "status", "ok", "success", "received", "result"))
LINK = frozenset(("link", "host", "peer", "src", "dst", "source", "target", "destination", "sender", "receiver"))
STEPS = frozenset(("tick", "ticks", "steps", "samples", "frames", "cycles"))
_NOUNS = (ONE_WAY | OTHER_DELAY | TIME | OTHER_TIME) - {"t", "ts"}
_RUN_TOGETHER = {noun + unit: (noun, unit) for noun in _NOUNS for unit in _SYMBOLS if unit != "s"}


class Unit(NamedTuple):
    symbol: str
    certain: bool


def words_of(text: str) -> list[str]:
    """`roundTripMs`, `round_trip (ms)` and `roundtripms` all give roundtrip and ms. Digits are left out."""
    return [word for token in _tokens(text) for word in re.findall(r"[^\W\d]+", token)]


def _tokens(text: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<![A-Za-z])mS(?![A-Za-z])", "ms", text)).casefold()
    tokens = re.findall(r"[^\W_]+", re.sub(r"round[\W_]trip|two[\W_]way", "roundtrip", text))
    return [part for token in tokens for part in _RUN_TOGETHER.get(token, (token,))]


def names_a_time(name: str) -> bool:
    """Whether this is the name of a column of times or delays."""
    return not (ONE_WAY | OTHER_DELAY | TIME | {"ms"}).isdisjoint(words_of(name))


def unit_of(name: str, of_delay: bool) -> Unit | None:
    """It is certain if it is the only one, and stands last or in brackets. `day1` and `time_of_day` name none."""
    tokens = _tokens(name)
    if tokens[1:] and tokens[0] == "min":
        del tokens[0]
    found = [
        _SYMBOLS[word]
        for before, word in zip(["", *tokens], tokens, strict=False)
        if word in _SYMBOLS and before not in ("of", "per")
    ]
    short = [symbol for symbol in found if SECONDS[symbol] <= 1]
    found = short if of_delay and short else found
    if not found:
        numbered = [_SYMBOLS[word] for word in words_of(name) if SECONDS.get(word, 1) < 1]  # as in delay_ms1
        return Unit(numbered[-1], certain=False) if numbered else None
    bracketed = [_SYMBOLS[word] for word in re.findall(r"[(\[] *(\w+) *[)\]]", name.casefold()) if word in _SYMBOLS]
    if bracketed and bracketed[-1] in found:
        return Unit(bracketed[-1], certain=True)
    is_last = _SYMBOLS.get(tokens[-1]) == found[-1]
    symbol = found[-1] if is_last else found[0]
    return Unit(symbol, certain=len(set(found)) == 1 and (is_last or symbol in ("ms", "ns")))


def names_another_unit(title: str) -> bool:
    """True of "delays (ms)" and "time in minutes", but not of "a 10 min pass" or "US station"."""
    words = words_of(title.replace("US", ""))
    scales = [SECONDS.get(word, 1) for word in words]
    return any(scale < 1 or (scale > 1 and before == "in") for before, scale in zip(["", *words], scales, strict=False))
