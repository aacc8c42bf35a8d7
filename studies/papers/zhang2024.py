"""Zhang, Bao, Hou, Ju and Gao, Sensors, 2024: predefined-time control with a disturbance observer"""

from collections.abc import Iterator, Mapping
from typing import Any

from ...core.arrays.blocks import Array, Block
from ...scenarios.scenario import Scenario
from ._figures import Case, Figure, Range, around, at_least, at_most, near, ratio, resting_on
from ._measures import (
    Recorded,
    from_summary,
    over_followers,
    peak,
    position_error,
    settling,
    velocity_error,
)


def _acceleration(block: Block, _: Scenario) -> Array:
    return (abs(block["commanded_force_n"]).max(axis=2) / block["mass_kg"]).max(axis=1)


def _estimate_error(messages: Mapping[str, Any]) -> float:
    return max(
        abs(true - estimated)
        for name, onboard in messages["/estimates"].items()
        for true, estimated in zip(
            messages["/truth"][name]["disturbance_m_s2"], onboard["disturbance_m_s2"], strict=True
        )
    )


_STEADY_FROM_S = 200
_POSITION, _VELOCITY, _ESTIMATE = (
    peak(signal, _STEADY_FROM_S) for signal in (position_error, velocity_error, Recorded(_estimate_error))
)
_PEAK, _DELTA_V = peak(_acceleration), over_followers(max, "delta_v_m_s")
_TIME_TO = {level: settling(position_error, level) for level in (1, 0.1, 0.01, 7e-6)}

_SHIPPED = Case("tick 0.02 s", "zhang2024")
_FINE = _SHIPPED.but("tick 0.01 s", {"tick_s": 0.01})
_CLASSICAL = _FINE.but("classical law", {"every_follower.law.shaping": "classical"})
_SIGN = _FINE.but("sign(), tick 0.01 s", {"every_follower.law.switching": "sign"})
_SLOWER = _SIGN.but("sign(), c = 1, tick 0.001 s", {"tick_s": 0.001, "every_follower.law.c": 1})
_CYCLE = _SHIPPED.but(
    "f1 also hears f5",
    {"network.topology.edges": ["leader->f1", "f1->f2", "f2->f3", "f1->f4", "f3->f4", "f2->f5", "f4->f5", "f5->f1"]},
)
_DEMO = Case(
    "delay, loss, noise, outage",
    "demo",
    {
        "network.links": {
            edge: {"delay_s": f"0.3 + 0.2 * sin(2 * pi * t / 20 + {phase})", "outages_s": [[20, 40]] * (phase == 0)}
            for phase, edge in enumerate(("f1->f2", "f2->f3", "f1->f4", "f3->f4", "f2->f5", "f4->f5"))
        }
    },
)


def _with_boundary_layer() -> Iterator[Figure]:
    yield Figure("time to 7e-6 m, s", _FINE.take(_TIME_TO[7e-6]), at_most(150), "170", near(170, 10))
    yield Figure("steady position, m", _FINE.take(_POSITION), at_most(7e-6), "7e-6", at_most(7e-6))
    yield Figure("steady velocity, m/s", _FINE.take(_VELOCITY), at_most(2e-4), "2e-4", at_most(2e-4))
    yield Figure("peak acceleration, m/s^2", _FINE.take(_PEAK), Range(170, 230))
    for name, measure in (("time to 0.01 m", _TIME_TO[0.01]), ("peak acceleration", _PEAK), ("delta-v", _DELTA_V)):
        yield Figure(f"{name}, ratio", ratio(_CLASSICAL.take(measure), _FINE.take(measure)), at_least(1))
    precision = ratio(_CLASSICAL.take(_POSITION), _FINE.take(_POSITION))
    yield Figure("steady position, ratio", precision, None, "above 1", at_least(1))


def _set_by_the_tick() -> Iterator[Figure]:
    yield Figure("steady estimate error, m/s^2", _FINE.take(_ESTIMATE), at_most(2.5e-3), "2e-3", at_most(2e-3))
    # Chatter is erratic, so these two are held to a factor of four.
    yield Figure("steady position, m", _SIGN.take(_POSITION), Range(5.3e-4 / 4, 5.3e-4 * 4), "7e-6", at_most(7e-6))
    yield Figure("steady velocity, m/s", _SIGN.take(_VELOCITY), Range(3.6e-3 / 4, 3.6e-3 * 4), "2e-4", at_most(2e-4))


def _profile(case: Case, times: list[Range], steady: list[float], delta_v: list[Range]) -> Iterator[Figure]:
    for level, accept in zip((1, 0.1, 0.01), times, strict=True):
        yield Figure(f"time to {level:g} m, s", case.take(_TIME_TO[level]), accept)
    names = {"position, m": _POSITION, "velocity, m/s": _VELOCITY, "estimate error, m/s^2": _ESTIMATE}
    for (name, measure), most in zip(names.items(), steady, strict=True):
        yield Figure(f"steady {name}", case.take(measure), at_most(most))
    for i, accept in enumerate(delta_v, 1):
        yield Figure(f"delta-v of f{i}, m/s", case.take(from_summary("followers", f"f{i}", "delta_v_m_s")), accept)


def _delay_margins() -> Iterator[Figure]:
    """A delay on each side of the one at which the deadline of 150 s is first missed."""
    for case, words, passes_s, fails_s in ((_SHIPPED, "", 20, 30), (_CYCLE, f"{_CYCLE.label}, ", 3, 5)):
        for delay_s, accept in ((passes_s, at_most(150)), (fails_s, at_least(150))):
            late = case.but(f"{words}delay {delay_s} s", {"network.every_link.delay_s": delay_s})
            yield Figure("time to 0.1 m, s", late.take(_TIME_TO[0.1]), accept, full=case is _CYCLE)


def _faults() -> Iterator[Figure]:
    lossy = _SHIPPED.but("90 % loss", {"network.every_link.loss": 0.9})
    crashed = _SHIPPED.but("f2 silent from 20 s", {"events": [{"at_s": 20, "silence": "f2"}]})
    for case, accept in (
        (lossy, at_most(150)),
        (lossy.but("sign(), 90 % loss", {"every_follower.law.switching": "sign"}), at_least(150)),
        (_SHIPPED.but("links out from 20 to 80 s", {"network.every_link.outages_s": [[20, 80]]}), at_most(150)),
        (crashed, at_least(150)),
        (crashed.but(f"{crashed.label}, anchor", {"every_follower.law.isolated": "anchor"}), at_most(150)),
    ):
        yield Figure("time to 0.1 m, s", case.take(_TIME_TO[0.1]), accept, full=True)


FIGURES = [
    *resting_on("our boundary layer in place of sign()", *_with_boundary_layer()),
    *resting_on("our tick, which sets this error and which the paper does not give", *_set_by_the_tick()),
    *resting_on(
        "c = 1, which is fitted to this time where the paper prints 2",
        Figure("time to 7e-6 m, s", _SLOWER.take(_TIME_TO[7e-6]), around(170, 5), "170", near(170, 10), full=True),
    ),
    *_profile(
        _SHIPPED,
        [around(time_s, 3) for time_s in (47.3, 67.3, 79.1)],
        [1e-4, 5e-4, 5e-3],
        [near(delta_v, 5) for delta_v in (149, 160, 153, 218, 212)],
    ),
    *_profile(
        _DEMO,
        [Range(57, 67), Range(76, 88), at_most(150)],
        [0.01, 0.02, 0.05],
        [near(delta_v, 10) for delta_v in (153, 165, 177, 244, 250)],
    ),
    Figure("peak acceleration, m/s^2", _DEMO.take(_PEAK), Range(150, 240)),
    *_delay_margins(),
    *_faults(),
]
