"""Undoes what editors, word processors and web pages do to YAML. Every line keeps its number."""

import re

_SPACES = "\x0c\x85\xa0\u2028\u2029\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_INVISIBLE = "\xad\u200b\u200e\u200f\u2060"
_UNPRINTABLE = "\x7f\ufffe\uffff" + "".join(map(chr, range(0x80, 0xA0)))  # a comment in the wrong code page has these
_PLAIN = str.maketrans(
    dict.fromkeys(_UNPRINTABLE, "\N{REPLACEMENT CHARACTER}")
    | dict.fromkeys(_SPACES, " ")
    | dict.fromkeys(_INVISIBLE)
    | {"\N{MINUS SIGN}": "-"}
)
_CURLY = re.compile(
    "(?<![^\\s\\[{,])[\u201c\u201d\u201e\u2018\u2019\u201a]([^\n\u2018-\u201e\"']*)[\u2018\u2019\u201c\u201d]"
)
_BULLET = re.compile("^([ \t]*)\N{EN DASH}(?= )", re.MULTILINE)
_MARGIN = re.compile(r"^[ \t]*(?:-[ \t]+)*", re.MULTILINE)
_NO_DATA = re.compile(r"^[ \t]+(?=#|$)", re.MULTILINE)


class AmbiguousTabs(ValueError):
    def __init__(self, line: int, other: int) -> None:
        super().__init__(f"this line is indented with a tab and line {other} with spaces: use spaces throughout")
        self.line = line


def as_typed(text: str) -> str:
    if not text.isascii() or "\x0c" in text or "\x7f" in text:
        text = _BULLET.sub(r"\1-", _CURLY.sub(r"'\1'", text.translate(_PLAIN)))
    return _without_tabs(_NO_DATA.sub("", text)) if "\t" in text else text


def _without_tabs(text: str) -> str:
    """YAML forbids tabs in a line's margin. They are read where the width of a tab cannot change the meaning."""
    tabbed, spaced = (re.search(start, text, re.MULTILINE) for start in (r"^ *\t", r"^ +[^ \t]|^ +\t"))
    if tabbed and spaced:
        line, other = (text.count("\n", 0, found.start()) + 1 for found in (tabbed, spaced))
        raise AmbiguousTabs(line, other)
    # A list item's second key lines up by spaces after the tabs, or else by one more tab, as wide as "- ".
    width = 8 if re.search(r"^\t+ ", text, re.MULTILINE) else 2
    return _MARGIN.sub(lambda margin: margin[0].expandtabs(width), text)
