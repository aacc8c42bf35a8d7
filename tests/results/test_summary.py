"""The summary's model, its notices and its identity."""

import json
import re
import shutil
from html import unescape

import pytest
from support import PAIR, formflight, summary_in
from support.motions import FREE, open_loop
from support.sample_runs import AWKWARD, FIXTURES, TRIO

from formflight import api
from formflight.cli.terminal import print_summary
from formflight.core.notices import Notice
from formflight.results.compare.comparison import findings, warnings


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Its duration is rounded, which is known before the flight, and b never thrusts, which is known after it."""
    changes = {"duration_s": 2.05, "events": [{"at_s": 0, "crash": "b"}]}
    return api.run(TRIO, changes, out=tmp_path_factory.mktemp("runs") / "trio")


def edited(run, folder, path, value):
    summary = at = summary_in(shutil.copytree(run.folder, folder))
    *steps, last = [int(step) if step.isdigit() else step for step in path.split(".")]
    for step in steps:
        at = at[step]
    at[last] = value
    (folder / "summary.json").write_text(json.dumps(summary))
    return folder


def test_notices_are_kept_and_stand_in_the_report_and_once_on_the_terminal(run, capsys):
    (before,) = [each for each in run.notices if "2.1 s" in each.text]
    after = Notice("warning", "law", "the law of b never gave a command")
    assert after in run.notices and type(run.summary) is dict and run.summary == summary_in(run.folder)
    page = unescape(api.report(run).read_text("utf-8")).lower()
    assert before.text.lower() in page and after.text in page
    print_summary(run.summary, run.folder, [before])
    lines = capsys.readouterr().err.splitlines()
    assert lines.count(str(after)) == 1 and str(before) not in lines


def test_a_notice_of_a_later_release_opens_and_stays_text(run, tmp_path):
    notice = {"kind": AWKWARD, "subject": AWKWARD, "text": AWKWARD, "more": 1}
    opened = api.open_run(edited(run, tmp_path / "copy", "notices", [notice]))
    assert opened.notices == [Notice(AWKWARD, AWKWARD, AWKWARD)]
    page = api.report(opened).read_text("utf-8")
    assert "<img src=x" not in page and unescape(page).count(AWKWARD) == 3


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("followers.a.final_error_m", "1"),
        ("followers.a.sensor_to_thrust_s.max", None),
        ("links.a->b.dropped_by_cause", [1]),
        ("requirements.0.met", 1),
        ("notices.0.text", None),
        ("identity", "abc"),
        ("flown_s", "long"),
        ("timing.jitter_s", 3),
    ],
)
def test_a_key_of_the_wrong_type_is_named(run, tmp_path, path, value):
    with pytest.raises(api.BadInput, match=f"no usable {re.escape(path)};"):
        api.open_run(edited(run, tmp_path / "copy", path, value))


@pytest.mark.parametrize(
    ("path", "value"), [("followers.a.later", [1]), ("seed", 2**127), ("ticks", 21.0), ("reason", "caf\udce9")]
)
def test_what_is_unusual_and_not_wrong_opens_whole(run, tmp_path, path, value):
    folder = edited(run, tmp_path / "copy", path, value)
    assert api.open_run(folder).summary == summary_in(folder)


def test_an_old_run_has_no_notices_and_its_code_is_not_compared(run):
    old = api.open_run(FIXTURES / "run")
    comparison = api.compare(run, old)
    assert old.notices == [] and comparison.code == {"run": None}
    assert [text for text in warnings(comparison) if text.startswith("run has no record of the code")]


def test_compare_shows_other_code_where_the_flights_are_alike(tmp_path):
    for name, force in (("first", "(0, 0, 0)"), ("again", "(0, 0, 0)"), ("edited", "(0, 0, 0 * t)")):
        api.run(FREE, {"every_follower.law.name": open_loop(tmp_path, force)}, out=tmp_path / name)
    again, alike, code = findings(api.compare(*(tmp_path / name for name in ("first", "again", "edited"))))
    assert "are identical" in again and "flew alike" in alike
    assert "not flown by the same code" in code and "open_loop.py" in code


def test_the_command_shows_another_library(tmp_path):
    run = api.run(PAIR, out=tmp_path / "new")
    old = edited(run, tmp_path / "old", "identity.libraries.numpy", "1.0")
    statement = f"numpy differs: {run.summary['identity']['libraries']['numpy']} against 1.0"
    assert statement in formflight("compare", run.folder, old, "--out", tmp_path / "both.html").stdout
    assert statement in (tmp_path / "both.html").read_text("utf-8")
    assert json.loads(formflight("compare", run.folder, old, "--no-report", "--json").stdout)["code"] == {
        "old": [statement]
    }


def test_the_reason_has_every_requirement_that_was_missed_and_the_report_gives_it_as_a_sentence(tmp_path):
    require = {"min_separation_m": 4, "steady_error": {"within_m": 10, "from_s": 7}, "max_delta_v_m_s": 1}
    run = api.run(FREE, {"require": require}, out=tmp_path / "run")
    close, far = run.summary["reason"].split("; ")
    assert close.startswith("too close") and far.startswith("a's position error reached 30 m")
    assert "Too close, which counts as a collision" in api.report(run).read_text("utf-8")
