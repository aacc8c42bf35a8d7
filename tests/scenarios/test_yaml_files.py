import math
import re

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from ruamel.yaml import YAML
from support.scenario_files import TEXT, edited, in_a_new_folder, load, refusal  # noqa: F401

from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.reading import yaml_files
from formflight.scenarios.reading.documents import SHIPPED, shipped_names
from formflight.scenarios.reading.yaml_files import MAX_BYTES, MAX_DEPTH, MAX_VALUES, read_yaml, write_yaml
from formflight.scenarios.resolved import resolved


def tabbed(text):
    return re.sub("^(  )+", lambda margin: "\t" * (len(margin[0]) // 2), text, flags=re.MULTILINE)


SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 from Windows": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-be"),
    "code page": ("# 53\xb0 \u2026 caf\xe9\n" + TEXT).encode("cp1252"),
    "twice encoded comment": ("# \u2026 \u201d\n".encode().decode("latin-1") + TEXT),
    "old Mac": TEXT.replace("\n", "\r"),
    "tabs": tabbed(TEXT),
    "tabs after dashes": tabbed(TEXT).replace("- at_s", "-\tat_s"),
    "tabs, then spaces to line up": tabbed(TEXT).replace("\t\tcut", "\t  cut"),
    "tabs in and after lines": TEXT.replace(": ", ":\t").replace("\n", "\t\n\t\n\t# note\n"),
    "non-breaking spaces": TEXT.replace(" ", "\xa0"),
    "curly quotes": edited('"a->b"', "\u201ca->b\u201d"),
    "minus sign": edited("-1.5", "\u22121.5"),
    "Word's dashes": TEXT.replace(" -", " \u2013"),
    "invisible characters": edited("mass_kg", "mass_\u200bkg"),
    "quoted numbers": edited("[0, 50, -1.5]", """["0", '50', "-1.5"]""").replace("0.25", "'0.25'"),
    "other spellings": edited("1e-3", ".001").replace("7000", "7.E+3").replace("mass_kg: 10", "mass_kg: 010"),
    "tight commas": edited("[0, 50, -1.5]", "[0,50,-1.5]"),
    "code fence": f"```yaml\n{TEXT}```\n",
    "document marks": f"%YAML 1.1\n---\n{TEXT}...\n---\n",
    "merge": edited("a: {", "a: &a {").replace("  b:\n", "  b:\n    <<: *a\n"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_scenario_as_people_save_it(way):
    assert resolved(load(SAVED[way])) == resolved(load())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("  mass_kg", "\tmass_kg", "s.yaml:6: this line is indented with a tab and line 4 with spaces"),
        ("[0, 50, -1.5]", "[0,5, 50]", "s.yaml:10: followers.a.position_m.0: 0,5 looks like a decimal comma"),
        ("loss: 0.5", "loss: 0,5", "s.yaml:20: network.links.a->b.loss: 0,5 looks like a decimal comma: write 0.5"),
        ("-2 * t^2", "0,2 * t", "s.yaml:13: followers.b.slot_m.1: 0,2 looks like a decimal comma"),
        ("-2 * t^2", "max(0, t)", "s.yaml:13: followers.b.slot_m.1: the formula that starts 'max(0' ends at the comma"),
        ("loss: 0.5", "loss: min(t, 1)", "s.yaml:20: network.links.a->b.loss: the formula that starts 'min(t'"),
        ("duration_s: 1", "duration_s: 1\ntick_s: 2", "s.yaml:3: tick_s: is given twice, first on line 1"),
        ("  law", "   law", "s.yaml:7: not valid YAML: mapping values are not allowed in this context: check"),
        ("duration_s: 1", "duration_s:1", "s.yaml:2: not valid YAML: could not find expected ':': a key needs"),
        ("0, -50, 0]", "0, -50, 0", "from line 12): a bracket is not closed"),
        ("7000", "!!binary ''", "s.yaml:4: the tag tag:yaml.org,2002:binary is not allowed"),
        ("orbit:", "orbit: &o\n  raan_deg: *o", "s.yaml:4: the alias *o has no finished anchor"),
        ("events:", "---\nevents:", "s.yaml:22: a second document starts here"),
        (TEXT, "# nothing\n", "s.yaml:1: not a scenario: it is empty"),
        (TEXT, "1,0\n0,1\n", "s.yaml:1: not a scenario: it has no keys"),
    ],
    ids=lambda text: text[:16],
)
def test_a_slip_is_named_with_its_line(old, new, message):
    assert message in refusal(edited(old, new))


def test_values_are_those_of_yaml_1_2():
    data, lines = read_yaml("a: [1e-3, -.5, no, on, 1:2, 2026-13-01, ~, True, '1', !!str 2]\n\n007: {b: .inf}", "")
    assert data == {"a": [0.001, -0.5, "no", "on", "1:2", "2026-13-01", None, True, "1", "2"], "007": {"b": math.inf}}
    assert (lines["a", 3], lines["007", "b"]) == (1, 3)


def test_an_empty_text_is_not_an_empty_file():
    assert [read_yaml(text, "")[0] for text in ('""', "", "---")] == ["", None, None]


def test_a_long_run_of_digits_is_text():
    assert read_yaml("1" * 1_000_000 + "x", "")[0].endswith("1x")


def test_the_first_merged_mapping_wins_and_own_keys_win_over_it():
    data, _ = read_yaml("a: &a {x: 1, y: 1}\nb: &b {x: 2, z: 2}\nc: {y: 3, <<: [*a, *b]}", "")
    assert data["c"] == {"x": 1, "y": 3, "z": 2}


@pytest.mark.parametrize("name", shipped_names())
def test_another_parser_reads_the_shipped_scenarios_alike(name):
    text = (SHIPPED / f"{name}.yaml").read_text(encoding="utf-8")
    assert read_yaml(text, name)[0] == YAML(typ="safe", pure=True).load(text)


def test_a_colon_inside_a_word_between_brackets():
    data, _ = read_yaml('a: {name: law.py:Mine, "b":1, c:d: [tcp://127.0.0.1:1, "x:y"]}', "")
    assert data == {"a": {"name": "law.py:Mine", "b": 1, "c:d": ["tcp://127.0.0.1:1", "x:y"]}}


def test_without_the_c_parser(monkeypatch):
    expected = read_yaml(TEXT, "")
    monkeypatch.setattr(yaml_files, "_libyaml", None)
    assert read_yaml(TEXT, "") == expected
    assert read_yaml(write_yaml([expected[0], AWKWARD]), "")[0] == [expected[0], AWKWARD]


AWKWARD = ["", "1", "1e3", "no", "null", "a: b", "max(0, t", "<<", "\xa0", "\u201ca\u201d", "\ta\n\tb", "0,5", "f1->f2"]
TEXTS = st.sampled_from(AWKWARD) | st.lists(st.integers(0, 0x2030).map(chr), max_size=6).map("".join)
DATA = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | TEXTS,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(TEXTS, inner, max_size=4),
    max_leaves=10,
)


@given(DATA)
def test_what_is_written_is_read_back_by_us_and_by_yaml_1_1(value):
    text = write_yaml({"key": value})
    assert repr(read_yaml(text, "")[0]) == repr(yaml.safe_load(text)) == repr({"key": value})


def aliases(first, levels, each):
    rows = (f"k{n + 1}: &k{n + 1} [{', '.join([f'*k{n}'] * each)}]" for n in range(levels))
    return f"k0: &k0 {first}\n" + "\n".join(rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * (MAX_BYTES + 1), "may have 4 MB"),
        ("a: " + "[" * 100_000, f"nested {MAX_DEPTH} deep"),
        ("- " * 100_000, f"nested {MAX_DEPTH} deep"),
        (aliases("1", MAX_DEPTH, 1), f"nested {MAX_DEPTH} deep"),
        (aliases("1", 9, 10), f"{MAX_VALUES:,} values"),
        (aliases("x" * 100_000, 2, 10), f"{MAX_VALUES:,} values"),
    ],
    ids=["size", "brackets", "dashes", "deep aliases", "many aliases", "aliases of a long text"],
)
def test_limits(text, message):
    with pytest.raises(ScenarioError, match=message):
        read_yaml(text, "s.yaml")
