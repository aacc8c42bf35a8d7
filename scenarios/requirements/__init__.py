"""What a scenario can require. Each requirement is one file here, and one line of `Require`."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

from ...core.notices import Notice
from ...core.settings import Positive
from ..errors import under
from .attitude_error import AttitudeError, AttitudeErrorLimit
from .base import Mission, Requirement
from .delta_v import MaxDeltaV
from .envelope import Envelope, InsideEnvelope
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


def requirements_of(scenario: Mission) -> list[Requirement[Any]]:
    """Those that the scenario asks for, ready for one flight."""
    require = scenario.settings.require
    given = [(each, getattr(require, each.name)) for each in fields(require)]
    return [each.metadata["requirement"](each.name, setting, scenario) for each, setting in given if setting]


def check_requirements(scenario: Mission) -> None:
    """Raises Refused for one that cannot be judged."""
    for requirement in requirements_of(scenario):
        with under(("require", requirement.key)):
            requirement.check()


def requirement_notices(scenario: Mission) -> Iterator[Notice]:
    """Where a requirement asks less than it seems to, or cannot be met."""
    document = scenario.document
    for key, value in (document.data.get("require") or {}).items():
        if value is None and ("require", key) not in document.changes:  # a change to null takes it off on purpose
            yield Notice("warning", f"require.{key}", "it has no value, so nothing is being required")
    for requirement in requirements_of(scenario):
        yield from (Notice("warning", f"require.{requirement.key}", text) for text in requirement.warnings())
