"""A report as it is put together. All text is escaped here, so nothing else writes HTML."""

import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import BadInput
from ...core.files import write_whole
from ...core.formatting import number_text
from ...core.notices import Notice
from ...core.version import VERSION
from .. import palette
from ..figures import as_notices

MOST_ROWS = 300
_FOLD_ABOVE, _MOST_CODE = 16, 200_000
_OPENINGS = (
    "all ",
    "the ",
    "no ",
    "none ",
    "with ",
    "cut short",
    "never ",
    "settled ",
    "collision:",
    "interrupted ",
    "falsified ",
)
_ASSETS = Path(__file__).parent / "assets"
_MARK = '<!doctype html>\n<html lang="en-GB" data-report="formflight">'
# The browser itself then refuses any request. Plotly's WebGL code compiles functions, which takes unsafe-eval.
_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"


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
    return (text[0].upper() + text[1:] if text.startswith(_OPENINGS) else text) + "." * (not text.endswith("."))


class Page:
    def __init__(self, kind: str, title: str) -> None:
        self._kind, self._title = kind, title
        self._parts: list[str] = []
        self._sections: list[str] = []
        self._figures: list[Mapping[str, Any]] = []

    def verdict(self, tag: Tag, reason: str) -> None:
        word, text = escape(tag.text.upper()), escape(sentence(reason))
        self._parts.append(f'<p id="verdict" style="--tone:{tag.colour}"><b>{word}</b> <span>{text}</span></p>')

    def warning(self, text: str) -> None:
        self._parts.append(f'<p class="warning">{escape(sentence(text))}</p>')

    def notices(self, notices: Iterable[Notice | Mapping[str, Any]]) -> None:
        """Nothing if there are none."""
        tone = palette.VERDICTS["aborted"]
        rows = [(Tag(each.kind, tone), each.subject, sentence(each.text)) for each in as_notices(notices)]
        self.table("Notices", ("kind", "about", ""), rows)

    def facts(self, facts: Mapping[str, Any]) -> None:
        """Those that are None are left out."""
        known = [(key, shown(value)) for key, value in facts.items() if value is not None]
        items = "".join(f"<div><dt>{escape(key)}</dt><dd>{escape(text)}</dd></div>" for key, text in known)
        self._parts.append(f"<dl>{items}</dl>")

    def section(self, title: str, half: bool = False) -> None:
        """On a wide screen, two halves stand side by side."""
        attributes = f'id="section-{len(self._sections)}"' + ' class="half"' * half
        self._parts.append(f"</section><section {attributes}><h2>{escape(title)}</h2>")
        self._sections.append(title)

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def code(self, title: str, text: str, folded: bool = False) -> None:
        self._parts.append(
            _folding(title, f"<pre>{escape(text[:_MOST_CODE] + '...' * (len(text) > _MOST_CODE))}</pre>", folded)
        )

    def file(self, path: Path) -> None:
        """Folded, if it is there."""
        if path.is_file():
            self.code(path.name, path.read_text("utf-8", errors="replace"), folded=True)

    def legend(self, colours: Mapping[str, str]) -> None:
        """One for the whole page: it stays in view, and a click picks out the lines of that name."""
        chips = "".join(
            f'<button aria-pressed="false" style="--tone:{colour}">{escape(name)}</button>'
            for name, colour in colours.items()
        )
        self._parts.append(f'</section><div id="legend" title="Click to pick out lines">{chips}</div><section>')

    def table(self, title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]], rest_in: str = "") -> None:
        """Nothing if there are no rows. A long one is folded, and `rest_in` names the file that has all of it."""
        if not (rows := list(rows)):
            return
        words = [any(isinstance(row[at], str | tuple | list) for row in rows) for at in range(len(headings))]
        kinds = ["" if worded else ' class="number"' for worded in words]
        head = "".join(f"<th{kind}>{escape(heading)}</th>" for kind, heading in zip(kinds, headings, strict=True))
        body = "".join(
            "<tr>" + "".join(f"<td{kind}>{_cell(cell)}</td>" for kind, cell in zip(kinds, row, strict=True)) + "</tr>"
            for row in rows[:MOST_ROWS]
        )
        html = f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
        if len(rows) > MOST_ROWS:
            html += f'<p class="note">{len(rows) - MOST_ROWS} more{escape(rest_in and f" in {rest_in}")}.</p>'
        long = len(rows) > _FOLD_ABOVE
        self._parts.append(_folding(f"{title} ({len(rows)})" if long else title, html, long))

    def figure(self, title: str, figure: Mapping[str, Any] | None, note: str = "") -> None:
        """A chart from `charts`, or the formation's view. None draws nothing."""
        if figure is None:
            return
        note = " ".join(filter(None, (note, figure.get("note"))))
        self._parts.append(
            f'<figure><figcaption><h3>{escape(title)}</h3><span class="note">{escape(note)}</span></figcaption>'
            f'<div class="plot" style="height:{figure["height"]}px"></div></figure>'
        )
        self._figures.append(figure)

    def save(self, path: Path) -> Path:
        """Whole or not at all. It replaces an earlier report, and no other file."""
        try:
            if path.exists() and not _is_report(path):
                raise BadInput(f"{path} exists and is not a report, so it is not overwritten: choose another --out")
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, self._html().encode(errors="replace"))  # a file's name need not be valid Unicode
        except OSError as error:
            raise BadInput(f"cannot write {path}: {error.strerror}; choose another place with --out") from None
        return path

    def _html(self) -> str:
        colours = {name.lower(): getattr(palette, name) for name in ("INK", "MUTED", "GRID", "PAPER", "CARD", "FONT")}
        variables = "".join(f"--{name}:{value};" for name, value in colours.items())
        links = "".join(f'<a href="#section-{at}">{escape(title)}</a>' for at, title in enumerate(self._sections))
        data = json.dumps(self._figures, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        ours = "".join((_ASSETS / name).read_text("utf-8") for name in ("report_formation.js", "report.js"))
        return f"""{_MARK}
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{escape(self._title)}: formflight {self._kind}</title>
<style>:root{{{variables}}}
{(_ASSETS / "report.css").read_text("utf-8")}</style>
</head>
<body>
<header><h1><small>formflight {self._kind}</small> {escape(self._title)}</h1><nav>{links}</nav></header>
<main><section>{"".join(self._parts).replace("<section></section>", "")}</section></main>
<footer>Written by formflight {VERSION}. Drag across a chart to zoom, and double-click to go back.</footer>
<script id="figures" type="application/json">{data}</script>
<script>{_plotly() if self._figures else ""}</script>
<script>{ours}</script>
</body>
</html>
"""


def _cell(value: Any) -> str:
    if isinstance(value, Tag | Swatch):
        return f'<span class="{type(value).__name__.lower()}" style="--tone:{value.colour}">{escape(value.text)}</span>'
    text = shown(value)
    return f'<span class="short">{escape(text)}</span>' if isinstance(value, str) and len(text) < 24 else escape(text)


def _folding(title: str, html: str, folded: bool) -> str:
    return f"<details{'' if folded else ' open'}><summary>{escape(title)}</summary>{html}</details>"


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
