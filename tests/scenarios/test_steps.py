"""A key's step is held against flights: values that it calls alike give one flight, and the next step another."""

import re
from dataclasses import fields, is_dataclass

import pytest
from support import PAIR, fly

from formflight.core.settings import Ticks, container, hints_of
from formflight.maths.formulas import Formula
from formflight.nodes.catalogue import BASES, find_part, shipped
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario
from formflight.scenarios.settings import Follower, Link, Settings
from formflight.scenarios.steps import Step, alternatives, step_of

CHAIN = PAIR | {
    "duration_s": 3,
    "every_follower": {"mass_kg": 10, "law": {"name": "pd"}},
    "followers": {
        "a": {"position_m": [0, 55, 0], "slot_m": [0, 50, 0]},
        "b": {"position_m": [3, -50, 0], "slot_m": [0, -50, 0]},
    },
}
LINK, COMPUTER = "network.every_link", "every_follower.partitions.c"
TASKS = ["navigation", "guidance", "law", "radio"]
ONE = {COMPUTER: {"tasks": {task: {} for task in TASKS}}}
TWO = {"every_follower.partitions": {"n": {"tasks": TASKS[:1]}, "c": {"tasks": TASKS[1:]}}}
BUSY = ONE | {f"{COMPUTER}.tasks.law.execution_s": 0.03}
JITTER = {f"{LINK}.jitter": {"distribution": "uniform", "max_s": 0.1}}
CUT = {"events": [{"at_s": 1, "cut": "a->b", "for_s": 1}]}
DUTY = {f"{LINK}.duty": {"period_s": 1, "on_s": 0.5}}
STAGES = [{"from_s": 0, "edges": ["leader->a"]}, {"from_s": 1, "edges": ["leader->a", "a->b"]}]
STEPPED = [
    ("duration_s", {}),
    (f"{LINK}.delay_s", {}),
    (f"{LINK}.delay_s", BUSY),
    ("network.links.a->b.delay_s", {}),
    (f"{LINK}.send_period_s", {}),
    (f"{LINK}.send_period_s", ONE | {f"{COMPUTER}.period_s": 0.2}),
    (f"{LINK}.outages_s.0.0", {f"{LINK}.outages_s": [[1, 2]]}),
    (f"{LINK}.outages_s.0.1", {f"{LINK}.outages_s": [[0, 2]]}),
    (f"{LINK}.duty.on_s", DUTY),
    (f"{LINK}.duty.on_s", DUTY | {f"{LINK}.duty.offset_s": 0.25}),
    (f"{LINK}.duty.offset_s", DUTY),
    ("network.topology.schedule.1.from_s", {"network.topology": {"schedule": STAGES}}),
    ("events.0.at_s", CUT),
    ("events.0.for_s", CUT),
    ("events.0.for_s", CUT | {"events.0.at_s": 1.04}),
    ("events.0.restart_after_s", {"events": [{"at_s": 0.57, "crash": "a"}]}),
    ("events.0.delay_s", {"events": [{"at_s": 1, "delay": "a->b"}]}),
    ("every_follower.sensors.outages_s.0.1", {"every_follower.sensors.outages_s": [[0.1, 2]]}),
    ("every_follower.onboard_bus.delay_s", TWO),
    (f"{COMPUTER}.tasks.law.execution_s", ONE),
    (f"{COMPUTER}.reboot_s", ONE | {f"{COMPUTER}.watchdog_cycles": 2, "events": [{"at_s": 0.55, "hang": "a"}]}),
    (f"{COMPUTER}.stale_after_s", TWO | {"events": [{"at_s": 1, "crash": "a.n"}]}),
    ("followers.b.law.silence_s", CUT),
    ("require.steady_error.from_s", {"require.steady_error": {"within_m": 1, "from_s": 1}}),
]


def outcome(scenario, key, value):
    summary = fly(scenario.changed({key: value}))
    return summary["digest"], [each["value"] for each in summary["requirements"]]


@pytest.mark.parametrize(("key", "changes"), STEPPED)
def test_values_fly_as_their_step_says(key, changes):
    scenario = load_scenario(CHAIN, changes)
    step = step_of(scenario, key)
    values = [0.2, 0.21, 0.25, 0.29, 0.3, 0.31, 0.38, 0.4, 0.41]
    flights = {value: outcome(scenario, key, value) for value in {*values, *map(step.flown, values)}}
    assert all(flights[value] == flights[step.flown(value)] for value in values)
    multiples = set(map(step.flown, values))
    assert len({str(flights[value]) for value in multiples}) == len(multiples) > 1


@pytest.mark.parametrize(("changes", "least"), [({}, 0.1), (BUSY, 0.0)])
def test_no_delay_is_less_than_a_tick(changes, least):
    scenario, key = load_scenario(CHAIN, changes), f"{LINK}.delay_s"
    assert step_of(scenario, key).flown(0) == step_of(scenario, key).least == least
    assert outcome(scenario, key, 0) == outcome(scenario, key, least) != outcome(scenario, key, least + 0.1)


@pytest.mark.parametrize(
    ("key", "changes"),
    [
        (f"{LINK}.delay_s", JITTER),
        (f"{LINK}.delay_s", {f"{LINK}.rate_bit_s": 15000}),
        ("events.0.at_s", CUT | {"events.0.for_s": 0.55}),
        ("every_follower.sensors.period_s", {}),
        (f"{LINK}.duty.period_s", DUTY | {f"{LINK}.duty.on_s": 0.1}),
        (f"{LINK}.duty.on_s", DUTY | {f"{LINK}.duty.period_s": 0.55}),
        (f"{COMPUTER}.tasks.navigation.execution_s", BUSY),
        ("every_follower.law.kd_per_s", {}),
    ],
)
def test_a_key_without_a_step_counts_between_ticks(key, changes):
    scenario = load_scenario(CHAIN, changes)
    assert step_of(scenario, key) is None
    assert outcome(scenario, key, 0.21) != outcome(scenario, key, 0.29)


@pytest.mark.parametrize(("key", "least"), [("period_s", 0.1), ("phase_s", 0.0), ("tasks.law.period_s", 0.1)])
def test_a_schedule_is_refused_between_ticks(key, least):
    scenario, key = load_scenario(CHAIN, ONE), f"{COMPUTER}.{key}"
    step = step_of(scenario, key)
    assert (step.least, step.flown(0.3), step.flown(0.25), step.flown(least - 0.1)) == (least, 0.3, None, None)
    scenario.changed({key: least})
    with pytest.raises(ScenarioError, match="whole number of ticks"):
        scenario.changed({key: 0.25})


def test_a_deadline_acts_as_the_tick_before_it():
    scenario = load_scenario(CHAIN, {"duration_s": 20, "require.settled": {"within_m": 2}})
    settled_s, key = fly(scenario)["requirements"][0]["value"], "require.settled.by_s"
    for by_s, met in ((settled_s - 0.01, False), (settled_s + 0.09, True)):
        assert fly(scenario.changed({key: by_s}))["requirements"][0]["met"] is met
        assert (step_of(scenario, key).flown(by_s) >= settled_s) is met


def test_an_int_is_whole_in_a_users_settings_too(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from dataclasses import dataclass\n"
        "from formflight.nodes import Law\n"
        "class Mine(Law):\n"
        "    @dataclass(frozen=True)\n"
        "    class Settings:\n"
        "        horizon: int | None = None\n"
        "        orders: tuple[int, ...] = (1, 2)\n"
        "        wait_s: float = 1.0\n"
        "    def step(self, now): ...\n"
    )
    scenario = load_scenario(CHAIN, {"every_follower.law": {"name": f"{tmp_path}/mine.py:Mine"}})
    for key in ("horizon", "orders.1"):
        assert step_of(scenario, f"every_follower.law.{key}") == Step(1, "", "refused")
    queue = step_of(scenario, f"{LINK}.queue_messages")
    assert (queue.least, queue.flown(3.0), queue.flown(2.5), queue.flown(0)) == (1, 3, None, None)
    for key in ("every_follower.law.wait_s", "no.such.key", "followers.z.mass_kg", "network.links.a->z.delay_s"):
        assert step_of(scenario, key) is None


def times_without_a_rule(kind, name=""):
    kinds, notes = alternatives(kind)
    is_time = name.endswith("_s") and not re.search(r"_(per|m|rad|deg|n|kg|bit)_s$", name)
    for member in kinds:
        if member in (float, Formula):
            if is_time and not any(isinstance(note, Ticks) for note in notes):
                yield name
        elif isinstance(member, type) and is_dataclass(member):
            for field in fields(member):
                found = times_without_a_rule(hints_of(member)[field.name], field.name)
                yield from (f"{member.__qualname__}.{key}" for key in found)
        else:
            for inner in container(member)[1]:
                yield from times_without_a_rule(inner, name)


def test_every_time_says_how_it_meets_the_tick():
    parts = [find_part(kind, name).Settings for kind in BASES for name in shipped(kind)]
    assert [key for kind in (Settings, Follower, Link, *parts) for key in times_without_a_rule(kind)] == []
