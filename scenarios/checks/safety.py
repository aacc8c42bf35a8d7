"""Assumptions of the safety filters that fail, and pairs that they do not protect."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...core.notices import Notice
from ..scenario import Scenario

if TYPE_CHECKING:
    from ..safety.assessment import Assessment


def safety_assessment(scenario: Scenario) -> "Assessment | None":
    """None where no follower has a filter."""
    if not any(follower.safety for follower in scenario.followers.values()):
        return None
    from ..safety.assessment import assess  # which loads numpy

    return assess(scenario)


def unprotected(scenario: Scenario) -> Iterator[Notice]:
    if assessment := safety_assessment(scenario):
        yield from assessment.notices()
