import re
import shlex

import pytest
from support import ROOT, formflight


@pytest.mark.slow
def test_the_guides_commands_work_on_a_short_flight(tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/robustness.md").read_text(), re.DOTALL)
    commands = [shlex.split(line) for line in "".join(blocks).replace("\\\n", "").splitlines()]
    assert {words[1] for words in commands} == {"check", "sweep", "margin", "falsify", "run"}
    for _, *words in commands:
        done = formflight(*words, "--set", "duration_s=1", cwd=tmp_path)
        assert done.returncode == (words[0] != "check"), done.stderr  # nothing settles in a second
        assert not re.search("Traceback|does not reach|no report", done.stderr)
        if "--out" in words:
            out = tmp_path / words[words.index("--out") + 1]
            assert (out / "report.html").exists()
            assert "aborted" not in (out / "cases.csv").read_text()
