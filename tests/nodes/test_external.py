"""Followers whose law is a program that the user starts."""

import math
import re
import subprocess
from contextlib import contextmanager

import msgpack
import pytest
import zmq
from support import COMMAND, fly, formflight, sets, summary_in, wait_until
from support.programs import RELEASED_FOLLOWER, compiled

PD_DEMO = {"every_follower.law.name": "pd", "duration_s": 30, "require": None}


@contextmanager
def waiting_run(folder, changes, *flags):
    """A run of the demo with f4 external, and the address at which it waits."""
    arguments = ["run", "demo", "--no-report", "--out", folder, *sets(PD_DEMO | changes), *flags]
    log = folder / "logs/plant.log"
    with subprocess.Popen(
        [*COMMAND, *arguments, "--set", "followers.f4.external=true"], stdout=subprocess.DEVNULL
    ) as run:
        try:
            found = wait_until(
                lambda: log.exists() and re.search(r"program at (\S+)\n", log.read_text()), "f4's address"
            )
            yield run, found[1]
        finally:
            run.terminate()


@contextmanager
def program_at(address):
    with zmq.Context() as context, context.socket(zmq.REQ) as socket:
        socket.linger, socket.rcvtimeo = 0, 60_000
        socket.connect(address)

        def say(*message):
            socket.send(msgpack.packb(message))
            return msgpack.unpackb(socket.recv())

        yield say


def test_the_released_c_follower_flies_like_the_python_law_through_link_faults_and_a_crash(tmp_path):
    c_follower = compiled(RELEASED_FOLLOWER, tmp_path / "follower")
    changes = {"events": [{"at_s": 10, "crash": "f4", "restart_after_s": 2}], "every_follower.law.kd_per_s": 0.7}
    with waiting_run(tmp_path, changes) as (run, address):
        assert subprocess.run([c_follower, "f4", address], timeout=120).returncode == 0
        assert run.wait(60) == 0
    ours, python = summary_in(tmp_path), fly("demo", PD_DEMO | changes)
    assert ours["links"] == python["links"]
    for name, follower in python["followers"].items():
        assert math.dist(follower["final_position_m"], ours["followers"][name]["final_position_m"]) < 1e-6
    assert any("an injected crash does not kill it" in notice["text"] for notice in ours["notices"])
    assert python["followers"]["f4"]["delta_v_m_s"] > 10


def test_wrong_callers_are_told_why_and_the_death_of_the_program_is_named(tmp_path):
    with waiting_run(tmp_path, {}) as (run, address):
        for hello, reason in [((2, "f4"), "protocol version 1"), ((1, "f5"), "is for f4")]:
            with program_at(address) as say:
                kind, text = say("hello", *hello)
                assert kind == "refused" and reason in text
        with program_at(address) as say:
            kind, welcome = say("hello", 1, "f4")
            assert (kind, welcome["weights"], welcome["message"]) == (
                "welcome",
                {"f1": 1, "f3": 1},
                ["error_m", "error_m_s"],
            )
            assert say("ready")[1]["time_s"] == 0
            with program_at(address) as second:
                assert "already flies" in second("hello", 1, "f4")[1]
            assert say("command", [0, 0, 0], None)[1]["time_s"] == 0.05
        assert run.wait(60) == 3
    assert "f4's external program died" in summary_in(tmp_path)["reason"]


def test_a_command_of_the_wrong_shape_is_named_with_its_tick(tmp_path):
    with waiting_run(tmp_path, {}) as (run, address), program_at(address) as say:
        say("hello", 1, "f4")
        say("ready")
        assert say("command", [1, 2], None) == ["stop"]
        assert run.wait(60) == 3
    assert re.search(r"f4's law \(external\) failed at tick 0.*three numbers", summary_in(tmp_path)["reason"])


def test_the_inline_engine_refuses_a_program_that_the_user_starts(tmp_path):
    result = formflight("run", "demo", "--engine", "inline", "--set", "followers.f4.external=true", cwd=tmp_path)
    assert result.returncode == 2 and "--engine processes" in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_program_is_told_its_slots_elements_and_can_command_a_burn(tmp_path):
    slot = {"followers.f4.slot_m": None, "followers.f4.slot_elements_m": [0, 5, 0, 300, 0, 500]}
    changes = slot | {"duration_s": 0.5, "orbit.inclination_deg": 97}
    with waiting_run(tmp_path, changes) as (run, address), program_at(address) as say:
        assert say("hello", 1, "f4")[1]["chief"] is None
        assert say("ready")[1]["slot_elements_m"] == [0, 5, 0, 300, 0, 500]
        answer = say("command", [0, 0, 0], None, [0, 0, 0], [[[0, 0.003, 0.004], 0.123]])
        while answer[0] == "step":
            answer = say("command", [0, 0, 0], None)
        assert run.wait(60) == 0
    figures = summary_in(tmp_path)["followers"]["f4"]
    assert (figures["burns"], figures["delta_v_m_s"]) == (1, pytest.approx(0.005))
