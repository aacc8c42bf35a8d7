"""Packages, the modules beside a file, and settings that are paths: how they are found, kept apart and copied."""

import gc
import os
import pickle
import shutil
import sys
from dataclasses import replace
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES

import pytest
from support import fly
from support.packages import law, package, project, pushes, write

from formflight.core.errors import Broken
from formflight.nodes.unpacking import unpacked
from formflight.scenarios.checks import notices
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.identity import identity, identity_differences
from formflight.scenarios.reading.bundles import carried_from
from formflight.scenarios.resolved import resolved_files, save_scenario
from formflight.scenarios.scenario import load_scenario

READ = "float(self.settings.{}.read_text())"


def flies_without_its_original(source, expected, changes=None):
    """From a pickle, and from a run's folder, whose identity and files are the original's."""
    scenario, run = load_scenario(source, changes), source.parent.parent / "run"
    before = identity(scenario)
    run.mkdir()
    save_scenario(scenario, run / "scenario.yaml")
    shutil.rmtree(source.parent)
    again = load_scenario(run)
    assert [pushes(fly(each)) for each in (pickle.loads(pickle.dumps(scenario)), again)] == [expected] * 2
    assert identity_differences(before, identity(again)) == []
    assert resolved_files(again) == resolved_files(scenario)
    return run


def said(source):
    return "\n".join(map(str, notices(load_scenario(source))))


@pytest.mark.parametrize(
    ("files", "name"),
    [
        (package(2), "gnc.law:Push"),
        (package(2) | {"gnc/__init__.py": "from .law import Push"}, "gnc:Push"),
        ({f"src/{name}": text for name, text in package(2).items()}, "src/gnc.law:Push"),
        (
            {"gnc/deep/law.py": law("N", "from ..n import N"), "gnc/n.py": "N = 2", "gnc/deep/n.py": ""},
            "gnc.deep.law:Push",
        ),
        ({"mine.py": law(2)}, "mine:Push"),
        ({"gnc/bom.py": law(2).replace("\n", "\r\n").encode("utf-8-sig")}, "gnc.bom:Push"),
        (package(2) | {"my-law.py": "from gnc.law import Push"}, "my-law.py:Push"),
        ({"gnc/law.py": law("N", "from common import N"), "common.py": "N = 2"}, "gnc.law:Push"),
        ({"a.py": law("b.n()", "import b\nN = 2"), "b.py": "def n():\n    import a\n    return a.N"}, "a.py:Push"),
        ({"numpy.py": law("numpy.sqrt(4)", "import numpy")}, "numpy.py:Push"),
        ({"wide.py": law("len('éè')").encode("utf-16")}, "wide.py:Push"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_code_of_any_layout_travels(tmp_path, files, name):
    source = project(tmp_path / "team", files, name)
    assert said(source) == ""
    flies_without_its_original(source, [2, 2])
    assert "gnc" not in sys.modules


@pytest.mark.parametrize(
    ("imports", "push"),
    [
        ("", "float((Path(__file__).parent / 'data/push.txt').read_text())"),
        ("import pkgutil", "float(pkgutil.get_data('gnc', 'data/push.txt'))"),
        ("import importlib.resources", "float(importlib.resources.files('gnc.data').joinpath('push.txt').read_text())"),
        (
            "from importlib import resources",
            "float(resources.files(__package__).joinpath('data/push.txt').read_text())",
        ),
        ("import importlib", "importlib.import_module('.tables', package='gnc').PUSH_N"),
        ("import pickle", "pickle.loads(b'cgnc.tables\\nPUSH_N\\n.')"),
    ],
)
def test_a_package_finds_its_own_data_though_the_caller_imported_another_version(tmp_path, monkeypatch, imports, push):
    write(tmp_path / "other", package(7))
    monkeypatch.syspath_prepend(tmp_path / "other")
    try:
        assert import_module("gnc.tables").PUSH_N == 7
        assert pushes(fly(project(tmp_path, package(2) | {"gnc/law.py": law(push, imports)}))) == [2, 2]
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "gnc"]:
            del sys.modules[name]


def test_a_package_that_can_be_imported_travels_with_the_users_others(tmp_path, monkeypatch):
    write(tmp_path / "team/site-packages", {"gnc/__init__.py": law("N", "from shared.n import N")})
    write(tmp_path / "team/checkout", {"shared/__init__.py": "", "shared/n.py": "N = 3"})
    monkeypatch.syspath_prepend(tmp_path / "team/site-packages")
    monkeypatch.syspath_prepend(tmp_path / "team/checkout")
    flies_without_its_original(project(tmp_path / "team", {}, "gnc:Push"), [3, 3])


def test_two_versions_fly_in_one_process_and_in_one_formation(tmp_path):
    source = project(tmp_path / "team", package(1))
    first = load_scenario(source)
    write(tmp_path / "team", package(2))
    second = load_scenario(source)
    assert [pushes(fly(each)) for each in (first, second, first)] == [[1, 1], [2, 2], [1, 1]]
    (difference,) = identity_differences(identity(first), identity(second))
    assert difference.startswith("gnc/data/push.txt differs")
    write(tmp_path / "team/old", package(5))
    flies_without_its_original(source, [2, 5], {"followers.b.law": "old/gnc.law:Push"})


def test_globals_are_each_computers_own_and_are_let_go(tmp_path):
    files = {"gnc/law.py": law("len(steps)", "from .state import steps", step="steps.append(1)")}
    scenario = load_scenario(project(tmp_path, files | {"gnc/state.py": "steps = []"}))
    counts = []
    for _ in range(3):
        assert pushes(fly(scenario)) == [5.5, 5.5]  # the mean of 1 to 10
        counts.append(sum(name.endswith("gnc.state") for name in sys.modules))
        gc.collect()
    assert counts[2] <= counts[1]


def test_every_kind_of_part_comes_from_a_package_and_they_share_its_modules(tmp_path):
    parts = """
from typing import NamedTuple
from formflight.nodes import Guidance, Navigation, Observer, Task, Vec3
ran = set()
class Nav(Navigation):
    def step(self, time_s, measured, force_n):
        ran.add("navigation")
        return measured
class Guide(Guidance):
    def step(self, time_s, state):
        ran.add("guidance")
        return self.onboard.slot(time_s)
class Watch(Observer):
    def estimate(self, state):
        ran.add("observer")
        return Vec3(0, 0, 0)
class Count(Task):
    class Output(NamedTuple):
        n: float
    def start(self):
        ran.add("task")
    def step(self, time_s, ports):
        return self.Output(1.0)
"""
    source = project(
        tmp_path / "team", {"gnc/parts.py": parts, "gnc/law.py": law("len(ran)", "from .parts import ran")}
    )
    names = {"navigation": "Nav", "guidance": "Guide", "observer": "Watch", "other_tasks.count": "Count"}
    changes = {f"every_follower.{key}": f"gnc.parts:{name}" for key, name in names.items()}
    flies_without_its_original(source, [4, 4], changes)


@pytest.mark.parametrize(
    ("settings", "given", "push"),
    [
        ("file: Path = Path('tables/n.txt')", {}, READ.format("file")),
        ("file: Path | None = None", {"file": "tables/n.txt"}, READ.format("file")),
        ("at: Path = Path()", {"at": "tables/"}, "float((self.settings.at / 'n.txt').read_text())"),
        ("at: Path = Path()", {"at": "tables", "mode": "tables"}, "2 * (self.settings.mode == 'tables')"),
        ("at: Path = Path()", {"at": "../team/tables"}, "float((self.settings.at / 'n.txt').read_text())"),
        ("at: Path = Path()", {"at": "empty"}, "2 * self.settings.at.is_dir()"),
        ("file: Path = Path(__file__).parent / 'n.txt'", {}, READ.format("file")),
        ("file: Path = Path()", {"file": "gnc/n.txt"}, READ.format("file")),
        ("all: tuple[Path, ...] = ()", {"all": ["other/n.txt", "tables/n.txt"]}, READ.format("all[1]")),
        ("all: dict[str, Path] | None = None", {"all": {"x": "tables/n.txt"}}, READ.format("all['x']")),
        ("inner: Inner = Inner()", {"inner": {"gain": 1}}, READ.format("inner.file")),
    ],
)
def test_a_setting_that_is_a_path_travels(tmp_path, settings, given, push):
    inner = "@dataclass(frozen=True)\nclass Inner:\n    gain: float = 0\n    file: Path = Path('tables/n.txt')"
    files = {"gnc/law.py": law(push, inner, settings), "gnc/n.txt": "2", "tables/n.txt": "2", "other/n.txt": "9"}
    source = project(tmp_path / "team", files, {"name": "gnc.law:Push", **given})
    (tmp_path / "team/empty").mkdir()
    flies_without_its_original(source, [2, 2])


def test_a_folder_counts_in_the_identity_by_its_names_and_contents(tmp_path):
    files = {"m.py": law(0, settings="at: Path = Path('tables')"), "tables/a": "1"}
    source = project(tmp_path, files, "m.py:Push")
    before = identity(load_scenario(source))
    (tmp_path / "tables/a").rename(tmp_path / "tables/b")
    assert identity_differences(before, identity(load_scenario(source))) == ["tables/ differs, in the scenario's files"]


def test_set_names_a_package_and_a_folder_from_the_working_directory(tmp_path, monkeypatch):
    source = project(tmp_path / "elsewhere", {}, "coast")
    push = "float((self.settings.at / 'n').read_text())"
    write(tmp_path, {"gnc/law.py": law(push, settings="at: Path = Path()"), "tables/n": "2"})
    monkeypatch.chdir(tmp_path)
    assert pushes(fly(source, {"every_follower.law": {"name": "gnc.law:Push", "at": "tables"}})) == [2, 2]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("gnc.lwa:Push", "No module named 'gnc.lwa'"),
        ("gnc.law:Psh", "gnc.law has no class Psh; it has Push"),
        ("gnc.law", "name the class too"),
        ("gcn.law:Push", "there is no package gcn"),
        ("gnc..law:Push", "is neither a file"),
        ("__main__:Push", "move it to a file"),
        ("gnc.broken:Push", r"ZeroDivisionError: division by zero \(.*team/gnc/broken.py, line 2\)"),
        ("gnc.outside:Push", "keep the file inside it"),
        ({"at": "absent"}, r"law.at: cannot read .*absent: No such file"),
        ({"at": "pipe"}, "it is not a file or a folder"),
        ({"at": ""}, "it is empty"),
        ({"at": "a\0b"}, "law.at: "),
        ({"at": [1]}, "law.at: expected text"),
        ({"at": "huge"}, r"has 10000 MB.* 64 MB together; its largest file is .*huge/archive"),
        ({"at": "many"}, "has over 2000 files"),
    ],
)
def test_a_refusal_names_the_cause(tmp_path, given, words):
    files = {"gnc/law.py": law(0, settings="at: Path | None = None"), "gnc/broken.py": "\n1 / 0", "huge/archive": ""}
    files["gnc/outside.py"] = "open(__file__ + '/../../s.yaml'.replace('/..', '_', 1))"
    files |= {f"many/{number}": "" for number in range(2001 if given == {"at": "many"} else 0)}
    source = project(tmp_path / "team", files, given if isinstance(given, str) else {"name": "gnc.law:Push", **given})
    os.mkfifo(tmp_path / "team/pipe")
    os.truncate(tmp_path / "team/huge/archive", 10**10)
    with pytest.raises(ScenarioError, match=words):
        load_scenario(source)


def test_what_does_not_travel_is_named(tmp_path, monkeypatch):
    step = "if not now: import networkx, absent, native; from importlib import metadata; __import__(now); open('k.csv')"
    files = {"gnc/law.py": law(0, step=step), "gnc/.secret": "", "gnc/.gitignore": "", "k.csv": ""}
    source = project(tmp_path, files | {"gnc/tests/test_law.py": "import pytest"})
    (tmp_path / "gnc/link").symlink_to("nowhere")
    write(tmp_path / "lib", {"native/__init__.py": law(2), f"native/fast{EXTENSION_SUFFIXES[0]}": ""})
    monkeypatch.syspath_prepend(tmp_path / "lib")
    text = said(source)
    for words in ("without gnc/.secret", "gnc/link", "networkx: a library", "absent: ", "native: ", "k.csv"):
        assert words in text
    assert text.count("warning: ") == 1 and "warning: gnc.law: flight code gets a copy without" in text
    assert "importlib.metadata" in text and "loads travels only" in text
    assert "gitignore" not in text and "pytest:" not in text and "pytest," not in text
    source = project(tmp_path, {}, "native:Push")
    try:
        assert "native: it has compiled code" in said(source)
        assert "native/__init__.py" in fly(source)["identity"]["modules"]
    finally:
        sys.modules.pop("native", None)


@pytest.mark.parametrize("name", ["../out", "gnc/../../out", "{}/out", "other/out", "gnc//out", "gnc/\0"])
def test_nothing_is_unpacked_outside_its_own_folder(tmp_path, name):
    name = name.format(tmp_path)
    carried = carried_from("gnc", "", {name: b""})
    for each in (carried, replace(carried, name=name)):
        with pytest.raises(Broken, match="outside its own folder"):
            unpacked(each)
    assert not list(tmp_path.iterdir())


def test_a_metric_from_a_package_travels(tmp_path):
    metric = "from gnc.tables import PUSH_N\ndef scaled(truth):\n    return PUSH_N * truth.time_s"
    metrics = {"late": {"name": "gnc.metrics:scaled", "reduce": "max"}}
    source = project(tmp_path / "team", package(3) | {"gnc/metrics.py": metric}, "coast", metrics=metrics)
    assert fly(flies_without_its_original(source, [0, 0]))["metrics"] == {"late": pytest.approx(3)}


def test_a_path_stands_among_settings_of_other_types(tmp_path):
    imports = "from typing import Annotated\nfrom formflight.maths.formulas import Formula"
    imports += "\nfrom formflight.nodes import Table"
    others = ["k: Annotated[float, {'unit': 'N'}] = 1", "rows: Table | None = None", "f: Formula | None = None"]
    checked = "def __post_init__(self): assert self.file.read_text() == '2'"
    settings = "\n        ".join([*others, "file: Path = Path('n.csv')", checked])
    files = {"gnc/law.py": law("self.settings.rows.rows[0][0]", imports, settings), "n.csv": "2"}
    flies_without_its_original(project(tmp_path / "team", files, {"name": "gnc.law:Push", "rows": "n.csv"}), [2, 2])
