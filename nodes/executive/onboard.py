"""What flight code knows from the start: its craft, its orbit and its slot."""

from collections.abc import Callable
from functools import lru_cache
from threading import get_ident
from typing import Any

from ...core.element_slots import ElementSlot
from ...core.inertia import inertia_matrix
from ...core.orbits import Ephemeris, Orbit
from ...maths.formulas import bind, varies
from ...maths.vectors import vec
from ..interfaces import Onboard, Reference
from ..setup import Channel, Clock, Software


def onboard_from(software: Software) -> Onboard:
    ephemeris = _ephemeris(software.orbit, software.j2, software.clock, get_ident())
    elements = software.slot_elements_m
    by_elements = ElementSlot(elements, software.i, software.follower, ephemeris) if elements else None
    return Onboard(
        name=software.follower,
        mass_kg=software.mass_kg,
        inertia_kg_m2=inertia_matrix(software.inertia_kg_m2) if software.inertia_kg_m2 else None,
        max_force_n=software.max_force_n,
        max_torque_n_m=software.max_torque_n_m,
        ephemeris=ephemeris,
        slot=(lambda t: Reference(*by_elements.motion(t))) if by_elements else _slot(software),
        slot_elements=by_elements.elements if by_elements else None,
        chief=software.chief,
        min_impulse_n_s=software.min_impulse_n_s,
        epoch=software.epoch,
        leap_days=software.leap_days,
        roster=software.roster,
        **neighbours_on(software.channels["law"]),
    )


def neighbours_on(channel: Channel) -> dict[str, Any]:
    """The attributes of `Onboard` that say whom a part hears, and whom it may address."""
    weights = {name: peer.weight for name, peer in channel.peers.items()}
    return {"weights": weights, "out_neighbours": tuple(channel.outlets)}


@lru_cache(maxsize=16)
def _ephemeris(orbit: Orbit, j2: bool, clock: Clock, thread: int) -> Ephemeris:
    """Its answers depend on the time alone, so followers in one thread that ask for the same times share the work."""
    return Ephemeris(orbit, j2)


def _slot(software: Software) -> Callable[[float], Reference]:
    values_at = bind(software.slot_m, software.i, f"{software.follower}'s slot_m", derivatives=2)

    def moving(t: float) -> Reference:
        values = values_at(t)
        return Reference(vec(values[:3]), vec(values[3:6]), vec(values[6:]))

    if varies(software.slot_m, software.i):
        return moving
    fixed = moving(0.0)
    return lambda _: fixed
