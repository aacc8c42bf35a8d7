"""Reads a study's journal, and ranks its cases."""

import json
from collections.abc import Mapping
from math import inf
from pathlib import Path
from typing import Any

STUDY, JOURNAL = "study.json", "cases.jsonl"
# Why a case was aborted.
INVALID, ERROR, TIME_OUT, DIED = "invalid", "error", "time-out", "worker died"
UNJUDGED = (INVALID, TIME_OUT, DIED)  # about the input or the machine, and not about the formation

Rank = tuple[int, float]
_NEEDED = {"case": int, "values": dict, "seed": int, "verdict": str, "reason": str}


def read_journal(path: Path) -> list[dict[str, Any]]:
    """The cases in the order of their numbers, or none if there is no such file.

    A line that a kill cut short is left out. Of two lines with the same values and seed, the later stands. Of two
    cases with one number, the earlier takes a new number after the rest.
    """
    cases: dict[str, dict[str, Any]] = {}
    for line in path.read_bytes().splitlines() if path.exists() else ():
        try:
            case = json.loads(line)
        except (ValueError, RecursionError):
            continue
        if isinstance(case, dict) and all(isinstance(case.get(key), kind) for key, kind in _NEEDED.items()):
            key = case_key(case["values"], case["seed"])
            cases.pop(key, None)
            cases[key] = case
    numbered = {case["case"]: case for case in cases.values()}
    displaced = [case for case in cases.values() if numbered[case["case"]] is not case]
    for number, case in enumerate(displaced, max(numbered, default=0) + 1):
        numbered[number] = case | {"case": number}
    return [numbered[number] for number in sorted(numbered)]


def case_key(values: Mapping[str, Any], seed: int) -> str:
    """What tells one case of a study from the others."""
    return json.dumps([values, seed])


def worst_first(case: Mapping[str, Any]) -> Rank:
    """The sort key: diverged; raised an exception; failed, by margin; not judged; passed, by margin."""
    margin = case.get("margin")
    if case["verdict"] == "pass":
        return 4, inf if margin is None else margin
    if case.get("cause") in UNJUDGED:
        return 3, 0.0
    return {"diverged": 0, "aborted": 1}.get(case["verdict"], 2), -inf if margin is None else margin
