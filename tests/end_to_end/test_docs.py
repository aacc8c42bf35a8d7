"""The manual: its guides run as typed, its examples load, and it names every key, command and flag."""

import dataclasses
import os
import re
import shlex
import subprocess
import typing

import click
import pytest
from support import COMMAND, ROOT, summary_in

from formflight.cli.main import COMMANDS, formflight
from formflight.core.settings import Table
from formflight.maths.formulas import Formula
from formflight.nodes.catalogue import GROUPS, find_part, shipped
from formflight.scenarios.building.parts import Choice
from formflight.scenarios.reading.documents import merged
from formflight.scenarios.reading.yaml_files import read_yaml
from formflight.scenarios.scenario import load_scenario
from formflight.scenarios.settings import Follower, Link, Settings

PAGES = {
    file.relative_to(ROOT).as_posix(): file.read_text() for file in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
}
BLOCK = re.compile(r"(?:Save this as `(\S+)`:\n\n)?```(\w*)\n(.*?)```", re.DOTALL)


def follow(page, folder):
    """Save the files that the page says to, and run its shell blocks, which must all succeed."""
    printed = ""
    for name, language, text in BLOCK.findall(PAGES[page]):
        if name:
            (folder / name).write_text(text)
        elif language == "sh":
            script = f'formflight() {{ {shlex.join(COMMAND)} "$@"; }}\n{text}'
            result = subprocess.run(["sh", "-ec", script], cwd=folder, capture_output=True, text=True, timeout=900)
            assert result.returncode == 0, f"{text}\n{result.stdout}\n{result.stderr}"
            printed += result.stdout
    return printed


def test_the_guide_leads_from_an_empty_folder_to_a_comparison_of_two_partitionings(tmp_path):
    printed = follow("docs/own-law.md", tmp_path)
    one, two = (summary_in(tmp_path / "runs" / name)["followers"]["f2"] for name in ("one-computer", "two-computers"))
    assert (one["sensor_to_thrust_s"]["min"], two["sensor_to_thrust_s"]["min"]) == (0, 0.08)
    assert "f2.nav" in printed and (tmp_path / "runs/two-computers/report.html").exists()


@pytest.mark.slow
def test_the_partitioning_guide_finds_how_slow_the_processor_may_be(tmp_path):
    """In navigation's period of 100 ms there are 18 + 2 * 2 + 5 * 4 = 42 ms of work."""
    printed = follow("docs/partitions.md", tmp_path)
    passes, fails = map(float, re.search(r"speed passes at ([\d.]+) and fails at ([\d.]+\d)", printed).groups())
    assert 0.415 < fails < 0.42 <= passes < 0.425 and "The answer is 0.42 " in PAGES["docs/partitions.md"]


@pytest.mark.slow
def test_the_mission_guide_leads_from_a_tle_to_the_margins_that_it_states(tmp_path):
    found = re.findall(r"passes at (\d+) and fails at (\d+): metrics", follow("docs/missions.md", tmp_path))
    assert len(found) == 2 and found == re.findall(r"passes at (\d+) s and fails at (\d+) s", PAGES["docs/missions.md"])
    assert (tmp_path / "pair/exports/burns.csv").read_text().count("scout") > 4


@pytest.mark.slow
@pytest.mark.parametrize("page", ["getting-started", "messages", "requirements", "safety", "scenario"])
def test_a_pages_commands_work_as_typed(page, tmp_path):
    assert follow(f"docs/{page}.md", tmp_path)


@pytest.mark.parametrize("page", ["scenario", "faults", "partitions", "plant", "elements"])
def test_a_pages_yaml_is_valid(page):
    base = read_yaml(
        "tick_s: 0.01\nduration_s: 100\norbit: {semi_major_axis_km: 7000}\nevery_follower: {mass_kg: 20, law: pd}", ""
    )[0]
    examples = [
        read_yaml(text, page)[0] for _, language, text in BLOCK.findall(PAGES[f"docs/{page}.md"]) if language == "yaml"
    ]
    assert examples
    for example in examples:
        craft = {} if "followers" in example else {"formation": {"count": 4, "shape": "circle", "radius_m": 50}}
        assert load_scenario(merged(base | craft, example)).followers


def keys_of(kind):
    if dataclasses.is_dataclass(kind) and kind not in (Formula, Table, Choice):
        for name, hint in typing.get_type_hints(kind).items():
            yield name
            yield from keys_of(hint)
    for member in typing.get_args(kind):
        yield from keys_of(member)


def quoted_words(text):
    return {word for span in re.findall(r"`([^`\n]+)`", text) for word in re.findall(r"[\w-]+", span)}


def test_every_scenario_key_is_documented():
    pages = (
        "scenario",
        "requirements",
        "orbits",
        "elements",
        "plant",
        "hardware",
        "topology",
        "faults",
        "partitions",
        "wire",
    )
    text = "".join(PAGES[f"docs/{page}.md"] for page in pages)
    assert {key for kind in (Settings, Follower, Link) for key in keys_of(kind)} - quoted_words(text) == set()


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in GROUPS for name in shipped(kind)])
def test_every_shipped_part_has_a_page_with_its_keys(kind, name):
    page = (
        PAGES.get(f"docs/laws/{name}.md")
        or {"coast": PAGES["docs/laws.md"], "kalman": PAGES["docs/partitions.md"]}[name]
    )
    assert name in page and set(keys_of(find_part(kind, name).Settings)) - quoted_words(page) == set()


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_flag_is_documented(name):
    options = [option for option in formflight.get_command(None, name).params if isinstance(option, click.Option)]
    flags = {(option.secondary_opts or option.opts)[0] for option in options if not option.hidden}
    assert f"formflight {name}" in PAGES["docs/command.md"]
    assert flags - set(re.findall(r"--[\w-]+", "".join(PAGES.values()))) == set()


@pytest.mark.parametrize("page", PAGES)
def test_links_between_pages_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)(?:#([^)]+))?\)", BLOCK.sub("", PAGES[page])):
        path = os.path.normpath((ROOT / page).parent / target) if target else ROOT / page
        assert (ROOT / path).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (ROOT / path).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings], (
                target,
                anchor,
            )
