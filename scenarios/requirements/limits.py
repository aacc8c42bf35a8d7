"""`limits`: any figure of the summary stays within bounds. Each path is a requirement of its own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...core.formatting import number_text
from ...core.settings import SettingError
from ..figure_paths import FigurePath
from ..summary import Judgement
from .base import Requirement

NOT_REPEATABLE = "it is measured on this machine by the wall clock, so it does not repeat from one flight to the next"


@dataclass(frozen=True, kw_only=True)
class Limit:
    at_least: float | None = None
    at_most: float | None = None

    def __post_init__(self) -> None:
        if self.at_least is None and self.at_most is None:
            raise SettingError("a limit needs at_least, at_most or both")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise SettingError(f"is below at_least, which is {self.at_least:g}, so it cannot be met", "at_most")


class FigureLimit(Requirement[Limit]):
    @cached_property
    def _path(self) -> FigurePath:
        return FigurePath(self.key.partition(".")[2], self.scenario)

    def check(self) -> None:
        _ = self._path

    def warnings(self) -> Iterable[str]:
        if self._path.by_wall_clock:
            yield f"{NOT_REPEATABLE}, and nor may the verdict"

    def culprits(self, figures: Mapping[str, Any]) -> dict[str, float]:
        return {name: figures["flown_s"] for name, margin in self.margins(figures).items() if margin < 0}

    def margins(self, figures: Mapping[str, Any]) -> dict[str, float]:
        """By the owners of the figures. A link's is its receiver."""
        sides, found = ((self.setting.at_most, -1), (self.setting.at_least, 1)), dict[str, float]()
        for path, value in self._path.values(figures).items():
            group, _, rest = path.partition(".")
            name = rest.rpartition("->")[2].partition(".")[0]
            if group in ("followers", "partitions", "links", "onboard_links") and name in self.names:
                for limit, sense in sides:
                    if limit is not None:
                        margin = -1.0 if value is None else _margin(value, limit, sense)
                        found[name] = min(margin, found.get(name, margin))
        return found

    def judge(self, figures: Mapping[str, Any]) -> Judgement:
        sides = (
            (self.setting.at_most, -1, "at most {:.12g} allowed"),
            (self.setting.at_least, 1, "at least {:.12g} required"),
        )
        bounds = [(limit, sense, words) for limit, sense, words in sides if limit is not None]
        values, judged = self._path.values(figures), list[tuple[float, str, float, float, str]]()
        for path, value in values.items():
            if value is None:
                text = f"{path} is missing or not a finite number, so its limit cannot be met"
                return self.judgement(None, bounds[0][0], -1.0, text)
            judged += [(_margin(value, limit, sense), path, value, limit, words) for limit, sense, words in bounds]
        margin, path, value, limit, words = min(judged, key=lambda each: each[0])
        among = f", the worst of {len(values)}" if len(values) > 1 else ""
        shown = value if isinstance(value, int) else number_text(value, limit)
        return self.judgement(value, limit, margin, f"{path} was {shown}{among} ({words.format(limit)})")


def _margin(value: float, limit: float, sense: int) -> float:
    """A share of the limit. For a limit of 0 it is in the figure's own unit.

    A figure that stays at 0, as a count of faults should, has the whole margin. With none, it would be the least margin
    of every run that passes, and leave a search nothing to follow.
    """
    if value == limit:
        return 0.0 if limit else 1.0
    return sense * (value - limit) / (abs(limit) or 1.0)
