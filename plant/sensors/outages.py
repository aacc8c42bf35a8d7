"""The event `sensor_outage`, which adds a window to the `outages_s` of one craft's sensor."""

from dataclasses import replace
from typing import TypeVar

from ...core.settings import SettingError
from ...topologies.edges import unknown_follower
from ..settings import Craft

AnyCraft = TypeVar("AnyCraft", bound=Craft)


def sensors_of(name: str, craft: Craft) -> list[str]:
    """As an event names them. The craft's own name stands for its fix."""
    others = ["attitude", "rate"] if craft.inertia_kg_m2 is not None else []
    others += ["relative"] if craft.sensors.relative else []
    return [name, *(f"{name}.{kind}" for kind in others)]


def with_outage(craft: dict[str, AnyCraft], sensor: str, start_s: float, end_s: float) -> dict[str, AnyCraft]:
    """Raises SettingError for a sensor that the formation does not have."""
    name, _, kind = sensor.partition(".")
    if name not in craft:
        raise SettingError(unknown_follower(name, craft), "sensor_outage")
    if sensor not in (known := sensors_of(name, craft[name])):
        text = f"{name} has no sensor {kind[:80]!r} with outages of its own: write {name} for its fix"
        raise SettingError(", or ".join([text, *known[1:]]), "sensor_outage")
    sensors = craft[name].sensors
    sampling = getattr(sensors, kind) if kind else sensors
    sampling = replace(sampling, outages_s=(*sampling.outages_s, (start_s, end_s)))
    return craft | {name: replace(craft[name], sensors=replace(sensors, **{kind: sampling}) if kind else sampling)}
