"""Zhang 2024: the observer's estimates, paths, errors and control, and the comparison with the classical law."""

from dataclasses import dataclass
from functools import partial

from ....core.arrays.blocks import Array, Block
from ....scenarios.scenario import Scenario
from .._figures import Case
from .._measures import position_error, velocity_error
from ..zhang2024 import FIGURES
from ._form import Curve, Level, Moment, Panel, Plot, case_labelled, signal_of_row
from ._signals import (
    AXES,
    by_axis,
    each_follower,
    estimate_error,
    estimated_disturbance,
    follower,
    paths,
    true_disturbance,
)

_LAYER, _SIGN, _CLASSICAL = (case_labelled(FIGURES, x) for x in ("tick 0.01 s", "sign(), tick 0.01 s", "classical law"))
_STEADY_S = 200
_FLOWN = "The paper's example and gains, with our boundary layer in place of sign(), and our tick of 0.01 s."
_FORMED = Moment(170, "paper: 170 s")
_POSITION, _VELOCITY = Level(7e-6, "paper: 7e-6 m", _STEADY_S), Level(2e-4, "paper: 2e-4 m/s", _STEADY_S)


@dataclass(frozen=True)
class _Control:
    index: int
    axis: int

    def __call__(self, block: Block, _: Scenario) -> Array:
        return block["commanded_force_n"][:, self.index, self.axis] / block["mass_kg"][:, self.index]


def _estimates(axis: int) -> Panel:
    true = each_follower(_LAYER, 5, partial(true_disturbance, axis=axis))
    estimated = [Curve(follower(i), _LAYER, estimated_disturbance(i, axis), "estimate", "dot") for i in range(5)]
    return Panel(f"disturbance {AXES[axis]} (m/s²)", [*true, *estimated])


def _estimate_errors() -> list[Panel]:
    curves = {letter: each_follower(_LAYER, 5, partial(estimate_error, axis=axis)) for axis, letter in enumerate(AXES)}
    largest = Curve("largest of all", _LAYER, signal_of_row(FIGURES, "steady estimate error, m/s^2"))
    return [
        *(Panel(f"error {letter} (m/s²)", each) for letter, each in curves.items()),
        Panel("largest error (m/s²)", [largest], [Level(2e-3, "paper: 2e-3 m/s²", _STEADY_S)], log=True),
    ]


def _controls(title: str, from_s: float, to_s: float) -> list[Panel]:
    return [
        Panel(
            f"control {letter} (m/s²)",
            each_follower(_LAYER, 5, partial(_Control, axis=axis)),
            title=title,
            from_s=from_s,
            to_s=to_s,
        )
        for axis, letter in enumerate(AXES)
    ]


def _largest_errors(cases: dict[str, Case]) -> list[Panel]:
    return [
        Panel(label, [Curve(name, case, signal) for name, case in cases.items()], marks, log=True)
        for label, signal, marks in (
            ("largest position error (m)", position_error, [_FORMED, _POSITION]),
            ("largest velocity error (m/s)", velocity_error, [_VELOCITY]),
        )
    ]


PLOTS = [
    Plot(
        "Fig. 3",
        "the disturbances and their estimates",
        f"{_FLOWN} True values are solid, and estimates dotted.",
        [_estimates(axis) for axis in range(3)],
    ),
    Plot(
        "Fig. 4",
        "the estimates' errors",
        f"{_FLOWN} The steady error is in proportion to the tick, which the paper does not give.",
        _estimate_errors(),
        rows=("steady estimate error",),
        columns=2,
    ),
    Plot(
        "Fig. 5",
        "the followers' paths",
        f"{_FLOWN} A ring marks each start, and a dot each end. The plane view is our addition.",
        [paths(_LAYER, 5, letters) for letters in ("xyz", "yz")],
    ),
    Plot(
        "Figs. 6 and 7",
        "position and velocity errors",
        f"{_FLOWN} The line marks when the paper's formation is complete, and the table asks that ours is so at "
        "about that time, not merely by then.",
        [
            *by_axis("position error {} (m)", _LAYER, 5, "error_m", marks=[_FORMED]),
            *by_axis("velocity error {} (m/s)", _LAYER, 5, "error_m_s", marks=[_FORMED]),
        ],
        rows=("time to 7e-6",),
    ),
    Plot(
        "Figs. 6 and 7",
        "steady errors with sign() and with a boundary layer",
        "The largest error of any follower and axis, with the paper's gains at our tick of 0.01 s. The paper's law has "
        "sign(), which chatters at this tick. The boundary layer is ours.",
        _largest_errors({"our boundary layer": _LAYER, "the paper's sign()": _SIGN}),
        rows=("time to 7e-6", "steady position, m", "steady velocity"),
    ),
    Plot(
        "Figs. 6 and 7",
        "errors with the gain that gives the paper's time",
        "The largest error of any follower and axis, with sign() at our tick of 0.001 s. The paper prints c = 2. Here "
        "c = 1, which is fitted to its 170 s, so meeting that time is no independent evidence.",
        _largest_errors({"c = 1": case_labelled(FIGURES, "sign(), c = 1, tick 0.001 s")}),
        rows=("time to 7e-6",),
    ),
    Plot(
        "Fig. 8",
        "control inputs",
        f"{_FLOWN} Nothing limits the thrust, and the first ticks ask for about 20 g. The axes are the orbit's, "
        "since these craft have no attitude.",
        [*_controls("the first 5 s", 0, 5), *_controls("from 5 s", 5, 300)],
        rows=("peak acceleration, m",),
    ),
    Plot(
        "Figs. 9 and 10",
        "the paper's law against the classical one",
        "The largest error of any follower and axis. Both laws have the paper's gains, our boundary layer in place "
        "of sign(), and our tick of 0.01 s. The paper says that its law is the more precise.",
        _largest_errors({"the paper's law": _LAYER, "classical law": _CLASSICAL}),
        rows=("steady position, ratio", "time to 0.01 m, ratio"),
    ),
]
