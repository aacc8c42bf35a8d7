"""What `formflight new NAME --package` writes: a package with a law, a scenario that flies it, and a test."""

import keyword
import re
import shutil
import sys
from pathlib import Path
from string import Template

from ..scenarios.errors import ScenarioError
from ..scenarios.reading.sources import is_installed, places_of

_TEMPLATES = Path(__file__).parent / "assets"
_TAKEN = ("formflight", "tests", "runs", "files", *sys.stdlib_module_names, *keyword.kwlist)


def write_project(folder: Path) -> list[Path]:
    """Into a new or an empty folder. Returns the files."""
    package = _package_name(folder.absolute().name)
    files = {
        f"{package}/__init__.py": '"""Flight software for a formation."""\n',
        f"{package}/gains.json": '{"position_per_s2": 2.0, "velocity_per_s": 2.5}\n',
    }
    for name in (f"{package}/law.py", "scenario.yaml", "tests/test_law.py", "pyproject.toml"):
        template = (_TEMPLATES / f"{Path(name).name}.txt").read_text(encoding="utf-8")
        files[name] = Template(template).substitute(package=package)
    is_new = False
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.glob("[!.]*"))):
            raise ScenarioError(f"{folder} exists, and is left as it is: choose another name")
        is_new = not folder.exists()
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        if is_new:
            shutil.rmtree(folder, ignore_errors=True)
        raise ScenarioError(f"cannot write {folder}: {error.strerror}") from None
    return [folder / name for name in files]


def _package_name(name: str) -> str:
    """One that Python can import, and that hides no other."""
    package = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
    if not package.isidentifier() or package in _TAKEN or is_installed(places_of(package)):
        return f"gnc_{package}".rstrip("_")
    return package
