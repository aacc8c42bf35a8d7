"""The copies of a scenario's files."""

from formflight.scenarios.copies import FileCopies, write_copies


def test_files_of_one_name_get_copies_that_differ_in_more_than_case(tmp_path):
    files = {"a/Law.py": b"1", "b/Law.py": b"2", "c\\LAW.py": b"3", "../law.py": b"4"}
    copies = FileCopies(files)
    assert len({name.lower() for name in copies.names.values()}) == 4
    write_copies(copies.contents, tmp_path)
    assert {name: (tmp_path / copies.relocated(name)).read_bytes() for name in files} == files


def test_a_class_stays_with_its_file_and_other_text_is_left_alone(tmp_path):
    copies = FileCopies({"code/law.py": b""})
    data = {"parts": ["code/law.py:Mine"], "label": "code/law.py.old", "gain": 2}
    assert copies.relocated(data) == data | {"parts": ["files/law.py:Mine"]}
    assert copies.relocated("code/law.py:Mine", tmp_path) == f"{tmp_path}/files/law.py:Mine"
