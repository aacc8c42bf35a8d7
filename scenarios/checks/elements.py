"""Where relative elements mean less than they seem to."""

from collections.abc import Iterator

from ...core.notices import Notice
from ...topologies.edges import few
from ..scenario import Scenario

NEAR_CIRCULAR = 0.01  # the largest eccentricity
NEAR_EQUATORIAL_DEG = 2.0


def doubtful_elements(scenario: Scenario) -> Iterator[Notice]:
    users = [name for name, follower in scenario.followers.items() if follower.elements_m or follower.slot_elements_m]
    if not users:
        return
    orbit, subject = scenario.orbit, few(users, 3)
    exact = "Starts and slots are converted exactly, but the e and i vectors do not give the formation's shape"
    if orbit.eccentricity > NEAR_CIRCULAR:
        text = f"relative elements suit a near-circular orbit, and the eccentricity is {orbit.eccentricity:.3g}"
        yield Notice("warning", subject, f"{text}. {exact}")
    if (tilt_deg := min(orbit.inclination_deg, 180 - orbit.inclination_deg)) < NEAR_EQUATORIAL_DEG:
        text = (
            f"relative elements are counted from the node, and the orbit is only {tilt_deg:.3g} degrees from equatorial"
        )
        yield Notice("warning", subject, f"{text}. {exact}")
