"""What the plant's settings mean at this tick, keys of the environment that do nothing, and a chief that steers."""

from collections import defaultdict
from collections.abc import Iterator

from ...core.notices import Notice
from ...core.time_scales import DEFAULT_EPOCH
from ...maths.ticks import is_whole
from ...plant.settings import SPACE_WEATHER, Actuators
from ...topologies.edges import few
from ..scenario import Scenario

_SAIL_KG_M2 = 0.5
_TICKS_A_TIME_CONSTANT = 3  # with fewer, a modulator's shortest pulses are a tick long, whatever its settings


def pulses(scenario: Scenario) -> Iterator[Notice]:
    alike = defaultdict[tuple[str, str], list[str]](list)
    for name, follower in scenario.followers.items():
        for found in _pulse_texts(follower.actuators, scenario.settings.tick_s):
            alike[found].append(name)
    for (key, text), names in alike.items():
        yield Notice("rounded", f"actuators.{key}", f"on {few(names, 3)}, {text}")


def _pulse_texts(actuators: Actuators, tick_s: float) -> Iterator[tuple[str, str]]:
    pwpf, least_n_s, most_n = actuators.modulator, actuators.min_impulse_n_s, actuators.max_force_n
    pulse_s = actuators.shortest_pulse_ticks(tick_s) * tick_s
    if least_n_s and not pwpf:
        text = f"a pulse lasts whole ticks, at least {pulse_s:g} s, so a command below"
        yield "min_impulse_n_s", f"{text} {actuators.least_force_n(tick_s):.3g} N is not fired"
    elif least_n_s and most_n and not is_whole(least_n_s / most_n, tick_s):
        yield "min_impulse_n_s", f"a pulse lasts whole ticks, so the shortest gives {pulse_s * most_n:.3g} N s"
    if pwpf and pwpf.time_constant_s < _TICKS_A_TIME_CONSTANT * tick_s * (1 - 1e-9):
        text = f"the modulator switches only on ticks, which are {tick_s:g} s apart"
        yield "pwpf", f"{text}, and its time constant is {pwpf.time_constant_s:g} s"


def environment(scenario: Scenario) -> Iterator[Notice]:
    plant, air = scenario.settings.plant, scenario.settings.plant.atmosphere
    lit = [name for name, follower in scenario.followers.items() if follower.solar_area_m2]
    if lit and not plant.solar_pressure:
        yield Notice("warning", "solar_area_m2", f"it has no effect on {few(lit, 3)} without plant.solar_pressure")
    coefficients = {name: follower.ballistic_coefficient_kg_m2 for name, follower in scenario.followers.items()}
    if light := [name for name, value in coefficients.items() if value and value < _SAIL_KG_M2]:
        text = f"it is below {_SAIL_KG_M2:g} on {few(light, 3)}, as for a sail; if that is in m^2/kg, write its inverse"
        yield Notice("warning", "ballistic_coefficient_kg_m2", text)
    for key in SPACE_WEATHER if air and air.model != "msis" else ():
        if getattr(air, key) is not None:
            yield Notice("warning", f"plant.drag.{key}", "it has no effect without plant.drag.model: msis")
    if (key := plant.needs_sky) and scenario.document.data.get("epoch") is None and scenario.epoch == DEFAULT_EPOCH:
        text = f"none is given, and plant.{key} depends on the date, so the run starts at {DEFAULT_EPOCH}"
        yield Notice("inferred", "epoch", text)


def steering_chief(scenario: Scenario) -> Iterator[Notice]:
    """A shipped law steers by the fix. What a user's own law steers by is not known."""
    if (name := scenario.settings.chief) is None:
        return
    if scenario.followers[name].law.code.needs_slot_elements:  # it steers by the others' fixes, so a chief only sends
        return
    law, sensors = scenario.followers[name].law.name, scenario.followers[name].sensors
    biased = any(formula.number != 0 for formula in (*sensors.position_bias_m, *sensors.velocity_bias_m_s))
    if (biased or sensors.position_sigma_m or sensors.velocity_sigma_m_s) and law != "coast" and ":" not in law:
        text = (
            f"{name} is the origin of LVLH, so its fix is nothing but its sensor's error, which no thrust removes: "
            f"under {law} it spends delta-v on that, and the others must follow. Give it the law coast"
        )
        yield Notice("warning", "chief", text)
