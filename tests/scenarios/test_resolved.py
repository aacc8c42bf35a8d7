"""A run's scenario.yaml stands for its source: it flies the same, and takes the same changes."""

import shutil
import tempfile
from copy import deepcopy
from itertools import product
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import PAIR, fly

from formflight.core.settings import plain
from formflight.scenarios.reading.documents import document_from, shipped_names
from formflight.scenarios.reading.yaml_files import read_yaml
from formflight.scenarios.resolved import resolved, resolved_files, save_scenario
from formflight.scenarios.scenario import Scenario, load_scenario

LAW = """
from dataclasses import dataclass, field
from formflight.nodes import Command, Law

@dataclass(frozen=True)
class Inner:
    k: float = 1
    most: float | None = None

class Push(Law):
    @dataclass(frozen=True)
    class Settings:
        gain: float = {gain}
        limit: float = float("inf")
        inner: Inner = Inner(3, 9)
        extra: dict[str, float] = field(default_factory=lambda: dict(a=1))

    def step(self, now):
        s = self.settings
        return Command((s.gain, min(s.inner.k + (s.inner.most or 0), s.limit), sum(s.extra.values())))
"""
FILES = {
    "one/law.py": LAW.format(gain=1),
    "two/law.py": LAW.format(gain=2),
    "one/t.csv": "0,0.1\n",
    "two/T.csv": "0,0.2\n",
    "1-t.csv": "0,0.3\n",
    "m.csv": "0,1,0\n1,0,0\n0,1,0\n",
}
ONE, TWO = "one/law.py:Push", "two/law.py:Push"
SPLIT = {"x": {"tasks": {"navigation": None, "guidance": {"period_s": 0.2}}}, "y": {"tasks": ["law", "radio"]}}


def some(**choices):
    return st.fixed_dictionaries({}, optional={key: st.sampled_from(values) for key, values in choices.items()})


LAWS = ["pd", "coast", {"name": "pd", "kp_per_s2": 0.3}, {"name": "predefined-time", "tp_s": 50}, TWO]
LAWS += [{"name": ONE}, {"name": ONE, "inner": {"k": 5}}, {"name": ONE, "extra": {"b": 2}, "limit": 4}]
SENSORS = [None, {"position_sigma_m": 0.5}, {"period_s": 0.2}, {"relative": {"range_m": 99}}, {"relative": None}]
ACTUATORS = [None, {"max_force_n": 2}, {"max_force_n": 1, "pwpf": True}, {"max_force_n": 1, "pwpf": {"gain": 6}}]
FOLLOWER = some(
    law=LAWS,
    mass_kg=[5, 20],
    sensors=SENSORS,
    actuators=ACTUATORS,
    velocity_m_s=[[0, 1, 0]],
    slot_m=[None, ["sin(t)", "i", 0]],
    navigation=[None, "kalman"],
    partitions=[None, SPLIT],
)
LINK = some(
    loss=[0, 0.3],
    delay_trace=[None, "one/t.csv", "two/T.csv", "1-t.csv", [[0, 0.2]]],
    jitter=[None, {"distribution": "uniform", "max_s": 0.2}, {"distribution": "normal", "sigma_s": 0.1}],
    bursts=[None, {"mean_length_s": 0.1, "mean_gap_s": 0.2}],
    duty=[None, {"period_s": 0.4, "on_s": 0.2}],
)
LEADER_EDGE = some(outages_s=[[[0.1, 0.3]]], duty=[{"period_s": 0.2, "on_s": 0.1}])
CHANGES = some(
    **{
        "seed": [5],
        "every_follower.mass_kg": [7],
        "every_follower.law": ["coast"],
        "every_follower.sensors.velocity_sigma_m_s": [0.25],
        "every_follower.actuators.min_impulse_n_s": [0.01],
        "followers.f2.law.name": ["pd"],
        "followers.f1.sensors": [{"velocity_sigma_m_s": 0.5}],
        "network.every_link.loss": [0.6],
        "network.links.f2<->f1.loss": [0.8],
    }
)


@st.composite
def scenarios(draw):
    data = {"tick_s": 0.1, "duration_s": 0.8, "orbit": {"semi_major_axis_km": 7000}}
    data["every_follower"] = {"mass_kg": 10, "law": "pd"} | draw(FOLLOWER)
    data["followers"] = {f"f{k}": draw(FOLLOWER) for k in (1, 2, 3)}
    if draw(st.booleans()):
        data["formation"] = {"count": 3, "shape": "projected-circular", "radius_m": 50, "scatter_m": 1}
    else:
        for k, own in enumerate(data["followers"].values()):
            own["position_m"] = [k, 10, 0]
    links = {"f1<->f2": LINK, "f1->f2": LINK, "f2 -> f1": LINK, "leader->f1": LEADER_EDGE}
    data["network"] = {
        "topology": draw(st.sampled_from([{"shape": "ring"}, {"matrix": "m.csv"}])),
        "every_link": draw(LINK),
        "links": draw(st.fixed_dictionaries({}, optional=links)),
    }
    return data


def as_flown(scenario):
    """All that each follower and link is given, with the contents of files in place of their names."""
    followers = [plain(follower, inline_tables=True) for follower in scenario.followers.values()]
    for written, follower in zip(followers, scenario.followers.values(), strict=True):
        written["law"]["name"] = [[*each.files.values()] for each in follower.law.carried] or follower.law.name
    return followers, plain(list(scenario.links.values()), inline_tables=True), scenario.wiring


# Shrinking a failure takes minutes.
@settings(max_examples=40, phases=[Phase.generate])
@given(scenarios(), CHANGES)
def test_the_resolved_scenario_stands_for_its_source(data, changes):
    with tempfile.TemporaryDirectory() as top:
        source, run, moved = (Path(top, name) for name in ("source", "run", "moved"))
        for name, text in FILES.items():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            (source / name).write_text(text)
        original = Scenario(document_from(data, folder=source))
        run.mkdir()
        save_scenario(original, run / "scenario.yaml")
        shutil.rmtree(source)
        again = load_scenario(run.rename(moved))
        assert resolved_files(again) == resolved_files(original)
        assert as_flown(again) == as_flown(original)
        assert fly(again)["digest"] == fly(original)["digest"]
        assert as_flown(again.changed(changes)) == as_flown(original.changed(changes))


@pytest.mark.parametrize("name", shipped_names())
def test_a_shipped_scenario_resolves_to_a_fixed_point_and_has_no_idle_key(name):
    scenario = load_scenario(name)
    text, _ = resolved_files(scenario)
    again = load_scenario(read_yaml(text, name)[0])
    assert (resolved_files(again)[0], as_flown(again)) == (text, as_flown(scenario))
    assert scenario.unused == again.unused == []


def test_defaults_are_written_once_where_all_can_take_them():
    laws = {f"followers.f{k}.law": {"name": "pd", "kd_per_s": k} for k in range(1, 6)}
    data = resolved(load_scenario("demo", laws | {"every_follower.law": {}, "followers.f1.navigation": "kalman"}))
    assert data["followers"]["f2"]["law"] == {"name": "pd", "kd_per_s": 2}
    assert {"name", "kp_per_s2"} <= data["every_follower"]["law"].keys()
    assert "position_sigma_m" in data["followers"]["f1"]["navigation"]
    assert "navigation" not in data["every_follower"]


@pytest.mark.parametrize(
    ("key", "values", "change"),
    [("sensors", SENSORS, "velocity_sigma_m_s"), ("actuators", ACTUATORS, "min_impulse_n_s")],
    ids=["sensors", "actuators"],
)
def test_a_shared_change_reaches_the_same_followers_however_a_key_is_overridden(key, values, change):
    changes = {f"every_follower.{key}.{change}": 0.25}
    for written in product([{}, *({key: value} for value in values)], repeat=3):
        data = deepcopy(PAIR)
        for holder, keys in zip((data["every_follower"], *data["followers"].values()), written, strict=True):
            holder |= keys
        original = load_scenario(data)
        assert load_scenario(resolved(original), changes).followers == original.changed(changes).followers, written


@pytest.mark.parametrize(
    ("name", "key", "value", "without"),
    [
        ("jia2023", "gamma1", 1.5, ["f1"]),
        ("jia2023", "gamma1", 1.5, ["f2"]),
        ("zhao2021", "c", [0.1, 0.2, 0.3], ["f1"]),
        ("zhao2021", "every_edge", {"rho_inf_m_s": 0.3}, ["f1"]),
        ("zhao2021", "edges", {"f1": {"function": "C"}}, ["f1", "f3"]),
    ],
)
def test_a_shared_option_that_some_followers_unset_is_kept_for_the_others(name, key, value, without):
    changes = {f"every_follower.law.{key}": value} | {f"followers.{each}.law.{key}": None for each in without}
    original = load_scenario(name, changes)
    again = load_scenario(resolved(original))
    assert [each for each, craft in again.followers.items() if getattr(craft.law.settings, key) is None] == without
    assert (as_flown(again), resolved(again)) == (as_flown(original), resolved(original))
