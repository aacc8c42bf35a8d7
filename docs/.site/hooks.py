"""What MkDocs runs when it builds the manual."""

import re
import shutil
import tomllib
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority

DOCS = Path(__file__).parents[1]
ROOT = DOCS.parent


@event_priority(100)
def on_config(config: MkDocsConfig) -> None:
    config.nav = [{"Home": "index.md"}, *_sections()]
    _copy_source(ROOT / "build/reference")


def on_page_content(html: str, **_: Any) -> str:
    """GitHub needs a backslash before a bar in a table's code, and Python-Markdown would show it."""
    return re.sub(r"<td>.*</td>", lambda cell: cell[0].replace("\\|", "|"), html)


def _sections() -> list[dict[str, Any]]:
    """Each heading of index.md with the pages that it lists."""
    sections = []
    for section in (DOCS / "index.md").read_text("utf-8").split("\n## ")[1:]:
        pages = re.findall(r"^- \[(.+?)\]\((\S+?\.md)\)", section, re.MULTILINE)
        sections.append({section.partition("\n")[0]: [{title: _with_subpages(page)} for title, page in pages]})
    return sections


def _with_subpages(page: str) -> str | list[Any]:
    """The pages in a folder NAME/ go under NAME.md."""
    files = sorted((DOCS / page).with_suffix("").glob("*.md"))
    subpages = [{file.stem: file.relative_to(DOCS).as_posix()} for file in files]
    return [{"Overview": page}, *subpages] if subpages else page


def _copy_source(folder: Path) -> None:
    """Lay the packages out as they are installed, under formflight/, where mkdocstrings can find them."""
    shutil.rmtree(folder, ignore_errors=True)
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-dir"]
    for name, source in packages.items():
        shutil.copytree(ROOT / source, folder.joinpath(*name.split(".")), ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "formflight/__init__.py").touch()
