"""A plant that is not compiled by the start deadline."""

import fcntl

import pytest
from support import formflight, summary_in


@pytest.mark.slow
def test_the_reason_names_compiling_and_the_flag_that_gives_it_longer(tmp_path, monkeypatch):
    monkeypatch.setenv("FORMFLIGHT_CACHE", str(tmp_path))
    monkeypatch.delenv("NUMBA_DISABLE_JIT", raising=False)
    with (tmp_path / "plant.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # as another process does while it compiles
        done = formflight("run", "demo", "--start-deadline", "1", "--out", "run", cwd=tmp_path)
    reason = summary_in(tmp_path / "run")["reason"]
    assert done.returncode == 3 and "still compiling" in reason and "--start-deadline" in reason
