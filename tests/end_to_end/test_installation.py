"""formflight installed outside the checkout. It borrows the dependencies of this Python, and so needs no registry."""

import shutil
import sys
import sysconfig
import tomllib
import venv

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from support import ROOT, summary_in
from support.containers import repository, run

from formflight.launch.docker.image import build_context
from formflight.scenarios.scenario import load_scenario


def test_every_dependency_is_pinned_within_its_range():
    pins = dict(line.split("==") for line in (ROOT / "constraints.txt").read_text().splitlines())
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [line for lines in project["optional-dependencies"].values() for line in lines]
    for requirement in map(Requirement, project["dependencies"] + extras):
        if requirement.name != "formflight":
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier, requirement


def wheel(origin):
    """By way of the source distribution, as `build` does unless told otherwise."""
    run(sys.executable, "-m", "build", "--no-isolation", origin)
    return next((origin / "dist").glob("*.whl"))


def git_url(origin):
    return f"git+{origin.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_installed_formflight_flies_the_demo_and_writes_its_own_build_context(tmp_path, package):
    origin, home, elsewhere = repository(tmp_path / "origin"), tmp_path / "venv", tmp_path / "elsewhere"
    venv.create(home, symlinks=True)
    # A folder named in a .pth file has its own .pth files ignored, and with them the editable install.
    next(home.glob("lib/*/site-packages")).joinpath("borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    run(home / "bin/python", "-m", "pip", "install", *offline, package(origin), cwd=tmp_path)
    shutil.rmtree(origin)
    elsewhere.mkdir()

    where = run(home / "bin/python", "-c", "import formflight.cli as cli; print(cli.__file__)", cwd=elsewhere)
    assert where.stdout.startswith(str(home))
    run(home / "bin/formflight", "run", "demo", cwd=elsewhere)
    (flown,) = (elsewhere / "runs").iterdir()
    assert summary_in(flown)["verdict"] == "pass"
    assert (flown / "report.html").exists()

    # The same files as the checkout's image is built from, so the wheel lacks none.
    run(home / "bin/formflight", "compose", "demo", cwd=elsewhere)
    context = elsewhere / "compose/image"
    written = {str(path.relative_to(context)): path.read_bytes() for path in context.rglob("*") if path.is_file()}
    expected = build_context(load_scenario("demo"))
    assert written.keys() == expected.keys()
    assert [name for name in written if written[name] != expected[name]] == []
