import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from formflight.core.files import whole_file, write_json, write_whole
from formflight.core.formatting import number_text


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    write_whole(tmp_path / "file", b"old")
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / "file") as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("file", b"old")]


def test_threads_that_write_one_file_leave_one_of_their_contents(tmp_path):
    path, contents = tmp_path / ("é" * 125), [bytes([number]) * 100_000 for number in range(32)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda content: write_whole(path, content), contents))
    assert path.read_bytes() in contents and list(tmp_path.iterdir()) == [path]


def test_json_is_valid_whatever_its_numbers_and_file_names(tmp_path):
    name = os.fsdecode(b"caf\xe9")
    write_json(tmp_path / "a.json", {name: [name, float("nan"), 2**100]})
    assert json.loads((tmp_path / "a.json").read_bytes()) == {"caf?": ["caf?", None, 2**100]}


@pytest.mark.parametrize(
    ("value", "unlike", "text"),
    [
        (0.123456, None, "0.1235"),
        (9999.7, None, "10000"),
        (-123456.7, None, "-123457"),
        (2.5e7, None, "2.5e+07"),
        (9.99996, 10, "9.99996"),
        (10.0, 10, "10"),
    ],
)
def test_the_format_of_a_number(value, unlike, text):
    assert number_text(value, unlike) == text
