"""Burns as stems, from the record of each burn and not from the samples."""

from collections.abc import Sequence

import numpy as np

from ...core.truth import FiredBurn
from .. import palette
from .charts import Figure, axis, over_time, packed, peak, plain, thinned
from .drawing import AXES, Drawing
from .page import Page, Swatch

MOST_STEMS = 20_000


def add_burns(page: Page, drawing: Drawing) -> None:
    if not (burns := drawing.run.burns):
        return
    sizes_m_s = np.linalg.norm([burn.delta_v_m_s for burn in burns], axis=1)
    unit, scale = ("m/s", 1) if (sizes_m_s >= 1).any() else ("mm/s", 1000)
    page.section("Burns")
    for at, direction in enumerate(AXES):
        note = "" if at else f"The delta-v that each burn delivered, in LVLH. There were {len(burns):,}."
        page.figure(f"Burns, {direction}", _stems(drawing, burns, at, unit, scale), note)
    rows = [
        [
            Swatch(burn.follower, drawing.colours.get(burn.follower, palette.MUTED)),
            *(burn.time_s, burn.duration_s, *(scale * value for value in burn.delta_v_m_s)),
            burn.outcome.replace("_", " "),
        ]
        for burn in burns
    ]
    headings = ["follower", "at (s)", "for (s)", *(f"{direction} ({unit})" for direction in AXES), "outcome"]
    page.table("Each burn", headings, rows, "the exports")


def _stems(drawing: Drawing, burns: Sequence[FiredBurn], at: int, unit: str, scale: float) -> Figure:
    values = scale * np.array([burn.delta_v_m_s[at] for burn in burns])
    kept = thinned(values, MOST_STEMS)
    values, time_s = values[kept], np.array([burn.time_s for burn in burns])[kept]
    owners, traces = np.array([burn.follower for burn in burns])[kept], []
    for name, colour in sorted(drawing.colours.items(), key=lambda item: item[1] != palette.GREY):
        if (own := owners == name).any():
            down, up = np.maximum(values[own], 0), np.maximum(-values[own], 0)  # from each head back to zero
            stem = {"array": packed(up), "arrayminus": packed(down), "width": 0, "thickness": 1, "color": colour}
            traces.append(
                {
                    **{"meta": name, "name": plain(name), "x": packed(time_s[own]), "y": packed(values[own])},
                    **{
                        "mode": "markers",
                        "marker": {"color": colour, "size": 5},
                        "showlegend": name in drawing.labelled,
                    },
                    **{"error_y": stem, "hovertemplate": "%{y:.4~g} at %{x:.6~g} s", "cliponaxis": False},
                }
            )
    reach = (
        1.12 * scale * max(0, peak(abs(np.array([burn.delta_v_m_s for burn in burns], np.float64)))) or 1
    )  # on every axis
    vertical = axis(f"delta-v ({unit})", range=[-reach, reach], zeroline=True, zerolinecolor=palette.LINK)
    height = 250 if (abs(values) > reach / 4).any() else 140
    chart = over_time(traces, drawing.end_s, height, yaxis=vertical, showlegend=True)
    chart["layout"]["legend"] = {"x": 1.005, "font": {"size": 11}}
    if len(kept) < len(burns):
        chart["note"] = f"Of {len(burns):,} burns, the largest each way in each stretch are drawn."
    return chart
