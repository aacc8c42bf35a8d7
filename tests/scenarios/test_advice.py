"""The advice in a refusal or a warning fits the scenario that it is about."""

import pytest
from support import fly

from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario
from formflight.theory.checks import conditions

SCENARIO = """
tick_s: 0.01
duration_s: 0.2
orbit: {semi_major_axis_km: 7000}
followers:
  a:
    mass_kg: 20
    position_m: [0, 50, 0]
    law: pd
    partitions:
      nav: {period_s: 0.02, tasks: {navigation: {execution_s: 0.03}}}
      control: {tasks: [guidance, law, radio]}
"""


@pytest.fixture
def source(tmp_path):
    (tmp_path / "s.yaml").write_text(SCENARIO)
    return tmp_path / "s.yaml"


def limit(path):
    return {"require": {"limits": {path: {"at_most": 0}}}}


@pytest.mark.parametrize(
    ("changes", "advised"),
    [
        ({}, True),
        (limit("partitions.a.control.missed_deadlines"), True),
        (limit("partitions.*.missed_deadlines"), False),
    ],
)
def test_a_limit_on_missed_deadlines_is_advised_unless_it_is_there(source, changes, advised):
    (text,) = (each["text"] for each in fly(source, changes)["notices"] if "deadlines missed" in each["text"])
    assert ("to make that a failure" in text) == advised


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (limit("partitions.*.max_response_s.lwa"), "no 'lwa' under partitions.*.max_response_s; did you mean 'law'?"),
        (limit("partitions.*.max_response_s.x"), "the choices are navigation, guidance, law, radio"),
        (limit("partitions.a.nav.max_response_s.law"), "a.nav.max_response_s; the choices are navigation"),
        ({"followers.a.law": "gnc.law.Mine"}, "put a colon before the class, as in gnc.law:Mine"),
        ({"followers.a.law": "mine.py.Mine"}, "as in mine.py:Mine"),
        ({"metrics": {"gap": {"name": "gnc.gap", "reduce": "max"}}}, "or gnc:gap if that is the function"),
    ],
)
def test_a_refusal_suggests_what_was_meant(source, changes, words):
    with pytest.raises(ScenarioError) as refusal:
        load_scenario(source, changes)
    assert words in str(refusal.value)


@pytest.mark.parametrize("external", [False, True, {"address": "tcp://127.0.0.1:6001"}])
def test_a_laws_conditions_do_not_vouch_for_the_program_that_replaces_it(source, external):
    found = conditions(load_scenario(source, {"followers.a.external": external}))
    said = [(each.subject, each.status) for each in found if "external program replaces it on a" in each.text]
    assert said == ([("pd", "outside the theorem")] if external else [])
