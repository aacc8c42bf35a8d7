"""Runs with a live page, and a client for it."""

import json
import subprocess
import threading
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import parse_qs, urlsplit

from support import COMMAND, wait_until

from formflight.core.errors import Interrupted
from formflight.launch.inline import inline_flight
from formflight.launch.options import Listener, Options
from formflight.launch.plant import attend
from formflight.results.folders import new_run_folder
from formflight.results.recording.reader import Recording
from formflight.scenarios.scenario import load_scenario

CRAWL = 1e-6  # a pace at which no second tick ever falls due


class Client:
    def __init__(self, folder):
        self.folder, file = folder, folder / "watch-url.txt"
        self.url = wait_until(lambda: file.exists() and file.read_text().strip(), "the page's address")
        parts = urlsplit(self.url)
        self.port, self.token = parts.port, parse_qs(parts.query)["token"][0]

    def request(self, path, body=None, **headers):
        """The status, the headers and the body. A header that is None is left out."""
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"} | headers
        connection = HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            given = {name: value for name, value in headers.items() if value is not None}
            connection.request("GET" if body is None else "POST", path, body, given)
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()

    def get(self, path):
        status, _, body = self.request(path)
        assert status == 200, body
        return json.loads(body)

    def attempt(self, action, **fields):
        status, _, body = self.request("/act", json.dumps({"action": action, **fields}))
        return status, json.loads(body)

    def act(self, action, **fields):
        status, answer = self.attempt(action, **fields)
        assert status == 200, answer
        return answer

    def state(self, **wanted):
        """The state, once it has these values."""
        news = {"serial": 0}

        def reached():
            news.update(self.get(f"/state?after={news['serial']}"))
            state = news["state"]
            return wanted.items() <= state.items() and state

        return wait_until(reached, f"the state {wanted}")

    def step_to(self, tick):
        self.act("step", ticks=tick - self.state(status="paused")["tick"])
        return self.state(status="paused", tick=tick)

    def row(self, state, table, name):
        return state[table][[each["name"] for each in self.get("/layout")[table]].index(name)]

    def recorded_events(self):
        recording = Recording(self.folder / "run.mcap")
        return [(t, m["kind"], m["subject"], m["cause"]) for t, topic, m in recording if topic == "/events"]


class _Notices(Listener):
    def __init__(self):
        self.lines = []

    def notice(self, text):
        self.lines.append(text)


@contextmanager
def watched(folder, source, changes=None, **options):
    """An inline flight on a thread, paused at tick 0. `finish()` waits for its end, and gives its summary."""
    scenario, notices, summaries = load_scenario(source, changes), _Notices(), []
    flight = inline_flight(scenario, Options(**{"watch": True, "watch_wait_s": 600} | options), notices)
    flight.folder = new_run_folder(scenario, folder)
    thread = threading.Thread(target=lambda: summaries.append(attend(flight)), daemon=True)
    thread.start()

    def finish():
        thread.join(120)
        assert summaries, "the flight did not end"
        return summaries[0]

    try:
        client = Client(folder)
        client.flight, client.notices, client.finish = flight, notices.lines, finish
        yield client
    finally:
        flight.stop(Interrupted("the test is over"))
        thread.join(120)


@contextmanager
def watched_command(folder, *arguments):
    """The real command with --watch. The client has its `process`."""
    command = [*COMMAND, *map(str, arguments), "--watch", "--no-report", "--deadline", "120", "--out", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            client = Client(folder)
            client.process = process
            yield client
        finally:
            process.terminate()
            process.communicate(timeout=120)
