"""Gathers the notices of many cases into one short list."""

from collections import defaultdict
from collections.abc import Iterable

from ...core.notices import Kind, Notice
from ..cases import Case

MOST_NOTICES = 50  # of one case, and of all the cases together
_MOST_ALIKE = 3  # of one kind on one subject


def notices_of(cases: Iterable[Case]) -> list[Notice]:
    """Each once, in the order of the cases. One that only some of them have says which."""
    alike = defaultdict[tuple[Kind, str], dict[str, list[int]]](dict)  # the cases' numbers, by text
    flown = 0
    for case in cases:
        flown += case.digest is not None
        for notice in dict.fromkeys(case.notices):
            alike[notice.kind, notice.subject].setdefault(notice.text, []).append(case.case)
    notices = []
    for (kind, subject), texts in list(alike.items())[:MOST_NOTICES]:
        for text, numbers in list(texts.items())[:_MOST_ALIKE]:
            notices.append(Notice(kind, subject, text if len(numbers) >= flown else f"in {_which(numbers)}: {text}"))
        if (more := len(texts) - _MOST_ALIKE) > 0:
            notices.append(Notice(kind, subject, f"cases.jsonl has {more} more of this kind"))
    if len(notices) > MOST_NOTICES or len(alike) > MOST_NOTICES:
        notices[MOST_NOTICES:] = [Notice("warning", "notices", "there are too many to list: cases.jsonl has the rest")]
    return notices


def _which(numbers: list[int]) -> str:
    return f"case {numbers[0]}" if len(numbers) == 1 else f"{len(numbers)} cases, of which {numbers[0]} is the first"
