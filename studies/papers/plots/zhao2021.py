"""Zhao 2021: errors inside their envelopes, estimates, thrust and fuel, under three performance functions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ....core.arrays.blocks import Array, Block
from ....scenarios.scenario import Scenario
from .._measures import position_error
from ..zhao2021 import FIGURES
from ._form import Curve, Level, Moment, Panel, Plot, case_labelled, signal_of_row
from ._signals import AXES, Truth, each_follower, follower, onboard

_CASES = {function: case_labelled(FIGURES, f"{function}, PWPF, 0.02 s") for function in "ABC"}
_SETTLED = {
    function: Moment(time_s, f"paper: {time_s} s") for function, time_s in zip("ABC", (120, 70, 200), strict=True)
}
_RING = ((0, 1), (1, 2), (2, 3), (3, 0))
_FLOWN = (
    "The paper's law with 5 N on-off thrusters, under its three performance functions: A falls exponentially, B with "
    "the power 0.6 and C with the power 0.8. The envelope's start, 200 m/s, is fitted to the paper's settling times. "
    "The ring of links, the modulator's settings and the 0.02 s tick are ours."
)
_RATIO = (
    "The envelope starts far above the axis. The last row is the largest error over its envelope, where a value "
    "above 1 is outside."
)


def _gains(scenario: Scenario) -> Any:
    return scenario.followers["f1"].law.settings


@dataclass(frozen=True)
class _Sliding:
    """One axis of a follower's s, less that of another if one is given."""

    axis: int
    index: int
    less: int | None = None

    def __call__(self, block: Block, scenario: Scenario) -> Array:
        s = (block.error_m_s + np.array(_gains(scenario).gamma_per_s) * block.error_m)[:, :, self.axis]
        return s[:, self.index] if self.less is None else s[:, self.index] - s[:, self.less]


@dataclass(frozen=True)
class _Envelope:
    axis: int
    of_edge: bool
    upper: bool

    def __call__(self, block: Block, scenario: Scenario) -> Array:
        gains = _gains(scenario)
        bound = (gains.edge_bounds() if self.of_edge else gains.own_bounds())[self.axis]
        rho = np.array([bound.rho(time_s) for time_s in block.time_s.tolist()])
        return rho * (bound.delta_upper if self.upper else -bound.delta_lower)


def _fuel_kg(indices: Sequence[int], block: Block, scenario: Scenario) -> Array:
    return np.sum([scenario.followers[follower(at)].mass_kg - block["mass_kg"][:, at] for at in indices], axis=0)


def _each_function(
    label: str, curves: Callable[[str], Sequence[Curve]], settles: bool = False, **options: Any
) -> list[Panel]:
    """A row of panels."""
    marks = options.pop("marks", [])
    return [
        Panel(
            label,
            curves(function),
            [*marks, _SETTLED[function]] if settles else marks,
            f"function {function}",
            **options,
        )
        for function in _CASES
    ]


def _followers(signal: Callable[[int], Any], function: str) -> list[Curve]:
    return each_follower(_CASES[function], 4, signal)


def _worst(signal: Any, function: str) -> list[Curve]:
    return [Curve("largest of all", _CASES[function], signal)]


def _enveloped(axis: int, of_edge: bool, ends: dict[str, tuple[int, ...]], function: str) -> list[Curve]:
    case, sides = _CASES[function], [_Envelope(axis, of_edge, upper) for upper in (True, False)]
    return [
        *(Curve(name, case, _Sliding(axis, *indices)) for name, indices in ends.items()),
        *(Curve("envelope", case, side, dash="dash", reference=True) for side in sides),
    ]


def _masses(function: str) -> list[Curve]:
    true = [Curve(follower(i), _CASES[function], Truth("mass_kg", i), "true", "dash") for i in range(4)]
    return [*_followers(partial(onboard, name="mass_kg"), function), *true]


def _position_errors() -> list[Panel]:
    panels = []
    for axis, letter in enumerate(AXES):
        curves = partial(_followers, partial(Truth, "error_m", axis=axis))
        panels += _each_function(f"position error {letter} (m)", curves, settles=True)
    within = [Level(0.05, "paper: 0.05")]
    return panels + _each_function("largest error (m)", partial(_worst, position_error), True, marks=within, log=True)


def _against_envelopes(kind: str, quantity: str, ends: dict[str, tuple[int, ...]]) -> list[Panel]:
    panels = []
    for axis, letter in enumerate(AXES):
        curves = partial(_enveloped, axis, kind == "edge", ends)
        panels += _each_function(f"{quantity}, {letter} (m/s)", curves, span=(-18, 18))
    ratio = partial(_worst, signal_of_row(FIGURES, f"{kind} error over envelope"))
    return panels + _each_function("error over envelope", ratio, marks=[Level(1, "paper: below 1")], span=(0, 1.25))


def _thrust_of_f1(axis: int, function: str) -> list[Curve]:
    return [Curve(AXES[axis], _CASES[function], Truth("force_n", 0, axis), held=True)]


def _thrust() -> list[Panel]:
    panels, limit = [], [Level(5, "paper: at most 5 N")]
    for axis, letter in enumerate(AXES):
        panels += _each_function(f"thrust {letter} (N)", partial(_thrust_of_f1, axis), marks=limit)
    return panels + _each_function("thrust x (N)", partial(_thrust_of_f1, 0), marks=limit, from_s=280, to_s=281)


def _fuel(name: str, *indices: int) -> Panel:
    signal = partial(_fuel_kg, indices)
    return Panel(
        "fuel used (kg)", [Curve(f"function {each}", case, signal) for each, case in _CASES.items()], title=name
    )


PLOTS = [
    Plot(
        "Figs. 4 to 6",
        "position errors",
        f"{_FLOWN} Because of that fit, meeting the settling times is no independent evidence. The last row is the "
        "largest error of any follower and axis, which counts as settled within 0.05 m.",
        _position_errors(),
        rows=("settling", "final error, m"),
    ),
    Plot(
        "Figs. 7 to 9",
        "each follower's s against its envelope",
        f"{_FLOWN} {_RATIO}",
        _against_envelopes("own", "s", {follower(index): (index,) for index in range(4)}),
        rows=("own error", "back inside"),
    ),
    Plot(
        "Figs. 10 to 12",
        "consensus errors against their envelope",
        f"{_FLOWN} {_RATIO}",
        _against_envelopes("edge", "si - sj", {f"{follower(a)} - {follower(b)}": (a, b) for a, b in _RING}),
        rows=("edge error", "back inside"),
    ),
    Plot(
        "Figs. 13 to 15",
        "adaptive parameters",
        f"{_FLOWN} The paper says that both converge, not that they reach the true values. The dashed lines are "
        "the true masses, and the true bound is 0.001 N. The bound's estimate never stops growing, since s never quite "
        "vanishes, but it grows too slowly to see here.",
        [
            *_each_function("mass (kg)", _masses),
            *_each_function("disturbance bound (N)", partial(_followers, partial(onboard, name="bound_n"))),
        ],
        rows=("late movement", "final error of the mass", "final bound"),
    ),
    Plot(
        "Figs. 16 to 18",
        "f1's thrust",
        f"{_FLOWN} The modulator cannot give more than 5 N, so staying within it is no evidence for the law. "
        "Pulses that are too close to be drawn apart fill a band, so one follower is drawn where the paper has four. "
        "The last row is one second of the limit cycle in which each run ends.",
        _thrust(),
    ),
    Plot(
        "Fig. 19",
        "fuel",
        f"{_FLOWN} The paper gives the order of the three. At this tick nearly all the fuel goes into the limit "
        "cycle that starts once the envelope is narrow, so the amounts say little about the manoeuvre.",
        [*(_fuel(follower(index), index) for index in range(4)), _fuel("all four", *range(4))],
        rows=("fuel",),
    ),
]
