"""A metric: the user's function of the truth, and how its values become one figure."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from inspect import signature
from typing import Annotated, Any, Literal, get_args

from ...core.settings import SettingError
from ...nodes.catalogue import METRIC, Parts
from ..reading.documents import Document
from ..requirements.base import Start
from .parts import Choice, named_code, validated_settings
from .validation import Custom, adapter

Reduction = Literal["max", "min", "mean", "rms", "final"]
_KEYS = {
    "name": {"type": "string"},
    "reduce": {"enum": list(get_args(Reduction))},
    "from_s": {"type": "number", "minimum": 0},
}
_SCHEMA = {"type": "object", "properties": _KEYS, "required": ["name", "reduce"], "additionalProperties": False}


@dataclass(frozen=True, kw_only=True)
class MetricSettings:
    reduce: Reduction
    from_s: Start = 0.0


def check_metric_names(names: Iterable[str]) -> None:
    for name in names:
        if not re.fullmatch(r"[\w-]{1,60}", name):
            raise SettingError("a metric's name has up to 60 letters, digits, _ and -", "metrics", name)


def own_copy(metric: Choice) -> Callable[[Any], Any]:
    """Its function. The first call loads the code afresh, so that no other metric or flight shares its globals."""
    parts = Parts({each.key: each for each in metric.carried})
    return lambda truth: parts.find(METRIC, metric.setup())(truth)


def _choose(value: Any, document: Document) -> Choice:
    found, given = named_code(METRIC, value, document)
    try:
        signature(found.code).bind("truth")
    except TypeError:
        raise SettingError(f"{found.name} must take one argument, the truth", "name") from None
    except ValueError:
        pass  # compiled code may not say what it takes
    return validated_settings(found, adapter(MetricSettings), given, _KEYS.keys() - {"name"}, document)


MetricChoice = Annotated[Choice, Custom(_choose, _SCHEMA)]
