"""What a key is varied over: a list of values, a range, or a distribution."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from math import gcd, isfinite
from typing import Any

from ..scenarios.errors import ScenarioError, suggestion
from ..scenarios.reading.documents import Document, document_from
from ..scenarios.reading.yaml_files import read_yaml
from ..scenarios.scenario import Scenario
from .cases import tidy
from .execution.campaigns import MAX_CASES

Values = str | Iterable[Any]  # text as `--vary` takes it, or the values themselves

# Each distribution's parameters, and the rule for them.
_DISTRIBUTIONS: dict[str, tuple[str, str, Callable[..., bool]]] = {
    "uniform": ("low, high", "low < high", lambda low, high: low < high),
    "log-uniform": ("low, high", "0 < low < high", lambda low, high: 0 < low < high),
    "integers": ("low, high", "whole numbers, low < high", lambda low, high: low < high and low % 1 == high % 1 == 0),
    "triangular": ("low, mode, high", "low <= mode <= high", lambda low, mode, high: low <= mode <= high > low),
    "normal": ("mean, sigma", "sigma > 0", lambda _, sigma: sigma > 0),
    "truncated-normal": ("mean, sigma, low, high", "sigma > 0, low < high", lambda _, sigma, a, b: sigma > 0 < b - a),
    "log-normal": ("median, log_sigma", "both above 0", lambda median, sigma: median > 0 < sigma),
}
_CALL = re.compile(r"\s*([a-z][a-z_-]*)\s*\(([^()]*)\)\s*")
_MOST_TRIES = 20  # at finding a valid case with a given value in it


@dataclass(frozen=True)
class Dispersion:
    name: str
    parameters: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.name}({', '.join(f'{number:.12g}' for number in self.parameters)})"

    def quantiles(self, shares: Sequence[float]) -> list[float]:
        from scipy import stats

        match self.name, self.parameters:
            case "uniform", (low, high):
                shape = stats.uniform(low, high - low)
            case "log-uniform", (low, high):
                shape = stats.loguniform(low, high)
            case "integers", (low, high):
                return [int(min(low + share * (high - low + 1) // 1, high)) for share in shares]
            case "triangular", (low, mode, high):
                shape = stats.triang((mode - low) / (high - low), low, high - low)
            case "truncated-normal", (mean, sigma, low, high):
                shape = stats.truncnorm((low - mean) / sigma, (high - mean) / sigma, mean, sigma)
            case "log-normal", (median, log_sigma):
                shape = stats.lognorm(log_sigma, scale=median)
            case _:
                shape = stats.norm(*self.parameters)
        return [tidy(number) for number in shape.ppf(shares)]


def draw(dispersions: Mapping[str, Dispersion], samples: int, seed: int) -> list[dict[str, float]]:
    """The start of a scrambled Sobol sequence, with a dimension for each key."""
    from scipy.stats import qmc

    points = qmc.Sobol(len(dispersions), rng=seed).random_base2((samples - 1).bit_length())[:samples]
    columns = [each.quantiles(shares) for each, shares in zip(dispersions.values(), points.clip(1e-12).T, strict=True)]
    return [dict(zip(dispersions, row, strict=True)) for row in zip(*columns, strict=True)]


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


def vetted(scenario: Scenario, cases: Sequence[Mapping[str, Any]], listed: Mapping[str, Sequence[Any]]) -> Document:
    """Refuses a key or a listed value that makes no valid case. Gives the scenario, with every file that they name."""
    unproven = {(key, _identity(value)): 0 for key, values in listed.items() for value in values} | {("", ""): 0}
    errors: dict[tuple[str, str], ScenarioError] = {}
    files = dict(scenario.document.files)
    stride = next(step for step in range(int(0.618 * len(cases)) or 1, len(cases) + 1) if gcd(step, len(cases)) == 1)
    for index in range(len(cases)):  # in strides, so that a value meets a spread of the other keys' values
        values = cases[index * stride % len(cases)]
        held = [("", ""), *((key, _identity(values[key])) for key in listed)]
        if not any(unproven.get(each, _MOST_TRIES) < _MOST_TRIES for each in held):
            continue
        try:
            files |= Scenario(scenario.document.changed(values, "--vary")).document.files
        except ScenarioError as error:
            for each in filter(unproven.__contains__, held):
                unproven[each] += 1
                errors.setdefault(each, error)
        else:
            for each in held:
                unproven.pop(each, None)
    for each in unproven:
        raise errors[each]
    return replace(scenario.document, files=files)


def _identity(value: Any) -> str:
    try:
        return json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        raise ValueError(f"{value!r:.60} is not a value that a scenario can hold") from None


def _parse(key: str, text: str) -> list[Any] | Dispersion:
    if (call := _CALL.fullmatch(text)) and (call[1] in _DISTRIBUTIONS or _numbers(call[2], ",")):
        return _dispersion(call[1], _numbers(call[2], ","))
    if ":" in text and (numbers := _numbers(text, ":")):
        if len(numbers) != 3 or numbers[2] % 1 or not 2 <= numbers[2] <= MAX_CASES:
            raise ValueError(f"a range is low:high:count, with a count from 2 to {MAX_CASES}, not {text}")
        return spaced(numbers[0], numbers[1], int(numbers[2]))
    items = _split(text) if text.strip() else []
    if not all(items):
        raise ValueError(f"{text} has an empty value: write null for none")
    return [read_yaml(item, f"--vary {key}")[0] for item in items]


def _dispersion(name: str, numbers: list[float]) -> Dispersion:
    if name not in _DISTRIBUTIONS:
        raise ValueError(f"there is no distribution {name!r}: {suggestion(name, _DISTRIBUTIONS)}")
    parameters, rule, holds = _DISTRIBUTIONS[name]
    if len(numbers) != len(parameters.split()) or not holds(*numbers):
        raise ValueError(f"write {name}({parameters}), with {rule}")
    return Dispersion(name, tuple(numbers))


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
