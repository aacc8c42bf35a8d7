"""The supervisor's rules under a Docker that misbehaves, and the plant's under a node that stops reading."""

import json
import os
import signal
import sys
import tempfile

import pytest
from support import COMMAND, PAIR, fly, formflight, sets, summary_in
from support.containers import started, write_scenario

from formflight.launch.engines import fly as fly_on
from formflight.launch.options import Listener, Options
from formflight.launch.plant import plant_flight
from formflight.results.runs import open_run
from formflight.scenarios.scenario import load_scenario

DOCKER = """#!/bin/sh
echo "$1" >> "$0.calls"
case "$1" in
    events) cat "$0.events"; exec sleep 100;;
    {cases}
esac
"""


def event(action, service, status=0):
    facts = {"com.docker.compose.service": service, "name": f"run-{service}-1", "exitCode": str(status)}
    return {"Action": action, "Actor": {"Attributes": facts}}


@pytest.fixture
def fly_under(tmp_path, monkeypatch):
    """Flies with a `docker` that starts nothing, reports these events, and has these answers for other commands."""

    def fly_under(*events, cases="", **options):
        (tmp_path / "docker").write_text(DOCKER.format(cases=cases))
        (tmp_path / "docker").chmod(0o755)
        (tmp_path / "docker.events").write_text("".join(json.dumps(each) + "\n" for each in events))
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        summary = fly_on(load_scenario(PAIR), "docker", tmp_path / "run", Options(**options), Listener())[1]
        assert summary["exit_status"] == 3 and summary["notices"] == summary_in(tmp_path / "run")["notices"]
        return summary

    return fly_under


@pytest.mark.parametrize(
    ("events", "reason"),
    [
        ([event("die", "a", 3), event("die", "plant", 137)], "the plant died: its container was killed by SIGKILL"),
        ([event("die", "b", 0)], "b died: its container exited with status 0"),
        ([event("die", "plant", 255)], "the plant died: its container exited with status 255"),
        ([event("pause", "a"), event("unpause", "a"), event("pause", "b")], "b is alive, but has been stopped for"),
        ([{"Name": "run-a-1", "ContainerExitCode": 1}], "`docker events` does not answer as Docker does"),
        ([event("die", "plant", 137), {}], "`docker events` does not answer"),  # the first cause to be found stands
    ],
)
def test_the_cause_is_named(fly_under, events, reason):
    assert fly_under(*events, deadline_s=0.3)["reason"].startswith(reason)


@pytest.mark.parametrize(
    ("cases", "words"),
    [
        ("ps) echo 0a1b b;; rm) exit 1;;", "b's container 0a1b may be left, since `docker rm` failed"),
        ("ps) echo down >&2; exit 1;;", "may be left, since `docker ps` failed (down)"),
        ('network) [ "$2" = ls ] && echo 77ff;;', "network 77ff may be left, since `docker network rm` failed"),
    ],
)
def test_what_cannot_be_removed_is_named(fly_under, tmp_path, cases, words):
    notices = fly_under(event("die", "plant", 1), cases=cases)["notices"]
    (notice,) = [each for each in notices if each["subject"] == "docker"]
    assert words in notice["text"] and "docker rm --force" in notice["text"]
    assert (tmp_path / "docker.calls").read_text().split().count("ps") < 20


def test_a_launcher_that_raises_still_closes_the_run(tmp_path):
    class Faulty(Listener):
        def progress(self, progress):
            if progress.tick:
                raise KeyError("mine")

    scenario = load_scenario(PAIR, {"duration_s": 600})
    summary = fly_on(scenario, "processes", tmp_path, Options(pace=1), Faulty())[1]
    assert (summary["exit_status"], summary["reason"]) == (3, "the launcher raised KeyError: 'mine'")
    assert summary["digest"] and len(open_run(tmp_path).time_s)


def test_a_tick_that_finds_a_nodes_queue_full_is_not_lost(tmp_path):
    """Pings fill the queue of a node that is stopped, as they do during a pause of many minutes."""
    alone = {"followers": {"a": {"position_m": [0, 50, 0]}}, "network": None, "duration_s": 1}
    scenario = load_scenario(PAIR | alone)
    with tempfile.TemporaryDirectory(dir="/tmp") as sockets:
        flight = plant_flight(scenario, "hosts", f"ipc://{sockets}/p", None, Options(deadline_s=30), Listener())
        nodes, refusals = flight.node_group, []
        with started(*COMMAND, "node", "a", "--plant", nodes.address, output=tmp_path / "output") as node:
            send = nodes._hub.send

            def send_into_a_full_queue(peer, message):
                if message[0] != "tick" or message[1].tick != 5 or refusals:
                    return send(peer, message)
                node.send_signal(signal.SIGSTOP)
                while send(peer, ("ping",)):
                    pass
                refusals.append(message)
                node.send_signal(signal.SIGCONT)
                return False

            nodes._hub.send = send_into_a_full_queue
            summary = flight.fly()
    assert refusals and (summary["verdict"], summary["digest"]) == ("pass", fly(scenario)["digest"])


@pytest.mark.parametrize("error", ["KeyError('x')", "EOFError()", "SystemExit(0)", "OSError(5, 'I/O')"])
def test_an_exception_that_nobody_expected_gives_status_3(tmp_path, error):
    script = f"""
from formflight.cli import common, main
def fail(*_):
    raise {error}
common.open_scenario = fail
main.main()
"""
    with started(sys.executable, "-c", script, "run", "demo", output=tmp_path / "output") as command:
        assert command.wait(120) == 3
    assert f"error: formflight raised {error.partition('(')[0]}" in (tmp_path / "output").read_text()


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_the_command_shows_each_notice_once(tmp_path, flags):
    changes = {"duration_s": 1.03, "every_follower.law.name": "pd"}
    flags = [*flags, "--engine", "inline", "--debug", "--deadline", 3, "--no-report", "--out", tmp_path / "run"]
    shown = formflight("run", write_scenario(tmp_path / "pair.yaml"), *sets(changes), *flags).stderr
    notices = open_run(tmp_path / "run").notices
    assert "deadline" in [notice.subject for notice in notices] and len(notices) > 1
    assert [shown.count(str(notice)) for notice in notices] == [1] * len(notices)
