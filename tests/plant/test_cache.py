"""The plant is compiled once, kept, and never flown stale. Real processes compile a small stand-in for it."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

SCRIPT = """
from formflight.maths.gravity import gravity
from formflight.maths.vectors import Vec3
from formflight.plant.compiled.cache import machine_code
print(machine_code(lambda x: gravity(Vec3(x, 0.0, 0.0), None).x, (1.0,), print)(1e7))
"""


@pytest.fixture
def start(tmp_path):
    """Starts the script on a copy of the source, with a home of its own."""
    for package in ("core", "maths", "plant"):
        shutil.copytree(ROOT / package, tmp_path / "formflight" / package, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "formflight" / "__init__.py").touch()
    (tmp_path / "tmp").mkdir()
    ours = {"PYTHONPATH": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    base = {name: value for name, value in os.environ.items() if not name.startswith(("FORMFLIGHT_", "NUMBA_"))}

    def started(**more):
        return subprocess.Popen(
            [sys.executable, "-B", "-c", SCRIPT], env=base | ours | more, stdout=subprocess.PIPE, text=True
        )

    return started


def ended(process):
    *said, result = process.communicate(timeout=240)[0].splitlines()
    return [line for line in said if line.startswith("compiling")], round(float(result), 9)


def test_one_of_several_processes_compiles_and_an_edit_or_damage_is_never_flown(start, tmp_path):
    said, results = zip(*map(ended, [start() for _ in range(3)]), strict=True)
    assert sorted(map(len, said)) == [0, 0, 1] and set(results) == {-3.986004418}
    (kept,) = tmp_path.rglob("*.code")
    assert str(kept.parent) in max(said)[0]

    kept.write_bytes(kept.read_bytes()[:-200])
    assert ended(start()) == (max(said), -3.986004418)

    source = tmp_path / "formflight" / "maths" / "gravity.py"
    source.write_text(source.read_text().replace("3.986004418e14", "4.000000000e14"))
    assert ended(start()) == (max(said), pytest.approx(-4))


def test_an_installation_that_cannot_be_written_uses_the_next_folder_or_says_that_there_is_none(start, tmp_path):
    (tmp_path / "formflight" / "plant" / "compiled" / "__pycache__").touch()  # which stops root too
    (said,), _ = ended(start())
    assert str(tmp_path / "home" / "formflight") in said and ended(start())[0] == []

    (said,), _ = ended(start(XDG_CACHE_HOME=os.devnull))
    assert str(tmp_path / "tmp") in said

    (said,), result = ended(start(FORMFLIGHT_CACHE=f"{os.devnull}/none"))
    assert "for this run alone" in said and result == -3.986004418


@pytest.mark.skipif(os.getuid() != 0, reason="only root can give a file away")
def test_code_that_a_stranger_left_is_not_loaded(start, tmp_path):
    chosen = {"FORMFLIGHT_CACHE": str(tmp_path / "shared")}
    ended(start(**chosen))
    os.chown(next((tmp_path / "shared").glob("*.code")), 12345, 12345)
    assert len(ended(start(**chosen))[0]) == 1


def test_code_is_kept_apart_by_numbas_settings(start):
    said = [ended(start(**more))[0] for more in ({}, {"NUMBA_BOUNDSCHECK": "1"}, {"NUMBA_OPT": "0"}, {})]
    assert list(map(len, said)) == [1, 1, 1, 0]


def test_the_plant_flies_as_plain_python():
    script = (
        "from formflight import api\n"
        "craft = {'mass_kg': 10, 'position_m': [0, 0, 0], 'law': 'coast', 'actuators': {'bias_n': [0, 't', 0]}}\n"
        "keys = {'tick_s': 1, 'duration_s': 2, 'orbit': {'semi_major_axis_km': 7000}, 'followers': {'a': craft}}\n"
        "from formflight.launch.inline import inline_flight\n"
        "print(inline_flight(api.load(keys)).fly()['followers']['a']['delta_v_m_s'])"
    )
    said = subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert float(said) == pytest.approx(0.2)
