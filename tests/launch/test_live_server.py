"""Who the live page's server answers, and that no client can hold up a run."""

import json
import socket
import stat
from contextlib import ExitStack

import pytest
from support import PAIR, fly, formflight
from support.watching import watched

from formflight.core.errors import BadInput
from formflight.launch.inline import inline_flight
from formflight.launch.live.address import check_address, page_url
from formflight.launch.live.board import Board, Picture, Refusal
from formflight.launch.live.server import MOST_BYTES, MOST_CONNECTIONS
from formflight.launch.options import Listener, Options
from formflight.launch.plant import attend
from formflight.scenarios.scenario import load_scenario

CUT = json.dumps({"action": "cut", "link": "a->b"})


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """One paused run, which no test may change."""
    with watched(tmp_path_factory.mktemp("live"), PAIR) as client:
        yield client
        assert client.state(status="paused", tick=0)["log"] == []
    assert load_scenario(client.folder).settings.events == ()


@pytest.mark.parametrize(
    ("path", "body"), [("/", None), ("/live.html", None), ("/layout", None), ("/state", None), ("/act", CUT)]
)
def test_data_and_actions_need_the_token(run, path, body):
    for given in (None, "Bearer ", f"Bearer {run.token[:-1]}", f"Bearer {run.token}x", "Bearer é"):
        status, _, answer = run.request(path, body, Authorization=given)
        assert (status, b"token" in answer) == (403, True)
    assert run.request(f"{path}?token=%ff", body, Authorization=None)[0] == 403


def test_the_printed_address_opens_the_page_and_is_kept_private(run):
    status, headers, body = run.request(f"/?token={run.token}", Authorization=None)
    assert (status, body[:15]) == (200, b"<!doctype html>")
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert run.notices[0] == f"live page: http://127.0.0.1:{run.port}/?token={run.token}"
    assert stat.S_IMODE((run.folder / "watch-url.txt").stat().st_mode) == 0o600
    run.state(status="paused")
    assert run.token not in (run.folder / "logs" / "plant.log").read_text()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "rebound.example"}, 403),
        ({"Host": "127.0.0.1.example"}, 403),
        ({"Host": "["}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_another_site_is_refused_even_with_the_token(run, headers, status):
    assert run.request("/act", CUT, **headers)[0] == status


def test_a_tunnel_may_have_another_port(run):
    assert run.request("/layout", Host="localhost:9000", Origin="http://localhost:9000")[0] == 200


def test_malformed_requests_are_told_what_is_wrong(run):
    assert run.request("/act", "", **{"Content-Length": str(MOST_BYTES + 1)})[0] == 413
    assert run.request("/act", "", **{"Content-Length": "-1"})[0] == 411
    for body in ("", "{", "[" * MOST_BYTES, b"\xff", "null", "[]"):
        assert run.request("/act", body)[0] == 400
    assert run.request("/state?after=soon")[0] == 400
    for path in ("/act", "/../live.py", "/assets/live.js"):
        assert run.request(path)[0] == 404


def test_clients_that_never_read_or_never_finish_do_not_hold_up_the_run(tmp_path):
    crowd = PAIR | {"followers": {}, "formation": {"count": 30, "shape": "in-train", "spacing_m": 50}, "network": None}
    with watched(tmp_path, crowd, {"duration_s": 50}) as run, ExitStack() as sockets:
        run.step_to(400)
        request = f"GET /state?token={run.token} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
        for count in range(MOST_CONNECTIONS - 8):
            stalled = sockets.enter_context(socket.socket())
            stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
            stalled.connect(("127.0.0.1", run.port))
            stalled.sendall(request if count % 2 else request[:20])
        run.act("resume")
        assert run.finish()["digest"] == fly(crowd, {"duration_s": 50})["digest"]
    assert not (tmp_path / "watch-url.txt").exists()
    with pytest.raises(ConnectionRefusedError):
        run.request("/state")


def test_a_reader_that_falls_behind_gets_the_newest_picture_and_no_backlog():
    board = Board()
    for number in range(1000):
        board.pin(Picture(b"%d" % number, 1, None))
    assert board.look("slow", after=1, patience_s=60)[:2] == (1000, Picture(b"999", 1, None))


def test_an_action_that_the_run_does_not_get_to_is_withdrawn():
    board = Board()
    with pytest.raises(Refusal, match="nothing changed"):
        board.ask({"action": "pause"}, patience_s=0)
    assert board.requests[0][1].cancelled()
    board.pin(Picture(b"", 1, None), last=True)
    with pytest.raises(Refusal, match="the run is over"):
        board.ask({"action": "pause"}, patience_s=60)


@pytest.mark.parametrize(("wait_s", "words"), [(0, "add --pace 1"), (0.01, "nobody opened the live page")])
def test_a_run_that_nobody_looks_at_flies_to_its_end(wait_s, words):
    listener, lines = Listener(), []
    listener.notice = lines.append
    flight = inline_flight(load_scenario(PAIR), Options(watch=True, watch_wait_s=wait_s), listener)
    assert attend(flight)["digest"] == fly(PAIR)["digest"]
    assert words in lines[-1]


@pytest.mark.parametrize("command", ["run", "plant"])
def test_a_taken_port_is_bad_input_and_says_what_to_do(tmp_path, command):
    (tmp_path / "pair.yaml").write_text(json.dumps(PAIR))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        bind = ["--bind", "tcp://127.0.0.1:0"] * (command == "plant")
        done = formflight(command, "pair.yaml", *bind, "--watch", "--watch-at", address, "--no-report", cwd=tmp_path)
    said = done.stdout + done.stderr
    assert done.returncode == 2, said
    assert f"{address}: the port is taken" in said
    assert "--watch-at" in said
    assert "Traceback" not in said


@pytest.mark.parametrize("address", ["8700", ":8700", "localhost", "localhost:http", "localhost:65536"])
def test_an_address_needs_a_host_and_a_port(address):
    with pytest.raises(BadInput, match="write HOST:PORT"):
        check_address(address)


@pytest.mark.parametrize(
    ("bound", "host"), [("0.0.0.0", "127.0.0.1"), ("::", "127.0.0.1"), ("172.20.0.2", "127.0.0.1"), ("::1", "[::1]")]
)
def test_the_address_printed_in_a_container_works_on_its_host(bound, host):
    assert page_url(bound, 8700, "t") == f"http://{host}:8700/?token=t"
