"""What a key is varied over: a list of values, a range, or a distribution."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from math import gcd, isfinite
from typing import Any

from ..scenarios.errors import ScenarioError
from ..scenarios.reading.documents import Document, document_from
from ..scenarios.reading.yaml_files import read_yaml
from ..scenarios.scenario import Scenario
from ..topologies.edges import LEADER, edge_name
from .cases import tidy
from .dispersions import DISTRIBUTIONS, Dispersion, dispersion
from .execution.campaigns import MAX_CASES

Values = str | Iterable[Any]  # text as `--vary` takes it, or the values themselves

_CALL = re.compile(r"\s*([a-z][a-z_-]*)\s*\(([^()]*)\)\s*")
_MOST_TRIES = 20  # at finding a valid case with a given value in it
_MOST_NUMBERS = 32  # of one key that are checked before anything flies
# A key that starts so stands for one key for each follower or link. Beside it, the keys that decide which there are.
_EACH_FOLLOWER, _EACH_LINK = "followers.*.", "network.links.*."
_MEMBERSHIP = {
    _EACH_FOLLOWER: re.compile(r"formation(\.count)?|followers(\.[^.]+)?"),
    _EACH_LINK: re.compile(r"formation(\.count)?|followers(\.[^.]+)?|network(\.links)?|network\.topology(\..*)?"),
}


def read_axis(key: str, given: Values) -> list[Any] | Dispersion:
    """Distinct values in the types that YAML gives, or a distribution."""
    try:
        if isinstance(given, Mapping) or not isinstance(given, Iterable):
            raise ValueError(f"give a list of values, as in [{given!r:.40}]")
        values = _parse(key, given) if isinstance(given, str) else list(islice(given, MAX_CASES + 1))
        if isinstance(values, Dispersion):
            return values
        if not 0 < len(values) <= MAX_CASES:
            raise ValueError(f"give 1 to {MAX_CASES} values, as in a,b,c or low:high:count")
        values = document_from({"values": values}).data["values"]
        return list({_identity(value): value for value in values}.values())
    except ScenarioError:
        raise
    except ValueError as error:
        raise ScenarioError(f"--vary {key}: {error}") from None


def spaced(low: float, high: float, count: int) -> list[float]:
    numbers = [low, *(tidy((low * (count - 1 - k) + high * k) / (count - 1)) for k in range(1, count - 1)), high]
    return [int(number) if number % 1 == 0 and abs(number) < 2**53 else number for number in numbers[:count]]


def expanded(scenario: Scenario, keys: Sequence[str]) -> dict[str, list[str]]:
    """The keys that each stands for: itself, or with a `*` one for each follower or link that has none of its own."""
    names = {
        _EACH_FOLLOWER: list(scenario.followers),
        _EACH_LINK: [edge_name(edge) for edge in scenario.weights if edge[0] != LEADER],
    }
    found = {key: [key] for key in keys}
    for key in keys:
        if prefix := next(filter(key.startswith, names), None):
            if other := next(filter(_MEMBERSHIP[prefix].fullmatch, keys), None):
                raise ScenarioError(f"--vary {key}: varying {other} may change what * stands for: use --set for it")
            found[key] = [each for name in names[prefix] if (each := key.replace("*", name, 1)) not in keys]
            if not found[key]:
                raise ScenarioError(f"--vary {key}: there is no follower or link left for * to stand for")
    return found


def vetted(scenario: Scenario, cases: Sequence[Mapping[str, Any]], listed: Mapping[str, Sequence[Any]]) -> Document:
    """Refuses a key or a listed value that makes no valid case. Gives the scenario, with every file that they name."""
    any_case = ("", "")
    tries = {(key, repr(value)): 0 for key, values in listed.items() for value in _to_check(values)} | {any_case: 0}
    errors: dict[tuple[str, str], ScenarioError] = {}
    files = dict(scenario.document.files)
    stride = next(step for step in range(int(0.618 * len(cases)) or 1, len(cases) + 1) if gcd(step, len(cases)) == 1)
    for index in range(len(cases)):  # in strides, so that a value meets a spread of the other keys' values
        values = cases[index * stride % len(cases)]
        unproven = [each for each in (any_case, *((key, repr(values[key])) for key in listed)) if each in tries]
        if not any(tries[each] < _MOST_TRIES for each in unproven):
            continue
        try:
            files |= Scenario(scenario.document.changed(values, "--vary")).document.files
        except ScenarioError as error:
            for each in unproven:
                tries[each] += 1
                errors.setdefault(each, error)
        else:
            for each in unproven:
                del tries[each]
    if tries:
        raise errors[next(iter(tries))]
    return replace(scenario.document, files=files)


def _to_check(values: Sequence[Any]) -> list[Any]:
    """All that may name a file. Of many numbers, a spread from the least to the greatest."""
    numbers = sorted(value for value in values if type(value) in (int, float))
    if len(numbers) <= _MOST_NUMBERS:
        return list(values)
    spread = [numbers[k * (len(numbers) - 1) // (_MOST_NUMBERS - 1)] for k in range(_MOST_NUMBERS)]
    return spread + [value for value in values if type(value) not in (int, float)]


def _identity(value: Any) -> str:
    if type(value) is float and isfinite(value):
        return repr(value)  # the same text, sooner: a range may have 100,000
    try:
        return json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        raise ValueError(f"{value!r:.60} is not a value that a scenario can hold") from None


def _parse(key: str, text: str) -> list[Any] | Dispersion:
    if (call := _CALL.fullmatch(text)) and (call[1] in DISTRIBUTIONS or _numbers(call[2], ",")):
        return dispersion(call[1], _numbers(call[2], ","))
    if ":" in text and (numbers := _numbers(text, ":")):
        if len(numbers) != 3 or numbers[2] % 1 or not 2 <= numbers[2] <= MAX_CASES:
            raise ValueError(f"a range is low:high:count, with a count from 2 to {MAX_CASES}, not {text}")
        return spaced(numbers[0], numbers[1], int(numbers[2]))
    items = _split(text) if text.strip() else []
    if not all(items):
        raise ValueError(f"{text} has an empty value: write null for none")
    return [read_yaml(item, f"--vary {key}")[0] for item in items]


def _numbers(text: str, separator: str) -> list[float]:
    """Empty unless every part is a finite number."""
    try:
        numbers = [float(part) for part in text.split(separator)]
    except ValueError:
        return []
    return numbers if all(map(isfinite, numbers)) else []


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r""""(?:\\.|[^"\\])*"|(?<!\w)'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items]
