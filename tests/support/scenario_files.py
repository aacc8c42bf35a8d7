"""A small scenario as a file, for tests of how files are read and refused."""

from itertools import pairwise
from pathlib import Path

import pytest

from formflight.nodes.catalogue import BASES, find_part, shipped
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.reading.documents import parse_change
from formflight.scenarios.reading.yaml_files import read_yaml
from formflight.scenarios.scenario import load_scenario

TEXT = """\
tick_s: 0.1
duration_s: 1
orbit:
  semi_major_axis_km: 7000
every_follower:
  mass_kg: 10
  law: {name: pd}
  sensors: {position_sigma_m: 1e-3}
followers:
  a: {position_m: [0, 50, -1.5]}
  b:
    position_m: [0, -50, 0]
    slot_m: [0, -2 * t^2, 0]
network:
  topology:
    edges: [leader->a, a<->b]
  every_link:
    delay_s: 0.25
  links:
    a->b: {loss: 0.5}
events:
  - at_s: 0.5
    cut: "a->b"
"""


def load(text=TEXT, *sets, name="s.yaml"):
    """Write the text in the working directory, and load it with these KEY=VALUE changes."""
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_scenario(name, dict(map(parse_change, sets)))


def refusal(text=TEXT, *sets):
    with pytest.raises(ScenarioError) as caught:
        load(text, *sets)
    return str(caught.value)


def edited(old, new):
    assert old in TEXT
    return TEXT.replace(old, new, 1)


def owner(key):
    """A shipped part that has this key."""
    return next(name for name in shipped(key[1]) if key[2] in find_part(key[1], name).Settings.__dataclass_fields__)


def misspelt(key, own):
    """The small scenario with this key misspelt, and the key as a message gives it."""
    path = [*key[:-1], key[-1][0] + key[-1]]
    data = read_yaml(TEXT, "")[0]
    if own and key[0] == "every_follower" and key[1:]:
        path[:1] = ["followers", "b"]
    if own and key[:2] == ("network", "every_link") and key[2:]:
        path[:2] = ["network", "links", "a->b"]
    path = [
        (0 if path[at - 1] in ("events", "schedule") else "x") if step == "*" else step for at, step in enumerate(path)
    ]
    holder = data
    for step, following in pairwise(path):
        if step in BASES and key[2] != "name":
            holder[step] = {"name": owner(key)}
        elif following == 0:
            holder[step] = [{}]
        elif step in BASES or not (step == 0 or step in holder):
            holder[step] = {}
        holder = holder[step]
    holder[path[-1]] = 1
    return data, ".".join(map(str, path))


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
