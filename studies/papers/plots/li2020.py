"""Li 2020: errors and adaptive parameters without and with delays, and the comparison with SIR-FTC."""

from collections.abc import Iterator
from functools import partial

from .._figures import Case
from ..li2020 import FIGURES
from ._form import Curve, Panel, Plot, case_labelled, signal_of_row
from ._signals import by_axis, each_follower, onboard

_ERRORS = {
    "tracking error μ1 (m)": signal_of_row(FIGURES, "tracking error, m"),
    "keeping error μ2 (m)": signal_of_row(FIGURES, "keeping error, m"),
}
_ESTIMATES = {"mass estimate (kg)": "mass_kg", "gain β": "beta", "disturbance bound (N)": "bound_n"}
_GAINS = "The paper leaves out four adaptation gains, and these curves rest on our values for them."
_ROWS = ("tracking error", "keeping error", "settling")


def _for_300_s(label: str) -> Case:
    return case_labelled(FIGURES, label)


def _for_an_orbit(label: str) -> Case:
    return case_labelled(FIGURES, f"{label}, 6000 s")


def _formation_errors(labels: dict[str, str]) -> list[Panel]:
    """`labels` are those of the cases, by the names of their curves."""
    return [
        Panel(
            quantity,
            [Curve(name, case_of(label), signal) for name, label in labels.items()],
            title=title,
            log=log,
            to_s=to_s,
        )
        for quantity, signal in _ERRORS.items()
        for title, case_of, log, to_s in (
            ("the first 60 s", _for_300_s, False, 60),
            ("to 300 s", _for_300_s, True, 300),
            ("to 6000 s", _for_an_orbit, True, 6000),
        )
    ]


def _plots(label: str, law: str, first: int) -> Iterator[Plot]:
    """The paper has the same four figures for each of its two laws."""
    case, flown = _for_300_s(label), f"The paper's law and example, {law}. {_GAINS}"
    yield Plot(
        f"Figs. {first} and {first + 1}",
        f"position and velocity errors, {law}",
        f"{flown} The first 100 s are shown. The errors that remain then are tenths of a metre: see Fig. {first + 2}.",
        [
            *by_axis("position error {} (m)", case, 4, "error_m", to_s=100),
            *by_axis("velocity error {} (m/s)", case, 4, "error_m_s", to_s=100),
        ],
        rows=("settling, s",),
    )
    yield Plot(
        f"Fig. {first + 2}",
        f"formation tracking and keeping errors, {law}",
        f"{flown} The paper says that both errors vanish, and gives no number. Its formula for μ2 is misprinted, and "
        "ours is a reading of it that is zero on any square.",
        _formation_errors({law: label}),
        rows=("tracking error, m", "keeping error, m", "tracking error at 3000"),
    )
    yield Plot(
        f"Fig. {first + 3}",
        f"adaptive parameters, {law}",
        f"{flown} The paper says that all three become constant, not when, and not that they reach the true values. "
        "The table judges that at 6000 s: at 300 s they are still moving. "
        "The true masses are 100, 120, 115 and 108 kg.",
        [
            Panel(quantity, each_follower(lasting, 4, partial(onboard, name=name)), title=title)
            for lasting, title in ((case, "to 300 s"), (_for_an_orbit(label), "to 6000 s"))
            for quantity, name in _ESTIMATES.items()
        ],
        rows=("late movement", "movement", "final"),
    )


PLOTS = [
    *_plots("no delays", "without delays", 4),
    *_plots("with delays", "with delays", 8),
    Plot(
        "Fig. 12",
        "the paper's law against SIR-FTC",
        f"Both fly without delays, and SIR-FTC has its printed gains. {_GAINS} So does the answer to which law is the "
        "more precise, which also changes with the time at which it is asked.",
        _formation_errors({"the paper's law": "no delays", "SIR-FTC": "SIR-FTC"}),
        rows=("settling", "tracking error, ratio", "tracking error at 300 s"),
    ),
]
