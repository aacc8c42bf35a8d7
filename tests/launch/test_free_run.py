"""--free-run: the plant keeps the wall clock, whatever the followers do."""

import re
import shlex
import signal

import pytest
from support.runs import address_of, assert_gone, scenario_in, started, time_flown

from formflight.bus.messages import Received, Report, Sent
from formflight.launch.node_groups.free_run import _together
from formflight.results.recording.reader import Recording

slow = pytest.mark.slow
WITNESS = "open('b-flew', 'w').write(str(now.time_s))"


def assert_is_a_free_run(summary):
    assert not summary["repeatable"] and summary["refused_frames"] == {}
    assert all(link["delivered"] > 0 for link in summary["links"].values())
    assert "free run" in [notice["subject"] for notice in summary["notices"]]


def lines(path):
    return path.read_text().splitlines()


async def after(run, place, seconds):
    """Let the run fly on for this long."""
    then = time_flown(place) + seconds
    await run.wait_for(lambda: time_flown(place) >= then, f"t = {then} s")


async def flies_again(run, place):
    (place / "b-flew").unlink(missing_ok=True)
    await run.wait_for((place / "b-flew").exists, "b flew again")


async def test_a_late_command_is_a_miss_and_the_last_one_is_held(tmp_path):
    """b pushes with 1 N, blocks until a has flown another second, and from then on pushes with 2 N."""
    code = """
if not hasattr(self, "until"):
    self.until = now.time_s + 1.2
    return Command((1.0, 0.0, 0.0), None)
while float(["0", "0", *open("ticks").read().split()][-2]) < self.until:
    time.sleep(0.01)
open("steps", "a").write(f"{now.time_s}\\n")
return Command((2.0, 0.0, 0.0), self.Message(now.state.position_m))
"""
    (tmp_path / "ticks").touch()
    async with started("run", scenario_in(tmp_path, 3, code), "--free-run", out=tmp_path / "run", cwd=tmp_path) as run:
        assert await run.status() == 0, run.output
        assert "not repeatable" in run.output
    commands = [
        each["b"]["force_n"][0] for _, topic, each in Recording(run.folder / "run.mcap") if topic == "/commands"
    ]
    assert commands[:-1] == sorted(commands[:-1]) and commands.count(1.0) >= 15 and commands[-2] == 2.0
    misses = {name: follower["misses"] for name, follower in run.summary["followers"].items()}
    assert misses["b"] >= commands.count(1.0) - 1 and misses["b"] > misses["a"]
    steps = [float(t) for t in (tmp_path / "steps").read_text().split()]
    assert steps[1] - steps[0] > 0.5  # it skipped to the present
    assert run.summary["ticks"] == 60
    links = run.summary["links"]  # each law sent once at each step that it logged, and b's first step sent nothing
    assert (links["a->b"]["sent"], links["b->a"]["sent"]) == (len(lines(tmp_path / "ticks")), len(steps))
    assert_is_a_free_run(run.summary)


@pytest.mark.parametrize(
    ("victim", "number"),
    [
        ("b", signal.SIGKILL),
        pytest.param("b", signal.SIGTERM, marks=slow),
        pytest.param("software", signal.SIGKILL, marks=slow),
    ],
)
async def test_a_follower_that_is_killed_is_survived_and_rejoins_as_the_notice_says(tmp_path, victim, number):
    scenario = scenario_in(tmp_path, 600, WITNESS, software=victim == "software")
    async with started("run", scenario, "--free-run", out=tmp_path / "run", cwd=tmp_path) as run:
        await flies_again(run, tmp_path)
        first = run.find(victim)
        first.send_signal(number)
        notice = await run.wait_for(
            lambda: re.search("b died at .* to rejoin: formflight (.*)\n", run.output), "a notice"
        )
        async with started(*shlex.split(notice[1]), cwd=tmp_path) as node:
            await flies_again(run, tmp_path)
            await after(run, tmp_path, 0.5)
            second = node.find("software" if victim == "software" else "launcher")
            run.process.send_signal(signal.SIGINT)
            assert await run.status() == 130
            await assert_gone(run)
            await assert_gone(node)
    assert run.summary["followers"]["b"]["pids"] == [first.pid, second.pid]
    assert run.summary["followers"]["b"]["misses"] > 0
    link = run.summary["links"]["a->b"]  # what a sent to the dead process is counted as lost, and not as delivered
    assert link["dropped_by_cause"]["transport"] > 0
    kept = [notice["text"] for notice in run.summary["notices"] if notice["subject"] == "b"]
    assert [text.partition(" at tick")[0] for text in kept] == ["its process was lost", "it rejoined"]
    assert_is_a_free_run(run.summary)


@slow
async def test_a_follower_that_is_stopped_is_survived_to_the_end(tmp_path):
    scenario = scenario_in(tmp_path, 4, WITNESS)
    async with started("run", scenario, "--free-run", "--deadline", 1, out=tmp_path / "run", cwd=tmp_path) as run:
        await run.wait_for(lambda: time_flown(tmp_path) > 0.5, "the flight")
        node = run.find("b")
        node.suspend()
        await after(run, tmp_path, 1.5)
        node.resume()
        await flies_again(run, tmp_path)
        node.suspend()
        assert await run.status() == 0
        assert "no final report from b" in run.output
        await assert_gone(run)
    assert run.summary["followers"]["b"]["misses"] >= 25
    assert_is_a_free_run(run.summary)


@slow
async def test_over_tcp_a_new_node_takes_the_place_of_one_that_is_silent_past_the_deadline(tmp_path):
    arguments = (scenario_in(tmp_path, 600, WITNESS), "--bind", "tcp://127.0.0.1:*", "--free-run", "--deadline", 2)
    async with started("plant", *arguments, out=tmp_path / "run") as plant:
        join = ("--plant", await address_of(plant))
        async with started("node", "a", *join), started("node", "b", *join, cwd=tmp_path) as old:
            await flies_again(plant, tmp_path)
            old.process.send_signal(signal.SIGSTOP)
            await after(plant, tmp_path, 2.5)
            async with started("node", "b", *join, cwd=tmp_path):
                await flies_again(plant, tmp_path)
                old.process.send_signal(signal.SIGCONT)
                assert await old.status() == 3
                assert "another b took this one's place" in old.output
                await after(plant, tmp_path, 0.5)
                plant.process.terminate()
                assert await plant.status() == 130
    assert len(plant.summary["followers"]["b"]["pids"]) == 2


def test_the_counts_of_a_node_that_rejoined_are_those_of_both_its_processes():
    def report(sent, dropped, **received):
        inlet = Received(**dict.fromkeys(Received._fields, sent) | received)
        return Report({}, [Sent(sent, 100 * sent, dropped)], [inlet], None)

    first = report(10, {"loss": 2, "burst": 1}, in_flight=4, age=6, delay_max=9, age_max=7)
    second = report(3, {"loss": 1}, in_flight=1, age=2, delay_max=5, age_max=8)
    assert _together(first, second) == report(13, {"loss": 3, "burst": 1}, in_flight=1, age=2, delay_max=9, age_max=8)
