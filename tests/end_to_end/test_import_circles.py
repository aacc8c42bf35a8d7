"""No module imports itself by way of others, be it at its top, inside a function or for type checkers only."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest
from support import ROOT


def imports_of(root, packages):
    """Each module, with the modules that it imports, as paths without `.py` or `__init__`."""
    files = {
        file.relative_to(root).with_suffix("").parts: file for top in packages for file in (root / top).rglob("*.py")
    }
    graph = {parts[:-1] if parts[-1] == "__init__" else parts: set() for parts in files}
    for parts, file in files.items():
        module = parts[:-1] if parts[-1] == "__init__" else parts
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = (*parts[: -node.level], *(node.module.split(".") if node.module else ()))
                for alias in node.names:
                    target = (*source, alias.name) if (*source, alias.name) in graph else source
                    # Importing a module runs the __init__ of each package above it that is not yet entered.
                    above = {target[:n] for n in range(1, len(target)) if target[:n] != module[:n]}
                    graph[module] |= {target} | above
    return graph


def circle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return [".".join(module) for module in reversed(error.args[1])]
    return None


def test_the_product_has_no_import_circle():
    graph = imports_of(ROOT, {file.parent.name for file in ROOT.glob("*/__init__.py")} - {"benchmarks", "tests"})
    assert ("scenarios", "settings") in graph["scenarios", "scenario"]
    assert circle_in(graph) is None


@pytest.mark.parametrize(
    "text",
    [
        "from ..a import x",
        "from .. import a",
        "def f():\n    from ..a import x",
        "if TYPE_CHECKING:\n    from ..a import x",
        "from ..other.c import x",
    ],
)
def test_each_kind_of_circle_is_found(tmp_path, text):
    files = {
        "a.py": "from .inner.b import f",
        "other/__init__.py": "from ..a import x",
        "other/c.py": "",
        "inner/b.py": "",
    }
    for name, content in {"__init__.py": "", "inner/__init__.py": "", **files}.items():
        (tmp_path / "top" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "top" / name).write_text(content)
    assert circle_in(imports_of(tmp_path, ["top"])) is None
    (tmp_path / "top/inner/b.py").write_text(text)
    assert {"top.a", "top.inner.b"} <= set(circle_in(imports_of(tmp_path, ["top"])))
