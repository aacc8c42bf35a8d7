"""Runs side by side."""

import json
import os
import re
import shutil

import pytest
from click.testing import CliRunner
from support import formflight
from support.sample_runs import PARTITIONED, TRIO, own_law, without_its_end

from formflight import api
from formflight.cli import compare as command
from formflight.results.compare.comparison import findings


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return api.run(TRIO, out=tmp_path_factory.mktemp("runs") / "base")


def against(base, tmp_path, changes, **options):
    comparison = api.compare(base, api.run(TRIO, changes, out=tmp_path / "other", **options))
    return comparison, comparison.differences["other"], next(findings(comparison))


def test_two_engines_record_the_same_and_only_processes_have_a_memory_figure(base, tmp_path):
    comparison, difference, text = against(base, tmp_path, {}, engine="processes", deadline_s=60)
    assert difference is None and comparison.changes == {} and "are identical" in text
    printed = CliRunner().invoke(command.compare_command, [str(base.folder), str(tmp_path / "other"), "--no-report"])
    assert "memory (MB)" in printed.output


def test_the_first_difference_is_the_cause_and_not_its_effects(base, tmp_path):
    push = {"followers.b.disturbance_m_s2": [0.01, "0.5 * (t >= 3)", 0], "record.every_s": 0.1}
    comparison, difference, text = against(base, tmp_path, push)
    # The push is felt from 3 s, and has had no effect by then.
    assert difference.time_s == 3 and difference.values == (0, 0.5)
    assert all(name.startswith("b.") for name in [difference.signal, *difference.also])
    assert comparison.changes["record.every_s"] == [0.5, 0.1]
    assert text.startswith("base and other first differ at t = 3 s, in b.disturbance_y_m_s2")


def test_another_seed_shows_first_in_what_the_sensors_gave(base, tmp_path):
    comparison, difference, _ = against(base, tmp_path, {"seed": 4})
    assert (difference.time_s, difference.signal) == (0, "a.estimated_position_x_m")
    assert difference.values[0] == base.followers["a"].estimated_position_m[0, 0] != difference.values[1]
    assert comparison.changes == {"seed": [3, 4]}


def test_an_event_between_samples_is_found_at_its_own_time(base, tmp_path):
    _, difference, text = against(base, tmp_path, {"network.links.a->b.outages_s": [[1.7, 4]]})
    assert (difference.time_s, difference.signal, difference.values) == (1.7, "events", (None, "link_down a->b outage"))
    assert text.endswith("nothing against link_down a->b outage")


def test_a_shorter_run_agrees_as_far_as_it_goes(base, tmp_path):
    _, difference, text = against(base, tmp_path, {"duration_s": 3})
    assert difference is None and text.endswith("agree in all that both recorded, up to t = 2.5 s")


def test_an_edited_law_file_counts_as_a_change(tmp_path):
    runs = [api.run(TRIO, own_law(tmp_path, name), out=tmp_path / name) for name in ("one", "two")]
    assert list(api.compare(*runs).changes) == ["files/own.py"]


def test_an_edit_to_a_module_that_the_law_imports_shows_as_other_code(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    law = "import team_gains\nfrom formflight.nodes import Command, Law\nclass Mine(Law):\n"
    (tmp_path / "mine.py").write_text(law + "    def step(self, now):\n        return Command((0, 0, 0))\n")
    changes = {"duration_s": 1, "every_follower.law": {"name": f"{tmp_path}/mine.py:Mine"}}
    for name, gain in (("one", 1), ("two", 20)):
        (tmp_path / "team_gains.py").write_text(f"GAIN = {gain}")
        api.run(TRIO, changes, out=tmp_path / name)
    comparison = api.compare(tmp_path / "one", tmp_path / "two")
    assert list(comparison.changes) == ["files/team_gains.py"]
    assert comparison.code["two"][0].startswith("team_gains.py differs")
    assert "team_gains.py differs" in formflight("compare", "one", "two", cwd=tmp_path).stdout


def test_the_command_gives_each_partition_and_latency(base, tmp_path):
    split = api.run(TRIO, PARTITIONED, out=tmp_path / "split")
    done = formflight("compare", base.folder, split.folder, cwd=tmp_path)
    assert done.returncode == 0
    assert re.search(r"a\.nav +split +navigation, observer +25 ", done.stdout)  # 0.05 s in 0.2 s
    assert re.search(r"highest declared load \(%\) +0 +60 ", done.stdout)
    slowest = split.summary["followers"]["a"]["sensor_to_thrust_s"]["max"]
    assert slowest > 0 and re.search(rf"longest sensor to thrust \(s\) +0 +{slowest:g} ", done.stdout)
    for heading in ("CPU per step (µs)", "slips", "bus traffic (bit/s)", "first differ at t = 0 s"):
        assert heading in done.stdout
    assert (tmp_path / done.stdout.splitlines()[-1].removeprefix("report: ")).is_file()


def test_json_has_the_summaries_and_marks_a_run_that_was_cut_short(base, tmp_path):
    cut = without_its_end(base.folder, tmp_path / "cut")
    done = formflight("compare", base.folder, cut, "--json", "--out", tmp_path / "both.html")
    data = json.loads(done.stdout)
    assert [(run["label"], run["cut_short"]) for run in data["runs"]] == [("base", False), ("cut", True)]
    assert data["runs"][0]["partitions"] == base.summary["partitions"] and data["differences"] == {"cut": None}
    assert "cut was cut short" in done.stderr and data["report"] == str(tmp_path / "both.html")


def test_folders_of_one_name_are_told_apart_and_one_run_is_too_few(base, tmp_path):
    twin = shutil.copytree(base.folder, tmp_path / "base")
    assert list(api.compare(base, twin).runs) == [str(base.folder), str(twin)]
    assert len(api.compare(base, base).runs) == 2
    with pytest.raises(api.BadInput, match="at least two runs"):
        api.compare(base)


def test_a_narrow_terminal_gets_the_columns_in_groups(monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setattr(shutil, "get_terminal_size", lambda: os.terminal_size((40, 24)))
    assert command._fitted(["name", "run", *["0123456789"] * 3], [["a", "b", 1, 2, 3]], 2) == [[0, 1, 2, 3], [0, 1, 4]]
