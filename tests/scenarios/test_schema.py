import json

import pytest
from jsonschema import Draft202012Validator
from support.scenario_files import TEXT, misspelt

from formflight.scenarios.building.keys import all_keys
from formflight.scenarios.reading.documents import open_document, shipped_names
from formflight.scenarios.reading.yaml_files import read_yaml
from formflight.scenarios.resolved import resolved
from formflight.scenarios.scenario import load_scenario
from formflight.scenarios.schema import json_schema


@pytest.fixture(scope="module")
def checker():
    return Draft202012Validator(json.loads(json.dumps(json_schema(), allow_nan=False)))


def test_it_is_a_json_schema(checker):
    Draft202012Validator.check_schema(checker.schema)


@pytest.mark.parametrize("name", shipped_names())
def test_it_accepts_a_shipped_scenario_as_written_and_as_resolved(checker, name):
    checker.validate(open_document(name).data)
    checker.validate(resolved(load_scenario(name)))


def test_it_accepts_overrides_and_users_parts(checker):
    data = read_yaml(TEXT, "")[0]
    data["followers"]["a"] |= {"law": {"name": "my.py:Mine", "gain": 2}, "sensors": None, "observer": "fixed-time"}
    data["followers"]["b"] |= {"law": {"kp_per_s2": 1}, "actuators": {"pwpf": True}}
    data["network"]["links"] |= {"b->a": None, "a<->b": {"jitter": {"max_s": 1}}}
    checker.validate(data)


def test_it_rejects_a_misspelling_of_every_key(checker):
    for number, key in enumerate(all_keys()):
        data, typed = misspelt(key, own=number % 2)
        assert key[-1] == "name" or not checker.is_valid(data), typed


@pytest.mark.parametrize("change", [{"tick_s": 0}, {"plant": {"model": "flat"}}, {"orbit": {}}, {"seed": "x"}])
def test_it_rejects_a_wrong_value(checker, change):
    assert not checker.is_valid(read_yaml(TEXT, "")[0] | change)
