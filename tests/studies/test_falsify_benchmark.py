"""The held-out cases of benchmarks/falsify are sound: each passes with no faults, and its witness breaks it."""

from pathlib import Path
from runpy import run_path

import pytest

from formflight import api

CASES = sorted((Path(__file__).parents[2] / "benchmarks/falsify/later").glob("[!_]*.py"))


def test_the_cases_are_found():
    assert len(CASES) == 8


@pytest.mark.parametrize("file", CASES, ids=lambda file: file.stem)
def test_a_case_passes_with_no_faults_and_fails_under_its_witness(file, tmp_path):
    case = run_path(str(file))
    scenario, witness = case["SCENARIO"], case["WITNESS"]
    lengths_s = [event["restart_after_s" if "crash" in event else "for_s"] for event in witness]
    assert sum(lengths_s) <= api.Budget(**case["BUDGET"]).total_s
    assert api.run(scenario, out=tmp_path / "nominal").passed
    assert api.run(scenario | {"events": witness}, out=tmp_path / "witness").verdict == "fail"
