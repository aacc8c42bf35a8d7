"""What a search learns from each flight beyond its margins. It is worked out in the worker, and kept with the case.

The run is cut into equal periods. The flight with no faults gives a `Profile` of them, and any other flight says how it
differed from that.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...core.arrays.blocks import Array, Block, norm
from ...launch.flight import Flight
from ...scenarios.requirements import requirements_of

PERIODS = 48
STRAY = "stray"  # in place of a requirement's key: the distance from the flight with no faults, in metres
_MOST_FOLLOWERS = 8  # that one measure of a flight with faults names
_AT_THE_SAME_TIME = 0.2  # the weight of slack that is lost where the requirement is not at its tightest
_LEAST_SLACK = 1e-9
_MOST_SHARE = 1e6


@dataclass(frozen=True)
class Profile:
    """Arrays are by period and follower.

    Attributes:
        time_s: When each period begins. The last is the end of the run, and has no length.
        position_m: At that time, by axis.
        delta_v_m_s: Spent by that time.
        shares: By requirement, the most of its limit that was used, whether or not it is judged by then.
        margins: By requirement, each follower's own, for those that have no shares.
        down: For each period, the links that carried nothing in its middle.
    """

    time_s: Array
    position_m: Array
    delta_v_m_s: Array
    shares: dict[str, Array]
    margins: dict[str, dict[str, float]]
    down: list[list[list[str]]]

    def as_json(self) -> dict[str, Any]:
        arrays = {key: value.tolist() for key, value in vars(self).items() if isinstance(value, np.ndarray)}
        return vars(self) | arrays | {"shares": {key: value.tolist() for key, value in self.shares.items()}}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Profile":
        arrays = (np.array(data[each.name], dtype=float) for each in fields(cls)[:3])
        shares = {key: np.array(value, dtype=float) for key, value in data["shares"].items()}
        time_s, position_m, delta_v_m_s = arrays
        return cls(time_s, position_m, delta_v_m_s, shares, data["margins"], data["down"])


class Measures:
    """Follows one flight. `nominals` has the profile of each seed, or is None for a flight with no faults."""

    def __init__(self, nominals: Mapping[int, Profile] | None, flight: Flight) -> None:
        scenario = flight.scenario
        self._nominal = nominals[scenario.settings.seed] if nominals else None
        self._flight, self._names, self._requirements = flight, list(scenario.followers), requirements_of(scenario)
        self._starts = np.unique(np.linspace(0, scenario.ticks, PERIODS + 1).round().astype(int))
        self._middles = set(((self._starts[:-1] + self._starts[1:] + 1) // 2).tolist())
        self._shape = len(self._starts), len(self._names)
        time_s = self._starts * scenario.settings.tick_s
        self._profile = Profile(time_s, np.zeros((*self._shape, 3)), np.zeros(self._shape), {}, {}, [])
        flight.evaluator.on_block.append(self._update)
        if not self._nominal:
            flight.before_tick = self._note_links

    def result(self, summary: Mapping[str, Any]) -> dict[str, Any]:
        """Of a flight that passed: its profile if it had no faults, and otherwise its scores.

        Scores are by requirement and follower, each with its time or None. A score is the part of the slack of the
        flight with no faults that was lost, so 0 is no effect, and 1 is the limit.
        """
        profile, nominal = self._profile, self._nominal
        if summary["verdict"] != "pass":
            return {}
        profile.margins.update({each.key: each.margins(summary) for each in self._requirements})
        if not nominal:
            profile.down.extend([self._links_down()] * (len(self._starts) - len(profile.down)))
            return profile.as_json()
        scores = {STRAY: self._highest(norm(profile.position_m - nominal.position_m))}
        for each in self._requirements:
            if each.key in profile.shares and each.key in nominal.shares:
                judged = judged_periods(profile.time_s, each.judged_from_s)[:, np.newaxis]
                now, before = (np.where(judged, flown.shares[each.key], 0) for flown in (profile, nominal))
                of_the_peak, at_the_time = (slack_lost(1 - now, 1 - base) for base in (before.max(axis=0), before))
                scores[each.key] = self._highest(of_the_peak + _AT_THE_SAME_TIME * (at_the_time - of_the_peak))
            else:
                before = nominal.margins.get(each.key, {})
                lost = {name: slack_lost(now, before.get(name, 1)) for name, now in profile.margins[each.key].items()}
                worst = sorted(lost, key=lambda name: -lost[name])[:_MOST_FOLLOWERS]
                scores[each.key] = {name: [float(lost[name]), None] for name in worst if lost[name] > 0}
        return scores

    def _highest(self, values: Array) -> dict[str, list[Any]]:
        peaks, times_s = values.max(axis=0), self._profile.time_s[values.argmax(axis=0)]
        worst = np.argsort(-peaks, kind="stable")[:_MOST_FOLLOWERS]
        return {self._names[at]: [float(f"{peaks[at]:.6g}"), float(times_s[at])] for at in worst if peaks[at] > 0}

    def _update(self, block: Block) -> None:
        profile, periods = self._profile, np.searchsorted(self._starts, block.ticks, side="right") - 1
        begins = self._starts[periods] == block.ticks
        profile.position_m[periods[begins]] = block["position_m"][begins]
        profile.delta_v_m_s[periods[begins]] = block["delta_v_m_s"][begins]
        with np.errstate(all="ignore"):
            for each in self._requirements:
                if (shares := each.shares(block)) is not None:
                    highest = profile.shares.setdefault(each.key, np.zeros(self._shape))
                    np.maximum.at(highest, periods, np.fmin(shares, _MOST_SHARE))

    def _note_links(self) -> None:
        if self._flight.plant.world.tick in self._middles:
            self._profile.down.append(self._links_down())

    def _links_down(self) -> list[list[str]]:
        usable = self._flight.plant.faults.usable_edges()
        return [list(edge) for edge in self._flight.scenario.weights if edge not in usable]


def judged_periods(time_s: Array, from_s: float) -> Any:
    """Whether each lies wholly within the time that is judged. The end of the run always does."""
    return time_s >= min(from_s, time_s[-1])


def slack_lost(margin: Any, nominal_margin: Any) -> Any:
    """From 0 to 1, of numbers or arrays. Where there was no slack, none is lost."""
    lost = (nominal_margin - margin) / np.maximum(nominal_margin, _LEAST_SLACK)
    return np.clip(lost, 0, 1) * (nominal_margin > 0)
