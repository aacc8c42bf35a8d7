"""Changes to a scenario, and the room that its resolved copy needs."""

from functools import reduce
from operator import getitem

import pytest
from support import PAIR

from formflight import api
from formflight.core.errors import BadInput
from formflight.scenarios import resolved
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.reading import yaml_files
from formflight.scenarios.reading.documents import document_from
from formflight.scenarios.reading.yaml_files import read_yaml, write_yaml
from formflight.scenarios.scenario import Scenario, load_scenario


@pytest.mark.parametrize("switch", [True, False, "yes"])
@pytest.mark.parametrize(
    ("key", "inner", "value"),
    [
        ("plant.drag", "density_factor", 2),
        ("every_follower.actuators.pwpf", "time_constant_s", 0.7),
        ("followers.a.external", "address", "tcp://127.0.0.1:6001"),
        ("require.inside_envelope", "from_s", 1),
        ("network.topology.line_of_sight", "min_height_m", 1e5),
    ],
)
def test_a_change_reaches_under_a_key_that_is_true_or_a_mapping(key, inner, value, switch):
    craft = {"every_follower.ballistic_coefficient_kg_m2": 50, "every_follower.actuators.max_force_n": 1}
    document = (
        document_from(PAIR).changed(craft | {"plant": {"model": "inertial", "drag": True}}).changed({key: switch})
    )
    data = resolved.resolved(Scenario(document.changed({f"{key}.{inner}": value})))
    assert reduce(getitem, key.split("."), data)[inner] == value


def test_a_key_that_is_only_true_or_false_has_nothing_under_it():
    with pytest.raises(ScenarioError, match=r"plant\.j2: expected true or false"):
        load_scenario(PAIR, {"plant.j2": True}).changed({"plant.j2.degree": 2})


def limited(monkeypatch, values):
    for module in (yaml_files, resolved):
        monkeypatch.setattr(module, "MAX_VALUES", values)


def test_a_scenario_at_the_limit_of_values_has_a_run_that_opens_and_flies_again(tmp_path, monkeypatch):
    text = write_yaml(PAIR | {"events": [{"at_s": 1, "cut": "a->b"}] * 100})
    (tmp_path / "s.yaml").write_text(text)
    values = len(read_yaml(text, "")[1])
    limited(monkeypatch, values - 1)
    with pytest.raises(ScenarioError, match="values"):
        load_scenario(tmp_path / "s.yaml")
    limited(monkeypatch, values)
    run = api.run(tmp_path / "s.yaml", out=tmp_path / "run")
    assert len(read_yaml((tmp_path / "run/scenario.yaml").read_text(), "")[1]) > values
    assert len(api.open_run(tmp_path / "run").settings["events"]) == 100
    assert api.run(tmp_path / "run").summary["digest"] == run.summary["digest"]


def test_a_scenario_whose_recording_would_not_open_is_refused_before_it_flies(tmp_path, monkeypatch):
    limited(monkeypatch, 100)
    with pytest.raises((ScenarioError, BadInput), match=r"with its defaults written out.*400 values"):
        api.run(PAIR, {"events": [{"at_s": 1, "cut": "a->b"}] * 200}, out=tmp_path / "run")
    assert not (tmp_path / "run/run.mcap").exists()
