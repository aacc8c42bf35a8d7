"""Recordings, as other people's readers see them."""

import json
import math
import shutil

import jsonschema
import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import IndexType, Writer
from support import formflight
from support.motions import FREE, open_loop
from support.outside_readers import by_mcap_core, needs_node
from support.sample_runs import FIXTURES, PARTITIONED, TRIO, without_its_end

from formflight import api
from formflight.results.recording.copies import mend
from formflight.results.recording.reader import Recording


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """A run with a signal that starts late, one that is sometimes not finite, and one that never is."""
    folder = tmp_path_factory.mktemp("odd")
    signals = "{'null': float('nan'), 'gap': float('inf') if 1.9 < t < 2.1 else t} | ({'late': -t} if t > 2.9 else {})"
    law = open_loop(folder, signals=signals, envelope="return {'own': 1 / abs(time_s - 1)}")
    return api.run(FREE, {"every_follower.law.name": law, "record.every_s": 1, "duration_s": 5}, out=folder / "run")


def closed(schema):
    """So that a key which the schema does not name is an error. Foxglove's parser takes only these types."""
    assert schema["type"] in ("object", "array", "number", "string")
    if schema["type"] != "object":
        return schema | ({"items": closed(schema["items"])} if "items" in schema else {})
    properties = {key: closed(each) for key, each in schema["properties"].items()}
    return schema | {"properties": properties, "additionalProperties": False}


def validated(path, channels=7):
    """The messages by topic and time, each checked against its channel's schema."""
    topics = {}
    with path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        for schema, channel, message in reader.iter_messages():
            assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
            content = json.loads(message.data, parse_constant=pytest.fail)
            jsonschema.Draft202012Validator(closed(json.loads(schema.data))).validate(content)
            topics.setdefault(channel.topic, {})[message.log_time / 1e9] = content
        assert len(reader.get_summary().channels) == channels
    return topics


@needs_node
def test_foxglove_s_reader_gets_every_message(odd, tmp_path):
    paced = api.run(TRIO, PARTITIONED, out=tmp_path / "paced", pace=8)  # flushed by the clock, so in several chunks
    killed = without_its_end(paced.folder, tmp_path / "killed")
    (exported,) = api.export(killed, "mcap")
    mend(killed / "run.mcap")
    for path, count in [(odd.folder, 24), (paced.folder, 72), (killed, 72), (exported.parent, 72)]:
        messages, errors = by_mcap_core(path / "run.mcap")
        assert (messages, errors) == (list(Recording(path / "run.mcap")), "") and len(messages) >= count


@needs_node
def test_a_recording_of_the_first_release_is_read_once_it_is_exported(tmp_path):
    old = FIXTURES / "run" / "run.mcap"
    assert by_mcap_core(old)[0] == []
    assert formflight("export", old.parent, "--format", "mcap", "--out", tmp_path).returncode == 0
    assert by_mcap_core(tmp_path / "run.mcap") == (list(Recording(old)), "")
    assert api.open_run(tmp_path).scenario_yaml == api.open_run(old.parent).scenario_yaml


def test_late_signals_and_numbers_that_are_not_finite_agree_with_the_schema(odd):
    topics = validated(odd.folder / "run.mcap")
    assert [topics["/estimates"][time_s]["a"]["signals"] for time_s in (1, 2, 3)] == [
        {"gap": 1},
        {},
        pytest.approx({"gap": 3, "late": -3}),
    ]
    track, nan = odd.followers["b"], math.nan
    np.testing.assert_allclose(track.signals["late"][:5], [nan, nan, nan, -3, -4])
    np.testing.assert_allclose(track.signals["gap"][:4], [0, 1, nan, 3])
    np.testing.assert_allclose(track.signals["null"], [nan] * 6)
    np.testing.assert_allclose(track.envelope["own"][:4], [1, nan, 1, 0.5])


def test_burns_and_elements_agree_with_the_schema(tmp_path):
    run = api.run("tandem-x", {"tick_s": 60, "duration_s": 9000, "record.every_s": 9000}, out=tmp_path)
    topics = validated(tmp_path / "run.mcap")
    assert [burn["time_s"] for burn in topics["/burns"].values()] == [burn.time_s for burn in run.burns] != []
    assert topics["/truth"][0]["tandem"]["slot_elements_m"] == [0, 0, 0, 300, 0, 500]


def test_an_old_recording_s_nulls_and_late_signals_are_put_right_in_its_export(odd, tmp_path):
    shutil.copy(odd.folder / "scenario.yaml", tmp_path)
    vector = {"type": "array", "items": {"type": "number"}}
    schema = {"type": "object", "properties": {"a": {"type": "object", "properties": {"position_m": vector}}}}
    with (tmp_path / "run.mcap").open("wb") as file:
        writer = Writer(file, index_types=IndexType.CHUNK)
        writer.start()
        number = writer.register_schema("any", "jsonschema", json.dumps(schema).encode())
        topics = ("/truth", "/commands", "/estimates", "/links", "/events")
        channels = [writer.register_channel(topic, "json", number) for topic in topics]
        writer.add_message(channels[0], 0, b'{"a":{"position_m":[1,2,3]}}', 0)
        writer.add_message(channels[2], 0, b'{"a":{"position_m":[1,null,3],"signals":{"x":null,"y":2}}}', 0)
        writer.finish()
    assert validated(api.export(tmp_path, "mcap")[0], channels=5)["/estimates"] == {0: {"a": {"signals": {"y": 2}}}}


def test_the_recording_fits_its_schemas_and_ends_where_the_summary_does(tmp_path):
    changes = {
        "duration_s": 22,
        "record.every_s": 1,
        "plant.model": "inertial",
        "followers.f2.inertia_kg_m2": [1, 1, 1],
    }
    run = api.run("demo", changes, out=tmp_path)
    topics = validated(tmp_path / "run.mcap")
    assert set(topics) == {"/truth", "/leader", "/estimates", "/commands", "/links", "/events"}
    assert list(topics["/truth"]) == list(range(23))
    assert topics["/events"] == {20: {"kind": "link_down", "code": 0, "subject": "f1->f2", "cause": "outage"}}
    assert topics["/truth"][22]["f3"]["position_m"] == run.summary["followers"]["f3"]["final_position_m"]
    assert [name for name, values in topics["/truth"][0].items() if "attitude_mrp" in values] == ["f2"]
    truth, estimate = (topics[topic][10]["f1"]["disturbance_m_s2"] for topic in ("/truth", "/estimates"))
    assert truth[0] == pytest.approx(0.2 * math.sin(9.918e-3 + math.pi / 3))
    assert estimate == pytest.approx(truth, abs=0.03)
