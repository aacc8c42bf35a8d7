"""The sentence that says why a run failed. It states facts, and only of faults that can have reached a culprit."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

from ...core.formatting import number_text
from ...maths.ticks import seconds_from_ticks
from ...scenarios.scenario import Scenario
from ...scenarios.summary import ComputerFigures, Explanation, Figures, LinkFigures
from ...topologies.edges import few
from .faults import SWITCHED_OFF, Fault
from .history import History, owner
from .news import Gap

_MOST_CLAUSES = 3
_BRIEF = 0.01  # of the run. A saturation that is shorter is told last, and is not taken for the reason
_BY_EVENTS = {"outage", "cut", "split", "radio_silent", "receiver_down"}  # causes of a dropped message
_VERBS = {
    "cut": "{was} cut",
    "split": "{was} cut by a split",
    "outage": "went into an outage",
    "radio_silent": "went down in a radio silence",
    SWITCHED_OFF: "{was} switched off",
    "delay": "{was} given a delay of {detail}",
    "crash": "crashed",
    "watchdog": "{was} reset by the watchdog",
    "hang": "hung",
    "no_fix": "lost the position fix",
    "empty_tank": "had an empty tank",
}


class _Clause(NamedTuple):
    text: str
    culprits: set[str]  # whom it is about, or reached
    ticks: float  # for how long it lasted
    brief: bool = False


def explain(
    scenario: Scenario, history: History, figures: Figures, culprits: Mapping[str, float], filters: Sequence[str] = ()
) -> Explanation:
    """`culprits` has the time at which each missed a requirement. With none, it tells of the whole formation.

    `filters` are statements about the safety filters, which come first.
    """
    named = [name for name in scenario.followers if name in culprits]
    facts = _Facts(scenario, history, figures, {name: culprits[name] for name in named})
    clauses = sorted([*facts.cut_off(), *facts.faults(), *facts.starved()], key=lambda each: -each.ticks)
    brief, clauses = [each.text for each in clauses if each.brief], [each for each in clauses if not each.brief]
    told = clauses[:_MOST_CLAUSES]
    texts = [*filters, *(each.text for each in told)]
    if rest := len(clauses) - len(told):
        texts.append(f"there {_verb(rest, 'was', 'were')} {rest} more such {_verb(rest, 'fault', 'faults')}")
    if not named:
        texts = texts or ["no link was cut and no computer failed", *facts.conditions(list(scenario.followers))]
        found = "; ".join([*texts, *brief])
        return Explanation(text=f"what was missed names no follower; in the whole formation, {found}", followers=[])
    if spared := [name for name in named if not any(name in each.culprits for each in clauses)]:
        when = f"by {facts.seconds(min(culprits[name] for name in spared))}"
        saturation = "lasting saturation" if brief else "saturation"
        texts.append(f"no outage, crash, {saturation} or empty tank had reached {_names(spared)} {when}")
        texts += facts.conditions(spared)
    return Explanation(text="; ".join([*texts, *brief]), followers=named)


def stale_inputs(scenario: Scenario, computers: Mapping[str, ComputerFigures]) -> Iterator[tuple[str, list[str]]]:
    """What `stale_after_s` did, and on which of these computers."""
    nodes, groups = scenario.wiring.nodes, defaultdict[bool, list[str]](list)
    for name, computer in computers.items():
        if computer.stale_steps:
            groups[name == nodes[scenario.law_node(owner(name))].name].append(name)
    if groups[True]:
        yield "the law was at times skipped for stale inputs", groups[True]
    if groups[False]:
        yield "the safety filter at times had a stale command", groups[False]


class _Facts:
    def __init__(self, scenario: Scenario, history: History, figures: Figures, culprits: Mapping[str, float]) -> None:
        self._scenario, self._history, self._figures = scenario, history, figures
        self._tick_s, self._end = scenario.settings.tick_s, figures.ticks or 0
        # Whatever began at or after a culprit's miss did not cause it.
        times_s = culprits or dict.fromkeys(scenario.followers, inf)
        self._missed = {name: min(self._end, time_s / self._tick_s - 1e-6) for name, time_s in times_s.items()}
        self._marks = {name: history.spread.held_before(name, tick) for name, tick in self._missed.items()}
        self._told = set[Fault]()
        self._touched = {fault.subject for fault in history.faults if fault.kind in ("delay", "crash", "hang")}
        self._touched |= {owner(subject) for subject in self._touched if "->" not in subject}

    def cut_off(self) -> Iterator[_Clause]:
        """Each culprit's longest time without news of the leader, with all who shared it."""
        if not (news := self._history.news):
            return
        groups = defaultdict[Gap, set[str]](set)
        for name in self._missed:
            if (gap := self._longest_gap(name)) and not self._is_routine(name, gap):
                groups[gap].add(name)
        for gap, culprits in groups.items():
            names = [name for name in self._scenario.followers if gap in news.gaps(name) and not _is_own(name, gap)]
            has, ticks = _verb(len(names), "has", "have"), self._ticks(gap.start, gap.end)
            if not (cause := gap.cause):
                yield _Clause(f"{_names(names)} {has} no path from the leader", culprits, ticks)
                continue
            self._told.add(cause)
            culprits = culprits | self._reached(cause) if cause.kind != SWITCHED_OFF else culprits
            head, who = cause.subject.partition("->")[2], _names(names)
            if head in names and len(names) > 1:
                who = f"{head} and {len(names) - 1} behind it"
            since = self._began([cause])
            if gap.end is None:
                yield _Clause(f"{who} {has} heard nothing from the leader since {since}", culprits, ticks)
            else:
                text = f"{who} heard nothing from the leader after {since}, until {self._time(gap.end)}"
                yield _Clause(text, culprits, ticks)

    def faults(self) -> Iterator[_Clause]:
        """Those that `cut_off` has not told of. Faults of one kind and time share a clause."""
        groups = defaultdict[tuple[object, ...], list[Fault]](list)
        for fault in self._history.faults:
            if self._reached(fault):
                saturated = fault.kind in ("thrust", "torque")
                key = () if saturated else (fault.start, fault.end, fault.detail, fault.off_since)
                groups[fault.kind, *key].append(fault)
        for group in groups.values():
            culprits = set[str]().union(*map(self._reached, group))
            if not (untold := [fault for fault in group if fault not in self._told]):
                continue
            if (first := untold[0]).kind in ("thrust", "torque"):
                yield self._saturation(untold, culprits)
            else:
                lasted = self._ticks(first.start, first.end)
                ended = first.end is not None and first.end <= self._end
                until = f", until {self._time(first.end or 0)}" if ended else ""
                yield _Clause(self._began(untold) + until, culprits, lasted)

    def starved(self) -> Iterator[_Clause]:
        """Links and laws that did nothing in the whole run."""
        dead = {
            name: who
            for name, link, who in self._links_to(list(self._missed))
            if link.sent and not link.delivered and (self._is_untouched(name, link) or _loses_by_itself(link))
        }
        if dead:
            yield _Clause(
                f"no message was delivered on {_names(list(dead))}", set[str]().union(*dead.values()), self._end
            )
        crashed = {owner(fault.subject) for fault in self._history.faults if fault.kind in ("crash", "hang")}
        followers = self._figures.followers
        if idle := [name for name in self._missed if followers[name].law_was_idle and name not in crashed]:
            yield _Clause(f"the law of {_names(idle)} never gave a command", set(idle), self._end)

    def conditions(self, names: Sequence[str]) -> Iterator[str]:
        """What these followers flew with, where there is no fault to tell of."""
        followers = self._figures.followers
        if not any(followers[name].delta_v_m_s for name in names):
            yield f"{_verb(len(names), 'it', 'they')} never thrusted"
            return
        links = [
            (name, link)
            for name, link, _ in self._links_to(names)
            if (link.max_age_s or 0) > 1.5 * self._tick_s and self._is_untouched(name, link)
        ]
        if links:
            name, link = max(links, key=lambda each: each[1].max_age_s or 0)
            text = f"the data on {name} was up to {self.seconds(link.max_age_s or 0)} old"
            text += f", with delays of up to {self.seconds(link.max_delay_s or 0)}"
            causes = ", ".join(cause.replace("_", " ") for cause in link.dropped_by_cause or ())
            yield f"{text} and {link.dropped} of {link.sent} messages dropped ({causes})" if link.dropped else text
        computers = {name: each for name, each in self._figures.partitions.items() if owner(name) in names}
        if late := [name for name, each in computers.items() if each.missed_deadlines or each.slips]:
            yield f"tasks ran late on {_names(late)}"
        for text, stale in stale_inputs(self._scenario, computers):
            yield f"{text} on {_names(stale)}"

    def seconds(self, time_s: float) -> str:
        return f"{time_s:.7g} s"

    def _longest_gap(self, name: str) -> Gap | None:
        """Before its miss. A follower whose own computer is down has that told instead."""
        missed, news = self._missed[name], self._history.news
        gaps = [
            gap for gap in (news.gaps(name) if news else ()) if max(0, gap.start) < missed and not _is_own(name, gap)
        ]
        gaps = [
            gap for gap in gaps if not gap.cause or gap.cause.kind == SWITCHED_OFF or name in self._reached(gap.cause)
        ]
        gaps = [gap for gap in gaps if gap.cause or gap.end is None]
        return max(gaps, key=lambda gap: min(missed, inf if gap.end is None else gap.end) - gap.start, default=None)

    def _is_routine(self, name: str, gap: Gap) -> bool:
        """Whether it is one of many alike that the topology's switching makes."""
        if not (self._history.news and gap.cause and gap.cause.kind == SWITCHED_OFF):
            return False
        lengths = [self._ticks(each.start, each.end) for each in self._history.news.gaps(name)]
        return sum(2 * length > self._ticks(gap.start, gap.end) for length in lengths) > 1

    def _reached(self, mark: Fault | str) -> set[str]:
        bit = self._history.spread.bit(mark)
        return {name for name, marks in self._marks.items() if marks & bit}

    def _links_to(self, names: Sequence[str]) -> Iterator[tuple[str, LinkFigures, set[str]]]:
        """Those upstream of these culprits, with the culprits that each leads to."""
        for name, link in (self._figures.links | self._figures.onboard_links).items():
            if reached := self._reached(owner(name.partition("->")[2])).intersection(names):
                yield name, link, reached

    def _is_untouched(self, name: str, link: LinkFigures) -> bool:
        """Whether no event has changed its figures."""
        ends = name, owner(name.partition("->")[0])
        return self._touched.isdisjoint(ends) and _BY_EVENTS.isdisjoint(link.dropped_by_cause or ())

    def _saturation(self, faults: Sequence[Fault], culprits: set[str]) -> _Clause:
        faults = [fault for fault in faults if fault.subject in self._missed] or faults
        counts = [self._history.hardware.ticks(fault.kind, fault.subject) for fault in faults]
        share = f"{'up to ' if faults[1:] else ''}{number_text(float(f'{100 * max(counts) / self._end:.3g}'))} %"
        who, first = _names([fault.subject for fault in faults]), self._time(faults[0].start)
        text = f"the {faults[0].kind} of {who} was commanded to its limit for {share} of the run, first at {first}"
        return _Clause(text, culprits, max(counts), max(counts) < _BRIEF * self._end)

    def _began(self, faults: Sequence[Fault]) -> str:
        first, was = faults[0], _verb(len(faults), "was", "were")
        who, verb = _names([fault.subject for fault in faults]), _VERBS[first.kind].format(was=was, detail=first.detail)
        if first.off_since is None:
            return f"{who} {verb} at {self._time(first.start)}"
        return f"{who} {verb} between {self._time(first.off_since)} and {self._time(first.start)}"

    def _ticks(self, start: int, end: int | None) -> int:
        return (self._end if end is None else min(end, self._end)) - max(0, start)

    def _time(self, tick: int) -> str:
        return self.seconds(seconds_from_ticks(tick, self._tick_s))


def _loses_by_itself(link: LinkFigures) -> bool:
    return not {*_BY_EVENTS, SWITCHED_OFF}.issuperset(link.dropped_by_cause or ())


def _is_own(follower: str, gap: Gap) -> bool:
    return bool(gap.cause and "->" not in gap.cause.subject and owner(gap.cause.subject) == follower)


def _names(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if 1 < len(names) <= 4 else few(names, 3)


def _verb(count: int, one: str, several: str) -> str:
    return one if count == 1 else several
