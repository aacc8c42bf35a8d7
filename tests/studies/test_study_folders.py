"""Resuming, refusing, and leaving nothing behind."""

import json
import shutil
import signal
import subprocess
from dataclasses import asdict, fields

import psutil
import pytest
from support import COMMAND, PAIR, ROOT, fly, wait_until
from support.probes import PUSH, json_in, marks_in, probe_scenario, rows_in, wait_until_gone

from formflight.core.errors import BadInput
from formflight.core.notices import Notice
from formflight.scenarios.scenario import load_scenario
from formflight.studies import Case, Falsification, Margin, Sweep, margin, sweep
from formflight.studies.cases import Trial
from formflight.studies.execution.campaigns import campaign
from formflight.studies.execution.notices import notices_of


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


HELPED = """
from formflight.nodes import Command, Law

class Helped(Law):
    def step(self, now):
        from thrust_tables import push_n
        return Command((0, 0, push_n()))
"""
TABLES = """
from pathlib import Path
SCALE = 1
def push_n():
    return SCALE * float((Path(__file__).parent / "push.txt").read_text())
"""


@pytest.fixture
def helped(tmp_path, monkeypatch):
    """A law that pushes with the number in a data file of the package that it imports."""
    source, package = probe_scenario(tmp_path), tmp_path / "lib/thrust_tables"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text(TABLES)
    (package / "push.txt").write_text("0.5")
    (tmp_path / "helped.py").write_text(HELPED)
    source.write_text(source.read_text().replace("probe.py:Probe", "helped.py:Helped"))
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.setenv("PYTHONPATH", str(package.parent))
    return source, package


def notice_on_cases(result):
    (notice,) = [each for each in result.notices if each.subject == "cases"]
    return notice


@pytest.mark.parametrize(
    ("file", "text", "delta_v_m_s"),
    [("push.txt", "0.9", 0.9), ("__init__.py", TABLES.replace("SCALE = 1", "SCALE = 4.0"), 2)],
    ids=["data", "module"],
)
def test_an_edit_to_what_a_law_imports_gives_new_results_and_keeps_the_old(helped, tmp_path, file, text, delta_v_m_s):
    (source, package), where = helped, {"out": tmp_path / "out", "jobs": 1, "seeds": 2}
    assert not [each for each in sweep(source, **where).notices if each.subject == "cases"]
    (tmp_path / "out/report.html").write_text("the old report")
    again = sweep(source, **where)
    assert str(notice_on_cases(again)).startswith("reused: cases: 2 of the 2 were not flown again")
    assert asdict(notice_on_cases(again)) in json_in(again.folder, "sweep.json")["notices"]
    before = {path.name: path.read_bytes() for path in again.folder.glob("[!.]*.*")}

    (package / file).write_text(text)
    edited = sweep(source, **where)
    assert [case.metrics["delta_v_m_s"] for case in edited.cases] == pytest.approx([delta_v_m_s] * 2)
    assert f"thrust_tables/{file} differs" in notice_on_cases(edited).text
    assert {path.name: path.read_bytes() for path in edited.folder.glob("earlier/1/*.*")} == before
    assert "report.html" in before and not (edited.folder / "report.html").exists()
    assert notice_on_cases(sweep(source, **where)).kind == "reused"


def test_an_edit_to_what_a_law_finds_only_in_flight_gives_new_results(helped, tmp_path):
    source, package = helped
    lookup = f"""scale = __import__("thrust" + "_tables").SCALE
        push_n = lambda: scale * float(open({str(tmp_path / "push.txt")!r}).read())
        open({str(tmp_path / "log.txt")!r}, "a+").write("a step")"""
    (tmp_path / "helped.py").write_text(HELPED.replace("from thrust_tables import push_n", lookup))
    (tmp_path / "push.txt").write_text("0.1")

    def flown():
        result = sweep(source, out=tmp_path / "out")
        return round(result.cases[0].metrics["delta_v_m_s"], 6), [
            x.kind for x in result.notices if x.subject == "cases"
        ]

    assert [flown(), flown()] == [(0.1, []), (0.1, ["reused"])]
    (tmp_path / "push.txt").write_text("0.2")
    assert flown() == (0.2, ["warning"])
    (package / "__init__.py").write_text("SCALE = 3")
    assert flown() == (0.6, ["warning"])
    assert set(json_in(tmp_path / "out", "study.json")["files_read"]) == {
        str(tmp_path / "push.txt"),
        str(package / "__init__.py"),
    }


def test_a_study_that_records_no_identity_is_kept_and_flown_again(moved):
    header = json_in(moved / "out", "study.json")
    del header["identity"]
    (moved / "out/study.json").write_text(json.dumps(header))
    shown = []
    result = sweep(moved / "probe.yaml", {PUSH: [0, 1]}, out=moved / "out", progress=lambda *words: shown.append(words))
    assert shown[-1][0] == 2 and "reused" not in [notice.kind for notice in result.notices]
    assert "does not record what code" in notice_on_cases(result).text
    assert json_in(moved / "out/earlier/1", "study.json") == header


@pytest.mark.parametrize("cause", ["time-out", "worker died", "invalid"])
def test_a_case_that_was_not_judged_is_flown_again(moved, cause):
    journal = moved / "out/cases.jsonl"
    first, second = map(json.loads, journal.read_text().splitlines())
    journal.write_text(f"{json.dumps(first | {'verdict': 'aborted', 'cause': cause})}\n{json.dumps(second)}\n")
    result = sweep(moved / "probe.yaml", {PUSH: [0, 1]}, out=moved / "out")
    assert [(case.case, case.verdict) for case in result.cases] == [(1, "pass"), (2, "fail")]
    assert notice_on_cases(result).text.startswith("1 of the 2")


def test_attempts_that_ask_in_another_order_and_are_cut_short_leave_no_number_twice(tmp_path):
    document = load_scenario(PAIR).document
    for seeds in ([1, 2, 3], [3, 4], [5, 1, 6]):
        with campaign("sweep", document, [], {}, {"out": tmp_path, "jobs": 1}) as flights:
            for seed in seeds:
                flights.fly([Trial({}, seed)])
        numbers = {int(row["seed"]): int(row["case"]) for row in rows_in(tmp_path)}
        lines = map(json.loads, (tmp_path / "cases.jsonl").read_text().splitlines())
        assert sorted((line["seed"], line["case"]) for line in lines) == sorted(numbers.items())
        assert len(set(numbers.values())) == len(numbers) == max(seeds)
        assert [numbers[seed] for seed in seeds] == list(range(1, len(seeds) + 1))


def test_the_notices_of_many_cases_make_a_short_list():
    def case(number, *notices):
        return Case(case=number, values={}, seed=0, verdict="pass", cause=None, reason="", digest="", notices=notices)

    common = Notice("inferred", "trace.csv", "its unit is ms")
    cases = [case(number, common, Notice("rounded", "delay_s", f"flown as {number // 2}")) for number in range(1, 1001)]
    assert [each.text for each in notices_of(cases)] == [
        "its unit is ms",
        "in case 1: flown as 0",
        "in 2 cases, of which 2 is the first: flown as 1",
        "in 2 cases, of which 4 is the first: flown as 2",
        "cases.jsonl has 498 more of this kind",
    ]
    many = notices_of(case(number, Notice("warning", f"f{number}", "is alone")) for number in range(1000))
    assert (len(many), "too many" in many[-1].text) == (51, True)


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
