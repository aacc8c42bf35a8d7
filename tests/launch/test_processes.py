"""The processes engine when all is well: one digest, the promised processes, and messages only along the edges."""

import asyncio
import os
import pty
import re
import shutil
import socket
import struct
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress

import psutil
import pytest
from support import fly
from support.runs import scenario_in, started, until

from formflight.launch.processes.channel import Channel

SHORT = ("run", "demo", "--set", "duration_s=5")


async def test_the_demo_flies_in_six_light_processes_with_the_inline_digest(tmp_path):
    async with started(*SHORT, "--pace", 3, out=tmp_path, env={"PYTHONPROFILEIMPORTTIME": "1"}) as run:
        await run.wait_for(run.flying, "the first tick")
        pids = {child.pid for child in psutil.Process(run.process.pid).children(recursive=True)}
        assert await run.status() == 1  # it is too short to settle
        assert not run.processes() and not list(run.scratch.glob("formflight-*"))
    summary, inline = run.summary, fly("demo", {"duration_s": 5})
    assert len(pids) == 6
    assert pids == {summary["plant_pid"], *(pid for each in summary["followers"].values() for pid in each["pids"])}
    assert (summary["digest"], summary["links"], summary["refused_frames"]) == (inline["digest"], inline["links"], {})
    imported = set(re.findall(r"\| +(\S+)$", (tmp_path / "logs/f2.log").read_text(), re.MULTILINE))
    assert {"zmq", "formflight.nodes.executive.computer"} <= imported
    assert not imported & {"numpy", "pydantic", "formflight.plant", "formflight.scenarios"}


@pytest.mark.slow
async def test_runs_side_by_side_on_busy_cores_with_other_hash_seeds_give_one_digest(tmp_path):
    async def digest(hash_seed, seed):
        out = tmp_path / f"{hash_seed}-{seed}"
        async with started(*SHORT, "--seed", seed, out=out, env={"PYTHONHASHSEED": str(hash_seed)}) as run:
            assert await run.status() == 1
            return run.summary["digest"]

    with ExitStack() as stack:
        for _ in range(2):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill)
        first, second, other = await asyncio.gather(digest(1, 1), digest(2, 1), digest(2, 2))
    assert first == second == fly("demo", {"duration_s": 5})["digest"] != other


async def test_a_message_is_read_from_a_socket_by_the_senders_neighbours_and_by_nobody_else(tmp_path):
    """Each law sends a number of its own, and strace shows all that each process reads."""
    if not shutil.which("strace") or subprocess.run(["strace", "-o", os.devnull, "true"], check=False).returncode:
        pytest.skip("needs strace, and the right to use it")
    followers = {name: {"position_m": [0, 10 * i, 0]} for i, name in enumerate("abc")}
    scenario = scenario_in(
        tmp_path, followers=followers, network={"topology": {"edges": ["leader->a", "a->b", "b->c"]}}
    )
    law = tmp_path / "witness.py"
    signed = "Vec3(ord(self.onboard.name) ** 0.5, 0.0, 0.0)"
    law.write_text(law.read_text().replace("self.Message(now.state.position_m)", f"self.Message({signed})"))
    calls = "trace=recvfrom,recvmsg,clone,clone3"
    strace = ("strace", "-ff", "--seccomp-bpf", "-xx", "-s", 100_000, "-e", calls, "-o", tmp_path / "trace")
    async with started("run", scenario, out=tmp_path / "run", under=strace) as run:
        assert await run.status() == 0
    traces = {int(path.suffix[1:]): path.read_text() for path in tmp_path.glob("trace.*")}

    def read_by(thread):
        threads = re.findall(r"CLONE_THREAD.* = (\d+)$", traces[thread], re.MULTILINE)
        return traces[thread] + "".join(read_by(int(other)) for other in threads)

    pids = {name: follower["pids"][0] for name, follower in run.summary["followers"].items()}
    pids["plant"] = run.summary["plant_pid"]
    marks = {name: "".join(f"\\x{byte:02x}" for byte in struct.pack(">d", ord(name) ** 0.5)) for name in followers}
    heard = {(sender, name): read_by(pid).count(mark) for sender, mark in marks.items() for name, pid in pids.items()}
    assert {edge: count for edge, count in heard.items() if count} == {("a", "b"): 20, ("b", "c"): 20}
    assert read_by(pids["plant"]).count("".join(f"\\x{byte:02x}" for byte in b"done")) == 60


@pytest.mark.parametrize("software", [False, pytest.param(True, marks=pytest.mark.slow)])
async def test_debug_gives_a_breakpoint_the_terminal_for_longer_than_the_deadline(tmp_path, software):
    scenario = scenario_in(tmp_path, also="if now.time_s == 0.5:\n    breakpoint()", software=software)
    terminal, theirs = pty.openpty()
    os.set_blocking(terminal, False)
    screen = bytearray()

    def shows(text):
        with suppress(OSError):
            screen.extend(os.read(terminal, 100_000))
        return text in screen

    def take_the_terminal():
        os.close(os.open(os.ttyname(theirs), os.O_RDWR))

    options = {"stdin": theirs, "stdout": theirs, "stderr": theirs, "preexec_fn": take_the_terminal}
    with ExitStack() as stack:
        stack.callback(os.close, terminal)
        stack.callback(os.close, theirs)
        async with started("run", scenario, "--debug", "--deadline", 0.1, out=tmp_path / "run", **options) as run:
            await run.wait_for(lambda: shows(b"(Pdb)"), "the prompt")
            assert os.tcgetpgrp(terminal) == run.process.pid
            await asyncio.sleep(0.6)
            os.write(terminal, b"p now.time_s * 246\n")
            await run.wait_for(lambda: shows(b"123.0"), "the debugger's answer")
            os.write(terminal, b"continue\n")
            await until(lambda: shows(b"PASS"), "the verdict")
            assert await run.status() == 0
    assert run.summary["digest"] == fly(scenario_in(tmp_path, software=software))["digest"]


def test_the_channel_never_blocks_on_an_end_that_does_not_read():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        sender, receiver, large = Channel(ours), Channel(theirs), bytes(5_000_000)
        sender.send("large", large)
        sender.send("small")
        assert receiver.receive(0) is None  # only a part has come
        threading.Thread(target=lambda: (sender.flush(), ours.close())).start()
        heard = []
        with pytest.raises(EOFError):
            while True:
                heard += filter(None, [receiver.receive(10)])
        assert heard == [("large", large), ("small",)]
        assert receiver.closed()
