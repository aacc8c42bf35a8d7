"""Exports, read back by other people's readers."""

import csv
import dataclasses
import json
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.io import loadmat, savemat
from support import PAIR, formflight
from support.sample_runs import AWKWARD, TRIO, own_law, without_its_end

from formflight import api

MU, J2, EARTH_M = 3.986004418e14, 1.08262668e-3, 6378137.0
TILTED = {
    "semi_major_axis_km": 8000,
    "eccentricity": 0.1,
    "inclination_deg": 51,
    "raan_deg": 40,
    "arg_perigee_deg": 70,
    "mean_anomaly_deg": 25,
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return api.run(TRIO, out=tmp_path_factory.mktemp("runs") / "trio")


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """Its name, a signal, an envelope and its reason all look like a formula and like markup."""
    folder = tmp_path_factory.mktemp("awkward")
    (folder / f"{AWKWARD}.yaml").write_text(json.dumps(TRIO))
    return api.run(folder / f"{AWKWARD}.yaml", own_law(folder, breaks_at_s=3), out=folder / AWKWARD)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_oem(path):
    """Its metadata, epochs, and states in metres."""
    oem = pytest.importorskip("oem")
    from astropy.utils import iers

    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        (segment,) = oem.OrbitEphemerisMessage.open(path)
        states = list(segment.states)
        seconds = [(state.epoch - states[0].epoch).sec for state in states]
        return segment.metadata, states[0].epoch.isot, seconds, 1000 * np.array([state.vector for state in states])


def test_csv_has_a_row_for_each_time_and_subject_with_every_bit(run, tmp_path):
    api.export(run, "csv", tmp_path)
    followers = rows(tmp_path / "followers.csv")
    assert [(row["time_s"], row["follower"]) for row in followers[2:4]] == [("0.0", "3-c"), ("0.5", "a")]
    own = [row for row in followers if row["follower"] == "3-c"]
    assert [[float(row[f"velocity_{x}_m_s"]) for x in "xyz"] for row in own] == run.followers[
        "3-c"
    ].velocity_m_s.tolist()
    assert [own[0][f"position_{x}_m"] for x in "xyz"] == ["55.0", "0.0", "9.0"]
    assert [row["time_s"] for row in own if not row["estimated_position_x_m"]] == ["5.0", "5.5"]
    last = {row["link"]: row for row in rows(tmp_path / "links.csv")}["a->b"]
    assert (last["up"], last["sent"], last["dropped"]) == ("1", "80", "20")
    assert rows(tmp_path / "events.csv")[0] == {
        "time_s": "2.0",
        "kind": "link_down",
        "subject": "a->b",
        "cause": "outage",
    }
    assert rows(tmp_path / "requirements.csv")[0]["met"] == "true"
    assert rows(tmp_path / "run.csv")[0]["cut_short"] == "false"


def test_parquet_holds_what_csv_holds(run, tmp_path, monkeypatch):
    parquet = pytest.importorskip("pyarrow.parquet")
    tables = api.export(run, "csv", tmp_path)
    monkeypatch.setattr("formflight.results.export.tidy._BATCH_ROWS", 10)
    api.export(run, "parquet", tmp_path)
    for file in tables:
        table = parquet.read_table(file.with_suffix(".parquet"))
        words = {None: "", True: "true", False: "false"}
        as_text = [
            {key: words[x] if x is None or isinstance(x, bool) else str(x) for key, x in row.items()}
            for row in table.to_pylist()
        ]
        assert as_text == rows(file)
        assert json.loads(table.schema.metadata[b"formflight"])["digest"] == run.summary["digest"]


def test_parquet_without_pyarrow_says_what_to_install(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(api.BadInput, match=r"pip install 'formflight\[parquet\]'"):
        api.export(run, "parquet", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_scipy_reads_the_matlab_file(run, tmp_path):
    (file,) = api.export(run, "mat", tmp_path)
    data = loadmat(file, simplify_cells=True)
    assert [each["name"] for each in data["followers"]] == ["a", "b", "3-c"]
    assert np.array_equal(data["followers"][2]["position_m"], run.followers["3-c"].position_m)
    assert data["time_s"].tolist() == run.time_s.tolist() and not data["cut_short"]
    assert data["events"][2]["kind"] == "crash" and json.loads(data["summary_json"]) == run.summary
    assert loadmat(file)["time_s"].shape == (17, 1)


@pytest.mark.parametrize("plant", [{}, {"model": "inertial", "j2": True}])
def test_ephemerides_give_the_relative_positions_and_follow_gravity(tmp_path, plant):
    changes = {
        **{"orbit": TILTED, "plant": plant, "epoch": "2026-01-01T01:55:00.25+02:00"},
        **{"duration_s": 600, "tick_s": 2, "record.every_s": 60},
        "followers.a": {"position_m": [300, -2000, 700], "velocity_m_s": [0.5, -0.2, 0.3]},
    }
    run = api.run(PAIR, changes, out=tmp_path / "run")
    assert [file.name for file in api.export(run, "oem", tmp_path)] == ["a.oem", "b.oem", "leader.oem"]
    metadata, start, seconds, craft = read_oem(tmp_path / "a.oem")
    assert (metadata["OBJECT_NAME"], metadata["REF_FRAME"], metadata["TIME_SYSTEM"]) == ("a", "EME2000", "UTC")
    assert start.startswith("2025-12-31T23:55:00.250") and seconds == pytest.approx(run.time_s, abs=1e-7)

    leader = read_oem(tmp_path / "leader.oem")[3]
    radial, normal = leader[:, :3], np.cross(leader[:, :3], leader[:, 3:])
    axes = [each / np.linalg.norm(each, axis=1)[:, None] for each in (radial, np.cross(normal, radial), normal)]
    relative = np.column_stack([((craft - leader)[:, :3] * each).sum(axis=1) for each in axes])
    assert np.abs(relative - run.followers["a"].position_m).max() < 1e-5
    assert np.degrees(np.arccos(axes[2][0, 2])) == pytest.approx(51)

    def motion(_, state):
        r, distance = state[:3], np.linalg.norm(state[:3])
        oblate = 1.5 * J2 * (EARTH_M / distance) ** 2 * (np.array([1, 1, 3]) - 5 * (r[2] / distance) ** 2)
        return [*state[3:], *(-MU * r / distance**3 * (1 + oblate * bool(plant)))]

    # Only the right inertial velocity, with the frame's rotation in it, leads through the later states.
    flown = solve_ivp(motion, (0, 600), craft[0], "DOP853", run.time_s, rtol=1e-13, atol=1e-9).y.T
    assert np.abs(flown - craft)[:, :3].max() < 1e-3


def test_times_finer_than_a_microsecond_keep_their_digits(tmp_path):
    run = api.run(PAIR, {"tick_s": 1 / 3, "duration_s": 1}, out=tmp_path / "run")
    assert "\n2025-01-01T12:00:00.333333333 " in api.export(run, "oem", tmp_path)[0].read_text()


def test_awkward_names_stay_text(awkward, tmp_path):
    for kind in ("csv", "mat", "oem"):
        api.export(awkward, kind, tmp_path)
    (about,) = rows(tmp_path / "run.csv")
    assert about["scenario"] == f"'{AWKWARD}" and AWKWARD in about["reason"]
    assert {row["signal"] for row in rows(tmp_path / "signals.csv")} == {f"'{AWKWARD}"}
    assert {row["envelope"] for row in rows(tmp_path / "envelopes.csv")} == {f"'{AWKWARD}"}
    assert rows(tmp_path / "followers.csv")[1]["position_y_m"] == "-60.0"
    data = loadmat(tmp_path / "run.mat", simplify_cells=True)
    assert data["scenario"] == data["followers"][0]["signals"]["name"] == AWKWARD and data["cut_short"]
    assert read_oem(tmp_path / "a.oem")[2][-1] == pytest.approx(3)


@pytest.mark.parametrize("kind", ["csv", "parquet", "mat", "oem"])
def test_an_export_overwrites_nothing(run, tmp_path, kind):
    if kind == "parquet":
        pytest.importorskip("pyarrow")
    *others, kept = api.export(run, kind, tmp_path)
    kept.write_text("my own work")
    for file in others:
        file.unlink()
    with pytest.raises(api.BadInput, match=f"{kept.name} exists, and is never overwritten"):
        api.export(run, kind, tmp_path)
    assert list(tmp_path.iterdir()) == [kept] and kept.read_text() == "my own work"


def test_a_run_with_nothing_recorded_exports_empty_tables_and_no_ephemeris(run, tmp_path):
    folder = without_its_end(run.folder, tmp_path / "cut")
    (folder / "run.mcap").unlink()
    api.export(folder, "csv")
    assert rows(folder / "exports" / "followers.csv") == []
    assert loadmat(api.export(folder, "mat")[0], simplify_cells=True)["cut_short"]
    with pytest.raises(api.BadInput, match="nothing was recorded"):
        api.export(folder, "oem")


def test_the_command_lists_its_files_and_refuses_a_file_for_a_folder(run, tmp_path):
    done = formflight("export", run.folder, "--format", "oem", "--out", tmp_path)
    assert done.returncode == 0 and done.stdout.splitlines() == sorted(map(str, tmp_path.iterdir()))
    done = formflight("export", run.folder, "--out", tmp_path / "a.oem")
    assert done.returncode == 2 and "is a file: choose a folder" in done.stderr


@pytest.mark.parametrize("epoch", ["2015-06-30T23:59:52Z", "2012-07-01T01:59:52+02:00"])
def test_an_ephemeris_across_a_leap_second_is_as_long_as_the_run(tmp_path, epoch):
    run = api.run(PAIR, {"epoch": epoch, "duration_s": 16, "record.every_s": 0.5}, out=tmp_path / "run")
    file = api.export(run, "oem", tmp_path)[0]
    assert read_oem(file)[2] == pytest.approx(run.time_s, abs=1e-6)
    assert "-06-30T23:59:60.500000 " in file.read_text() and "-07-01T00:00:07.000000 " in file.read_text()


def test_a_mat_variable_that_matlab_cannot_read_is_refused_before_it_is_written(run, tmp_path):
    """Its 2.4 GB, which scipy would write, are one number repeated, and take no memory."""
    long = dataclasses.replace(run.followers["a"], position_m=np.broadcast_to(0.0, (100_000_000, 3)))
    with pytest.raises(api.BadInput, match=r"`followers` would take 2\.4 GB.*use --format parquet"):
        api.export(dataclasses.replace(run, followers={"a": long}), "mat", tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_the_size_of_a_mat_variable_is_not_underestimated(run, tmp_path, monkeypatch):
    followers = loadmat(api.export(run, "mat", tmp_path)[0])["followers"]
    savemat(tmp_path / "plain.mat", {"followers": followers})
    monkeypatch.setattr(
        "formflight.results.export.formats.MAT_MOST_BYTES", (tmp_path / "plain.mat").stat().st_size - 128
    )
    with pytest.raises(api.BadInput, match="too large"):
        api.export(run, "mat", tmp_path / "again")
