import numpy as np
import pytest
from astropy.coordinates import GCRS, TEME
from support.ephemerides import VANGUARD, assert_starts_at, by_astropy, notices_of, on_orbit

from formflight.scenarios.errors import ScenarioError

FIRST, SECOND = VANGUARD
# The paper's states in TEME, in km and km/s, at the TLE's epoch and 360 minutes later.
AT_EPOCH = np.array([7022.46529266, -1400.08296755, 0.03995155, 1.893841015, 6.405893759, 4.534807250])
LATER = np.array([-7154.03120202, -3783.17682504, -3536.19412294, 4.741887409, -4.151817765, -2.093935425])


def changed(line, old, new):
    line = line.replace(old, new)[:68]
    return line + str((sum(map(int, filter(str.isdigit, line))) + line.count("-")) % 10)


def test_a_tle_gives_the_published_state_in_astropys_gcrs_and_its_epoch():
    scenario = on_orbit({"tle": f"{FIRST}\n{SECOND}"})
    assert scenario.settings.epoch == str(scenario.epoch) == "2000-06-27T18:50:19.733568Z"
    assert_starts_at(scenario, by_astropy(1000 * AT_EPOCH, TEME, GCRS, "2000-06-27T18:50:19.733568"), 0.001, 1e-4)
    assert "inferred: epoch: none is given, so the run starts at 2000-06-27T18:50:19.733568Z" in notices_of(scenario)


def test_a_tle_is_carried_to_the_scenarios_epoch():
    scenario = on_orbit({"tle": VANGUARD}, epoch="2000-06-28T00:50:19.733568")
    assert_starts_at(scenario, by_astropy(1000 * LATER, TEME, GCRS, scenario.settings.epoch), 0.001, 1e-4)
    assert "inferred: orbit.tle: the start is SGP4's state 6.0 hours after" in notices_of(scenario)
    assert "inferred: epoch" not in notices_of(scenario)
    old = scenario.changed({"epoch": "2000-05-28T18:50:00"})
    assert "warning: orbit.tle: the start is SGP4's state 30.0 days before" in notices_of(old)


@pytest.mark.parametrize(
    "text",
    [
        f"VANGUARD 1\n{FIRST}\n{SECOND}\n",
        f"0 VANGUARD 1\r\n  {FIRST}  \r\n\r\n{SECOND}",
        f"{FIRST} {SECOND}",
        " ".join(f"VANGUARD 1 {FIRST} {SECOND}".split()),
        f"{FIRST}\n{SECOND}".replace(" ", "\N{NO-BREAK SPACE}"),
        f"{FIRST}\n{SECOND}".replace("00005", "    5"),
        f"{FIRST.replace('-4 0', '-4  ')}\n{SECOND}",
    ],
)
def test_pasted_lines_give_the_same_orbit_inline_and_in_a_file(text, tmp_path):
    (file := tmp_path / "1 my sat.tle").write_bytes(text.encode("utf-16"))
    assert on_orbit({"tle": text}).orbit == on_orbit({"tle": file}).orbit == on_orbit({"tle": VANGUARD}).orbit


def test_a_catalogue_needs_an_object_and_a_history_gives_the_nearest_set():
    other = ["OTHER", *(changed(line, "00005", "A0007") for line in VANGUARD)]
    newer = [changed(FIRST, "00179.", "00185."), SECOND]
    catalogue = [*other, "VANGUARD 1", *VANGUARD, "VANGUARD 1", *newer]
    with pytest.raises(ScenarioError, match=r"orbit.tle: it holds 2 craft, such as OTHER \(A0007\), VANGUARD 1"):
        on_orbit({"tle": catalogue})
    with pytest.raises(ScenarioError, match=r"orbit\.object: .* did you mean 'VANGUARD 1'"):
        on_orbit({"tle": catalogue, "object": "vangard 1"})
    assert on_orbit({"tle": catalogue, "object": 5}).orbit == on_orbit({"tle": newer}).orbit
    early = on_orbit({"tle": catalogue, "object": "Vanguard 1"}, epoch="2000-06-29")
    assert early.orbit == on_orbit({"tle": VANGUARD}, epoch="2000-06-29").orbit


@pytest.mark.parametrize(
    ("tle", "words"),
    [
        (
            [FIRST, SECOND.replace("34.2682", "34.2692")],
            "line 2 has a wrong checksum: it ends in 7, and its digits give 8",
        ),
        ([FIRST[:-1], SECOND], "line 1 has a wrong checksum|68 characters"),
        ([FIRST, SECOND[:40]], "line 2 is not a TLE's line 2: it has 40 characters"),
        ([SECOND, FIRST], "line 1 starts with 2"),
        (FIRST, "has no second line"),
        ([FIRST, changed(SECOND, "00005", "00006")], "line 2 is of satellite 00006"),
        ([changed(FIRST, "-4 0", "-4 4"), SECOND], "SGP4-XP"),
        ([changed(FIRST, "00179.", "01366."), SECOND], "2001 has no day 366"),
        ([FIRST, changed(SECOND, "10.824", "16.824")], "SGP4 cannot carry this TLE"),
        ("missing.tle", "cannot read .*missing.tle"),
        ("", "there is no TLE here"),
    ],
)
def test_a_bad_tle_is_refused_with_its_cause(tle, words):
    with pytest.raises(ScenarioError, match=f"orbit.tle: .*({words})"):
        on_orbit({"tle": tle})
