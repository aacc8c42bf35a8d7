"""A report as it is put together. Only the templates in assets/ write HTML, and they escape all text."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...core.errors import BadInput
from ...core.files import write_whole
from ...core.formatting import number_text
from ...core.notices import Notice
from ...core.version import VERSION
from .. import palette
from ..figures import as_notices
from .time_units import time_units

MOST_ROWS = 300
_FOLD_ABOVE, _MOST_CODE = 16, 200_000
_OPENINGS = (
    "all ",
    "the ",
    "what was ",
    "no ",
    "none ",
    "with ",
    "cut short",
    "never ",
    "settled ",
    "too close,",
    "collision:",  # as stored summaries have it
    "interrupted ",
    "falsified ",
)
_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = ("report_formation.js", "report_time.js", "report.js")
# How page.html begins, and so how an earlier report is told from any other file.
_MARK = '<!doctype html>\n<html lang="en-GB" data-report="formflight">'


class Tag(NamedTuple):
    """A table cell that stands out: a word in a colour."""

    text: str
    colour: str


class Swatch(NamedTuple):
    """A table cell with the colour that its subject has in the charts."""

    text: str
    colour: str


def verdict_tag(verdict: str, text: str | None = None) -> Tag:
    return Tag(text or verdict, palette.VERDICTS.get(verdict, palette.MUTED))


def shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, list):
        return ", ".join(map(shown, value)) or "none"
    return "\N{EN DASH}" if value is None else str(value)


def sentence(text: str) -> str:
    """With a full stop, and with a capital unless it may start with a name."""
    text = text[0].upper() + text[1:] if text.startswith(_OPENINGS) else text
    return text if text.endswith(".") else f"{text}."


class Page:
    """Each method adds a part, which the macro of that name in assets/parts.html writes."""

    def __init__(self, kind: str, title: str) -> None:
        self._kind, self._title = kind, title
        self.period_s: float | None = None  # the leader's, if time may be shown in orbits
        self._sections: list[_Section] = [_Section()]
        self._figures: list[Mapping[str, Any]] = []

    def verdict(self, tag: Tag, reason: str) -> None:
        self._add("verdict", tag=tag, reason=sentence(reason))

    def explanation(self, text: str, note: str) -> None:
        self._add("explanation", text=sentence(text), note=note)

    def warning(self, text: str) -> None:
        self._add("warning", text=sentence(text))

    def notices(self, notices: Iterable[Notice | Mapping[str, Any]]) -> None:
        """Nothing if there are none."""
        tone = palette.VERDICTS["aborted"]
        rows = [(Tag(each.kind, tone), each.subject, sentence(each.text)) for each in as_notices(notices)]
        self.table("Notices", ("kind", "about", ""), rows)

    def facts(self, facts: Mapping[str, Any]) -> None:
        """Those that are None are left out."""
        self._add("facts", items=[(key, shown(value)) for key, value in facts.items() if value is not None])

    def section(self, title: str, half: bool = False) -> None:
        """On a wide screen, two halves stand side by side."""
        number = sum(section.title is not None for section in self._sections)
        self._sections.append(_Section(title, f"section-{number}", half))

    def card(self) -> None:
        """A section with no heading, which the page's contents leave out."""
        self._sections.append(_Section())

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def code(self, title: str, text: str, folded: bool = False) -> None:
        self._add(
            "code", title=title, text=f"{text[:_MOST_CODE]}..." if len(text) > _MOST_CODE else text, folded=folded
        )

    def file(self, path: Path) -> None:
        """Folded, if it is there."""
        if path.is_file():
            self.code(path.name, path.read_text("utf-8", errors="replace"), folded=True)

    def legend(self, colours: Mapping[str, str]) -> None:
        """One for the whole page: it stays in view, and a click picks out the lines of that name."""
        self._sections.append(_Section(legend=colours))

    def table(
        self, title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]], rest_in: str = "", fold: bool = True
    ) -> None:
        """Nothing if there are no rows. A long one may be folded, and `rest_in` names the file that has all of it."""
        if not (rows := list(rows)):
            return
        numeric = [not any(isinstance(row[at], str | tuple | list) for row in rows) for at in range(len(headings))]
        folded = fold and len(rows) > _FOLD_ABOVE
        self._add(
            "table",
            title=f"{title} ({len(rows)})" if folded else title,
            headings=[_Cell(heading, number) for heading, number in zip(headings, numeric, strict=True)],
            rows=[[_cell(*each) for each in zip(row, numeric, strict=True)] for row in rows[:MOST_ROWS]],
            more=max(0, len(rows) - MOST_ROWS),
            rest_in=rest_in,
            folded=folded,
        )

    def figure(self, title: str, figure: Mapping[str, Any] | None, note: str = "") -> None:
        """A chart from `charts`, or the formation's view. None draws nothing."""
        if figure is None:
            return
        note = " ".join(filter(None, (note, figure.get("note"))))
        self._add("figure", title=title, note=note, height=figure["height"], narrow=figure.get("narrow", False))
        self._figures.append(figure)

    def save(self, path: Path) -> Path:
        """Whole or not at all. It replaces an earlier report, and no other file."""
        with _writing(path):
            write_whole(path, self._html().encode(errors="replace"))  # a file's name need not be valid Unicode
        return path

    def _add(self, macro: str, **values: Any) -> None:
        self._sections[-1].parts.append((macro, values))

    def _html(self) -> str:
        return (
            _templates()
            .get_template("page.html")
            .render(
                kind=self._kind,
                title=self._title,
                version=VERSION,
                variables={
                    name.lower(): getattr(palette, name) for name in ("INK", "MUTED", "GRID", "PAPER", "CARD", "FONT")
                },
                style=(_ASSETS / "report.css").read_text("utf-8"),
                sections=self._sections,
                figures=self._figures,
                time_units=time_units(max((x.get("end_s", 0) for x in self._figures), default=0), self.period_s),
                plotly=_plotly() if self._figures else "",
                script="".join((_ASSETS / name).read_text("utf-8") for name in _SCRIPTS),
            )
        )


def check_destination(path: Path) -> None:
    """Makes its folder, and raises the BadInput that `Page.save` would, before the work that the page is to show."""
    _plotly()
    with _writing(path), TemporaryFile(dir=path.parent):
        pass


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        if path.exists() and not _is_report(path):
            raise BadInput(f"{path} exists and is not a report, so it is not overwritten: choose another --out")
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}; choose another place with --out") from None


@dataclass
class _Section:
    title: str | None = None
    anchor: str = ""
    half: bool = False
    legend: Mapping[str, str] | None = None  # which stands above it
    parts: list[tuple[str, dict[str, Any]]] = field(default_factory=list)  # a macro's name and its arguments


class _Cell(NamedTuple):
    text: str
    numeric: bool
    style: str = ""  # a class of report.css
    colour: str = ""


def _cell(value: Any, numeric: bool) -> _Cell:
    if isinstance(value, Tag | Swatch):
        return _Cell(value.text, numeric, "tag" if isinstance(value, Tag) else "swatch", value.colour)
    return _Cell(shown(value), numeric, "short" if isinstance(value, str) and len(value) < 24 else "")


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(_ASSETS)
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates


def _is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_MARK)) == _MARK.encode()


def _plotly() -> str:
    """The library's own bundle. Figures are plain data, so its slow Python side is never imported."""
    spec = find_spec("plotly")
    if not (spec and spec.origin):
        raise BadInput("reports need plotly, which is not installed: pip install plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
