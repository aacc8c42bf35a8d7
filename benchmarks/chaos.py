"""Kills runs at random moments, starts others cold, and checks what each leaves behind.

    python benchmarks/chaos.py [--kills 200] [--starts 200] [--seed 1] [--jobs 2]

The seed fixes each trial's victim, signal, stage and moment. It exits with 1 if any trial went wrong, and keeps that
trial's folder.
"""

import argparse
import asyncio
import json
import random
import shutil
import signal
import sys
import tempfile
from collections import Counter
from contextlib import chdir, suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic

import psutil
from mcap.reader import make_reader
from watched_run import Run, started, until

from formflight.launch.inline import inline_flight
from formflight.results.recording.reader import Recording
from formflight.scenarios.scenario import load_scenario

BOUND_S, LOSS_S, TICK_S = 5.0, 1.0, 0.05
VICTIMS = {"launcher": "launcher", "plant": "the plant", "a": "a", "b": "b", "software": "b"}  # and whom to blame
SIGNALS = ("SIGKILL", "SIGTERM", "SIGSTOP", "SIGINT")
STAGES = ("start-up", "flight", "shutdown")
LAW = """
import time
from typing import NamedTuple

from formflight.nodes import Command, Law, Vec3


class Witness(Law):
    class Message(NamedTuple):
        position_m: Vec3

    def step(self, now):
        if self.onboard.name == "a":
            with open("ticks", "a") as ticks:
                ticks.write(f"{now.time_s} {time.monotonic()}\\n")
        pull = Vec3(0.0, 0.0, 0.0)
        for neighbour in now.neighbours:
            pull += 1e-3 * (neighbour.message.position_m - now.state.position_m)
        return Command(pull, self.Message(now.state.position_m))
"""


@dataclass(frozen=True)
class Kill:
    victim: str
    signal: str
    stage: str
    moment: float = 0.5  # from 0 to 1, through the stage


@dataclass
class Finding:
    problems: list[str] = field(default_factory=list)
    outcome: str = ""
    vanished_s: float = 0.0
    lost_s: float = 0.0

    def expect(self, condition: object, problem: str) -> None:
        if not condition:
            self.problems.append(problem)


def write_scenario(place: Path, duration_s: float, with_software: bool) -> Path:
    """Two followers that hear each other. One that may crash keeps its flight software in a process of its own."""
    scenario = {
        "tick_s": TICK_S,
        "duration_s": duration_s,
        "orbit": {"semi_major_axis_km": 7000},
        "every_follower": {"mass_kg": 10, "law": {"name": "witness.py:Witness"}},
        "followers": {"a": {"position_m": [0, 50, 0]}, "b": {"position_m": [0, -50, 0]}},
        "network": {"topology": {"edges": ["leader->a", "a<->b"]}, "every_link": {"delay_s": 0.1, "loss": 0.1}},
        "events": [{"at_s": duration_s, "crash": "b"}] * with_software,
        "record": {"every_s": TICK_S},
    }
    (place / "witness.py").write_text(LAW)
    (place / "chaos.yaml").write_text(json.dumps(scenario))
    return place / "chaos.yaml"


async def kill_trial(kill: Kill, place: Path, start_up_s: float = 0.5, deadline_s: float = 3.0) -> Finding:
    paused = (kill.victim, kill.signal) == ("launcher", "SIGSTOP")
    duration_s = 0.3 if kill.stage == "shutdown" else 2.0 if paused else 600.0
    scenario, finding = write_scenario(place, duration_s, kill.victim in ("b", "software")), Finding()
    hurried = kill.signal == "SIGSTOP" and not paused
    deadlines = ["--deadline", deadline_s, "--start-deadline", 10 * deadline_s] if hurried else []
    async with started("run", scenario, "--pace", 1, *deadlines, out=place / "run", cwd=place) as run:
        victim = await _await_moment(run, kill, start_up_s, duration_s)
        struck_at = monotonic()
        with suppress(psutil.NoSuchProcess):  # in the shutdown, it may have ended already
            if victim:
                victim.send_signal(signal.Signals[kill.signal])
            if victim and paused:
                await asyncio.sleep(2 * kill.moment)
                victim.resume()
        if kill.signal == "SIGSTOP":
            await run.status()
        finding.vanished_s, queued_s = await run.time_to_vanish()
        finding.expect(finding.vanished_s - queued_s < BOUND_S, f"something was left for {finding.vanished_s:.1f} s")
        _check_cause(finding, run, kill, await run.status())
        _check_recording(finding, run, place, struck_at)
    return finding


async def _await_moment(run: Run, kill: Kill, start_up_s: float, duration_s: float) -> psutil.Process | None:
    await run.wait_for(lambda: run.find("plant"), "the plant")
    await until(lambda: run.find(kill.victim) or run.flying() or run.process.returncode is not None, kill.victim)
    victim = run.find(kill.victim)
    if kill.stage == "start-up":
        with suppress(TimeoutError):
            await until(run.flying, "the first tick", kill.moment * start_up_s, 0.005)
    elif kill.stage == "flight":
        await run.wait_for(run.flying, "the first tick")
        await asyncio.sleep(1.5 * kill.moment)
    else:
        last_s = duration_s - 1.5 * TICK_S
        await until(lambda: any(t > last_s for t, _ in _ticks(run.folder.parent)), "the last tick", every_s=0.005)
        await asyncio.sleep(0.7 * TICK_S + 0.2 * kill.moment**4)  # most of the work is done in milliseconds
    return victim


def _ticks(place: Path) -> list[tuple[float, float]]:
    """Each tick that follower a has flown: its simulated time, and the wall clock's."""
    lines = (place / "ticks").read_text().split("\n")[:-1] if (place / "ticks").exists() else []
    return [(float(t), float(wall)) for t, wall in map(str.split, lines)]


def _check_cause(finding: Finding, run: Run, kill: Kill, status: int) -> None:
    finding.expect("Traceback" not in run.logs(), "a traceback")
    by_launcher, number = kill.victim == "launcher", signal.Signals[kill.signal]
    if not (run.folder / "summary.json").exists():
        finding.outcome = "never began"
        finding.expect(by_launcher and status == -signal.SIGKILL and not run.flying(), "no summary")
        return
    verdict, reason, stated = (run.summary[key] for key in ("verdict", "reason", "exit_status"))
    finding.outcome = f"{verdict}, {stated}"
    if verdict == "pass":  # the launcher was only paused, or the signal came after the last report
        finding.expect(kill.stage == "shutdown" or (by_launcher and kill.signal == "SIGSTOP"), "it passed")
        late = (-number, 130) if by_launcher and kill.signal != "SIGSTOP" else ()
        finding.expect(status in (0, *late), f"status {status} after a pass")
        return
    if by_launcher:
        expected, words = {"SIGKILL": (3, "the launcher died"), "SIGTERM": (130, "SIGTERM")}.get(
            kill.signal, (130, "Ctrl-C")
        )
        finding.expect(words in reason and kill.signal != "SIGSTOP", f"the cause given is: {reason}")
        finding.expect(status == (-number if kill.signal == "SIGKILL" else expected), f"status {status}")
    else:
        who, expected = VICTIMS[kill.victim], 130 if kill.signal == "SIGINT" else 3
        if kill.signal == "SIGSTOP":
            named = "died" not in reason and (reason.startswith(f"{who} is alive") or f" {who} (" in reason)
        else:
            named = (
                reason.startswith((f"{who} ", f"{who}'s ")) and ("interrupted" if expected == 130 else "died") in reason
            )
        finding.expect(named, f"the cause given is: {reason}")
        finding.expect(status == expected, f"status {status}")
    finding.expect(stated == expected, f"the summary's status is {stated}")


def _check_recording(finding: Finding, run: Run, place: Path, struck_at: float) -> None:
    path = run.folder / "run.mcap"
    if not path.exists():
        finding.expect(not _ticks(place), "no recording")
        return
    ours = [t for t, topic, _ in Recording(path) if topic == "/truth"]
    try:
        with path.open("rb") as file:
            theirs = sum(1 for _ in make_reader(file, validate_crcs=True).iter_messages(topics=["/truth"]))
        finding.expect(theirs == len(ours), f"the standard reader finds {theirs} of {len(ours)} samples")
    except Exception as error:
        finding.expect(False, f"the standard reader raises {error!r}")
    lacking = [wall for t, wall in _ticks(place)[:-1] if t > max(ours, default=-1) + 1e-6]  # the last was never flown
    finding.lost_s = max(0.0, min(struck_at, lacking[-1]) - lacking[0]) if lacking else 0.0
    finding.expect(finding.lost_s <= LOSS_S, f"the recording lacks its last {finding.lost_s:.1f} s")


async def cold_start(place: Path, digest: str) -> Finding:
    finding = Finding(outcome="started")
    async with started("run", write_scenario(place, 1.0, False), out=place / "run", cwd=place) as run:
        status = await run.status()
        finding.expect(not run.processes() and not list(run.scratch.glob("formflight-*")), "something was left")
        finding.expect(status == 0 and run.summary["digest"] == digest, f"status {status}, or another digest")
        finding.expect("Traceback" not in run.logs(), "a traceback")
        _check_recording(finding, run, place, monotonic())
    return finding


async def chaos(kills: int, starts: int, seed: int, jobs: int, root: Path) -> list[tuple[Kill | None, Finding]]:
    draw, slots = random.Random(seed), asyncio.Semaphore(jobs)
    trials: list[Kill | None] = [
        Kill(draw.choice(list(VICTIMS)), draw.choice(SIGNALS), draw.choice(STAGES), draw.random()) for _ in range(kills)
    ]
    with chdir(root):
        digest = inline_flight(load_scenario(write_scenario(root, 1.0, False))).fly()["digest"]
    async with started("run", root / "chaos.yaml", out=root / "timing", cwd=root) as run:
        await run.wait_for(lambda: run.find("plant"), "the plant")
        spawned = monotonic()
        await run.wait_for(run.flying, "the first tick")
        start_up_s = monotonic() - spawned
        await run.status()

    async def attempt(number: int, kill: Kill | None) -> tuple[Kill | None, Finding]:
        async with slots:
            (place := root / f"trial-{number}").mkdir()
            try:
                finding = await (kill_trial(kill, place, start_up_s) if kill else cold_start(place, digest))
            except TimeoutError as error:
                finding = Finding([f"it hung: {error}"], "hung")
            if finding.problems:
                print(f"{place}: {kill or 'cold start'}: {'; '.join(finding.problems)}", flush=True)
            else:
                shutil.rmtree(place)
            if number % 20 == 19:
                print(f"trial {number + 1} of {kills + starts}", file=sys.stderr, flush=True)
            return kill, finding

    return await asyncio.gather(*(attempt(*trial) for trial in enumerate(trials + [None] * starts)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, default in {"kills": 200, "starts": 200, "seed": 1, "jobs": 2}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    root = Path(tempfile.mkdtemp(prefix="chaos-"))
    results = asyncio.run(chaos(**vars(parser.parse_args()), root=root))
    outcomes = Counter((kill.stage if kill else "cold start", finding.outcome) for kill, finding in results)
    for (stage, outcome), count in sorted(outcomes.items()):
        print(f"{stage:<12}{outcome:<14}{count:>4}")
    if waits := sorted(finding.vanished_s for kill, finding in results if kill and kill.signal != "SIGSTOP"):
        print(f"from the signal until nothing was left: median {waits[len(waits) // 2]:.2f} s, most {waits[-1]:.2f} s")
    print(f"most that a recording lacked: {max((finding.lost_s for _, finding in results), default=0):.2f} s")
    failed = sum(bool(finding.problems) for _, finding in results)
    print(f"{failed} of {len(results)} trials went wrong")
    if not failed:
        shutil.rmtree(root)
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
