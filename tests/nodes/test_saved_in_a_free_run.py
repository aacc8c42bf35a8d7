"""Saved state outlives a kill that no scenario asked for."""

import re
import shlex

import pytest
from support.runs import scenario_in, started

LIVES = """
if not hasattr(self, "life"):
    self.life = self.restore().life + 1 if self.restore() else 1
    self.save(self.Saved(self.life))
    self.born_s = now.time_s
elif now.time_s > self.born_s + 0.3:
    open(f"life-{self.life}", "w").close()
"""


@pytest.mark.parametrize("victim", ["software", pytest.param("b", marks=pytest.mark.slow)])
async def test_a_follower_that_is_killed_rejoins_with_what_it_saved(tmp_path, victim):
    scenario, law = scenario_in(tmp_path, 600, LIVES, software=victim == "software"), tmp_path / "witness.py"
    declared = "    class Saved(NamedTuple):\n        life: int\n\n    class Message"
    law.write_text(law.read_text().replace("    class Message", declared))
    async with started("run", scenario, "--free-run", out=tmp_path / "run", cwd=tmp_path) as run:
        await run.wait_for((tmp_path / "life-1").exists, "b's first life")
        run.find(victim).kill()
        notice = await run.wait_for(lambda: re.search("to rejoin: formflight (.*)\n", run.output), "a notice")
        async with started(*shlex.split(notice[1]), cwd=tmp_path):
            await run.wait_for((tmp_path / "life-2").exists, "b's second life")
