"""Readers from npm, which `make setup` installs."""

import json
import os
import shutil
import subprocess

import pytest
from support import ROOT

MODULES = ROOT / ".venv" / "mcap-reader" / "node_modules"
needs_node = pytest.mark.skipif(not (shutil.which("node") and MODULES.is_dir()), reason="needs npm, then `make setup`")


def by_mcap_core(path):
    command = ["node", ROOT / "tests" / "results" / "mcap_reader" / "read.cjs", path]
    done = subprocess.run(
        command, env=os.environ | {"NODE_PATH": str(MODULES)}, capture_output=True, text=True, timeout=120
    )
    return [tuple(json.loads(line)) for line in done.stdout.splitlines()], done.stderr
