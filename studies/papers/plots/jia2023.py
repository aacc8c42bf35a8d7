"""Jia 2023: the observer's estimates, the distances between craft, their paths, and three laws' errors."""

from .._figures import Case
from .._measures import position_error
from ..jia2023 import BY_XI, FIGURES, MISSED_N, STEADY_S, STEEP_LSMC
from ._form import Curve, Level, Panel, Plot, case_labelled
from ._signals import AXES, Truth, each_pair, estimate_error, estimated_disturbance, follower, paths, true_disturbance

_FLIGHT, _NDO, _NDO_FINE, _LSMC, _NTSMC, _PRINTED, _COARSE, _LIMITED = (
    case_labelled(FIGURES, label)
    for label in (
        *("flight", "NDO", "NDO, f1, 0.005 s", "LSMC", "NTSMC"),
        *("paper gains, 0.005 s", "paper gains, 0.1 s", "paper gains, 5 N"),
    )
)
_LAWS = {"NTSMFTC": _FLIGHT, "LSMC": _LSMC, "NTSMC": _NTSMC}
_SAFE = Level(300, "paper: 300 m or more")
_NILDO_N, _NDO_N = (5.595e-6, 3.331e-6, 9.709e-6), (1.164e-4, 7.094e-4, 2.695e-4)  # Table 1
_OURS = "The law has gains of our own, a 5 N limit and a 0.1 s tick."
_AS_PRINTED = (
    "The printed gains fly at the paper's 0.005 s tick with no thrust limit, given our floor under the speed and our "
    "cap on the potential."
)


def _estimates(axis: int, from_s: float = 0, to_s: float = 6000) -> Panel:
    estimate = estimated_disturbance(0, axis, as_force=True)
    truth = Curve("true", _FLIGHT, true_disturbance(0, axis, as_force=True), dash="dash", reference=True)
    curves = [Curve("NILDO", _FLIGHT, estimate), Curve("NDO", _NDO, estimate), truth]
    return Panel(f"disturbance {AXES[axis]} (N)", curves, from_s=from_s, to_s=to_s)


def _error_sizes(cases: dict[str, Case], printed: tuple[float, ...], source: str, *window: float) -> list[Panel]:
    return [
        Panel(
            f"size of error {letter} (N)",
            [Curve(name, case, signal) for name, case in cases.items()],
            [Level(value, f"paper, {source}: {value:.4g}", *window)],
            log=True,
        )
        for letter, signal, value in zip(AXES, MISSED_N, printed, strict=True)
    ]


def _estimate_errors(case: Case) -> list[Panel]:
    signed = [
        Panel(f"error {letter} (N)", [Curve("NILDO", case, estimate_error(0, axis, as_force=True))])
        for axis, letter in enumerate(AXES)
    ]
    return [*signed, *_error_sizes({"NILDO": case}, _NILDO_N, "Table 1", STEADY_S)]


def _distances(case: Case, title: str, to_s: float = 6000) -> Panel:
    return Panel("distance (m)", each_pair(case, 3), [_SAFE], title, to_s=to_s)


def _tracking_errors() -> list[Panel]:
    panels = [
        Panel(
            f"{follower(index)} error {letter} (m)",
            [Curve(name, case, Truth("error_m", index, axis)) for name, case in _LAWS.items()],
            title="" if axis else f"Fig. {16 + index}",
        )
        for index in range(3)
        for axis, letter in enumerate(AXES)
    ]
    for (name, case), printed_m in zip(_LAWS.items(), (0.0078, 3.3, 0.0096), strict=True):
        mark = Level(printed_m, f"paper, Table 3: {printed_m:g} m", STEADY_S)
        panels.append(Panel("largest error (m)", [Curve(name, case, position_error)], [mark], name, log=True))
    return panels


def _largest_errors(cases: dict[str, Case]) -> list[Curve]:
    return [Curve(name, case, position_error) for name, case in cases.items()]


def _by_xi() -> list[Panel]:
    cases = {f"ξ = {xi:g}": case for xi, case in BY_XI.items()}
    panels = [
        Panel(f"error {letter} (m)", [Curve(name, case, Truth("error_m", 0, axis)) for name, case in cases.items()])
        for axis, letter in enumerate(AXES)
    ]
    return [*panels, Panel("largest error (m)", _largest_errors(cases), log=True, from_s=1500)]


PLOTS = [
    Plot(
        "Figs. 4 and 8 to 10",
        "the disturbance on f1 and its estimates",
        "Thruster faults begin at 1000 s in x and at 1500 s in z. The NILDO has the paper's gains with Q corrected. "
        f"The NDO's gain is fitted to Table 1, so its errors there are no independent evidence. {_OURS} The lower row "
        "is the size of each error, with Table 1's value for the NDO.",
        [*map(_estimates, range(3)), *_error_sizes({"NILDO": _FLIGHT, "NDO": _NDO}, _NDO_N, "NDO", STEADY_S)],
        rows=("steady estimate error",),
    ),
    Plot(
        "Fig. 8",
        "how soon each observer learns the radial fault",
        f"The fault is a step of 0.01 N at 1000 s. The NDO's speed follows from its gain, which is fitted. {_OURS}",
        [_estimates(0, 980, 1100)],
        rows=("time to learn", "ratio of times to learn"),
    ),
    Plot(
        "Table 1",
        "the NDO's error before the faults",
        "f1 alone, at the paper's 0.005 s tick. The NDO's gain is fitted so that these peaks meet Table 1.",
        _error_sizes({"NDO": _NDO_FINE}, _NDO_N, "Table 1", 200, 999),
        rows=("estimate error",),
    ),
    Plot(
        "Fig. 5",
        "the NILDO's error on f1, at our tick",
        f"{_OURS} The error grows with the tick, so it lies above Table 1, which is for 0.005 s. The lower row is its "
        "size.",
        _estimate_errors(_FLIGHT),
        rows=("steady estimate error",),
    ),
    Plot(
        "Fig. 5",
        "the NILDO's error on f1, at the paper's tick",
        f"The observer has the paper's gains, with Q corrected. {_AS_PRINTED} The lower row is the error's size.",
        _estimate_errors(_PRINTED),
        rows=("estimate error",),
    ),
    Plot(
        "Fig. 12",
        "distances between the followers",
        "Left: gains of our own, with a 5 N limit and a 0.1 s tick. Right: the printed gains with the same, through "
        "their first encounter. What follows it is chaotic.",
        [_distances(_FLIGHT, "our gains, 5 N"), _distances(_LIMITED, "printed gains, 5 N", to_s=160)],
        rows=("least distance",),
    ),
    Plot(
        "Fig. 12",
        "distances with the printed gains",
        f"{_AS_PRINTED} The encounter is chaotic: the least change in a gain moves the least distance by metres.",
        [_distances(_PRINTED, "the whole run"), _distances(_PRINTED, "the first 200 s", to_s=200)],
        rows=("least distance",),
    ),
    Plot(
        "Figs. 13 to 15",
        "the followers' paths",
        f"{_OURS} So these are not the paper's paths. A ring marks each start, and a dot each end.",
        [paths(_FLIGHT, 3, letters, f"Fig. {13 + at}") for at, letters in enumerate(("xyz", "xy", "yz"))],
        columns=2,
    ),
    Plot(
        "Figs. 16 to 18",
        "position errors under three laws",
        "All three laws have gains of our own and a 5 N limit: the paper gives none for LSMC and NTSMC, and those "
        "for its own NTSMFTC cannot fly. The ranking therefore depends on our tuning. The last row is the largest "
        "error of any follower and axis, against Table 3's largest. For NTSMC that leaves out one entry of 5.5 m, "
        "which is over 500 times its others.",
        _tracking_errors(),
        rows=("steady error", "ratio of steady"),
    ),
    Plot(
        "Figs. 16 to 18",
        "how soon each law converges",
        "The largest error of any follower and axis. The paper gives its NTSMFTC a significant lead, for which the "
        "table asks that it is within 1 m at least 5 % sooner. LSMC is ahead of it for most of the approach. All gains "
        "are ours, and the order follows from them: LSMC is also flown with a steeper slope.",
        [
            Panel("largest error (m)", _largest_errors({**_LAWS, STEEP_LSMC.label: STEEP_LSMC}), log=log, to_s=3000)
            for log in (False, True)
        ],
        rows=("settling", "ratio of settling"),
    ),
    Plot(
        "Figs. 16 to 18",
        "position errors with the printed gains, at our tick",
        "The printed gains with no thrust limit, at a 0.1 s tick in place of the paper's 0.005 s.",
        [Panel("largest error (m)", [Curve("NTSMFTC", _COARSE, position_error)], log=True)],
        rows=("diverges",),
    ),
    Plot(
        "Figs. 16 to 18",
        "position errors with the printed gains, at the paper's tick",
        f"{_AS_PRINTED} The steady error is chatter.",
        [
            Panel(
                "largest error (m)",
                [Curve("NTSMFTC", _PRINTED, position_error)],
                [Level(0.0078, "paper, Table 3: 0.0078 m", STEADY_S)],
                log=True,
            )
        ],
        rows=("steady error", "settling", "steady peak force"),
    ),
    Plot(
        "Fig. 20",
        "f1's position error for several values of ξ",
        f"f1 alone. {_OURS} The values of ξ are ours too. The paper says that a smaller ξ converges sooner, up to a "
        "point. The curves for 100 and 1000 nearly coincide. The last panel shows the end on a log scale.",
        _by_xi(),
        rows=("settling", "ratio of settling"),
        columns=2,
    ),
]
