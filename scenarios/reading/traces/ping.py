"""The output of ping, on Linux, macOS, BusyBox and Windows."""

import re
from decimal import Decimal
from itertools import pairwise

from .probes import Probes

_REPLY = re.compile(r"[a-z][=<] ?(?P<ms>\d{1,9}(?:[.,]\d{1,9})?) ?ms\b")
_SEQUENCE = re.compile(r"\b(?:icmp_)?[sr]eq[= ](\d{1,9})\b")
_ANY_REPLY = re.compile(r"(?:seq=\d+|req=\d+|ttl=\d+) [a-z]+[=<] ?[\d.,]+ ?ms\b|[=<]\d+ ?ms TTL=", re.IGNORECASE)
_STAMP = re.compile(r"\[(\d{1,12}[.,]\d{1,9})\]")
_SENT = re.compile(r"(\d{1,9}) packets transmitted")
_NO_REPLY = re.compile(r"^From |no answer|time(d )?out|unreachable|fail|expired", re.IGNORECASE)
_ROUTER = re.compile(r"unreachable|exceeded|redirect|filter", re.IGNORECASE)  # BSD prints these with no number
_WRAP = 65_536  # of ICMP's sequence number
_LINE_LENGTH = 400
_Reply = tuple[int, Decimal | None, Decimal | None]  # its line, its round trip, and the time of sending


def is_ping(text: str) -> bool:
    return bool(_ANY_REPLY.search(text))


def read_ping(file: str, text: str) -> Probes:
    lines = [(number, line[:_LINE_LENGTH].strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    numbered = any(_SEQUENCE.search(line) for _, line in lines)
    replies = _numbered(lines) if numbered else _unnumbered(lines)
    if not any(delay_s is not None for _, delay_s, _ in replies.values()):
        raise ValueError("this looks like the output of ping, but no line of it is a reply")
    counts = sorted(replies)
    probes = Probes(file, counts=counts, gaps_are_losses=True, clock="calendar", round_trip=True)
    probes.lines, probes.delays_s = [replies[n][0] for n in counts], [replies[n][1] for n in counts]
    probes.times_s = _times_s({n: sent_s for n in counts if (sent_s := replies[n][2]) is not None}, counts)
    probes.say("inferred", "read as the output of ping, where a request with no reply is a loss")
    return probes


def _round_trip_s(line: str) -> Decimal | None:
    reply = _REPLY.search(line)
    return Decimal(reply["ms"].replace(",", ".")) / 1000 if reply else None


def _numbered(lines: list[tuple[int, str]]) -> dict[int, _Reply]:
    replies: dict[int, _Reply] = {}
    first = count = None
    for number, line in lines:
        delay_s, sequence = _round_trip_s(line), _SEQUENCE.search(line)
        if line.startswith("PING"):
            if replies:
                raise ValueError(f"line {number}: a second run of ping starts here: give each a file of its own")
            first = 0 if line.endswith("data bytes") and ":" in line.rpartition(")")[2] else 1  # BSD's counts from 0
            replies[first], count = (number, None, None), first
        elif (sent := _SENT.match(line)) and first is not None:
            first = min(replies)
            replies.setdefault(first + max(0, int(sent[1]) - 1), (number, None, None))
        elif (sequence and delay_s is None and not _NO_REPLY.search(line)) or (
            not sequence and "bytes from" in line and not _ROUTER.search(line)
        ):
            raise ValueError(f"line {number}: cannot read the number and the time of the reply {line[:80]!r}")
        elif sequence and "DUP!" not in line:
            step = int(sequence[1]) - (count or 0)
            count = step if count is None else count + (step + _WRAP // 2) % _WRAP - _WRAP // 2
            if delay_s is None:
                replies.setdefault(count, (number, None, None))
            elif count in replies and replies[count][1] is not None:
                raise ValueError(f"line {number}: request {sequence[1]} was answered on line {replies[count][0]} too")
            else:
                stamp = _STAMP.match(line)  # of the reply's arrival
                replies[count] = number, delay_s, Decimal(stamp[1].replace(",", ".")) - delay_s if stamp else None
    return replies


def _unnumbered(lines: list[tuple[int, str]]) -> dict[int, _Reply]:
    """Windows prints one line for each request, and no number."""
    requests = [at for at, (_, line) in enumerate(lines) if _round_trip_s(line) is not None or _NO_REPLY.search(line)]
    for before, after in pairwise(requests):
        if after > before + 1:
            number, line = lines[before + 1]
            raise ValueError(f"line {number}: {line[:40]!r} is neither a reply to ping nor a request that timed out")
    return {count: (lines[at][0], _round_trip_s(lines[at][1]), None) for count, at in enumerate(requests)}


def _times_s(sent_s: dict[int, Decimal], counts: list[int]) -> list[Decimal] | None:
    """When each request left. One with no reply is placed between its neighbours, or beyond them at the mean rate."""
    known = list(sent_s)
    if len(known) < 2:
        return None
    mean_s = (sent_s[known[-1]] - sent_s[known[0]]) / (known[-1] - known[0])
    if any(sent_s[b] <= sent_s[a] for a, b in pairwise(known)):  # the clock was set meanwhile
        return [sent_s[known[0]] + (count - known[0]) * mean_s for count in counts] if mean_s > 0 else None
    times_s, at = [], 0
    for count in counts:
        if at + 1 < len(known) and count >= known[at + 1]:
            at += 1
        a, b = known[at], known[min(at + 1, len(known) - 1)]
        step_s = (sent_s[b] - sent_s[a]) / (b - a) if a <= count < b else mean_s
        times_s.append(sent_s[a] + (count - a) * step_s)
    return times_s
