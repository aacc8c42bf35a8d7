"""The colours of every page. A follower's colour follows from its place in the scenario, so it never changes."""

from colorsys import hls_to_rgb

# After Okabe and Ito (2008) and Tol (2021), which most colour-blind readers can tell apart. Red is kept for faults.
_FIRST = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#332288", "#999933", "#8c510a", "#882255", "#44aa99")
_GOLDEN = 0.6180339887

INK, MUTED, GRID, PAPER, CARD = "#1c2430", "#5c6878", "#e3e7ec", "#f4f6f8", "#ffffff"
LEADER, LINK, FAULT = "#1c2430", "#8793a3", "#c62828"
GREY = "#bcc3cd"  # the followers of a failed run that are not its culprits
VERDICTS = {"pass": "#1b7f4b", "fail": FAULT, "diverged": "#7b1fa2", "aborted": "#a86400"}
FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'


def colour(index: int) -> str:
    """Of the follower, or the run, at this place from 0."""
    if index < len(_FIRST):
        return _FIRST[index]
    hue = 0.07 + 0.83 * (index * _GOLDEN % 1)
    return "#" + "".join(f"{round(255 * part):02x}" for part in hls_to_rgb(hue, 0.36 + 0.08 * (index % 3), 0.62))
