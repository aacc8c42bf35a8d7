"""A shipped law, observer or filter can be copied to a user's file, and a user's settings have the same checks."""

import shutil
from importlib import import_module

import pytest
from support import PAIR, fly

from formflight.nodes.catalogue import GROUPS, find_part, shipped
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario

CRAFT = {
    "duration_s": 3,
    "plant.model": "inertial",
    "every_follower.law": "pd",
    "every_follower.mass_kg": 100,
    "every_follower.inertia_kg_m2": [20, 25, 30],
    "every_follower.attitude_mrp": [0.1, -0.2, 0.3],
    "every_follower.slot_m": [0, "40 * i", 3],
    "every_follower.disturbance_n": [0.1, "0.2 * sin(t)", 0],
    "every_follower.sensors": {"position_sigma_m": 0.01, "velocity_sigma_m_s": 1e-3},
}
BY_ELEMENTS = {
    "tick_s": 300,
    "duration_s": 9000,
    "orbit.inclination_deg": 60,
    "chief": "a",
    "followers.a.position_m": [0, 0, 0],
    "followers.b.slot_elements_m": [0, 0, 0, 100, 0, 100],
}


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in GROUPS for name in shipped(kind)])
def test_a_copy_of_a_shipped_part_flies_to_the_same_digest(kind, name, tmp_path):
    part = find_part(kind, name)
    copy = shutil.copy(import_module(part.__module__).__file__, tmp_path / "mine.py")
    craft = BY_ELEMENTS if getattr(part, "needs_slot_elements", False) else CRAFT
    ours, theirs = (fly(PAIR, craft | {f"every_follower.{kind}": each}) for each in (name, f"{copy}:{part.__name__}"))
    assert (theirs["ticks"], theirs["digest"]) == (30, ours["digest"])
    assert (ours["digest"] == fly(PAIR, craft)["digest"]) == (name == "pd")  # the part has an effect


SCHEDULED = """\
from dataclasses import dataclass
from typing import Annotated

from formflight.nodes import Bounds, Command, Law, NonNegative, Positive, SettingError, Table


class Scheduled(Law):
    @dataclass(frozen=True)
    class Settings:
        forces: Table
        scale: Positive = 1.0
        from_s: NonNegative = 0.0
        share: Annotated[float, Bounds(gt=0, le=1)] = 1.0

        def __post_init__(self):
            if any(len(row) != 3 for row in self.forces.rows):
                raise SettingError("a force has three components", "forces")

    def step(self, now):
        return Command([self.settings.scale * x for x in self.settings.forces.rows[-1]])
"""


@pytest.fixture
def scheduled(tmp_path):
    (tmp_path / "scheduled.py").write_text(SCHEDULED)
    law = {"name": f"{tmp_path}/scheduled.py:Scheduled", "forces": [[0, 0, 1]]}
    return lambda **keys: load_scenario(PAIR, {"duration_s": 1, "every_follower.law": law | keys})


def test_a_table_reaches_a_users_law_from_a_file(scheduled, tmp_path):
    (tmp_path / "forces.csv").write_text("0,0,1\n0,0,5\n")
    summary = fly(scheduled(forces=str(tmp_path / "forces.csv"), scale=2))
    assert summary["followers"]["a"]["final_velocity_m_s"][2] == pytest.approx(2 * 5 / 10, abs=1e-5)


@pytest.mark.parametrize(("key", "value"), [("scale", 0), ("from_s", -1), ("share", 1.5), ("forces", [[1, 2]])])
def test_a_users_bounds_and_rules_refuse_a_value_by_its_key(scheduled, key, value):
    with pytest.raises(ScenarioError, match=f"law.{key}: "):
        scheduled(**{key: value})
