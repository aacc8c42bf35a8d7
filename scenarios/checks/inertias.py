"""Inertias that can be flown, and that no rigid body has."""

from collections import defaultdict
from collections.abc import Iterator

from ...core.inertia import Inertia, inertia_matrix, principal_moments
from ...core.notices import Notice
from ...topologies.edges import few
from ..scenario import Scenario

_TOLERANCE = 1e-3  # a flat plate is at the limit, and its moments are written to a few digits


def impossible_inertias(scenario: Scenario) -> Iterator[Notice]:
    """The triangle inequality: no principal moment is above the sum of the other two."""
    owners = defaultdict[tuple[str, Inertia], list[str]](list)
    for name, follower in scenario.followers.items():
        given = {"inertia_kg_m2": follower.inertia_kg_m2, "believed.inertia_kg_m2": follower.believed.inertia_kg_m2}
        for key, inertia in given.items():
            if inertia:
                owners[key, inertia].append(name)
    for (key, inertia), names in owners.items():
        least, middle, most = principal_moments(inertia_matrix(inertia))
        if most > (least + middle) * (1 + _TOLERANCE):
            text = (
                f"no body has the principal moments of {key}, {least:.4g}, {middle:.4g} and {most:.4g} kg m^2: "
                "the largest cannot be above the sum of the other two (the triangle inequality). It is flown as given"
            )
            yield Notice("warning", few(names, 3), text)
