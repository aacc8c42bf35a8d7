import random
import subprocess
import sys
import warnings

import pytest
from astropy.time import Time, TimeDelta
from astropy.utils import iers

from formflight.core.time_scales import (
    epoch_after,
    parse_epoch,
    seconds_between,
    tt_julian_date,
    utc_julian_date,
    utc_text,
)

iers.conf.auto_download = False


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-01T06:00:00Z",
        "2024-03-01 06:00",
        "2024-03-01t06:00:00z",
        "2024-03-01 6:00:00 UTC",
        "2024-02-29T23:30:00-06:30",
        "2024-03-01 08:00:00 +0200",
        "20240301T060000",
        "2024-W09-5T06",
        "2024/3/1 06:00:00",
        "2024-061T06:00:00",
        "2024:061:06:00:00.000",
        "1 Mar 2024 06:00:00.000",
        "01-March-2024 06:00",
        "2460370.75",
        "JD 2460370.75",
        "60370.25",
        "mjd60370.25",
        "2024-03-01T06:00:37 TAI",
        "2024-03-01T06:01:09.184 TT",
        "2024-03-01T06:00:18 GPS",
    ],
)
def test_every_spelling_gives_the_same_instant(text):
    assert str(parse_epoch(text)) == "2024-03-01T06:00:00Z"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2023-366T00:00:00", "2023 has no day 366"),
        ("2023-02-29", "day is out of range"),
        ("2023-06-30T23:59:60", "UTC has no leap second then"),
        ("2016-12-31T23:59:60 TAI", "TAI has no leap second"),
        ("2016-12-31T12:59:60", "only the last minute"),
        ("03/01/2024", "expected one such as 2030-06-21T12:00:00Z"),
        ("24061.25", "counted from several dates"),
        ("1709272800", "counted from several dates"),
        ("MJD 2460370.75", "as MJD it is not between"),
        ("0001-01-01T00:00:00+05:00", "is not a time"),
        ("", "is not a time"),
    ],
)
def test_what_is_no_time_is_refused_with_its_cause(text, words):
    with pytest.raises(ValueError, match=words):
        parse_epoch(text)


def test_a_run_passes_through_a_leap_second():
    start = parse_epoch("2015-06-30T23:59:59.5")
    assert [utc_text(start, t, 1) for t in (0.46, 1, 1.46, 2)] == [
        "2015-06-30T23:59:60.0",
        "2015-06-30T23:59:60.5",
        "2015-07-01T00:00:00.0",
        "2015-07-01T00:00:00.5",
    ]
    assert seconds_between(start, parse_epoch("2015-07-01T01:59:60.123456789+02:00")) == 0.623456789
    assert seconds_between(parse_epoch("20150701"), start) == -1.5


def test_times_agree_with_astropy():
    draw = random.Random(4)
    for text in ("1985-06-30T18:00:00.25", "1998-12-31T23:59:60.5", "2008-11-03T01:02:03.000000004"):
        epoch, theirs = parse_epoch(text), Time(text, precision=9)
        for ours, time in ((tt_julian_date(epoch), theirs.tt), (utc_julian_date(epoch), theirs)):
            assert abs((ours[0] - time.jd1) + (ours[1] - time.jd2)) * 86400 < 1e-9
        for scale in ("tai", "tt", "tdb"):
            assert abs(seconds_between(epoch, parse_epoch(getattr(theirs, scale).isot, scale.upper()))) < 3e-9
        assert abs(seconds_between(epoch, parse_epoch(theirs.to_value("jd", "str")))) < 1e-9
        for elapsed_s in (draw.randrange(-(10**8), 4 * 10**8) + 0.125 for _ in range(20)):
            later = theirs + TimeDelta(elapsed_s, format="sec")
            assert utc_text(epoch, elapsed_s, 9) == later.isot
            assert parse_epoch(str(epoch_after(epoch, elapsed_s))) == parse_epoch(later.isot)


def test_a_year_beyond_the_table_of_leap_seconds_gives_no_warning():
    with warnings.catch_warnings(action="error"):
        epoch = parse_epoch("2061-01-01T00:00:00 TT")
        assert str(epoch) == "2060-12-31T23:58:50.816Z"
        assert tt_julian_date(epoch)[1] == 0


def test_an_ordinary_epoch_needs_no_pyerfa():
    code = (
        "import sys; from formflight.core.time_scales import *\n"
        "assert utc_text(parse_epoch('2016-366T23:59:59'), 1, 0, leaps=[57754]) == '2016-12-31T23:59:60'\n"
        "sys.exit('numpy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)
