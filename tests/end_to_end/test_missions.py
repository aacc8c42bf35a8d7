"""The shipped missions at full length."""

import numpy as np
import pytest
from support import fly

from formflight import api

pytestmark = pytest.mark.slow
COAST = {"every_follower.law": "coast"}
# J2 and drag alone, ideal burns, and a link that is one second late.
REFERENCE = {
    "tick_s": 1,
    "network.every_link.delay_s": 1,
    "plant": {"j2": True, "drag": True},
    "every_follower.solar_area_m2": None,
    "every_follower.actuators": {},
}


@pytest.mark.parametrize("changes", [{}, REFERENCE], ids=["tandem-x", "reference"])
def test_the_pair_meets_the_reference_bounds(changes, tmp_path):
    run = api.run("tandem-x", changes, out=tmp_path)
    track, figures = run.followers["tandem"], run.summary["followers"]["tandem"]
    rms_m = np.sqrt(((track.position_m - track.slot_m) ** 2).mean(axis=0))
    cm_s_a_day, apart_m = 100 * figures["delta_v_m_s"] / 2, run.summary["min_radial_normal_separation_m"]
    assert run.passed and run.summary["flown_s"] == 2 * 86400, run.summary["reason"]
    assert 0.85 <= cm_s_a_day <= 1.25 and apart_m >= 290 and (rms_m <= (4, 15, 4)).all()
    assert len(run.burns) == figures["burns"] >= 14


@pytest.mark.parametrize("changes", [{}, REFERENCE], ids=["tandem-x", "reference"])
def test_the_pair_gives_one_digest_inline_and_in_processes(changes, tmp_path):
    inline, processes = (
        api.run("tandem-x", changes | {"duration_s": 15_000}, engine=engine, out=tmp_path / engine)
        for engine in ("inline", "processes")
    )
    assert inline.summary["digest"] == processes.summary["digest"] and inline.burns == processes.burns != []


def test_without_burns_the_e_vector_turns_by_three_and_a_half_degrees_a_day_and_the_pair_fails():
    summary = fly("tandem-x", COAST | {"tick_s": 60})
    _, _, dex, dey, _, _ = summary["followers"]["tandem"]["final_elements_m"]
    assert summary["verdict"] == "fail" and not summary["requirements"][1]["met"]
    assert np.degrees(np.arctan2(-dex, dey)) / 2 == pytest.approx(-3.5, abs=0.15)


def test_the_train_closes_its_gaps_and_fails_without_burns():
    summary = fly("cubesat-train")
    assert summary["verdict"] == "pass", summary["reason"]
    behind_m = [-figures["final_elements_m"][1] for figures in summary["followers"].values()]
    assert behind_m == pytest.approx([0, 1000, 2000, 3000], abs=30)
    coasting = fly("cubesat-train", COAST | {"tick_s": 300})
    assert "shape_error" in [each["name"] for each in coasting["requirements"] if not each["met"]]
