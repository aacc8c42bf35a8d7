"""The Foxglove export, against Foxglove's own schemas and reader."""

import dataclasses
import json
import math
import os
import subprocess

import jsonschema
import numpy as np
import pytest
from mcap.reader import make_reader
from scipy.spatial.transform import Rotation
from support import formflight
from support.outside_readers import MODULES, by_mcap_core, needs_node
from support.sample_runs import FIXTURES, TRIO

from formflight import api


@pytest.fixture(scope="module")
def official():
    script = "console.log(JSON.stringify(require('@foxglove/schemas/jsonschema')))"
    environment = os.environ | {"NODE_PATH": str(MODULES)}
    return json.loads(subprocess.check_output(["node", "-e", script], env=environment, timeout=120))


def outline(schema):
    if schema.get("type") == "object":
        return {key: outline(each) for key, each in schema["properties"].items()}
    return [outline(schema["items"])] if "items" in schema else schema.get("type", "integer")  # an enumeration has none


def messages(path):
    with path.open("rb") as file:
        return [
            (schema, channel.topic, message.log_time / 1e9, json.loads(message.data, parse_constant=pytest.fail))
            for schema, channel, message in make_reader(file, validate_crcs=True).iter_messages()
        ]


def points(line):
    return [[point[key] for key in "xyz"] for point in line["points"]]


@needs_node
def test_a_recording_of_the_first_release_fits_foxglove_s_schemas_and_reader(official, tmp_path):
    assert formflight("export", FIXTURES / "run", "--format", "foxglove", "--out", tmp_path).returncode == 0
    found = messages(tmp_path / "foxglove.mcap")
    for schema, _, _, content in found:
        theirs = official[schema.name.removeprefix("foxglove.")]
        assert schema.name == theirs["title"] and outline(json.loads(schema.data)) == outline(theirs)
        jsonschema.Draft202012Validator(theirs).validate(content)
    assert len({schema.name for schema, *_ in found}) == 4
    assert by_mcap_core(tmp_path / "foxglove.mcap") == ([(t, topic, data) for _, topic, t, data in found], "")


def test_poses_trails_and_links_are_those_of_the_run(tmp_path):
    turned = {"followers.a.inertia_kg_m2": [1, 1, 1], "followers.a.attitude_mrp": [0, 0, math.tan(math.pi / 12)]}
    run = api.run(TRIO, turned | {"plant.model": "inertial"}, out=tmp_path)
    at = {(topic, time_s): data for _, topic, time_s, data in messages(*api.export(run, "foxglove"))}
    a, b, c = (track.position_m.tolist() for track in run.followers.values())
    assert at["/poses/a", 0]["pose"]["orientation"] == pytest.approx({"x": 0, "y": 0, "z": 0.5, "w": 0.75**0.5})
    assert list(at["/poses/b", 2.5]["pose"]["position"].values()) == b[5]
    assert at["/poses/b", 2.5]["timestamp"] == {"sec": 2, "nsec": 500_000_000}
    assert [list(each["translation"].values()) for each in at["/tf", 8]["transforms"]] == [a[-1], b[-1], c[-1]]
    assert points(at["/trails", 3]["entities"][0]["lines"][2]) == c[:7]
    up, down = at["/links", 3]["entities"][0]["lines"]
    assert (points(up), points(down)) == ([[0, 0, 0], a[6], b[6], c[6]], [a[6], b[6]])
    assert (at["/events", 5]["name"], at["/events", 5]["message"]) == ("3-c", "crash")


def test_a_position_that_is_not_finite_is_left_out(tmp_path):
    run = api.open_run(FIXTURES / "run")
    name, track = next(iter(run.followers.items()))
    track.position_m[3:] = np.inf
    found = messages(*api.export(run, "foxglove", tmp_path))
    assert sum(topic == f"/poses/{name}" for _, topic, *_ in found) == 3 and "None" not in str([m[3] for m in found])
    empty = dataclasses.replace(run, time_s=run.time_s[:0], followers={}, links={}, events=[])
    assert messages(*api.export(empty, "foxglove", tmp_path / "empty")) == []


def test_any_attitude_the_slots_and_a_trail_of_one_orbit(tmp_path):
    run = api.open_run(FIXTURES / "run")
    name, track = next(iter(run.followers.items()))
    mrp = [0.1, -0.5, 0.3]
    track = dataclasses.replace(track, attitude_mrp=np.tile(mrp, (len(run.time_s), 1)))
    run = dataclasses.replace(run, time_s=2000.0 * np.arange(len(run.time_s)), followers={name: track})
    at = {(topic, time_s): data for _, topic, time_s, data in messages(*api.export(run, "foxglove", tmp_path))}
    turn = at["/tf", 0]["transforms"][0]["rotation"]
    assert [turn[key] for key in "xyzw"] == pytest.approx(Rotation.from_mrp(mrp).as_quat())
    slot = at["/slots", 2000]["entities"][0]["spheres"][0]["pose"]["position"]
    assert list(slot.values()) == track.slot_m[1].tolist() != track.position_m[1].tolist()
    assert points(at["/trails", 10_000]["entities"][0]["lines"][0]) == track.position_m[3:6].tolist()  # 5,829 s
