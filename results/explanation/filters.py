"""What the safety filters had to do with a failure."""

from collections.abc import Iterator, Mapping, Sequence

from ...core.formatting import number_text
from ...scenarios.checks import safety_assessment
from ...scenarios.scenario import Scenario
from ...scenarios.summary import Figures
from ...topologies.edges import few

_NOTABLE_SHARE = 0.05  # of its steps. A filter may act for a few as it starts


def held_back(figures: Figures, culprits: Sequence[str]) -> Iterator[str]:
    """For followers that missed something other than a separation."""
    filters = {name: safety for name in culprits if (safety := figures.followers[name].safety)}
    shares = {name: each.acted_share or 0.0 for name, each in filters.items()}
    if acted := [name for name, share in shares.items() if share >= _NOTABLE_SHARE]:
        most = f"{'up to ' if acted[1:] else ''}{number_text(float(f'{100 * max(shares.values()):.3g}'))} %"
        yield f"the safety filter of {few(acted, 4)} changed {most} of the law's commands"
    if idle := [name for name, each in filters.items() if each.steps == 0]:
        yield f"the safety filter of {few(idle, 4)} never ran"


def failed_to_separate(scenario: Scenario, figures: Figures, pairs: Mapping[tuple[str, ...], float]) -> Iterator[str]:
    """`pairs` came too close, each at this time."""
    if not (assessment := safety_assessment(scenario)):
        return
    for pair in assessment.pairs:
        if (time_s := pairs.get(pair.followers)) is None:
            continue
        who, reasons = " and ".join(pair.followers), pair.why()
        if pair.reasons:
            state = "were not protected" if pair.status == "not protected" else "were not known to be protected"
            yield f"{who} {state} ({'; '.join(reasons)})"
        elif pair.kept_m is not None:
            yield f"the safety filters of {who} are set to keep {pair.kept_m:g} m"
        else:
            flown = dict.fromkeys(safety.name for name in pair.followers if (safety := scenario.followers[name].safety))
            yield f"{who} were not kept apart by the safety filter {' and '.join(flown)}, for which nothing is proved"
        for name in pair.followers:
            safety = figures.followers[name].safety
            if safety and safety.first_infeasible_s is not None and safety.first_infeasible_s <= time_s:
                yield f"the safety filter of {name} was first infeasible at {safety.first_infeasible_s:g} s"
