"""The direction of imports between the packages."""

import ast

import pytest
from support import ROOT

BASE = {"maths", "core"}
FLIGHT = BASE | {"bus", "topologies", "nodes", "plant"}
MAY_IMPORT = {
    "maths": set(),
    "core": {"maths"},
    "bus": BASE,
    "topologies": BASE,
    "nodes": BASE | {"bus"},
    "plant": BASE | {"bus", "topologies"},
    "scenarios": FLIGHT,
    "theory": FLIGHT | {"scenarios"},
    "results": BASE | {"scenarios", "bus", "topologies"},
    "launch": FLIGHT | {"scenarios", "results"},
    "studies": FLIGHT | {"scenarios", "theory", "results", "launch"},
    "api": FLIGHT | {"scenarios", "theory", "results", "launch", "studies"},
    "cli": FLIGHT | {"scenarios", "theory", "results", "launch", "studies", "api"},
}


def imported_packages(file):
    depth = len(file.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(file.read_text())):
        names = [alias.name for alias in getattr(node, "names", ()) if isinstance(alias, ast.alias)]
        if isinstance(node, ast.ImportFrom) and node.level == depth:
            yield from [node.module.split(".")[0]] if node.module else names
        elif isinstance(node, ast.Import | ast.ImportFrom):
            for name in [node.module or ""] if isinstance(node, ast.ImportFrom) else names:
                assert not name.startswith("formflight"), f"{file} imports {name}: use a relative import"


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it(package):
    found = {(other, file.name) for file in (ROOT / package).rglob("*.py") for other in imported_packages(file)}
    assert bool(found) == (package != "maths")
    assert not {(other, file) for other, file in found if other not in MAY_IMPORT[package] | {package}}


def test_every_package_has_a_rule():
    assert {file.parent.name for file in ROOT.glob("*/__init__.py")} - {"benchmarks", "tests"} == set(MAY_IMPORT)
