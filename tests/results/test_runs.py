"""Opening a run's folder."""

import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from mcap.reader import make_reader
from support import COMMAND, PAIR, ROOT, formflight, summary_in, wait_until
from support.sample_runs import AWKWARD, FIXTURES, PARTITIONED, TRIO, own_law, without_its_end

from formflight import api
from formflight.core.errors import Broken
from formflight.results.recording.recovery import recover
from formflight.results.recording.writer import Recorder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return api.run(TRIO, out=tmp_path_factory.mktemp("runs") / "trio")


def messages(folder):
    """By the MCAP library's own reader."""
    with (folder / "run.mcap").open("rb") as file:
        return [(c.topic, m.log_time / 1e9, json.loads(m.data)) for _, c, m in make_reader(file).iter_messages()]


def test_a_coasting_follower_swings_across_the_orbit_plane(tmp_path):
    changes = {"followers.a.position_m": [0, 0, 10], "duration_s": 600, "tick_s": 5, "record.every_s": 20}
    run = api.run(PAIR, changes, out=tmp_path / "run")
    rate = np.sqrt(3.986004418e14 / 7e6**3)
    assert run.time_s.tolist() == list(range(0, 601, 20))
    assert run.followers["a"].position_m[:, 2] == pytest.approx(10 * np.cos(rate * run.time_s), abs=1e-6)
    assert run.followers["a"].velocity_m_s[:, 2] == pytest.approx(-10 * rate * np.sin(rate * run.time_s), abs=1e-8)
    assert np.isnan(run.followers["a"].attitude_mrp).all()
    assert not run.cut_short


def test_every_recorded_number_is_in_its_array(run):
    checked = 0
    for topic, time_s, message in messages(run.folder):
        for subject, values in message.items() if topic != "/events" else ():
            holder = {"/links": run.links, "/leader": {"leader": run.leader}}.get(topic, run.followers)[subject]
            for key, value in values.items():
                if not isinstance(value, dict):
                    array = getattr(holder, f"estimated_{key}" if topic == "/estimates" else key)
                    assert array[run.time_s.tolist().index(time_s)].tolist() == value
                    checked += 1
    assert checked > 600


def test_faults_show_where_the_scenario_put_them(run):
    assert run.time_s[run.links["a->b"].up == 0].tolist() == [2, 2.5, 3, 3.5]
    assert run.time_s[np.isnan(run.followers["3-c"].estimated_position_m[:, 0])].tolist() == [5, 5.5]
    assert [event[:3] for event in run.events] == [
        (2, "link_down", "a->b"),
        (4, "link_up", "a->b"),
        (5, "crash", "3-c"),
        (6, "restart", "3-c"),
    ]


def test_nothing_executes_the_law_kept_in_a_folder_that_has_moved(tmp_path):
    api.run(TRIO, own_law(tmp_path), out=tmp_path / "flown")
    (tmp_path / "executed").unlink()
    (tmp_path / "own.py").unlink()
    moved = (tmp_path / "flown").rename(tmp_path / "moved")
    script = (
        "import sys; from formflight import api; run = api.open_run(sys.argv[1]); api.report(run);"
        "[api.export(run, kind) for kind in ('csv', 'mat', 'oem')]; api.report(api.compare(run, run), 'both.html')"
    )
    subprocess.run([COMMAND[0], "-c", script, moved], check=True, timeout=180, cwd=tmp_path)
    assert (moved / "report.html").exists() and not (tmp_path / "executed").exists()
    run = api.open_run(moved)
    assert run.followers["a"].signals[AWKWARD][:-1] == pytest.approx(run.time_s[:-1])
    assert run.followers["b"].envelope[AWKWARD] == pytest.approx(run.time_s / 10)
    api.load(moved)
    assert (tmp_path / "executed").exists()


def test_a_run_killed_half_way_is_marked_everywhere(tmp_path):
    (tmp_path / "trio.yaml").write_text(json.dumps(TRIO | {"duration_s": 10_000}))
    folder = tmp_path / "run"
    command = [*COMMAND, "run", tmp_path / "trio.yaml", "--engine", "inline", "--pace", "50", "--out", folder]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: (folder / "run.mcap").exists() and len(api.open_run(folder).time_s) > 20, "samples")
        finally:
            process.kill()
    run = api.open_run(folder)
    assert run.cut_short and run.verdict == "aborted" and not (folder / "summary.json").exists()
    assert np.isfinite(run.followers["b"].position_m).all() and len(run.events) == 4
    ending = f"ut short: the recording ends at t = {run.time_s[-1]:g} s of 10000 s"
    assert ending in api.report(folder).read_text("utf-8")
    assert all(ending in file.read_text() for file in api.export(folder, "oem"))
    done = formflight("export", folder, "--json")
    assert json.loads(done.stdout)["cut_short"] is True and ending in done.stderr
    assert ",true," in (folder / "exports" / "run.csv").read_text()


def test_a_recording_cut_at_any_byte_gives_the_start_of_the_run(run, tmp_path):
    shutil.copy(run.folder / "scenario.yaml", tmp_path)
    recorder = Recorder(tmp_path / "run.mcap", b"", 0.1)
    recorder.declare({topic: {} for topic in ("/truth", "/leader", "/commands", "/estimates", "/links", "/events")})
    for topic, time_s, message in messages(run.folder)[:29]:
        recorder.write(round(10 * time_s), topic, message)
        recorder.flush()  # so that a cut may fall inside a sample
    recorder.finish()
    whole, lengths = (tmp_path / "run.mcap").read_bytes(), set()
    for size in range(0, len(whole), len(whole) // 25):
        (tmp_path / "run.mcap").write_bytes(whole[:size])
        part = api.open_run(tmp_path)
        lengths.add(count := len(part.time_s))
        assert part.cut_short
        for name, track in part.followers.items():
            assert np.array_equal(track.force_n, run.followers[name].force_n[:count])
        if count < 2:  # too little to draw a line through
            assert "CUT SHORT" in api.report(part).read_text("utf-8")[:20_000].upper()
    assert lengths == set(range(6))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.json", '{"verdict": "pa', "summary.json is damaged: it is not valid JSON"),
        ("summary.json", '{"format": 1}', "summary.json is damaged: it has no usable verdict"),
        ("summary.json", '{"format": 2}', "is of format 2: a newer formflight reads it"),
        ("run.mcap", "time,x\n0,1\n", "run.mcap is not an MCAP recording"),
        ("summary.json", '{"verdict": "", "reason": "", "requirements": [{}]}', "no usable requirements.0.name"),
        ("scenario.yaml", "tick_s: [", "scenario.yaml:"),
        ("scenario.yaml", "tick_s: 1", "it has no usable duration_s"),
        ("study.json", "{}", "is a study, not a run"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_cause(run, tmp_path, name, content, message):
    folder = shutil.copytree(run.folder, tmp_path / "copy")
    (folder / "run.mcap").unlink()
    (folder / name).write_text(content)
    with pytest.raises(api.BadInput, match=re.escape(message)):
        api.open_run(folder)


def test_the_settings_are_those_flown_even_if_the_scenario_was_edited_since(run, tmp_path):
    folder = shutil.copytree(run.folder, tmp_path / "copy")
    (folder / "scenario.yaml").write_text(run.scenario_yaml.replace("7000", "8000"))
    assert api.open_run(folder).settings["orbit"]["semi_major_axis_km"] == 7000


def test_a_run_whose_plant_died_is_reported_and_compared(run, tmp_path):
    folder = without_its_end(run.folder, tmp_path / os.fsdecode(b"caf\xe9"))
    recover(api.load(TRIO), folder, "processes", Broken("the plant was killed"))
    recovered = api.open_run(folder)
    assert recovered.cut_short and recovered.summary["digest"] is None and len(recovered.time_s) == len(run.time_s)
    assert "The plant was killed." in api.report(recovered).read_text("utf-8")
    assert "caf\ufffd was cut short" in api.report(api.compare(run, recovered), tmp_path / "both.html").read_text(
        "utf-8"
    )


def test_what_is_no_run_is_refused(run, tmp_path):
    with pytest.raises(api.BadInput, match=f"did you mean {re.escape(str(run.folder))}"):
        api.open_run(run.folder.parent)
    done = formflight("report", tmp_path / "absent")
    assert done.returncode == 2 and "there is no folder" in done.stderr and "Traceback" not in done.stderr


def test_a_folder_of_format_1_opens_and_flies_again(tmp_path):
    kept = api.open_run(FIXTURES / "run")
    assert kept.passed and not kept.cut_short and kept.summary == summary_in(kept.folder)
    assert [event.kind for event in kept.events] == ["link_down", "link_up", "crash", "restart"]
    again = api.run(kept.folder, out=tmp_path / "again")
    assert again.events == kept.events and again.time_s.tolist() == kept.time_s.tolist()
    assert again.summary.keys() >= kept.summary.keys()
    for name, track in kept.followers.items():
        assert track.position_m[-1].tolist() == kept.summary["followers"][name]["final_position_m"]
        for key in ("position_m", "force_n", "estimated_disturbance_m_s2", "delta_v_m_s"):
            np.testing.assert_allclose(getattr(again.followers[name], key), getattr(track, key), atol=1e-6)
    assert again.links["a->b"].delivered.tolist() == kept.links["a->b"].delivered.tolist()
    assert api.report(kept, tmp_path / "report.html").exists()


def test_the_manual_names_every_key_of_the_summary_and_the_recording(tmp_path):
    rigid = {"plant.model": "inertial", "every_follower.inertia_kg_m2": [1, 1, 1], "duration_s": 3}
    run = api.run(TRIO, PARTITIONED | rigid, out=tmp_path / "run", pace=1000)
    summary, manual = run.summary, (ROOT / "docs" / "results.md").read_text("utf-8")
    groups = [next(iter(summary[group].values())) for group in ("followers", "links", "partitions")]
    keys = {key for each in (summary, summary["timing"], *summary["requirements"], *groups) for key in each}
    for topic, _, message in messages(run.folder):
        keys |= {topic, *(message if topic == "/events" else (key for each in message.values() for key in each))}
    assert [key for key in sorted(keys) if f"`{key}`" not in manual] == []
