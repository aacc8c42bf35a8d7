import json
from random import Random

from formflight.results.journal import read_journal, worst_first


def line(number, seed, verdict="pass"):
    return json.dumps({"case": number, "values": {}, "seed": seed, "verdict": verdict, "reason": ""})


def test_no_case_is_lost_or_doubled_in_an_untidy_journal(tmp_path):
    lines = [line(2, 10, "aborted"), line(1, 11), "[]", '{"case": 7}', line(1, 12), line(3, 10), line(4, 13)[:30]]
    (tmp_path / "cases.jsonl").write_text("\n".join(lines))
    found = [(case["case"], case["seed"], case["verdict"]) for case in read_journal(tmp_path / "cases.jsonl")]
    assert found == [(1, 12, "pass"), (3, 10, "pass"), (4, 11, "pass")]
    assert read_journal(tmp_path / "absent") == []


def test_the_worst_come_first():
    ranked = [
        {"verdict": "diverged", "cause": "diverged", "margin": None},
        {"verdict": "aborted", "cause": "error", "margin": None},
        {"verdict": "fail", "cause": "settled", "margin": -900.0},
        {"verdict": "fail", "cause": "settled", "margin": -0.1},
        {"verdict": "aborted", "cause": "time-out", "margin": None},
        {"verdict": "pass", "cause": None, "margin": 0.0},
        {"verdict": "pass", "cause": None, "margin": 0.5},
        {"verdict": "pass", "cause": None, "margin": None},
    ]
    assert sorted(Random(1).sample(ranked, len(ranked)), key=worst_first) == ranked
