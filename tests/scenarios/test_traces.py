"""Logs of measured delays: what is read, what is said about it, and what is refused."""

import re
from math import isnan
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PAIR, fly

from formflight.bus.links.traces import TraceFormat
from formflight.scenarios.node_setups import node_setups
from formflight.scenarios.reading.traces.reader import read_trace
from formflight.scenarios.resolved import save_scenario
from formflight.scenarios.scenario import load_scenario

TRACE = ((0, 0.3), (1.5, None), (3, 0.007))


def read(text, **keys):
    trace, notices = read_trace("t.csv", text.encode(), TraceFormat(**keys))
    rows = tuple((time_s, None if isnan(delay_s) else delay_s) for time_s, delay_s in trace.rows)
    return rows, "\n".join(map(str, notices))


@pytest.mark.parametrize(
    "text",
    [
        "0,0.3\n1.5,\n3,0.007",
        "US station: a 10 min pass\n0,0.3\n1.5,\n3,0.007",
        "0 0.3\n1.5 NaN\n3 7e-3",
        "Zeit;Laufzeit\n0;0,3\n1,5;#N/A\n3;0,007",
        "time_s,delay_ms\n0,300\n1.5,\n3,7",
        "Delays in ms\ntime (ms),min delay [ms]\n0,300\n1500,\n3000,7",
        "time,delay\ns,\N{MICRO SIGN}s\n0,300000\n1.5,\n3,7000",
        "time (min)  delay (ms)\n0 300\n0.025 nan\n0.05 7",
        "# t delayMs\n0 300\n1.5 nan\n3 7",
        "delay_s,time_s\n0.3,0\n,1.5\n0.007,3",
        ",time_s,delay_s\n0,0,0.3\n1,1.5,\n2,3,0.007",
        ",0,1\n0,0,0.3\n1,1.5,\n2,3,0.007",
        "seq,latency_ms,time_s,note\n7,300,0,ok\n8,,1.5,lost\n9,7,3,ok",
        "time,delayms\n0,300\n1.5,timeout\n3,7",
        "TIMEMS,LATENCYUS\n0,300000\n1500,lost\n3000,7000",
        "seconds_of_day_time,latency_ms_day2\n0,300\n1.5,\n3,7",
        "time_day1,delay_ms_per_hop\n0,300\n1.5,\n3,7",
        "time_of_day,delay_day1\n0,0.3\n1.5,\n3,0.007",
        "site,host,time,rtt_ms,delay_ms\nx,y,0,1,300\nx,y,1.5,1,\nx,y,3,1,7",
        "time;round trip time (ms);site\n0;300;x y\n1,5;-999;x\n3;7;x",
        "time_s,delay_ms\n0,300\n1.5,-1.0\n3,7",
    ],
)
def test_a_trace_as_it_is_saved(text):
    assert read(text)[0] == TRACE


@pytest.mark.parametrize(
    "times",
    [
        "1900000000.1|1900000001.6|1900000003.1",
        "1900000000100|1900000001600|1900000003100",
        "1900000000100007|1900000001600007|1900000003100007",
        "1900000000100000007|1900000001600000007|1900000003100000007",
        "2030-06-21T12:00:00Z|2030-06-21T14:00:01.5+02:00|2030-06-21T06:30:03-0530",
        "2028-02-29 23:59:59|2028-03-01 00:00:00.500|2028-03-01 00:00:02",
        "2030-365T23:59:59|2031-001T00:00:00.5|2031-001T00:00:02",
        "01/02/2030 11:59:59 AM|01/02/2030 12:00:00.5 PM|01/02/2030 12:00:02 PM",
        "31.01.2030 23:59:59|01.02.2030 00:00:00.5|01.02.2030 00:00:02",
        "9:59:59|10:00:00.5|10:00:02",
    ],
)
@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize("order", [1, -1])
def test_the_times_of_a_calendar_start_at_the_first_row(times, separator, order):
    rows = [f"{time}{separator}{delay}" for time, delay in zip(times.split("|"), ("300", "NaN", "7"), strict=True)]
    rows, said = read("\n".join([f"when{separator}delay_ms", *rows[::order]]))
    assert rows == TRACE
    assert "the first row is the start of the run" in said


def test_the_key_says_whether_the_first_row_is_the_start():
    assert read("time_s,delay_s\n700,1\n702,2", from_first_row=True) == (((0, 1), (2, 2)), "")
    assert read("time_s,delay_s\n2e8,1\n3e8,2", from_first_row=False) == (((2e8, 1), (3e8, 2)), "")


def test_a_time_of_day_goes_on_past_midnight():
    assert read("23:59:59,1\n00:00:02,2")[0] == ((0, 1), (3, 2))


def test_a_date_with_dots_has_its_day_first():
    assert read("01.02.2030 10:00,1\n02.02.2030 10:00,2")[0] == ((0, 1), (86_400, 2))


def test_a_date_in_a_column_of_its_own_counts():
    assert read("date,time,delay_s\n2030-06-21,12:00:00,1\n2030-06-23,12:00:01,2")[0] == ((0, 1), (172_801, 2))


def test_a_file_that_leaves_no_doubt_gets_no_notice():
    assert read("time_s,delay_ms\n5,300\n6,7") == (((5, 0.3), (6, 0.007)), "")


@pytest.mark.parametrize(
    ("text", "doubt", "keys", "rows"),
    [
        (
            "t_s,rtt\n0,30\n2,50",
            "warning.*40 s.*delay_unit",
            {"delay_unit": "ms", "round_trip": True},
            ((0, 0.015), (2, 0.025)),
        ),
        ("t_s,rtt\n0,1\n2,2", "warning.*delay_unit", {"delay_unit": "ms", "round_trip": False}, ((0, 1e-3), (2, 2e-3))),
        ("t_s,latency\n0,30\n2,50", "warning.*delay_unit", {"delay_unit": "us"}, ((0, 3e-5), (2, 5e-5))),
        ("t_s,rtt_ms\n0,30\n2,50", "warning.*round_trip", {"round_trip": False}, ((0, 0.03), (2, 0.05))),
        ("t,delay_s\n0,1\n2000,2", "inferred.*time_unit", {"time_unit": "ms"}, ((0, 1), (2, 2))),
        ("n,delay_s\n7,1\n8,2", "warning.*interval_s", {"interval_s": 0.2}, ((0, 1), (0.2, 2))),
        ("t_s,delay_us_west\n0,1\n1,2", "warning.*delay_unit", {"delay_unit": "s"}, ((0, 1), (1, 2))),
        ("t_s,delay_ms_us_west\n0,1\n1,2", "taken as ms.*delay_unit", {"delay_unit": "s"}, ((0, 1), (1, 2))),
        ("t_s,snr_s\n0,1\n1,2", "warning.*delay_column", {"delay_column": "2"}, ((0, 1), (1, 2))),
        ("t_s,ping_s\n0,1\n1,0", "lost_value", {"lost_value": 0, "round_trip": False}, ((0, 1), (1, None))),
        (
            "t_s,seq,delay_s\n0,1,1\n6,4,2",
            "skips 2.*sequence_column",
            {"sequence_column": "seq"},
            ((0, 1), (2, None), (6, 2)),
        ),
        ("1,0\n2,5", "no header", {"delay_column": "1", "time_unit": "s", "delay_unit": "s"}, ((0, 1), (5, 2))),
    ],
)
def test_a_doubt_is_said_with_the_key_that_settles_it(text, doubt, keys, rows):
    assert re.search(doubt, read(text)[1])
    assert read(text, **keys) == (rows, "")


@pytest.mark.parametrize(
    "text",
    [
        "time_s,latency_std_ms,rtt_ms\n1,2,300\n2,3,7",
        "time_s,rtt_ms,delay_jitter_ms\n1,300,2\n2,7,3",
        "time_s,ping_id,rtt_ms\n1,1,300\n2,2,7",
        "ping_seq,time_ms\n1,300\n2,7",
    ],
)
def test_a_spread_or_a_count_of_delays_is_not_taken_for_the_delay(text):
    assert [delay_s for _, delay_s in read(text)[0]] == [0.3, 0.007]


@pytest.mark.parametrize(("name", "arrived", "lost"), [("lost", "0", "1"), ("Status", "ok", "timeout")])
def test_losses_that_another_column_marks_get_a_warning(name, arrived, lost):
    text = f"time_s,delay_ms,{name}\n0,40,{arrived}\n1,1000,{lost}\n2,41,{arrived}"
    assert f"warning: t.csv: {name!r} may mark losses" in read(text)[1]
    rows, said = read(text, lost_value=1000)
    assert rows[1] == (1, None) and "warning" not in said


def test_a_gap_in_a_steady_log_gets_a_warning():
    def said(times, lost=None):
        return read("time_s,delay_ms\n" + "".join(f"{t},{'NaN' if t == lost else 40}\n" for t in times))[1]

    assert re.search(r"warning.*2 s apart.*1 gap.*30 s after line 5", said([0, 2, 4, 6, 36, 38, 40]))
    assert not said([0, 2, 4, 6, 36, 38, 40], lost=6)
    assert not said([0, 1, 3, 9, 10, 40, 45])  # steps that were written by hand


def test_a_counter_gives_the_times_and_its_gaps_are_losses():
    rows, said = read("icmp_seq,time_ms\n11,30\n12,40\n15,50")
    assert rows == ((0, 0.03), (1, 0.04), (2, None), (4, 0.05))
    assert "interval_s" in said and "round_trip" in said and "1 gap(s)" in said
    assert read("seq,delay_s\n0,1\n10,2\n20,3")[0] == ((0, 1), (10, 2), (20, 3))


@pytest.mark.parametrize(
    ("text", "message", "keys", "rows"),
    [
        (
            "t,min_rtt,max_rtt\n0,1,2\n1,3,4",
            "'min_rtt', 'max_rtt' could.*delay_column",
            {"delay_column": "MAX_RTT"},
            ((0, 2), (1, 4)),
        ),
        ("0,9,1\n1,9,2", "delay_column", {"time_column": "1", "delay_column": "3"}, ((0, 1), (1, 2))),
        ("delay\n1\n2\n3", "interval_s", {"interval_s": 2}, ((0, 1), (2, 2), (4, 3))),
        ("t,delay\n0,1\n0,2", "line 3.*line 2.*interval_s", {"interval_s": 0.5}, ((0, 1), (0.5, 2))),
        ("t,delay\n0,1\n1,-2", "line 3: the delay -2.*lost_value", {"lost_value": -2}, ((0, 1), (1, None))),
        ("time,delay_min\n0,3\n1,3", "in doubt.*delay_unit", {"delay_unit": "ms"}, ((0, 0.003), (1, 0.003))),
        (
            "Delays in ms\n0,3\n1,3",
            "line 1: .*unit other",
            {"delay_unit": "ms", "time_unit": "s"},
            ((0, 0.003), (1, 0.003)),
        ),
    ],
)
def test_a_refusal_names_the_key_that_lifts_it(text, message, keys, rows):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert read(text, **keys)[0] == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,delay_s\n0,\n1,\n2,\n", "a column of this table is empty"),
        ("O,0.3\n1,0.3\n2,0.3", "line 1: 'O'"),
        ("0,0.3\n,0.3\n2,0.3", "line 2: this row has no time"),
        ("time,delay\n0,0,5\n1,0,5", "decimal commas"),
        ("Time in minutes\n0,0.3\n1,0.3", "a unit other than seconds"),
        ("time,delay_ticks\n0,3\n1,3", "line 1: the unit of 'delay_ticks' is in doubt"),
        ("01/02/2030 10:00:00,1\n01/03/2030 10:00:00,1", "line 2: .* the day or the month first"),
        ("10:00,1\n10:01,1", "hours or minutes"),
        ("2030-02-30T00:00:00,1\n2030-03-03T00:00:00,1", "line 1: .* is no date"),
        ("2030-01-01T00:00:00Z,1\n2030-01-01T00:00:01,1", "line 2: .* a zone, or neither"),
        ("10:00:05,1\n10:00:07,1\n10:00:06,1", "line 3: this row's time is not after"),
        ("0,1\n1,1e300", "line 2: .* cannot be flown"),
        ("icmp_seq=1 time=1 ms\n64 bytes from a: icmp_seq=2 ttl=5 ti", "line 2: cannot read the number and the time"),
        ("icmp_seq=1 time=1 ms\nicmp_seq=1 time=2 ms", "line 2: request 1 was answered on line 1"),
    ],
)
def test_doubt_is_refused_with_its_place(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


PINGS = {
    "Linux": """PING a (192.0.2.7) 56(84) bytes of data.
64 bytes from a (192.0.2.7): icmp_seq=2 ttl=57 time=20.5 ms
64 bytes from a (192.0.2.7): icmp_seq=2 ttl=57 time=99 ms (DUP!)
From 192.0.2.1 icmp_seq=3 Destination Host Unreachable
64 bytes from a (192.0.2.7): icmp_seq=4 ttl=57 time=31 ms

--- a ping statistics ---
5 packets transmitted, 2 received, +1 duplicates, 60% packet loss, time 4005ms
rtt min/avg/max/mdev = 20.5/25.7/31/5.2 ms""",
    "macOS": """PING a (192.0.2.7): 56 data bytes
Request timeout for icmp_seq 0
64 bytes from 192.0.2.7: icmp_seq=3 ttl=57 time=31.000 ms
64 bytes from 192.0.2.7: icmp_seq=1 ttl=57 time=20.500 ms
5 packets transmitted, 2 packets received, 60.0% packet loss""",
    "Windows": """Pinging 192.0.2.7 with 32 bytes of data:
Request timed out.
Reply from 192.0.2.7: bytes=32 time=20,5ms TTL=57
Reply from 192.0.2.1: Destination host unreachable.
Reply from 192.0.2.7: bytes=32 time=31ms TTL=57
Request timed out.

    Minimum = 20ms, Maximum = 31ms, Average = 25ms""",
}


@pytest.mark.parametrize("system", PINGS)
def test_the_output_of_ping(system):
    rows, said = read(PINGS[system], interval_s=2, round_trip=True)
    assert rows == ((0, None), (2, 0.01025), (4, None), (6, 0.0155), (8, None))
    assert "warning" not in said and "interval_s" in read(PINGS[system])[1]


def test_ping_pasted_from_a_page():
    assert read(PINGS["Linux"].replace(" ", "\N{NO-BREAK SPACE}")) == read(PINGS["Linux"])


def test_the_stamps_of_ping_are_arrivals_and_its_numbers_wrap():
    replies = [(0.02, 65534, 20), (1.01, 0, 10), (1.4, 65535, 900), (2.53, 3, 30)]
    text = "".join(
        f"[{1900000000 + t:.6f}] 64 bytes from ::1: icmp_seq={n} ttl=9 time={ms} ms\n" for t, n, ms in replies
    )
    assert read(text)[0] == ((0, 0.02), (0.5, 0.9), (1, 0.01), (1.5, None), (2.5, 0.03))


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(
    st.lists(
        st.sampled_from([*',,,;\t "#\n\n\n0112.-a', "seq", "time", "rtt", "ms", "nan", "1:00:00", "1/2/2030"]),
        max_size=30,
    )
)
def test_any_text_gives_a_trace_or_a_message(pieces):
    try:
        rows = read("".join(pieces))[0]
    except ValueError as error:
        assert re.search("line|table", str(error))
    else:
        assert [time_s for time_s, _ in rows] == sorted({time_s for time_s, _ in rows})


def test_an_outage_in_unix_time_is_flown_and_the_keys_travel_with_the_run(tmp_path):
    (tmp_path / "log.csv").write_text("at,ms,site\n1900000000,200,x\n1900000001,-1,x\n1900000003,200,x\n")
    link = {
        "delay_trace": str(tmp_path / "log.csv"),
        "delay_trace_format": {"time_column": "at", "delay_column": 2, "round_trip": True},
    }
    scenario = load_scenario(PAIR, {"tick_s": 0.1, "duration_s": 5, "network.every_link": link})
    assert any("Unix times" in notice.text for notice in scenario.document.notices)
    assert not scenario.changed({"network.every_link": {}}).document.notices
    (tmp_path / "run").mkdir()
    save_scenario(scenario, tmp_path / "run/scenario.yaml")
    Path(link["delay_trace"]).unlink()
    counts = fly(load_scenario(tmp_path / "run"))["links"]["a->b"]
    assert (counts["dropped_by_cause"], counts["max_delay_s"]) == ({"trace": 20}, 0.1)


def test_links_share_a_trace_and_get_only_the_rows_that_the_run_reaches(tmp_path):
    (tmp_path / "log.csv").write_text("".join(f"{t},0.{t}\n" for t in range(100)))
    network = {"topology": {"shape": "ring"}, "every_link": {"delay_trace": str(tmp_path / "log.csv")}}
    scenario = load_scenario(PAIR, {"duration_s": 5, "network": network | {"links": {"a->b": {"loss": 0.5}}}})
    first, second = (link.for_run(5).delay_trace for link in (scenario.links["a", "b"], scenario.links["b", "a"]))
    assert first is second and [row[0] for row in first.rows] == [0, 1, 2, 3, 4, 5]
    assert node_setups(scenario)[0].outlets["a->b"].delay_trace.rows[:6] == first.rows


def test_wiresharks_response_time_is_the_delay():
    text = "frame.time_relative,icmp.seq,icmp.resptime\n0,1,300\n2,2,7"
    assert read(text, delay_unit="ms", round_trip=False)[0] == ((0, 0.3), (2, 0.007))


def test_a_log_of_several_links_gets_a_warning():
    text = "time_s,host,delay_ms\n0,a,40\n1,b,900\n2,a,41"
    assert "warning: t.csv: 'host' has 2 values" in read(text)[1]
    assert "warning" not in read(text.replace(",b,", ",a,"))[1]


def test_a_steady_rate_of_loss_gets_a_warning():
    text = "time_s,delay_ms,loss_pct\n0,40,80\n1,41,80"
    assert "warning: t.csv: 'loss_pct' may mark losses" in read(text)[1]
    assert "warning" not in read(text.replace("80", "0.0"))[1]
