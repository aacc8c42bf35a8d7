"""An external program's files: in the identity, in a run's folder and in studies."""

import json
import pickle
import shutil
import sys
from contextlib import ExitStack

import pytest
from support import PAIR, fly, formflight
from support.dask import Dask
from support.programs import EXAMPLE, RELEASED_FOLLOWER, compiled, lives, scripted

from formflight import api, studies
from formflight.core.errors import BadInput
from formflight.scenarios.checks import notices
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.identity import identity, identity_differences
from formflight.scenarios.resolved import resolved_files
from formflight.scenarios.scenario import load_scenario


def test_a_runs_folder_and_a_pickled_scenario_fly_after_the_original_is_gone(tmp_path):
    source = scripted(tmp_path)
    sent = pickle.dumps(load_scenario(source))
    first = api.run(source, engine="inline", out=tmp_path / "run").summary
    shutil.rmtree(source.parent)
    again = [fly(tmp_path / "run"), fly(pickle.loads(sent))]
    assert [summary["digest"] for summary in again] == [first["digest"]] * 2 and len(lives(tmp_path)) == 3
    assert not identity_differences(first["identity"], again[0]["identity"])
    assert resolved_files(load_scenario(tmp_path / "run"))[0] == (tmp_path / "run/scenario.yaml").read_text()


def test_what_flies_is_what_was_read_and_an_edit_changes_the_identity(tmp_path):
    source = scripted(tmp_path)
    before = load_scenario(source)
    (source.parent / "gain.txt").write_text("2")
    after = load_scenario(source)
    assert [fly(each)["followers"]["a"]["delta_v_m_s"] for each in (before, after)] == pytest.approx([0.1, 0.4])
    assert identity_differences(identity(before), identity(after)) == ["gain.txt differs, in the scenario's files"]


@pytest.mark.parametrize("written", ["./follower", "follower", "../build/follower", "{tmp}/build/follower"])
def test_a_compiled_program_travels_however_it_is_named(tmp_path, written):
    folder, written = tmp_path / "mission", written.format(tmp=tmp_path)
    for each in (folder, tmp_path / "build"):
        each.mkdir()
    program = compiled(RELEASED_FOLLOWER, folder / written)
    pd = PAIR | {"duration_s": 1, "every_follower": {"mass_kg": 10, "law": "pd", "slot_m": [0, "60 * i", 0]}}
    (folder / "pair.yaml").write_text(json.dumps(pd))
    changes = {"followers.b.external.command": [written, "{name}", "{address}"]}
    first = api.run(load_scenario(folder / "pair.yaml", changes), engine="inline", out=tmp_path / "run").summary
    program.unlink()
    assert fly(tmp_path / "run")["digest"] == first["digest"]
    assert first["followers"]["b"]["delta_v_m_s"] == pytest.approx(fly(pd)["followers"]["b"]["delta_v_m_s"])


def test_an_environment_beside_the_scenario_stays_where_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = scripted(tmp_path)
    python = source.parent / ".venv/bin/python"
    python.parent.mkdir(parents=True)
    (source.parent / ".venv/pyvenv.cfg").touch()
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    python.chmod(0o755)
    scenario = load_scenario(source, {"followers.a.external.command.0": ".venv/bin/python"})
    before = api.run(scenario, engine="inline", out=tmp_path / "run").summary
    assert {file.name for file in (tmp_path / "run/files").iterdir()} == {"script.py", "gain.txt"}
    python.write_text(python.read_text() + "# another\n")
    after = fly(tmp_path / "run")
    assert after["digest"] == before["digest"]
    assert identity_differences(before["identity"], after["identity"])[0].startswith("python differs")


def test_what_does_not_travel_is_named(tmp_path):
    source = scripted(tmp_path)
    for name in ("table.csv", "gains-a.txt", "helper.py", "huge.bin"):
        (source.parent / name).touch()
    with (source.parent / "huge.bin").open("wb") as file:
        file.truncate(65_000_000)
    (source.parent / "script.py").write_text("import helper")
    command = ["sh", "script.py", "--table=table.csv", "gains-{name}.txt", "huge.bin", "--gain=gain.txt", "."]
    scenario = load_scenario(source, {"followers.a.external.command": command})
    named = {notice.subject for notice in notices(scenario) if "not travel" in notice.text}
    assert named == {"sh", "table.csv", "gains-a.txt", "huge.bin", "helper.py"}
    missing = notices(load_scenario(source, {"followers.a.external.command": ["./follower {name}"]}))
    assert any("No shell is used" in notice.text for notice in missing)
    assert any("not told where to connect" in notice.text for notice in missing)


@pytest.mark.parametrize(
    ("external", "words"),
    [
        ({"command": []}, r"external\.command: needs a program"),
        ({"command": "./follower a"}, r"external\.command: expected a list"),
        ({"command": ["x", 1.10]}, r"external\.command.*quot"),
        ({"command": ["x", "a\0b"]}, "holds a character"),
        ({"command": ["x"], "files": ["absent"]}, r"external\.files: cannot read .*absent"),
        ({"files": ["gain.txt"]}, "there is none"),
        ({"build": "."}, r"external\.build: expected a folder with a Dockerfile"),
        ({"image": "--privileged"}, "expected the name of an image"),
        ({"image": "x", "build": "."}, "keep one"),
    ],
)
def test_bad_keys_are_refused_by_name(tmp_path, external, words):
    with pytest.raises(ScenarioError, match=words):
        load_scenario(scripted(tmp_path, own={"external": external}))


def test_a_program_that_is_only_in_an_image_is_refused_outside_containers(tmp_path):
    source = scripted(tmp_path, own={"external": {"image": "mine:1", "command": ["/bin/true"]}})
    for engine in ("inline", "processes"):
        with pytest.raises(BadInput, match="in an image: use --engine docker"):
            api.run(source, engine=engine, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_study_names_a_program_that_dies_and_flies_its_other_cases(tmp_path):
    source = scripted(tmp_path, "sys.exit(9)")
    result = studies.sweep(source, {"duration_s": [0.3, 1, 0.4]}, jobs=1, out=tmp_path / "study")
    assert [case.passed for case in result.cases] == [True, False, True]
    assert "exited with status 9" in result.cases[1].reason
    assert not [notice for notice in result.notices if notice.subject == "identity"]


@pytest.mark.slow
def test_it_flies_on_a_dask_worker_that_has_never_seen_it(tmp_path, tmp_path_factory):
    pytest.importorskip("distributed")
    scenario, out = load_scenario(scripted(tmp_path)), tmp_path / "study"
    digest = fly(scenario)["digest"]
    shutil.rmtree(tmp_path / "mission")
    with ExitStack() as stack:
        dask = Dask(tmp_path_factory.mktemp("dask"), stack)
        dask.worker()
        study = studies.sweep(
            scenario, out=out, cluster=dask.address, progress=lambda *_: shutil.rmtree(out / "files", True)
        )
    assert [case.digest for case in study.cases] == [digest]


@pytest.mark.slow
def test_the_c_followers_delay_margin_is_that_of_pd(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "example")
    compiled(folder / "follower.c", folder / "follower")
    found = {}
    for law, flags in (("c", []), ("python", ["--set", "followers.f2.external=false"])):
        flags += ["--vary", "network.every_link.delay_s", "--low", 0, "--high", 20]
        words = ["--jobs", 1, "--json", "--no-report", "--out", tmp_path / law]
        done = formflight("margin", folder / "formation.yaml", *flags, *words, timeout=600)
        assert done.returncode == 0, done.stderr
        found[law] = json.loads(done.stdout)
    assert (tmp_path / "c/files/follower").exists()
    brackets = [(each["passes_at"], each["fails_at"]) for each in found.values()]
    assert brackets[0] == brackets[1] and brackets[0][1] - brackets[0][0] == pytest.approx(0.1)
