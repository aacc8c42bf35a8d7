"""Resuming, refusing, and leaving nothing behind."""

import json
import shutil
import signal
import subprocess
from dataclasses import fields

import psutil
import pytest
from support import COMMAND, PAIR, ROOT, fly, wait_until
from support.probes import PUSH, json_in, marks_in, probe_scenario, rows_in, wait_until_gone

from formflight.core.errors import BadInput
from formflight.studies import Case, Falsification, Margin, Sweep, margin, sweep


@pytest.mark.parametrize(
    ("number", "status"),
    [(signal.SIGINT, 130), (signal.SIGKILL, -9), pytest.param(signal.SIGTERM, 130, marks=pytest.mark.slow)],
)
def test_a_study_that_is_ended_leaves_no_worker_and_resumes(tmp_path, number, status):
    source, out, vary = probe_scenario(tmp_path, marks=str(tmp_path)), tmp_path / "out", {PUSH: "0,0.5,2,3"}
    command = [*COMMAND, "sweep", source, "--vary", f"{PUSH}={vary[PUSH]}", "--out", out, "--jobs", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as study:
        try:
            wait_until(lambda: len(marks_in(tmp_path)) == 3, "the third case to start", 120)
            assert [row[PUSH] for row in rows_in(out)] == ["0", "0.5"]
            with pytest.raises(BadInput, match="another study is running"):
                sweep(source, vary, out=out)
            study.send_signal(number)
            errors = study.communicate(timeout=60)[1]
        finally:
            study.kill()
    assert study.returncode == status
    assert "Traceback" not in errors
    assert ("the same command resumes" in errors) == (status == 130)
    wait_until_gone([pid for _, pid, _ in marks_in(tmp_path)])
    assert not (out / "sweep.json").exists()

    with (out / "cases.jsonl").open("a") as journal:
        journal.write('{"case": 3, "val')
    (tmp_path / "go").touch()
    sweep(source, vary, out=out, jobs=1)
    assert [push for push, _, _ in marks_in(tmp_path)] == [0, 0.5, 2, 2, 3]
    assert [(row["case"], row[PUSH]) for row in rows_in(out)] == [("1", "0"), ("2", "0.5"), ("3", "2"), ("4", "3")]


@pytest.mark.slow
def test_a_worker_stuck_outside_python_ends_with_its_parent(tmp_path):
    source = probe_scenario(tmp_path, marks=str(tmp_path), vice="hog")
    with subprocess.Popen([*COMMAND, "sweep", source, "--out", tmp_path / "out", "--timeout", "600"]) as study:
        try:
            ((_, pid, _),) = wait_until(lambda: marks_in(tmp_path), "the case to start", 120)
            worker = psutil.Process(pid)
            before_s = worker.cpu_times().user
            wait_until(lambda: worker.cpu_times().user > before_s + 0.3, "the law to get stuck")
        finally:
            study.kill()
    try:
        wait_until_gone([pid])
    except AssertionError:
        worker.kill()
        raise


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    sweep(probe_scenario(folder), {PUSH: [0, 1]}, out=folder / "out", jobs=1)
    return folder


@pytest.fixture
def moved(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "moved")


def test_a_finished_study_flies_nothing_even_moved_or_with_a_new_comment(moved):
    source, shown = moved / "probe.yaml", []
    source.write_text(f"# a remark\n{source.read_text()}")
    for scenario in (source, moved / "out"):
        result = sweep(scenario, {PUSH: [0, 1]}, out=moved / "out", progress=lambda *words: shown.append(words))
        assert (result.verdicts, shown) == ({"pass": 1, "fail": 1}, [])
    assert str(moved) in rows_in(moved / "out")[0]["command"]
    assert json_in(moved / "out", "study.json")["plan"]["grid"] == {PUSH: [0, 1]}


@pytest.mark.parametrize(
    ("file", "addition", "words"),
    [
        ("probe.yaml", "seed: 4", "has changed since .see scenario.yaml"),
        ("probe.py", "GAIN = 2", "has changed since .see files/probe.py"),
        ("out/files/probe.py", "GAIN = 2", "files/probe.py has been changed"),
        ("out/study.json", "}", "cannot be read"),
    ],
)
def test_a_change_is_refused_and_not_mixed_in(moved, file, addition, words):
    with (moved / file).open("a") as stream:
        stream.write(addition)
    before = {path: path.read_bytes() for path in moved.rglob("*.*")}
    with pytest.raises(BadInput, match=words):
        sweep(moved / "probe.yaml", {PUSH: [0, 1]}, out=moved / "out")
    assert {path: path.read_bytes() for path in moved.rglob("*.*")} == before


def test_another_study_is_refused(moved):
    with pytest.raises(BadInput, match=r"asked for differently .grid"):
        sweep(moved / "probe.yaml", {PUSH: [0, 2]}, out=moved / "out")
    with pytest.raises(BadInput, match="made by `formflight sweep`"):
        margin(moved / "probe.yaml", PUSH, 0, 1, out=moved / "out")


def test_other_peoples_files_are_left_alone(tmp_path):
    (tmp_path / "cases.csv").write_text("mine")
    for out, words in (
        (tmp_path, "holds a cases.csv"),
        (tmp_path / "cases.csv", "is a file"),
        (tmp_path / "cases.csv/in", "cannot write"),
    ):
        with pytest.raises(BadInput, match=words):
            sweep(PAIR, out=out)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("cases.csv", "mine")]


@pytest.mark.parametrize(("kind", "result"), [("sweep", Sweep), ("margin", Margin), ("falsify", Falsification)])
def test_a_folder_of_format_1_still_reads_and_its_cases_still_fly(kind, result):
    folder = ROOT / "tests/fixtures/format1" / kind
    assert [json_in(folder, "study.json")[key] for key in ("format", "kind")] == [1, kind]
    assert set(json_in(folder, f"{kind}.json")) - {"format"} <= {field.name for field in fields(result)}
    cases = [Case(**json.loads(line)) for line in (folder / "cases.jsonl").read_text().splitlines()]
    assert [case.verdict for case in cases] == [row["verdict"] for row in rows_in(folder)]
    for case in (cases[0], cases[-1]):
        summary = fly(folder, {**case.values, "seed": case.seed})
        assert summary["verdict"] == case.verdict
        assert summary["min_separation_m"] == pytest.approx(case.metrics["min_separation_m"], rel=1e-3)
