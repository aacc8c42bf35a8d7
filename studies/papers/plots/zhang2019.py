"""Zhang 2019: attitude and position errors, control effort, estimates, and distances with and without avoidance."""

from math import degrees

from .._figures import Case
from ..zhang2019 import FIGURES, STEADY_S
from ._form import Curve, Level, Moment, Panel, Plot, case_labelled, signal_of_row
from ._signals import AXES, Truth, each_follower, each_pair, onboard

_ONE, _TWO, _THREE, _SAFE = (case_labelled(FIGURES, f"case {name}") for name in ("1", "2", "3", "1 safe"))
_CASE_1 = "Case 1 is the paper's law, example and gains, at a 0.1 s tick."
_CASE_2 = "Case 2 has no collision avoidance."
_EPSILON = "The steady errors rest on an epsilon that is fitted to the paper's accuracy."
_INDICES = (
    ("AAE (deg)", "absolute attitude error (AAE), deg", 3e-5),
    ("RAE (deg)", "relative attitude error (RAE), deg", 1e-4),
    ("ADE (m)", "absolute distance error (ADE), m", 1.5e-4),
    ("RDE (m)", "relative distance error (RDE), m", 5e-4),
)


def _steady(value: float) -> Level:
    return Level(value, f"paper: under {value:g}", STEADY_S)


def _norms(case: Case, field: str, scale: float = 1.0) -> list[Curve]:
    return each_follower(case, 4, lambda index: Truth(field, index, scale=scale))


def _axes_of_f1(case: Case, field: str) -> list[Curve]:
    return [Curve(f"body {letter}", case, Truth(field, 0, axis)) for axis, letter in enumerate(AXES)]


def _attitude_errors() -> list[Panel]:
    angles, rates = _norms(_ONE, "attitude_error_deg"), _norms(_ONE, "relative_rate_rad_s", degrees(1))
    return [
        Panel("attitude error (deg)", angles, [Moment(130, "paper: under 130 s")]),
        Panel("attitude error (deg)", angles, [_steady(1e-4)], log=True),
        Panel("rate error (deg/s)", rates),
        Panel("rate error (deg/s)", rates, [_steady(8e-4)], log=True),
    ]


def _distances(case: Case, title: str) -> Panel:
    return Panel("distance (m)", each_pair(case, 4), [Level(12, "paper's limit: 12 m")], title, to_s=200, span=(0, 70))


def _indices() -> list[Panel]:
    panels = []
    for label, row, printed in _INDICES:
        curves = [Curve(case.label, case, signal_of_row(FIGURES, row)) for case in (_ONE, _THREE)]
        panels += [Panel(label, curves, to_s=250), Panel(label, curves, [_steady(printed)], log=True)]
    return panels


_EFFORT = signal_of_row(FIGURES, "f1's effort over 200 s, N^2 s")

PLOTS = [
    Plot(
        "Fig. 2",
        "attitude and rate errors in case 1",
        f"{_CASE_1} {_EPSILON} The right column repeats the left on a log scale.",
        _attitude_errors(),
        rows=("attitude settling", "steady attitude", "steady rate"),
        columns=2,
    ),
    Plot(
        "Figs. 3 and 8",
        "f1's torques and forces",
        f"{_CASE_1} {_CASE_2} These are what the actuators deliver, and they clip at the paper's 0.2 N m and 5 N.",
        [
            Panel("torque (N m)", _axes_of_f1(_ONE, "torque_n_m"), title="Fig. 3, case 1", to_s=200),
            Panel("force (N)", _axes_of_f1(_ONE, "force_n"), title="Fig. 3, case 1", to_s=200),
            Panel("force (N)", _axes_of_f1(_TWO, "force_n"), title="Fig. 8, case 2", to_s=200),
        ],
    ),
    Plot(
        "Fig. 4",
        "parameter estimates in case 1",
        f"{_CASE_1} The paper does not claim that the estimates reach the true values, which are 30, 26.4 and "
        "27.6 kg m² for f1, and 120 to 132 kg. The products of inertia are not recorded, and so not drawn.",
        [
            Panel("mass estimate (kg)", each_follower(_ONE, 4, lambda index: onboard(index, "mass_kg"))),
            Panel(
                "f1's inertia estimate (kg m²)",
                [Curve(f"J{x}{x}", _ONE, onboard(0, f"inertia_{x}_kg_m2")) for x in AXES],
            ),
        ],
    ),
    Plot(
        "Figs. 5 and 6",
        "distances without and with collision avoidance",
        f"{_CASE_1} {_CASE_2} The paper has two pairs collide in case 2, and none in case 1. The right panel is not "
        "the paper's: it has twenty times the printed repulsion.",
        [_distances(_TWO, "Fig. 5, case 2"), _distances(_ONE, "Fig. 6, case 1"), _distances(_SAFE, "case 1, our gain")],
        rows=("f1 to f3", "f2 to f4", "least distance"),
    ),
    Plot(
        "Fig. 7",
        "position and velocity errors without and with collision avoidance",
        f"{_CASE_1} {_CASE_2} The table counts a formation as settled within 1 m, where the paper names no level.",
        [
            Panel(
                "position error (m)",
                _norms(_TWO, "error_m"),
                [Moment(100, "paper: under 100 s")],
                "(a) case 2",
                to_s=250,
            ),
            Panel(
                "position error (m)",
                _norms(_ONE, "error_m"),
                [Moment(135, "paper: about 135 s")],
                "(b) case 1",
                to_s=250,
            ),
            Panel("velocity error (m/s)", _norms(_TWO, "error_m_s"), title="(c) case 2", to_s=250),
            Panel("velocity error (m/s)", _norms(_ONE, "error_m_s"), title="(d) case 1", to_s=250),
        ],
        rows=("position settling",),
        columns=2,
    ),
    Plot(
        "Fig. 9",
        "f1's control energy",
        f"{_CASE_1} {_CASE_2} The energy is the integral of the delivered force squared. The paper says that avoidance "
        "costs more, and gives no number.",
        [Panel("energy (N² s)", [Curve(case.label, case, _EFFORT, summed=True) for case in (_ONE, _TWO)], to_s=200)],
        rows=("f1's effort", "ratio of efforts"),
    ),
    Plot(
        "Fig. 10",
        "absolute and relative errors with and without coordination",
        f"{_CASE_1} Case 3 has no coordination terms. {_EPSILON} The right column repeats the left on a log scale.",
        _indices(),
        rows=("absolute", "relative", "position settling", "ratio of settling"),
        columns=2,
    ),
]
