"""formflight plant, node and keys: any start order, keys, and real network namespaces."""

import os
import shutil
import signal
import socket
import stat
import subprocess
from contextlib import AsyncExitStack, ExitStack

import pytest
from support import fly, formflight
from support.runs import address_of, assert_gone, scenario_in, started, until

from formflight.bus.transport.hub import Hub
from formflight.bus.transport.security import load_keys, make_keys
from formflight.bus.transport.sockets import check_protected
from formflight.core.errors import BadInput

slow = pytest.mark.slow


def keys_in(folder, *names):
    for name in names:
        make_keys(folder, name)
    return ("--keys", folder)


@pytest.mark.parametrize(
    "order", ["b plant a", pytest.param("a b plant", marks=slow), pytest.param("plant b a", marks=slow)]
)
async def test_any_start_order_gives_the_inline_digest(tmp_path, order):
    scenario, address, runs = scenario_in(tmp_path), f"ipc://{tmp_path}/p", {}
    async with AsyncExitStack() as stack:
        for name in order.split():
            words = ("plant", scenario, "--bind") if name == "plant" else ("node", name, "--plant")
            out = tmp_path / "run" if name == "plant" else None
            run = runs[name] = await stack.enter_async_context(started(*words, address, out=out))
            if name != order.split()[-1]:  # ZeroMQ's threads show that it is up, and waiting
                await until(lambda run=run: (p := run.find("launcher")) and p.num_threads() > 2, f"{name} to start")
        assert [await run.status() for run in runs.values()] == [0, 0, 0]
    assert (runs["plant"].summary["digest"], runs["plant"].summary["refused_frames"]) == (fly(scenario)["digest"], {})
    assert not [path for path in tmp_path.iterdir() if path.is_socket()]


@slow
async def test_the_start_deadline_names_who_is_missing(tmp_path):
    async with started("node", "a", "--plant", f"ipc://{tmp_path}/p") as node:
        await until(lambda: (process := node.find("launcher")) and process.num_threads() > 2, "a to start")
        words = ("plant", scenario_in(tmp_path), "--bind", f"ipc://{tmp_path}/p", "--start-deadline", 3)
        async with started(*words, out=tmp_path / "run") as plant:
            assert (await plant.status(), await node.status()) == (3, 3)
            assert "b (never connected) to start" in plant.summary["reason"]
            assert plant.summary["reason"] in node.output


@slow
@pytest.mark.parametrize("victim", ["plant", "b"])
async def test_without_a_launcher_a_death_still_ends_everybody(tmp_path, victim):
    address, loop = f"ipc://{tmp_path}/p", "open('stuck', 'w').close()\nwhile True:\n    pass"
    words = ("plant", scenario_in(tmp_path, also=loop, software=True), "--bind", address, "--deadline", 100)
    async with (
        started(*words, out=tmp_path / "run") as plant,
        started("node", "a", "--plant", address) as a,
        started("node", "b", "--plant", address, cwd=tmp_path) as b,
    ):
        await plant.wait_for((tmp_path / "stuck").exists, "b got stuck")
        runs = {"plant": plant, "a": a, "b": b}
        runs[victim].process.kill()
        for name, run in runs.items():
            await assert_gone(run)
            assert await run.status() == (-signal.SIGKILL if name == victim else 3)
        assert ("the plant has gone" if victim == "plant" else "b died at tick 0") in a.output
    assert not [path for path in tmp_path.iterdir() if path.is_socket()]


@pytest.mark.parametrize("address", ["tcp://0.0.0.0:5757", "tcp://*:5757", "tcp://192.0.2.1:5757", "tcp://board:5757"])
def test_an_address_off_loopback_needs_keys_or_the_flag(address):
    with pytest.raises(BadInput, match=r"--keys DIR .* or --insecure"):
        check_protected(address, keyed=False, insecure=False)
    check_protected(address, keyed=True, insecure=False)
    check_protected(address, keyed=False, insecure=True)


@pytest.mark.parametrize(
    "address", ["5757", "tcp://host", "udp://host:1", "tcp://[::1]:1", "tcp://a:1;b@127.0.0.1:1", "ipc://"]
)
def test_what_is_not_an_address(address):
    with pytest.raises(BadInput, match="is not an address"):
        check_protected(address, keyed=True, insecure=False)


def test_a_socket_path_that_holds_a_file_or_a_live_plant_is_not_taken_over(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(tmp_path / "p"))
    hub = Hub(f"ipc://{tmp_path}/p", None)
    for name in ("notes", "p"):
        with pytest.raises(BadInput, match="the path is taken"):
            Hub(f"ipc://{tmp_path}/{name}", None)
    assert (tmp_path / "p").is_socket()
    hub.close()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_keys_are_private_never_replaced_and_checked_when_read(tmp_path):
    keys_in(tmp_path, "plant", "a")
    before = load_keys(tmp_path, "a", ["plant"])
    assert not make_keys(tmp_path, "a") and load_keys(tmp_path, "a", ["plant"]) == before
    assert stat.S_IMODE((tmp_path / "a.secret").stat().st_mode) == 0o600
    assert before.public == (tmp_path / "a.key").read_text().strip()
    for text in ("", "x" * 39, "~" * 40, "#" * 40):
        (tmp_path / "plant.key").write_text(text)
        with pytest.raises(BadInput, match=r"plant\.key does not hold a key"):
            load_keys(tmp_path, "a", ["plant"])
    with pytest.raises(BadInput, match=r"cannot read .*b\.secret"):
        load_keys(tmp_path, "b", [])


@slow
async def test_each_way_of_having_the_wrong_keys_is_explained(tmp_path):
    keys, scenario = keys_in(tmp_path / "keys", "plant", "a", "b"), scenario_in(tmp_path)
    borrowed, mistaken = (shutil.copytree(keys[1], tmp_path / name) for name in ("borrowed", "mistaken"))
    shutil.copy(borrowed / "a.secret", borrowed / "b.secret")
    shutil.copy(mistaken / "a.key", mistaken / "plant.key")
    async with started("plant", scenario, "--bind", "tcp://localhost:*", *keys, out=tmp_path / "run") as plant:
        join = ("node", "b", "--plant", await address_of(plant))
        for words, told in [
            (("--keys", borrowed), "this is not the key that the plant lists for b"),
            (("--keys", mistaken), "is plant.key the plant's"),
            ((), "--keys"),
        ]:
            async with started(*join, *words) as node:
                await until(lambda node=node, told=told: told in node.output, told)
        assert not plant.flying()


@pytest.fixture
def machines():
    """Three network namespaces on one bridge, each as the prefix of a command. They go with their holders."""
    tools = all(map(shutil.which, ("unshare", "nsenter", "ip")))
    if os.geteuid() or not tools or subprocess.run(["unshare", "--net", "true"], check=False).returncode:
        pytest.skip("making network namespaces needs root, util-linux and iproute2")
    with ExitStack() as stack:
        command, pipes = ["unshare", "--net", "sh", "-c", "echo; exec cat"], {"stdin": -1, "stdout": -1}
        holders = [stack.enter_context(subprocess.Popen(command, **pipes)) for _ in range(3)]
        assert all(holder.stdout.readline() for holder in holders)
        inside = [("nsenter", f"--net=/proc/{holder.pid}/ns/net") for holder in holders]
        scripts = [["link add wire type bridge"], [], []]
        for at in (1, 2):
            scripts[0] += [f"link add to{at} type veth peer name wire netns {holders[at].pid}"]
            scripts[0] += [f"link set to{at} master wire up"]
        for at, script in enumerate(scripts):
            script += [f"address add 10.9.0.{at + 1}/24 dev wire", "link set wire up", "link set lo up"]
            subprocess.run([*inside[at], "ip", "-batch", "-"], input="\n".join(script), text=True, check=True)
        yield inside


async def test_three_machines_with_keys_give_the_local_digest_and_keep_a_stranger_out(tmp_path, machines):
    scenario, address = scenario_in(tmp_path), "tcp://10.9.0.1:5757"
    assert formflight("keys", scenario, "--out", tmp_path / "all").returncode == 0
    handed_out = {"plant": "plant.secret a.key b.key", "a": "a.secret plant.key", "b": "b.secret plant.key"}
    for name, files in (handed_out | {"stranger": "plant.key"}).items():
        (tmp_path / name).mkdir()
        for file in files.split():
            shutil.copy(tmp_path / "all" / file, tmp_path / name)
    make_keys(tmp_path / "stranger", "b")

    def node(name, keys, machine):
        return started("node", name, "--plant", address, "--keys", tmp_path / keys, under=machines[machine])

    words = ("plant", scenario, "--bind", address, "--keys", tmp_path / "plant")
    async with node("a", "a", 1) as a, started(*words, out=tmp_path / "run", under=machines[0]) as plant:
        async with node("b", "stranger", 2) as stranger:
            assert await stranger.status() == 2
            assert "the plant refused this node's key" in stranger.output
        assert not plant.flying()
        async with node("b", "b", 2) as b:
            assert [await run.status() for run in (plant, a, b)] == [0, 0, 0]
    assert plant.summary["digest"] == fly(scenario)["digest"]
    assert list(plant.summary["refused_frames"]) == ["unknown_key"]


@slow
@pytest.mark.parametrize("words", [("plant", "demo", "--bind"), ("node", "f1", "--plant")], ids=lambda words: words[0])
async def test_both_commands_refuse_to_go_unprotected(tmp_path, machines, words):
    async with started(*words, "tcp://10.9.0.1:5757", under=machines[0], cwd=tmp_path) as run:
        assert await run.status() == 2
        assert "needs protecting" in run.output
