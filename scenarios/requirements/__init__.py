"""What a scenario can require. Each requirement is one file here, and one line of `Require`."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

from ...core.notices import Notice
from ...core.settings import Positive
from ...maths.ticks import ticks_from_seconds
from ..errors import under
from .attitude_error import AttitudeError, AttitudeErrorLimit
from .base import Mission, Requirement
from .delta_v import MaxDeltaV
from .envelope import Envelope, InsideEnvelope
from .limits import FigureLimit, Limit
from .separation import MinRadialNormalSeparation, MinSeparation, MinWorkingSeparation
from .settled import Settled, Settling
from .steady_error import ShapeError, SteadyError, SteadyErrorLimit


def _judged_by(kind: type[Requirement[Any]], default: Any = None) -> Any:
    return field(default=default, metadata={"requirement": kind})


@dataclass(frozen=True, kw_only=True)
class Require:
    settled: Settled | None = _judged_by(Settling)
    min_separation_m: Positive | None = _judged_by(MinSeparation)
    min_radial_normal_separation_m: Positive | None = _judged_by(MinRadialNormalSeparation)
    min_working_separation_m: Positive | None = _judged_by(MinWorkingSeparation)
    shape_error: ShapeError | None = _judged_by(SteadyErrorLimit)
    steady_error: SteadyError | None = _judged_by(SteadyErrorLimit)
    attitude_error: AttitudeError | None = _judged_by(AttitudeErrorLimit)
    max_delta_v_m_s: Positive | None = _judged_by(MaxDeltaV)
    inside_envelope: bool | Envelope = _judged_by(InsideEnvelope, False)
    limits: dict[str, Limit | None] | None = _judged_by(FigureLimit)


def requirements_of(scenario: Mission) -> list[Requirement[Any]]:
    """Those that the scenario asks for, ready for one flight."""
    require, found = scenario.settings.require, []
    for each in fields(require):
        given = {each.name: getattr(require, each.name)}
        if isinstance(several := given[each.name], dict):
            given = {f"{each.name}.{name}": setting for name, setting in several.items()}
        found += [each.metadata["requirement"](key, setting, scenario) for key, setting in given.items() if setting]
    return found


def check_requirements(scenario: Mission) -> None:
    """Raises Refused for one that cannot be judged."""
    for requirement in requirements_of(scenario):
        with under(("require", *requirement.key.split(".", 1))):
            requirement.check()


def requirement_notices(scenario: Mission) -> Iterator[Notice]:
    """Where a requirement asks less than it seems to, or cannot be met."""
    document = scenario.document
    require = document.data.get("require") or {}
    for start, written in ((("require",), require), (("require", "limits"), require.get("limits") or {})):
        for key in ((*start, name) for name, value in written.items() if value is None):
            if key not in document.changes:  # a change to null takes it off on purpose
                yield Notice("warning", ".".join(key), "it has no value, so nothing is being required")
    for name, metric in scenario.settings.chosen_metrics.items():
        if ticks_from_seconds(metric.settings.from_s, scenario.settings.tick_s) > scenario.ticks:
            yield Notice("warning", f"metrics.{name}", "the run ends before its from_s, so only the last tick counts")
    for requirement in requirements_of(scenario):
        yield from (Notice("warning", f"require.{requirement.key}", text) for text in requirement.warnings())
