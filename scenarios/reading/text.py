"""The one place where the bytes of a user's file become text."""

import codecs
import re

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it is tried first
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or other zip file (.xlsx, .ods): save it as CSV or plain text",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file (.xls, .doc): save it as CSV or plain text",
    b"MATLAB 5.0 MAT-file": "a MATLAB .mat file: save the matrix with writematrix(A, 'name.csv')",
    b"MATLAB 7.3 MAT-file": "a MATLAB .mat file: save the matrix with writematrix(A, 'name.csv')",
    b"\x89HDF": "an HDF5 file: save the numbers as CSV",
    b"\x93NUMPY": "a numpy .npy file: save the array with numpy.savetxt",
    b"\x89MCAP": "a recording: name the run's folder or its scenario.yaml",
    b"\x1f\x8b": "a gzip file: unpack it first",
    b"%PDF-": "a PDF file: save it as plain text",
    b"{\\rtf": "a rich text file: save it as plain text",
}
_CONTROL = re.compile("[\x00-\x08\x0b\x0e-\x1f]")
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_SAMPLE = 4096


def decode(data: bytes) -> str:
    """The text, with no byte-order mark and with `\\n` ending its lines."""
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise ValueError(f"this is {what}")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            where = f"byte {error.start + 1} is not valid {encoding.upper()}"
            raise ValueError(f"{where}, so the file is damaged or is not text: save it as UTF-8") from None
        # Keys, numbers and separators are ASCII, which every Windows code page shares. A wrong guess can therefore
        # only garble a comment, a label or a name, and the last of those shows.
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").removesuffix("\x1a")  # joined files have several marks; DOS ends with Ctrl-Z
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise ValueError(f"this is not a text file: line {line} holds the control character {ord(control[0]):#04x}")
    if text.lstrip().startswith("```"):  # copied from a page with its code fence
        text = _FENCE.sub("", text)
    return text


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 with no mark, told by where the zero bytes of its ASCII characters fall."""
    sample = data[:_SAMPLE]
    pattern = "".join("0" if 2 * sample[at::4].count(0) > len(sample[at::4]) else "x" for at in range(4))
    return {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(pattern)
