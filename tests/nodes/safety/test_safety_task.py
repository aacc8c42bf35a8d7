"""A user's own filter, as a task between the law and the thrusters."""

import json

import pytest
from pytest import approx
from support import PAIR, fly, fly_and_listen, formflight, sets, summary_in
from support.programs import lives, scripted

from formflight.scenarios.checks import notices
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario

CODE = '''
from dataclasses import dataclass
from typing import NamedTuple
from formflight.nodes import ZERO, Burn, Command, Law, Observer, Safety, Task, Vec3

class Push(Law):
    reads = ("force",)
    class Message(NamedTuple):
        value: float
    def start(self):
        self.seen, self.burns = {}, 0
    def step(self, now):
        self.seen = {"flown_n": now.ports["force"].z, "law_heard": sum(j.message.value for j in now.neighbours)}
        return Command((0, 0, 4), self.Message(1.0))
    def signals(self):
        return self.seen

class Burns(Law):
    def step(self, now):
        tick = round(now.time_s * 10)
        return Command(burns=[Burn((0, 0, 0.01 * tick), 5 + tick / 10)] if tick in (11, 12, 13) else ())

class Half(Safety):
    """Halves the force from 2 s on, and is infeasible from 9 s on."""
    reads = ("inbox",)
    class Message(NamedTuple):
        value: float
    def start(self):
        self.count, self.heard = 0, 0.0
    def step(self, now):
        self.count += len(now.ports["inbox"].messages)
        self.heard, self.infeasible = sum(j.message.value for j in now.neighbours), now.time_s > 8.95
        force = now.command.force_n / 2 if now.time_s > 1.95 else now.command.force_n
        return now.command._replace(force_n=force, message=self.Message(100.0))
    def signals(self):
        return {"filter_heard": self.heard, "count": self.count}

class NoBurns(Safety):
    def step(self, now):
        return now.command._replace(burns=())

class Turns(Law):
    def step(self, now):
        return Command(torque_n_m=(0.002, 0, 0))

class HalfTorque(Safety):
    def step(self, now):
        return now.command._replace(torque_n_m=now.command.torque_n_m / 2)

class Wrong(Safety):
    @dataclass(frozen=True)
    class Settings:
        how: str = ""
    class Message(NamedTuple):
        value: float
    def step(self, now):
        if self.settings.how == "to":
            return Command(to={name: self.Message(1.0) for name in self.onboard.roster if name != self.onboard.name})
        wrong = {"none": None, "nan": Command((float("nan"), 0, 0)), "message": Command(ZERO, ("text",))}
        return wrong[self.settings.how]

class Watches(Observer):
    def start(self):
        self.force = ZERO
    def estimate(self, state):
        return ZERO
    def advance(self, state, force_n, dt_s):
        self.force = force_n
    def signals(self):
        return {"observed_n": self.force.z}

class Seven(Task):
    class Output(NamedTuple):
        value: float
    def step(self, time_s, ports):
        return self.Output(7.0)

class ReadsOldNames(Law):
    reads = ("safety", "command", "safety_message")
    def step(self, now):
        return Command((0, 0, sum(now.ports[port].value for port in self.reads)))
'''
PARTITIONS = "every_follower.partitions"
APART = {
    "main": {"tasks": ["navigation", "guidance", "law"]},
    "guard": {"tasks": ["safety"]},
    "comms": {"tasks": ["radio"]},
}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    craft = {"mass_kg": 10, "law": "mine.py:Push", "safety": {"name": "mine.py:Half"}}
    data = PAIR | {"every_follower": craft, "network": {"topology": {"edges": ["leader->a", "a<->b"]}}}
    (tmp_path / "s.yaml").write_text(json.dumps(data | {"record": {"every_s": 0.1}}))
    return tmp_path / "s.yaml"


def forces(topics):
    return [message["a"]["force_n"][2] for _, message in topics["/commands"]][:100]


def test_the_thrusters_the_observer_and_the_law_all_get_the_filters_force(path):
    summary, topics = fly_and_listen(path, {"every_follower.observer": "mine.py:Watches"})
    assert forces(topics) == [4] * 20 + [2] * 80
    signals = summary["followers"]["a"]["signals"]
    assert (signals["flown_n"], signals["observed_n"], signals["safety_change_n"]) == (2, 2, 2)
    assert (signals["safety_acted_s"], signals["safety_infeasible_s"]) == approx((8, 1))


def test_a_change_that_the_thrusters_limit_would_make_anyway_is_no_action(path):
    signals = fly(path, {"every_follower.actuators.max_force_n": 1.5})["followers"]["a"]["signals"]
    assert signals["safety_acted_s"] == 0


@pytest.mark.parametrize(("partitions", "count"), [(None, 99), (APART, 96)])
def test_the_laws_and_the_filters_messages_share_a_link_and_never_mix(path, partitions, count):
    """Apart, the first fix, the way to the radio and the way back from it each take a tick."""
    summary = fly(path, {PARTITIONS: partitions})
    signals = summary["followers"]["b"]["signals"]
    assert (signals["law_heard"], signals["filter_heard"], signals["count"]) == (1, 100, count)
    assert summary["links"]["a->b"]["sent"] == (197 if partitions else 200)


def test_a_neighbour_with_no_filter_is_sent_nothing_of_ours(path):
    summary = fly(path, {"followers.b.safety": None})
    assert summary["links"]["a->b"]["sent"] == 100 and summary["followers"]["a"]["signals"]["count"] == 0
    summary = fly(path, {"followers.b.safety": None, "followers.a.safety": {"name": "mine.py:Wrong", "how": "to"}})
    assert any("to b was not sent: it has no filter that reads it" in each["text"] for each in summary["notices"])


def test_a_send_period_starves_neither(path):
    tasks = {"navigation": {}, "guidance": {}, "law": {"period_s": 1, "phase_s": 0.3}, "safety": {}, "radio": {}}
    summary = fly(path, {PARTITIONS: {"obc": {"tasks": tasks}}, "network.every_link.send_period_s": 1})
    assert summary["links"]["a->b"]["sent"] == 20 and summary["followers"]["b"]["signals"]["law_heard"] == 1


def test_the_filters_message_goes_before_the_laws(path):
    """The queue has room for one of the two."""
    summary = fly(path, {"network.every_link": {"rate_bit_s": 4000, "queue_messages": 1}})
    signals = summary["followers"]["b"]["signals"]
    assert (signals["law_heard"], signals["count"]) == (0, 99)


def test_check_counts_both_against_the_bit_rate(path):
    """Each message has 16 bytes of header and 19 of its own, and the filter's a tag of one."""
    texts = [each.text for each in notices(load_scenario(path, {"network.every_link.rate_bit_s": 4000}))]
    assert any(text.startswith(f"{8 * 10 * (35 + 36)} bit/s is sent into 4000") for text in texts)


def test_on_its_own_partition_it_adds_a_hop_to_the_latency(path):
    summary, topics = fly_and_listen(path, {PARTITIONS: APART, "every_follower.onboard_bus.delay_s": 0.3})
    assert forces(topics)[:4] == [0, 0, 0, 4]
    assert summary["followers"]["a"]["sensor_to_thrust_s"] == approx({"min": 0.3, "mean": 0.3, "max": 0.3})


@pytest.mark.parametrize(
    ("crash", "guard", "held_for"),
    [
        ("a.guard", {}, 0),
        ("a.main", {}, 50),
        ("a.main", {"stale_after_s": 1}, 11),
        ("a.main", {"stale_after_s": 1, "on_stale": "hold"}, 50),
    ],
)
def test_its_computer_drives_the_thrusters_and_outlives_the_laws(path, crash, guard, held_for):
    partitions = APART | {"guard": APART["guard"] | guard}
    summary, topics = fly_and_listen(path, {PARTITIONS: partitions, "events": [{"at_s": 5, "crash": crash}]})
    stale = [each["text"] for each in summary["notices"] if each["subject"] == "stale_after_s"]
    assert stale == (["the safety filter at times had a stale command on a.guard"] if guard else [])
    assert forces(topics)[49:] == [2] * (1 + held_for) + [0] * (50 - held_for)


def test_it_may_change_the_torque_and_is_asked_for_none_once_the_laws_is_stale(path):
    craft = {"law": "mine.py:Turns", "safety": "mine.py:HalfTorque", "inertia_kg_m2": [10, 10, 10]}
    changes = {f"every_follower.{key}": value for key, value in craft.items()}
    changes[PARTITIONS] = APART | {"guard": APART["guard"] | {"stale_after_s": 1}}
    summary, topics = fly_and_listen(path, changes | {"events": [{"at_s": 5, "crash": "a.main"}]})
    assert [now["a"]["torque_n_m"][0] for _, now in topics["/commands"]][:100] == [0] + [0.001] * 60 + [0] * 39
    assert summary["followers"]["a"]["safety"]["acted_s"] == approx(6)


def test_a_law_with_stale_inputs_asks_the_filter_to_coast(path):
    control = {"tasks": ["guidance", "law", "safety", "radio"], "stale_after_s": 1}
    changes = {PARTITIONS: {"nav": {"tasks": ["navigation"]}, "control": control}}
    summary, topics = fly_and_listen(path, changes | {"events": [{"at_s": 5, "crash": "a.nav"}]})
    assert forces(topics)[59:63] == [2, 2, 0, 0] and summary["followers"]["b"]["signals"]["count"] == 98


SLOW = {"navigation": {}, "guidance": {}, "law": {}, "safety": {"period_s": 1}, "radio": {}}
PRE_EMPTED = {task: {"priority": 2} for task in SLOW} | {"law": {"priority": 1, "execution_s": 0.05}}


@pytest.mark.parametrize(
    "partitions",
    [
        None,
        {"obc": {"tasks": SLOW}},
        APART | {"guard": {"tasks": ["safety"], "period_s": 1}},
        {"obc": {"tasks": PRE_EMPTED, "scheduling": "fixed-priority"}},
    ],
    ids=["together", "slower", "apart", "pre-empted"],
)
def test_each_burn_reaches_the_filter_once(path, partitions):
    changes = {PARTITIONS: partitions, "every_follower.law": "mine.py:Burns"}
    craft = fly(path, changes)["followers"]["a"]
    assert (craft["burns"], craft["delta_v_m_s"]) == (3, approx(0.36))
    craft = fly(path, changes | {"every_follower.safety": "mine.py:NoBurns"})["followers"]["a"]
    assert craft["burns"] == 0 and craft["signals"]["safety_acted_s"] > 0


def test_a_burn_is_not_seen_before_the_laws_job_has_ended(path):
    tasks = PRE_EMPTED | {"law": {"priority": 1, "execution_s": 0.35, "period_s": 1.1}}
    changes = {"every_follower.law": "mine.py:Burns", "every_follower.safety": "mine.py:NoBurns"}
    _, topics = fly_and_listen(path, changes | {PARTITIONS: {"obc": {"tasks": tasks, "scheduling": "fixed-priority"}}})
    assert next(tick for tick, now in topics["/estimates"] if now["a"]["signals"]["safety_acted_s"]) == 15


@pytest.mark.parametrize(
    ("how", "verdict", "words"),
    [
        ("none", "aborted", "step must return a Command"),
        ("nan", "diverged", "its force is not finite"),
        ("message", "aborted", "value must be"),
    ],
)
def test_a_wrong_output_ends_the_run_and_names_the_filter(path, how, verdict, words):
    summary = fly(path, {"every_follower.safety": {"name": "mine.py:Wrong", "how": how}})
    assert summary["verdict"] == verdict
    assert "a's safety (mine.py:Wrong)" in summary["reason"] and words in summary["reason"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"every_follower.safety": "wall"}, "there is no safety named 'wall'.*walls"),
        ({"every_follower.safety": "mine.py:Push"}, "not a subclass of formflight.nodes.Safety"),
        ({"every_follower.safety": {"name": "walls", "separation_m": -1}}, "separation_m"),
        ({PARTITIONS: APART | {"guard": None}}, "the task safety has no home"),
        ({PARTITIONS: APART, "every_follower.safety": None}, "the follower has no safety filter"),
        ({"every_follower.other_tasks.command": "mine.py:Seven"}, "belongs to a standard task or port"),
        ({PARTITIONS: APART | {"comms": {"tasks": ["radio"], "stale_after_s": 1}}}, "only where the law or the safety"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(path, changes, words):
    with pytest.raises(ScenarioError, match=words):
        load_scenario(path, changes)


def test_with_no_filter_its_names_are_free_for_other_tasks(path, tmp_path):
    names = ["safety", "command", "safety_message"]
    changes = {
        "every_follower.safety": None,
        "every_follower.law": "mine.py:ReadsOldNames",
        "every_follower.other_tasks": dict.fromkeys(names, "mine.py:Seven"),
        PARTITIONS: APART | {"guard": {"tasks": names}},
    }
    assert formflight("run", path, "--no-report", "--out", tmp_path / "run", *sets(changes)).returncode == 0
    assert summary_in(tmp_path / "run")["followers"]["a"]["peak_force_n"] == 21


@pytest.mark.parametrize("filtered", ["mine.py:Half", "walls"])
def test_in_processes_with_a_real_crash_it_flies_as_inline(path, filtered, tmp_path):
    changes = {
        "every_follower.safety": filtered,
        PARTITIONS: APART,
        "every_follower.onboard_bus": {"rate_bit_s": 1e6, "shared": {"priorities": {"command": 1}}},
        "network.every_link": {"loss": 0.2, "jitter": {"distribution": "uniform", "max_s": 0.4}},
        "events": [{"at_s": 5, "crash": "a.guard", "restart_after_s": 1}],
    }
    assert formflight("run", path, "--no-report", "--out", tmp_path / "run", *sets(changes)).returncode == 0
    summary, inline = summary_in(tmp_path / "run"), fly(path, changes)
    assert summary["digest"] == inline["digest"] and len(summary["partitions"]["a.guard"]["pids"]) == 2
    assert summary["followers"]["a"]["signals"] == inline["followers"]["a"]["signals"]
    assert summary["followers"]["a"]["delta_v_m_s"] > 0.1 and not any(summary["refused_frames"].values())


def test_an_external_law_stays_on_its_own_computer_behind_a_filter(tmp_path):
    """The program pushes with 0.5 N, and outlives the crash of the filter's computer."""
    walls = {"name": "walls", "max_speed_m_s": 0.01}
    partitions = {"main": APART["main"], "guard": {"tasks": ["safety"]}}
    events = [{"at_s": 1, "crash": "a.guard", "restart_after_s": 0.2}]
    path = scripted(tmp_path, own={"safety": walls, "partitions": partitions}, events=events)
    result = formflight("run", path, "--no-report", "--out", tmp_path / "run")
    assert result.returncode == 0, result.stderr
    speed_m_s = summary_in(tmp_path / "run")["followers"]["a"]["final_velocity_m_s"][0]
    assert speed_m_s == approx(0.01, rel=0.01) and len(lives(tmp_path)) == 1
