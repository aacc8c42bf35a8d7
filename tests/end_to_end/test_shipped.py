"""The demo against its reference values, and one digest for every shipped scenario."""

import math

import pytest
from support import fly, formflight, sets, summary_in

from formflight.scenarios.reading.documents import shipped_names
from formflight.scenarios.scenario import load_scenario


@pytest.fixture(scope="module")
def demo():
    return fly("demo")


def test_the_demo_meets_its_reference_values(demo):
    assert demo["verdict"] == "pass" and 76 <= demo["settle_s"] <= 88
    delta_v = [follower["delta_v_m_s"] for follower in demo["followers"].values()]
    assert delta_v == pytest.approx([153, 166, 177, 240, 250], rel=0.1)


def test_the_demos_links_do_what_was_asked(demo):
    for name, link in demo["links"].items():
        assert link["sent"] == link["delivered"] + link["dropped"] + link["in_flight"] == 6000
        exposed = 6000 - link["dropped_by_cause"].get("outage", 0)
        assert exposed == (5600 if name == "f1->f2" else 6000)
        assert abs(link["dropped_by_cause"]["loss"] - 0.1 * exposed) < 3.5 * math.sqrt(0.09 * exposed)
        mean_s, most_s = (0.5, 0.9) if name == "f4->f5" else (0.3, 0.5)
        assert link["mean_delay_s"] == pytest.approx(mean_s + 0.05 / 2, abs=0.006)  # half a tick, from rounding up
        assert link["max_delay_s"] == most_s


def test_another_seed_gives_another_digest_and_the_recording_rate_does_not():
    first, other_seed, sparse = (
        fly("demo", {"duration_s": 2} | changes)["digest"] for changes in ({}, {"seed": 2}, {"record.every_s": 1})
    )
    assert first == sparse != other_seed


@pytest.mark.parametrize("name", shipped_names())
def test_a_shipped_scenario_gives_one_digest_inline_and_in_processes(name, tmp_path):
    changes = {"duration_s": 150 * load_scenario(name).settings.tick_s}
    result = formflight("run", name, "--no-report", "--out", tmp_path, *sets(changes))
    assert result.returncode in (0, 1), result.stderr
    summary, inline = summary_in(tmp_path), fly(name, changes)
    assert (summary["ticks"], summary["digest"], summary["links"]) == (150, inline["digest"], inline["links"])


def test_a_paced_run_takes_its_time_and_keeps_its_digest(tmp_path):
    formflight("run", "demo", "--pace", "2", "--no-report", "--out", tmp_path, "--set", "duration_s=2")
    summary = summary_in(tmp_path)
    assert summary["digest"] == fly("demo", {"duration_s": 2})["digest"]
    assert summary["timing"]["wall_s"] >= 1 and set(summary["timing"]["jitter_s"]) == {"p50", "p90", "p99", "max"}
