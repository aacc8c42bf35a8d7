"""A real Dask scheduler and workers, on loopback."""

import json
import os
import subprocess
import sys

from support import wait_until


class Dask:
    def __init__(self, folder, stack, *options, environment=None):
        self._folder, self._stack, file = folder, stack, folder / "scheduler.json"
        self._environment = os.environ | (environment or {})
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file, *options)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), "the scheduler", 180)
        self.address = json.loads(file.read_text())["address"]

    def worker(self):
        return self._start("worker", self.address, "--nthreads", "1", "--no-nanny", "--local-directory", self._folder)

    def _start(self, role, *arguments):
        command = [sys.executable, "-P", "-m", f"distributed.cli.dask_{role}", *arguments]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        process = self._stack.enter_context(subprocess.Popen(command, cwd=self._folder, env=self._environment))
        self._stack.callback(process.kill)
        return process
