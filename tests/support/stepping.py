"""Steps a law by hand, away from any orbit."""

from types import SimpleNamespace

from formflight.nodes import ZERO, Inputs, Neighbour, Onboard, Reference, State, Vec3


def make(part, mass_kg=100.0, max_force_n=None, natural=ZERO, **settings):
    ephemeris = SimpleNamespace(natural_acceleration=lambda *_: Vec3(*natural))
    return part(part.Settings(**settings), Onboard("a", mass_kg, None, max_force_n, None, ephemeris, None, {}))


def heard(law, weight, *fields, age_s=0.0, silence_s=0.0):
    return Neighbour("b", weight, law.Message(*(Vec3(*field) for field in fields)), age_s, silence_s)


def step(law, p=ZERO, v=ZERO, neighbours=(), *, time_s=0.0, dt_s=1.0, leader=1.0, estimate=ZERO):
    """The slot is at rest at the origin, so p and v are the errors."""
    state = State(time_s, Vec3(*p), Vec3(*v), leader)
    return law.step(Inputs(time_s, dt_s, state, Reference(ZERO, ZERO, ZERO), Vec3(*estimate), neighbours, {}))


def alone(law, position_m, **follower):
    """A scenario of one follower that sees the leader."""
    craft = {"mass_kg": 100, "law": law, "position_m": position_m, "slot_m": [0, 0, 0], **follower}
    return {"tick_s": 0.01, "duration_s": 10, "orbit": {"semi_major_axis_km": 7000}, "followers": {"a": craft}}
