"""External programs for tests: the C follower, and a script that misbehaves when told to."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT
from support.containers import write_scenario

EXAMPLE = ROOT / "examples/c-follower"
RELEASED_FOLLOWER = ROOT / "tests/fixtures/released/follower.c"  # as it was released, and never to be edited
LIBRARIES = ("-lzmq", "-lmsgpackc")

# It pushes with the force in gain.txt, and starts a process that leaves its session. At t = 0.5 s it does `deed`.
SCRIPT = """
import os, signal, subprocess, sys, time
import msgpack, zmq

name, address, marks, deed = sys.argv[1:5]
child = subprocess.Popen(["sleep", "600"], start_new_session=True)
with open(marks.removeprefix("--marks="), "a") as file:
    file.write(f"{os.getpid()} {child.pid}\\n")
print("started as", name)
socket, answer = zmq.Context().socket(zmq.REQ), ["hello", 1, name]
socket.connect(address)
while True:
    socket.send(msgpack.packb(answer))
    kind, *content = msgpack.unpackb(socket.recv())
    if kind in ("stop", "refused"):
        time.sleep(0.05)
        sys.exit(print("told:", kind))
    if kind == "step" and abs(content[0]["time_s"] - 0.5) < 1e-9:
        print("about to", deed, file=sys.stderr)
        exec(deed)
    answer = ["command", [float(open("gain.txt").read()), 0, 0], None] if kind == "step" else ["ready"]
"""


def compiled(source, program):
    probe = "#include <zmq.h>\n#include <msgpack.h>\n"
    if (
        not shutil.which("cc")
        or subprocess.run(["cc", "-E", "-"], input=probe, text=True, capture_output=True).returncode
    ):
        pytest.skip("needs a C compiler, libzmq3-dev and libmsgpack-dev")
    subprocess.run(["cc", "-O2", "-Wall", "-Wextra", "-Werror", "-o", program, source, *LIBRARIES], check=True)
    return program


def scripted(place, deed="pass", name="{name}", own=None, **keys):
    """A scenario in `place`/mission whose follower `a` is the script, which notes its processes in `place`/marks."""
    folder = place / "mission"
    folder.mkdir(exist_ok=True)
    (folder / "script.py").write_text(SCRIPT)
    (folder / "gain.txt").write_text("0.5")
    command = [sys.executable, "script.py", name, "{address}", f"--marks={place}/marks", deed]
    a = {"position_m": [0, 50, 0], "external": {"command": command, "files": ["gain.txt"]}} | (own or {})
    return write_scenario(folder / "one.yaml", **{"followers": {"a": a}, "network": None, "duration_s": 2} | keys)


def lives(place):
    """The pids of the script and of its child, for each time that it was started."""
    marks = place / "marks"
    return [tuple(map(int, line.split())) for line in marks.read_text().splitlines()] if marks.exists() else []


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def survivors(place):
    return [pid for life in lives(place) for pid in life if is_running(pid)]
