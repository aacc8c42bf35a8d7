"""check, list, new and schema, and what all commands share."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import COMMAND, formflight
from support.scenario_files import edited, in_a_new_folder, load  # noqa: F401

from formflight.cli.main import COMMANDS, main


@pytest.fixture
def command(monkeypatch, capsys):
    """The command, in this process: its status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["formflight", *arguments])
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
            patch.setattr(os, "environ", dict(os.environ))
            main()
        return ended.value.code, *capsys.readouterr()

    return run


def test_check(command):
    load()
    status, out, _ = command("check", "s.yaml")
    assert (status, out.splitlines()[-1]) == (0, "The scenario is valid.")
    assert "2 followers on 2 computers, 10 ticks of 0.1 s" in out
    status, out, _ = command("check", "s.yaml", "--json")
    assert (status, json.loads(out)["valid"], json.loads(out)["errors"]) == (0, True, [])


@pytest.mark.parametrize(
    ("old", "new", "start"),
    [("tick_s", "tick_ms", "s.yaml:1: tick_ms: unknown key"), ("0.25", "0.25 - t", "s.yaml: delay_s of a->b is -0.05")],
)
def test_check_refuses_in_words_and_in_json(command, old, new, start):
    Path("s.yaml").write_text(edited(old, new))
    status, out, err = command("check", "s.yaml")
    assert (status, "valid" in out, err.startswith(f"error: {start}")) == (2, False, True)
    status, out, _ = command("check", "s.yaml", "--json")
    assert (status, json.loads(out)["valid"], json.loads(out)["errors"][0].startswith(start)) == (2, False, True)


def test_list(command):
    listing, out = json.loads(command("list", "--json")[1]), command("list")[1]
    assert "demo" in listing["scenarios"]
    assert {"coast", "predefined-time"} <= listing["laws"].keys()
    assert all(name in out and title for group in listing.values() for name, title in group.items())


def test_new_writes_a_commented_scenario_and_overwrites_nothing(command):
    assert command("new", "my one")[:2] == (0, "Wrote my one.yaml. Edit it, then: formflight run 'my one.yaml'\n")
    assert Path("my one.yaml").read_text().startswith("# ")
    assert command("check", "my one.yaml", "--set", "duration_s=1")[0] == 0
    Path("my one.yaml").write_text("mine")
    assert (command("new", "my one.yaml")[0], Path("my one.yaml").read_text()) == (2, "mine")
    assert json.loads(command("new", "x", "--from", "reboot", "--json")[1]) == {"path": "x.yaml"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["new", "x", "--from", "dem"], "did you mean 'demo'?"),
        (["new", "no/x"], "cannot write no/x.yaml"),
        (["new", ""], "names no file"),
        (["chekc", "demo"], "there is no command 'chekc'; did you mean 'check'?"),
        (["mine.yaml"], "put run before it"),
        (["check", "."], "is a folder with no scenario.yaml"),
    ],
)
def test_bad_arguments(command, arguments, message):
    status, _, err = command(*arguments)
    assert status == 2
    assert message in err


def test_schema_and_help(command):
    assert "tick_s" in json.loads(command("schema")[1])["properties"]
    status, out, _ = command("--help")
    assert status == 0
    assert all(f"\n  {name} " in out for name in COMMANDS)


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
@pytest.mark.parametrize(
    ("words", "completion"),
    [("ch", "check"), ("check de", "demo"), ("run demo --engine in", "inline"), ("new x --from reb", "reboot")],
)
def test_completion(command, monkeypatch, shell, words, completion):
    monkeypatch.setenv("_FORMFLIGHT_COMPLETE", f"{shell}_source")
    assert f"_FORMFLIGHT_COMPLETE={shell}_complete" in command()[1]
    monkeypatch.setenv("_FORMFLIGHT_COMPLETE", f"{shell}_complete")
    monkeypatch.setenv("COMP_WORDS", f"formflight {words}")
    monkeypatch.setenv("COMP_CWORD", words.split()[-1] if shell == "fish" else str(len(words.split())))
    assert command()[1].replace(",", "\n").split()[:2] == ["plain", completion]


@pytest.mark.parametrize("name", ["list", pytest.param("schema", marks=pytest.mark.slow)])
def test_a_reader_that_has_gone_is_no_missed_requirement(name):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing) as pipe:
        done = subprocess.run([*COMMAND, name], stdout=pipe, stderr=subprocess.PIPE, timeout=180, check=False)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_closed_output():
    load()
    done = formflight("check", "s.yaml", preexec_fn=lambda: os.close(1))
    assert (done.returncode, done.stderr) == (0, "")
