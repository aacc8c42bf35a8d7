"""Typed and addressed messages, the inbox and saved state, in flight."""

import json
import textwrap

import pytest
from support import fly, formflight, summary_in

from formflight.nodes import Command
from formflight.nodes.executive.mailbox import Arrivals
from formflight.nodes.memory import Memory
from formflight.scenarios.checks import notices
from formflight.scenarios.scenario import load_scenario

HEAD = """\
from __future__ import annotations
import enum, sys
from typing import Annotated, NamedTuple
from formflight.nodes import ZERO, Command, Law, Shape, Task, Vec3

class Mine(Law):
"""
COUNT = """
class Message(NamedTuple):
    count: int
"""
SPLIT = {"radio": {"tasks": ["radio"]}, "control": {"tasks": ["navigation", "guidance", "law"]}}


@pytest.fixture
def scenario(tmp_path):
    """a sends to b and c, and hears b. Twenty ticks."""

    def write(body, after="", **follower):
        (tmp_path / "mine.py").write_text(HEAD + textwrap.indent(body, "    ") + after)
        scenario = {
            "tick_s": 0.1,
            "duration_s": 2,
            "orbit": {"semi_major_axis_km": 7000},
            "every_follower": {"mass_kg": 10, "law": "mine.py:Mine", **follower},
            "followers": {name: {"position_m": [0, 50 * i, 0]} for i, name in enumerate("abc", 1)},
            "network": {"topology": {"edges": ["leader->a", "a<->b", "a->c"]}},
        }
        (tmp_path / "s.yaml").write_text(json.dumps(scenario))
        return tmp_path / "s.yaml"

    return write


def printed(capsys, path, changes=None):
    """The summary, and what the laws print, as JSON lines."""
    summary = fly(path, changes or {})
    assert summary["verdict"] == "pass", summary["reason"]
    out, err = capsys.readouterr()
    return summary, [json.loads(line) for line in (out + err).splitlines()]


def on_both_engines(path, *flags):
    summaries = []
    for engine in ("inline", "processes"):
        out = path.parent / engine
        result = formflight("run", path, "--engine", engine, "--no-report", "--out", out, *flags)
        assert result.returncode == 0, result.stdout + result.stderr
        summaries.append(summary_in(out))
    assert all(summaries[0][key] == summaries[1][key] for key in ("digest", "links", "notices"))
    return summaries[1]


def warnings_of(summary):
    return [f"{each['subject']}: {each['text']}" for each in summary["notices"] if "first at" in each["text"]]


RICH = """
reads = ("planner", "inbox")
Mode = enum.Enum("Mode", "HOLD GO")

class Message(NamedTuple):
    plan: Annotated[np.ndarray, Shape(4, 3)]
    mode: Mode
    sender: str
    key: bytes

def start(self):
    self.plan = np.ones((4, 3))

def step(self, now):
    force = np.zeros(3)
    assert (now.ports["planner"].gain == np.eye(2)).all()
    now.ports["planner"].gain[:] = 0
    for j in (*now.neighbours, *now.ports["inbox"].messages):
        assert j.message[1:] == (self.Mode.GO, j.name, self.onboard.name.encode()) and j.message.plan.min() > 1
        force += j.message.plan[3]
        j.message.plan[:] = 0
    self.plan += 1
    name = self.onboard.name
    to = {other: self.Message(self.plan, self.Mode.GO, name, other.encode()) for other in self.onboard.out_neighbours}
    return Command(force, to=to)
"""
PLANNER = """
import numpy as np

class Planner(Task):
    class Output(NamedTuple):
        gain: np.ndarray

    def step(self, time_s, ports):
        return self.Output(np.eye(2))
"""


SLOW = {"period_s": 0.4, "execution_s": 0.15}
PRE_EMPTED = {"navigation": {"execution_s": 0.01}, "guidance": {}, "planner": {}, "law": SLOW, "radio": {}}


@pytest.mark.parametrize(
    "partitions",
    [
        {},
        SPLIT | {"radio": {"tasks": ["radio", "planner"], "period_s": 0.2}},
        {"one": {"scheduling": "fixed-priority", "tasks": PRE_EMPTED}},
    ],
)
def test_typed_messages_and_ports_give_one_digest_and_no_reader_changes_anothers_data(scenario, partitions):
    path = scenario(RICH, PLANNER, other_tasks={"planner": "mine.py:Planner"}, partitions=partitions)
    summary = on_both_engines(path)
    assert all(follower["delta_v_m_s"] > 0.5 for follower in summary["followers"].values())


def test_check_refuses_a_field_by_name(scenario):
    result = formflight("check", scenario("class Message(NamedTuple):\n    seen: set[str]\ndef step(self, now): ..."))
    assert result.returncode == 2 and "the Message of mine.py:Mine, field seen: a set cannot be sent" in result.stderr


def test_an_array_that_no_link_could_carry_is_refused(scenario):
    body = "class Message(NamedTuple):\n    map: Annotated[np.ndarray, Shape(9999, 9999)]\ndef step(self, now): ..."
    with pytest.raises(ValueError, match="field map: 99980001 items are over 64 KiB"):
        load_scenario(scenario(body, PLANNER))


def test_numbers_that_do_not_fit_fly_on_and_are_named(scenario):
    step = "def step(self, now):\n    assert all(j.message.count == 2.5 for j in now.neighbours)\n"
    summary = fly(scenario(COUNT + step + "    return Command(message=self.Message(2.5))"))
    assert summary["verdict"] == "pass"
    (warning,) = warnings_of(summary)
    assert "law, first at t = 0 s: in its message, count must be a whole number, and is 2.5" in warning


@pytest.mark.parametrize(
    ("hint", "words"),
    [
        # 16 bytes of header, an array's 1 and a time stamp's 9; then 1 + 4 * (1 + 3 * 9), or at least 1. Ten a second.
        ("Annotated[np.ndarray, Shape(4, 3)]", "11120 bit/s is sent"),
        ("str", "at least 2160 bit/s is sent"),
        ("Vec3", "4320 bit/s is sent"),
        ("Annotated[np.ndarray, Shape(8000)]", "has 72013 bytes, and a link carries 64 KiB"),
        ("Vector", "name 'Vector' is not defined"),
    ],
)
def test_notices_follow_the_declarations(scenario, hint, words):
    path = scenario(f"class Message(NamedTuple):\n    x: {hint}\ndef step(self, now): ...", PLANNER)
    assert any(words in notice.text for notice in notices(load_scenario(path, {"network.every_link.rate_bit_s": 99})))


def test_a_field_that_two_laws_declare_differently_is_named_before_and_in_flight(scenario):
    other = "\nclass Other(Mine):\n    class Message(NamedTuple):\n        count: str\n"
    other += "    def step(self, now): return Command()"
    path = scenario(COUNT + "def step(self, now): return Command(message=self.Message(1))", other)
    summary = fly(path, {"followers.c.law": "mine.py:Other"})
    assert "declares count as text, and mine.py:Mine as a whole number" in str(summary["notices"])
    assert "c's law" in summary["reason"] and "received count as 1" in summary["reason"]


@pytest.mark.parametrize(
    ("command", "heard", "sent"),
    [
        ("to={'b': M(2)}", {"b": 2}, (20, 0)),
        ("message=M(1), to={'b': M(2)}", {"b": 2, "c": 1}, (20, 20)),
        ("message=M(1), to={'b': None}", {"c": 1}, (0, 20)),
        ("to={'c': M(3)} if now.time_s == 0 else {}", {"c": 3}, (0, 1)),
    ],
)
def test_an_addressed_message_goes_on_its_link_alone(scenario, capsys, command, heard, sent):
    body = f"""
def step(self, now):
    M = self.Message
    for j in now.neighbours:
        print(f'["{{self.onboard.name}}", {{j.message.count}}]')
    return Command({command}) if self.onboard.name == "a" else Command(message=None)
"""
    summary, lines = printed(capsys, scenario(COUNT + body))
    assert dict(lines) == heard
    assert (summary["links"]["a->b"]["sent"], summary["links"]["a->c"]["sent"]) == sent


@pytest.mark.parametrize("partitions", [SPLIT, {"one": {"tasks": {"navigation": {}, "guidance": {}, "law": {}}}}])
def test_a_slow_radio_starves_no_neighbour_of_a_law_that_addresses_them_in_turn(scenario, partitions):
    body = "def step(self, now): return Command(to={'bc'[round(now.time_s * 10) % 2]: self.Message(0)})"
    changes = {"every_follower.partitions.radio.period_s": 0.4}
    if "one" in partitions:
        changes = {"every_follower.partitions.one.tasks.radio.period_s": 0.4}
    summary = fly(scenario(COUNT + body, partitions=partitions), changes)
    assert min(summary["links"][link]["sent"] for link in ("a->b", "a->c")) == 4
    assert any("a message to b was not sent: there is no link c->b" in text for text in warnings_of(summary))


def test_a_name_that_is_nobodys_is_an_error(scenario):
    summary = fly(scenario(COUNT + "def step(self, now): return Command(to={'f9': self.Message(0)})"))
    assert summary["verdict"] == "aborted" and "it addresses 'f9', which is no follower's name" in summary["reason"]


READER = """
reads = ("inbox",)

def step(self, now):
    inbox = now.ports["inbox"]
    if self.onboard.name == "c":
        print([[j.message.count for j in inbox.messages], inbox.discarded, [j.message.count for j in now.neighbours]])
    return Command(message=self.Message(round(now.time_s * 10)))
"""


def slow_law(period_s):
    return {
        "followers.c.partitions.one.tasks": {
            "navigation": {},
            "guidance": {},
            "radio": {},
            "law": {"period_s": period_s},
        }
    }


def test_the_inbox_has_every_message_once_even_those_overtaken(scenario, capsys):
    late = {"events": [{"at_s": 0.1, "for_s": 0.1, "delay": "a->c", "delay_s": 0.25}]}
    _, steps = printed(capsys, scenario(COUNT + READER), slow_law(0.4) | late)
    assert steps[:3] == [[[], 0, []], [[0, 2, 1, 3], 0, [3]], [[4, 5, 6, 7], 0, [7]]]


def test_a_full_inbox_keeps_the_newest_and_says_so(scenario, capsys):
    summary, steps = printed(capsys, scenario(COUNT + READER), slow_law(30) | {"duration_s": 31})
    assert steps[1] == [list(range(300 - 256, 300)), 300 - 256, [299]]
    (warning,) = warnings_of(summary)
    assert warning.startswith("c: law, first at t = 30 s") and "44" in warning


def test_the_inbox_counts_what_the_onboard_bus_loses(scenario, capsys):
    changes = {"followers.c.partitions": SPLIT, "followers.c.onboard_bus.outages_s": [[0.5, 0.8]]}
    _, steps = printed(capsys, scenario(COUNT + READER), changes)
    assert [count for step in steps for count in step[0]] == [0, 1, 2, 3, *range(7, 18)]
    assert sum(step[1] for step in steps) == 3


def test_under_fixed_priorities_the_inbox_crosses_the_bus_with_the_newest_message(scenario, capsys):
    partitions = SPLIT | {"radio": {"tasks": ["radio"], "scheduling": "fixed-priority"}}
    _, steps = printed(capsys, scenario(COUNT + READER), {"followers.c.partitions": partitions})
    assert steps[-1] == [[17], 0, [17]]


SAVER = """
class Saved(NamedTuple):
    boots: int
    steps: dict[str, int]

def start(self):
    boots, self.steps = self.restore() or (0, {"all": 0})
    self.boots = boots + 1
    self.save(self.Saved(self.boots, self.steps))

def step(self, now):
    assert "numpy" not in sys.modules or "numba" in sys.modules  # the plant's process has both
    self.steps["all"] += 1
    self.save(self.Saved(self.boots, self.steps))
    return Command((0, 0, 100 * self.steps["all"] if self.boots == 3 and now.time_s > 1.85 else 0))
"""


def test_saved_state_survives_two_kills_of_the_process_and_needs_no_numpy(scenario):
    crashes = [{"at_s": at_s, "crash": "b", "restart_after_s": 0.3} for at_s in (0.5, 1.2)]
    summary = on_both_engines(scenario(SAVER), "--set", f"events={json.dumps(crashes)}")
    assert len(summary["partitions"]["b"]["pids"]) == 3
    # At its last step, b gains 1 m/s for each step that it has flown in its three lives.
    assert [each["delta_v_m_s"] for each in summary["followers"].values()] == pytest.approx([0, 20 - 6, 0])


@pytest.mark.parametrize(
    ("declared", "words"),
    [("class Saved(NamedTuple):\n    data: bytes\n", "over the limit of 64 KiB"), ("", "a NamedTuple called Saved")],
)
def test_what_cannot_be_saved_is_named(scenario, declared, words):
    summary = fly(scenario(declared + "def step(self, now): self.save((bytes(65_536),))"))
    assert summary["verdict"] == "aborted" and "a's law" in summary["reason"] and words in summary["reason"]


def test_a_command_still_unpacks_as_three_and_keeps_its_addresses_when_changed():
    command = Command((1, 2, 3), to={"b": (4,)})._replace(force_n=(0, 0, 1))
    force, message, _ = command
    assert (force, message, command.to, Command().to) == ((0, 0, 1), (), {"b": (4,)}, None)


def test_the_newest_message_is_the_one_sent_last_though_an_older_one_arrives_after_it(scenario, capsys):
    late = {"events": [{"at_s": 0.1, "for_s": 0.1, "delay": "a->c", "delay_s": 0.25}]}
    _, steps = printed(capsys, scenario(COUNT + READER), late | {"network.links.a->c.outages_s": [[0.3, 0.4]]})
    assert steps[4] == [[1], 0, [2]]


def test_the_inbox_has_room_for_each_neighbour():
    arrivals = Arrivals(neighbours=2)
    for tick in range(600):
        arrivals.add(("a", tick, ()))
    assert arrivals.take()[1] == 600 - 2 * 256


def test_an_inbox_too_large_for_one_message_on_the_bus_keeps_the_newest(scenario, capsys):
    bulky = COUNT + "    bulk: bytes = bytes(30_000)\n"
    partitions = SPLIT | {"radio": {"tasks": ["radio"], "period_s": 0.4}}
    _, steps = printed(capsys, scenario(bulky + READER), {"followers.c.partitions": partitions})
    assert next(step for step in steps if step[0])[:2] == [[2, 3], 2]


def test_a_radio_that_reboots_does_not_send_an_addressed_message_again(scenario):
    once = 'def step(self, now): return Command(to={"c": self.Message(1)} if now.time_s < 0.05 else {})'
    crash = {"at_s": 0.5, "crash": "a.radio", "restart_after_s": 0.3}
    summary = fly(scenario(COUNT + once), {"followers.a.partitions": SPLIT, "events": [crash]})
    assert summary["links"]["a->c"]["sent"] == 1


def test_each_part_restores_what_it_saved_itself():
    contents = {}
    law, observer = Memory(contents, "law"), Memory(contents, "observer")
    law.write(b"1")
    assert (law.read(), observer.read()) == (b"1", None)
