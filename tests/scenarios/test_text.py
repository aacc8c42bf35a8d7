import pytest

from formflight.scenarios.reading.text import decode

TEXT = "# 45\N{DEGREE SIGN} \N{EN DASH} caf\N{LATIN SMALL LETTER E WITH ACUTE}\nseed:\t1\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_in_every_form(encoding, mark, ending):
    assert decode((mark + TEXT.replace("\n", ending)).encode(encoding)) == TEXT


def test_windows_code_pages():
    assert decode(TEXT.encode("cp1252") + b"\x1a") == TEXT
    assert decode("# \u8ecc\u9053\u3001\nseed: 1".encode("shift_jis")).endswith("\nseed: 1")


def test_an_empty_file():
    assert decode(b"") == ""


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04\x14\x00", "xlsx"),
        (b"\xd0\xcf\x11\xe0\xa1", "Excel"),
        (b"MATLAB 5.0 MAT-file, Platform", "writematrix"),
        (b"\x93NUMPY\x01\x00", "savetxt"),
        (b"seed: 1\n\x00\x07\xff", "not a text file: line 2"),
        (TEXT.encode("utf-16")[:-1], "not valid UTF-16"),
        (b"\xef\xbb\xbfcaf\xe9", "byte 7 is not valid UTF-8"),
    ],
)
def test_what_is_not_text_is_named(data, message):
    with pytest.raises(ValueError, match=message):
        decode(data)
