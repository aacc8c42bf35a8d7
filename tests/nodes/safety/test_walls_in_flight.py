"""`walls` on the real plant and links. `benchmarks/safety.py` flies every seed of the cases that are sampled here."""

import sys

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import ROOT, fly

sys.path.insert(0, str(ROOT / "benchmarks"))

import safety_cases
from safety_cases import LINK, NAMES, misses, rows, stress

SAFETY = "every_follower.safety"


@pytest.mark.parametrize("row", rows(), ids=lambda row: row.name)
def test_the_first_flight_of_each_case_is_inside_its_bounds(row):
    assert misses(row, row.flights[0], safety_cases.fly(row.flights[0])) == []


@pytest.mark.parametrize(
    ("delay_s", "least_m", "settle_s", "delta_v_m_s"),
    [(0, (29.3, 29.8), (266, 270), (8.2, 8.5)), (20, (24.7, 27), (684, 712), (11.9, 15.2))],
)
def test_the_swap_agrees_with_a_separate_implementation(delay_s, least_m, settle_s, delta_v_m_s):
    flown = safety_cases.fly({f"{LINK}.delay_s": delay_s, "duration_s": max(500, settle_s[1] + 50)})
    for value, (low, high) in zip(
        (flown.least_m, flown.settle_s, flown.delta_v_m_s), (least_m, settle_s, delta_v_m_s), strict=True
    ):
        assert low <= value <= high
    assert flown.infeasible_s == 0


LINKS = st.fixed_dictionaries(
    {
        "delay_s": st.integers(0, 8),
        "loss": st.sampled_from([0, 0.1, 0.3, 0.5, 0.7]),
        "jitter": st.builds(
            lambda s: {"distribution": "log-normal", "median_s": s, "log_sigma": 1.2}, st.floats(0.5, 8)
        ),
    },
    optional={"bursts": st.fixed_dictionaries({"mean_length_s": st.floats(1, 30), "mean_gap_s": st.floats(20, 60)})},
)
REBOOTS = st.lists(
    st.fixed_dictionaries(
        {"at_s": st.integers(1, 250), "crash": st.sampled_from(NAMES), "restart_after_s": st.just(0)}
    ),
    max_size=6,
)


@settings(max_examples=15, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32), link=LINKS, reboots=REBOOTS, offset_s=st.integers(-10_000, 10_000))
def test_both_craft_are_truly_behind_their_wall_at_every_tick(seed, link, reboots, offset_s):
    """Under random delay, loss, reordering, instant reboots, and a clock that is far off."""
    changes = {"duration_s": 250, "events": reboots, "followers.f2.clock.offset_s": offset_s}
    flown = safety_cases.fly(stress(seed, link) | changes)
    assert 7.5 <= flown.behind_wall_m < 50 and flown.least_m >= 15 and flown.infeasible_s == 0


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("for n, b in walls]", "for n, b in walls[1:]]"),  # the agreed wall is not obeyed
        ("for n, b in walls]", "for n, b in walls[:1]]"),  # nor the offered
        ("theirs.agreed_normal != ZERO and", "False and"),  # any offer is accepted
        ("j.message.turn > self.pairs[j.name].turn", "True"),  # an old message takes a turn
    ],
)
def test_that_check_catches_a_filter_with_one_rule_left_out(right, wrong, tmp_path):
    source = (ROOT / "nodes/safety/walls.py").read_text()
    assert source.count(right) == 1
    watched = (
        "class Watched" + (ROOT / "benchmarks/safety_cases.py").read_text().split("class Watched")[1].split("@")[0]
    )
    (tmp_path / "wrong.py").write_text(f"{source.replace(right, wrong)}\n\n{watched}")
    flights = (stress(seed) for seed in range(8))
    named = (each | {SAFETY: each[SAFETY] | {"name": f"{tmp_path}/wrong.py:Watched"}} for each in flights)
    assert any(safety_cases.fly(changes).behind_wall_m < 7.5 for changes in named)


def test_the_dodge_keeps_working_craft_further_from_a_dead_one():
    crash = {"events": [{"at_s": 30, "crash": "f1"}], "duration_s": 180}
    with_it, without = (safety_cases.fly(crash | {f"{SAFETY}.dodge_m": dodge_m}).least_m for dodge_m in (25, 0))
    assert without < 15 < with_it


@pytest.mark.parametrize(
    "changes",
    [
        {"every_follower.sensors.period_s": 4},
        {"every_follower.sensors.outages_s": [[40, 70]]},
        {"every_follower.navigation": {"name": "kalman", "position_sigma_m": 0.02}},
        {
            "every_follower.partitions": {
                "nav": {"tasks": ["navigation", "radio"]},
                "main": {"tasks": ["guidance", "law"]},
                "guard": {"tasks": ["safety"]},
            },
            "every_follower.onboard_bus": {"delay_s": 2, "loss": 0.1},
        },
    ],
    ids=["slow sensors", "an outage", "a navigation filter", "a partition of its own"],
)
def test_an_old_fix_does_not_unsettle_it(changes):
    flown = safety_cases.fly(changes | {"duration_s": 600})
    assert flown.least_m > 20 and flown.settle_s < 600 and flown.delta_v_m_s < 15


@pytest.mark.slow
def test_zhang2019_keeps_its_distance_behind_walls_with_20_s_of_delay():
    walls = {"name": "walls", "separation_m": 12, "max_speed_m_s": 0.5}
    summary = fly("zhang2019", {SAFETY: walls, f"{LINK}.delay_s": 20, "duration_s": 600})
    assert summary["min_separation_m"] > 12 and summary["settle_s"] < 600
    assert not any(craft["signals"]["safety_infeasible_s"] for craft in summary["followers"].values())


@pytest.mark.parametrize(
    ("changes", "low_m", "high_m"),
    [
        ({SAFETY: None}, 0, 1),
        ({}, 19.5, 20.5),
        ({f"{LINK}.loss": 0.5}, 19.5, 21),
        ({f"{LINK}.delay_s": 20}, 0, 12),
        ({"events": [{"at_s": 10, "cut": "f1<->f2", "for_s": 100}]}, 0, 12),
    ],
    ids=["no filter", "healthy", "lossy", "20 s late", "one two-way cut"],
)
def test_the_barrier_holds_only_while_its_news_is_fresh(changes, low_m, high_m):
    assert low_m < fly("swap", {SAFETY: "barrier"} | changes)["min_separation_m"] < high_m
