"""The direction of imports between the packages, and what pyproject.toml declares of them."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from support import ROOT

from formflight import nodes
from formflight.nodes.catalogue import GROUPS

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
    "results": BASE | {"scenarios", "bus", "topologies", "nodes"},
    "launch": FLIGHT | {"scenarios", "results"},
    "studies": FLIGHT | {"scenarios", "theory", "results", "launch"},
    "api": FLIGHT | {"scenarios", "theory", "results", "launch", "studies"},
    "cli": FLIGHT | {"scenarios", "theory", "results", "launch", "studies", "api"},
}
PARTS = sorted(file for group in GROUPS.values() for file in (ROOT / "nodes" / group).glob("[!_]*.py"))
SOURCES = sorted(file for package in MAY_IMPORT for file in (ROOT / package).rglob("*.py"))
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
DEVELOPERS_EXTRAS = {"test", "lint", "docs", "bench", "fuzz"}
# Libraries that are declared under another name, or that the source uses with no import statement.
DECLARED_AS = {"distributed": "dask"}
NOT_IMPORTED = {"plotly": "the reports embed its plotly.min.js"}


def imported_packages(file):
    depth = len(file.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(file.read_text())):
        names = [alias.name for alias in getattr(node, "names", ()) if isinstance(alias, ast.alias)]
        if isinstance(node, ast.ImportFrom) and node.level == depth:
            yield from [node.module.split(".")[0]] if node.module else names
        elif isinstance(node, ast.Import | ast.ImportFrom):
            for name in [node.module or ""] if isinstance(node, ast.ImportFrom) else names:
                assert file in PARTS or not name.startswith("formflight"), f"{file}: import {name} relatively"


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_those_below_it(package):
    found = {(other, file.name) for file in (ROOT / package).rglob("*.py") for other in imported_packages(file)}
    assert bool(found) == (package != "maths")
    assert not {(other, file) for other, file in found if other not in MAY_IMPORT[package] | {package}}


def test_every_package_has_a_rule():
    assert {file.parent.name for file in ROOT.glob("*/__init__.py")} - {"benchmarks", "tests"} == set(MAY_IMPORT)


@pytest.mark.parametrize("file", PARTS, ids=lambda file: file.stem)
def test_a_shipped_part_imports_only_the_public_names(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            assert not [alias.name for alias in node.names if alias.name.startswith("formflight")]
        elif isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("formflight")):
            assert (node.level, node.module) == (0, "formflight.nodes")
            assert {alias.name for alias in node.names} <= set(nodes.__all__)


def libraries(node, lazy=False):
    """Each third-party module that is imported, and whether that happens only in a function or for type checking."""
    if isinstance(node, ast.Import) or (isinstance(node, ast.ImportFrom) and not node.level):
        for name in [alias.name for alias in node.names] if isinstance(node, ast.Import) else [node.module]:
            if (top := name.partition(".")[0]) not in {*sys.stdlib_module_names, "formflight"}:
                yield top, lazy
    for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in ast.iter_child_nodes(node):
        yield from libraries(child, lazy or for_types or isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef))


def canonical(requirement):
    return re.sub(r"[._]", "-", re.match(r"[\w.-]+", requirement)[0]).lower()


def test_the_libraries_that_the_source_imports_are_those_declared():
    project, providers = PYPROJECT["project"], packages_distributions()
    required = set(map(canonical, project["dependencies"]))
    extras = project["optional-dependencies"]
    optional = {canonical(each) for extra in extras.keys() - DEVELOPERS_EXTRAS for each in extras[extra]}
    imported, eager = set(), set()
    for module, lazy in {found for file in SOURCES for found in libraries(ast.parse(file.read_text()))}:
        names = [DECLARED_AS[module]] if module in DECLARED_AS else providers.get(module, [module])
        library = min(map(canonical, names), key=len)  # ruamel.yaml, and not its clib
        imported.add(library)
        if not lazy:
            eager.add(library)
    assert imported - required - optional == set(), "imported, and not declared"
    assert eager - required == set(), "optional, so import it in the function that needs it"
    assert (required | optional) - imported == set(NOT_IMPORTED), "declared, and not imported"


def test_every_folder_of_source_is_a_declared_package():
    setuptools = PYPROJECT["tool"]["setuptools"]
    folders = {file.parent.relative_to(ROOT) for file in SOURCES}
    assert {".".join(("formflight", *folder.parts)) for folder in folders} == set(setuptools["packages"])
    assert setuptools["package-dir"] == {f"formflight.{package}": package for package in MAY_IMPORT}


def test_every_other_file_in_a_package_is_package_data():
    setuptools, shipped = PYPROJECT["tool"]["setuptools"], set()
    for package in setuptools["packages"]:
        for pattern in (*setuptools["package-data"].get("*", ()), *setuptools["package-data"].get(package, ())):
            shipped.update(Path(ROOT, *package.split(".")[1:]).glob(pattern))
    files = {file for package in MAY_IMPORT for file in (ROOT / package).rglob("[!.]*") if file.is_file()}
    assert {file for file in files if file.suffix != ".py" and "__pycache__" not in file.parts} - shipped == set()
