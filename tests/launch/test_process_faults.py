"""Faults of the emulator itself: signals, stuck code, and a machine that refuses things."""

import asyncio
import resource
import shutil
import signal
import socket
import subprocess
from itertools import product

import pytest
from support import formflight
from support.runs import assert_gone, scenario_in, started, time_flown, until

import chaos  # isort: skip
from formflight.core.errors import BadInput
from formflight.results.folders import new_run_folder
from formflight.results.recording.reader import Recording
from formflight.scenarios.scenario import load_scenario

slow = pytest.mark.slow
QUICK = [
    ("launcher", "SIGKILL"),
    ("launcher", "SIGINT"),
    ("plant", "SIGKILL"),
    ("b", "SIGKILL"),
    ("software", "SIGTERM"),
]
LOOP = "if now.time_s > 0.2:\n    open('stuck', 'w').close()\n    while True:\n        pass"
DEAF_LOOP = LOOP.replace("pass", "try:\n            time.sleep(1)\n        except BaseException:\n            pass")
C_LOOP = LOOP.replace("pass", "sum(range(10**15))")  # it never lets another thread, or a signal handler, run
STUCK_ENVELOPE = """
    @classmethod
    def envelope(cls, settings, time_s, own, neighbours):
        while time_s[0] > 0.5:
            open("stuck", "w").close()
            time.sleep(1)
        return {}
"""


@pytest.mark.parametrize(
    ("victim", "name"),
    [
        pytest.param(*case, marks=() if case in QUICK else slow)
        for case in product(("launcher", "plant", "b", "software"), chaos.SIGNALS)
    ],
)
async def test_a_signal_in_flight(tmp_path, victim, name):
    finding = await chaos.kill_trial(chaos.Kill(victim, name, "flight", 0.3), tmp_path)
    assert not finding.problems


@slow
async def test_a_short_chaos(tmp_path):
    results = await chaos.chaos(kills=12, starts=3, seed=2, jobs=2, root=tmp_path)
    assert {kill.stage for kill, _ in results if kill} == set(chaos.STAGES)
    assert [(kill, finding.problems) for kill, finding in results if finding.problems] == []


async def test_a_stuck_law_is_named_as_alive_and_its_neighbour_is_not_blamed(tmp_path):
    scenario = scenario_in(tmp_path, also=LOOP)
    async with started("run", scenario, "--deadline", 2, out=tmp_path / "run", cwd=tmp_path) as run:
        assert await run.status() == 3
        assert "waiting for b (alive but silent: slow, stuck or stopped) to answer tick 5" in run.summary["reason"]
        await assert_gone(run)


@slow
async def test_a_slow_law_is_waited_for(tmp_path):
    scenario = scenario_in(tmp_path, also="time.sleep(4 * (now.time_s == 0))")
    async with started("run", scenario, "--deadline", 60, out=tmp_path / "run") as run:
        assert await run.status() == 0
        assert "waiting for b (alive but silent" in run.output


@pytest.mark.parametrize(
    ("loop", "software", "victims", "number", "status"),
    [
        (C_LOOP, False, ["launcher"], signal.SIGKILL, -signal.SIGKILL),
        pytest.param(C_LOOP, True, ["launcher"], signal.SIGINT, 130, marks=slow),
        pytest.param(C_LOOP, True, ["b"], signal.SIGKILL, 3, marks=slow),
        pytest.param(DEAF_LOOP, False, ["b"], signal.SIGTERM, 3, marks=slow),
        pytest.param(LOOP, True, ["launcher", "plant"], signal.SIGKILL, -signal.SIGKILL, marks=slow),
    ],
    ids=["launcher killed", "Ctrl-C", "its node killed", "it swallows SIGTERM", "launcher and plant killed"],
)
async def test_a_stuck_law_does_not_outlive_the_run(tmp_path, loop, software, victims, number, status):
    scenario = scenario_in(tmp_path, also=loop, software=software)
    async with started("run", scenario, "--deadline", 100, out=tmp_path / "run", cwd=tmp_path) as run:
        await run.wait_for((tmp_path / "stuck").exists, "the law got stuck")
        for victim in [run.find(role) for role in victims]:
            victim.send_signal(number)
        await assert_gone(run)
        assert await run.status() == status


@slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
async def test_a_plant_that_is_stuck_in_a_laws_envelope_does_not_outlive_its_launcher(tmp_path, number):
    scenario, law = scenario_in(tmp_path, 600), tmp_path / "witness.py"
    law.write_text(law.read_text() + STUCK_ENVELOPE)
    async with started("run", scenario, "--pace", 1, out=tmp_path / "run", cwd=tmp_path) as run:
        await run.wait_for((tmp_path / "stuck").exists, "the plant got stuck")
        run.process.send_signal(number)
        await assert_gone(run)
        assert await run.status() == (130 if number == signal.SIGINT else -number)
    assert next(iter(Recording(run.folder / "run.mcap")))[0] == 0


@slow
async def test_a_stopped_follower_does_not_outlive_a_killed_launcher(tmp_path):
    async with started("run", scenario_in(tmp_path, 600), "--pace", 1, out=tmp_path / "run") as run:
        await run.wait_for(run.flying, "the first tick")
        run.find("b").suspend()
        run.process.kill()
        await assert_gone(run)


@slow
async def test_a_run_goes_on_under_a_stopped_launcher_and_is_reported_when_that_continues(tmp_path):
    async with started("run", scenario_in(tmp_path, 2), "--pace", 1, out=tmp_path / "run") as run:
        await run.wait_for(run.flying, "the first tick")
        launcher = run.find("launcher")
        launcher.suspend()
        await until(lambda: run.processes() == [launcher] and not run.socket_files(), "the others to finish")
        launcher.resume()
        assert await run.status() == 0
        assert "PASS" in run.output


@slow
async def test_a_whole_run_that_was_suspended_past_its_deadline_blames_nobody(tmp_path):
    async with started("run", scenario_in(tmp_path, 3), "--pace", 1, "--deadline", 3, out=tmp_path / "run") as run:
        await run.wait_for(lambda: time_flown(tmp_path) > 0, "the first tick")
        everyone = run.processes()
        for process in everyone:
            process.suspend()
        await asyncio.sleep(4)
        for process in everyone:
            process.resume()
        assert await run.status() == 0


@slow
@pytest.mark.parametrize("code", ["os._exit(0)", "os.abort()"])
async def test_a_law_that_ends_its_own_process(tmp_path, code):
    async with started(
        "run", scenario_in(tmp_path, also=f"import os\n{code}"), out=tmp_path / "run", cwd=tmp_path
    ) as run:
        assert await run.status() == 3
        assert run.summary["reason"].startswith("b died")


def limited(kind, soft, hard=None):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (soft, hard or soft))}


async def test_a_recording_that_outgrows_its_limit_is_kept(tmp_path):
    arguments = ("run", "demo", "--set", "record.every_s=0.05")
    async with started(*arguments, out=tmp_path / "run", **limited(resource.RLIMIT_FSIZE, 200_000)) as run:
        assert await run.status() == 3
        assert "File too large; raise the limit on file size" in run.summary["reason"]
        assert next(iter(Recording(run.folder / "run.mcap")))[0] == 0
        await assert_gone(run)


def on_a_small_disk(place, options):
    """A command prefix: the mount is private to the command, and goes with it."""
    under = ("unshare", "--mount", "sh", "-c", f'mount -t tmpfs -o {options} none "$0" && exec "$@"', place)
    if not shutil.which("unshare") or subprocess.run([*under, "true"], capture_output=True, check=False).returncode:
        pytest.skip("mounting a tmpfs needs root")
    return under


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        pytest.param("size=128k", 3, "No space left on device; free some space", marks=slow),
        pytest.param("size=4k", 3, "No space left on device; free some space", marks=slow),
        ("ro", 2, "Read-only file system; choose a folder that you may write to with --out"),
    ],
)
async def test_a_full_or_unwritable_disk(tmp_path, options, status, words):
    async with started("run", "demo", out=tmp_path / "run", under=on_a_small_disk(tmp_path, options)) as run:
        assert await run.status() == status
        assert words in run.output
        await assert_gone(run)


def test_half_a_scenario_does_not_use_up_the_folder(tmp_path):
    result = formflight("run", "demo", "--out", tmp_path, **limited(resource.RLIMIT_FSIZE, 100))
    assert (result.returncode, "ulimit -f" in result.stderr) == (2, True)
    assert new_run_folder(load_scenario("demo"), tmp_path) == tmp_path


@pytest.mark.parametrize(
    ("file", "out", "words"),
    [
        ("x", "x", "is a file"),
        ("x", "x/y", "Not a directory"),
        ("logs", ".", "logs is a file"),
        ("run.mcap", ".", "earlier run"),
    ],
)
def test_a_file_in_the_way_is_named_and_kept(tmp_path, file, out, words):
    (tmp_path / file).write_text("mine")
    with pytest.raises(BadInput, match=words):
        new_run_folder(load_scenario("demo"), tmp_path / out)
    assert (tmp_path / file).read_text() == "mine"


def test_a_taken_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        address = f"tcp://127.0.0.1:{holder.getsockname()[1]}"
        result = formflight("plant", "demo", "--bind", address, "--out", tmp_path / "run")
    assert (result.returncode, "the port is taken; choose another" in result.stderr) == (2, True)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    "words",
    [
        ["run", "demo"],
        pytest.param(["plant", "demo", "--bind", "ipc://p"], marks=slow),
        ["node", "f1", "--plant", "ipc://p"],
    ],
    ids=lambda words: words[0],
)
def test_too_few_file_descriptors(tmp_path, words):
    result = formflight(*words, cwd=tmp_path, **limited(resource.RLIMIT_NOFILE, 12))
    assert (result.returncode, "raise it with ulimit -n" in result.stderr) == (3, True)
    assert not list(tmp_path.iterdir())


@slow
async def test_a_hundred_followers_start_and_stop_on_the_descriptors_that_they_ask_for(tmp_path):
    names = [f"f{i}" for i in range(100)]
    followers = {name: {"position_m": [0, 10 * i, 0]} for i, name in enumerate(names)}
    edges = ["leader->f0", *(f"{names[i - 1]}<->{name}" for i, name in enumerate(names))]
    scenario = scenario_in(tmp_path, 0.5, followers=followers, network={"topology": {"edges": edges}})
    deadlines = ("--deadline", 60, "--start-deadline", 600)
    async with started(
        "run", scenario, *deadlines, out=tmp_path / "run", **limited(resource.RLIMIT_NOFILE, 20, 140)
    ) as run:
        assert await asyncio.wait_for(run.process.wait(), 700) == 0, run.output
        assert len({pid for follower in run.summary["followers"].values() for pid in follower["pids"]}) == 100
        assert not run.processes() and not run.socket_files()


async def test_of_two_runs_racing_for_a_folder_one_is_refused(tmp_path):
    scenario = scenario_in(tmp_path)
    async with started("run", scenario, out=tmp_path / "run") as one, started("run", scenario, out=one.folder) as two:
        assert sorted([await one.status(), await two.status()]) == [0, 2]
        assert "never overwritten" in one.output + two.output
        assert one.summary["verdict"] == "pass"
