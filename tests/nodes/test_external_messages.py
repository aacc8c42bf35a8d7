"""An external program's typed and addressed messages, inbox and saved state, over real sockets."""

import json
import re
import subprocess

import msgpack
import zmq
from support import COMMAND, PAIR, summary_in, wait_until

LAW = """
import enum, numpy as np
from typing import Annotated, NamedTuple
from formflight.nodes import Command, Law, Shape

Mode = enum.Enum("Mode", "HOLD GO")

class Echo(Law):
    reads = ("inbox",)

    class Message(NamedTuple):
        plan: Annotated[np.ndarray, Shape(2, 2)]
        mode: Mode
        text: str
        key: bytes

    def step(self, now):
        for j in now.neighbours:
            plan, mode, text, key = j.message
            return Command(message=self.Message(plan.T, Mode.GO, text + mode.name, key[::-1]))
        return Command(message=None)
"""


def test_a_program_uses_every_kind_of_message_and_saves_through_a_crash(tmp_path):
    (tmp_path / "echo.py").write_text(LAW)
    scenario = PAIR | {
        "duration_s": 1,
        "every_follower": {"mass_kg": 10, "law": "echo.py:Echo"},
        "network": {"topology": {"edges": ["leader->a", "a<->b"]}},
        "events": [{"at_s": 0.5, "crash": "b", "restart_after_s": 0.2}],
    }
    (tmp_path / "s.yaml").write_text(json.dumps(scenario))
    command = [*COMMAND, "run", "s.yaml", "--no-report", "--out", "run", "--set", "followers.b.external=true"]
    log, welcomes, steps = tmp_path / "run/logs/plant.log", [], []
    with subprocess.Popen(command, cwd=tmp_path) as run, zmq.Context() as context, context.socket(zmq.REQ) as socket:
        try:
            socket.linger, socket.rcvtimeo = 0, 60_000
            found = wait_until(lambda: log.exists() and re.search(r"program at (\S+)\n", log.read_text()), "an address")
            socket.connect(found[1])
            socket.send(msgpack.packb(["hello", 1, "b"]))
            while (told := msgpack.unpackb(socket.recv()))[0] != "stop":
                (welcomes if told[0] == "welcome" else steps).append(told[1])
                more = {"to": {"a": [[[1.0, 2.0], [3.0, 4.0]], 1, "was ", b"\1\2"]}, "save": {"steps": len(steps)}}
                answer = ["ready"] if told[0] == "welcome" else ["command", [0, 0, 0], None, [0, 0, 0], [], more]
                socket.send(msgpack.packb(answer))
            assert run.wait(60) == 0
        finally:
            run.terminate()
    assert [welcome["saved"] for welcome in welcomes] == [None, {"steps": 5}]
    assert (welcomes[0]["roster"], welcomes[0]["out_neighbours"]) == (["a", "b"], ["a"])
    assert welcomes[0]["message_types"][:2] == [
        {"kind": "array", "items": [{"kind": "float"}], "shape": [2, 2]},
        {"kind": "choice", "values": [1, 2]},
    ]
    (heard,) = steps[-1]["neighbours"]
    assert heard["message"] == {"plan": [[1, 3], [2, 4]], "mode": 2, "text": "was HOLD", "key": b"\2\1"}
    assert steps[-1]["ports"]["inbox"] == {"messages": [heard], "discarded": 0}
    assert summary_in(tmp_path / "run")["refused_frames"] == {}
