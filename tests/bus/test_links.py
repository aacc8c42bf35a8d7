"""The link models against their theory, and the tick rule."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import PAIR, fly, fly_and_listen

from formflight.bus.links.ends import Inlet, Outlet
from formflight.bus.links.settings import Bursts, Impairments, Jitter
from formflight.core.settings import Table
from formflight.maths.formulas import Formula


def waits(count, tick_s=0.1, size=84, seed=1, name="a->b", **settings):
    """The ticks that each of `count` messages, one a tick, waits; None for a lost one."""
    settings = {key: Formula(value) if key in ("delay_s", "loss") else value for key, value in settings.items()}
    outlet = Outlet(name, Impairments(**settings), 1, seed, tick_s, 10**9)
    return [due and due - tick for tick in range(count) for due in [outlet.send(tick, size)]]


@pytest.mark.parametrize(("delay_s", "ticks"), [(0, 1), (0.1, 1), (0.100001, 2), (0.3, 3), (0.7, 7), (0.25, 3)])
def test_a_delay_rounds_up_to_whole_ticks_and_takes_at_least_one(delay_s, ticks):
    assert set(waits(50, delay_s=delay_s)) == {ticks}


def test_a_delay_given_as_age_is_the_age_of_the_newest_data_at_the_receiver():
    def age_s(t):
        return 3 + 0.6 * math.sin(0.2 * t)

    dues = [
        tick + wait for tick, wait in enumerate(waits(6000, 0.01, delay_s="3 + 0.6*sin(0.2*t)", delay_given_as="age"))
    ]
    for tick in range(500, 6000, 7):
        newest = np.searchsorted(dues, tick, side="right") - 1
        assert tick - newest == math.ceil(age_s(tick * 0.01) / 0.01)


@pytest.mark.parametrize(
    ("jitter", "theory"),
    [
        (Jitter(distribution="uniform", max_s=0.4), stats.uniform(1, 0.4)),
        (Jitter(distribution="normal", sigma_s=0.1), stats.norm(1, 0.1)),
        (Jitter(distribution="log-normal", median_s=0.2, log_sigma=0.7), stats.lognorm(0.7, 1, 0.2)),
    ],
)
def test_jitter_has_its_distribution(jitter, theory):
    delays_s = np.array(waits(5000, 1e-5, delay_s=1, jitter=jitter)) * 1e-5
    assert stats.kstest(delays_s, theory.cdf).pvalue > 0.01


@pytest.mark.parametrize("reorder", [True, False])
def test_messages_overtake_only_if_they_may(reorder):
    jitter = Jitter(distribution="uniform", max_s=2, reorder=reorder)
    dues = [tick + wait for tick, wait in enumerate(waits(500, jitter=jitter))]
    assert (dues != sorted(dues)) == reorder


def test_loss_is_independent_and_follows_its_formula():
    lost = np.array([wait is None for wait in waits(40_000, loss="0.1 if t < 2000 else 0.6")])
    assert stats.binomtest(int(lost[:20_000].sum()), 20_000, 0.1).pvalue > 0.01
    assert stats.binomtest(int(lost[20_000:].sum()), 20_000, 0.6).pvalue > 0.01
    assert abs(np.corrcoef(lost[:19_999], lost[1:20_000])[0, 1]) < 0.03


def test_bursts_have_the_length_and_share_of_their_markov_chain():
    lost = [wait is None for wait in waits(300_000, bursts=Bursts(mean_length_s=1, mean_gap_s=4))]
    lengths = np.array([len(list(run)) for is_lost, run in itertools.groupby(lost) if is_lost])
    stays = 0.2 + 0.8 * math.exp(-(1 + 1 / 4) * 0.1)  # the two-state chain, sampled every 0.1 s
    assert np.mean(lost) == pytest.approx(0.2, rel=0.04)
    assert lengths.mean() == pytest.approx(1 / (1 - stays), rel=0.04)
    assert np.mean(lengths > 20) == pytest.approx(stays**20, rel=0.15)


def test_a_trace_is_held_between_rows_repeats_and_can_lose_messages():
    trace = Table(((0, 0.2), (0.3, 0.5), (0.5, math.nan)))
    assert waits(8, delay_trace=trace, delay_trace_repeat_s=0.6) == [2, 2, 2, 5, 5, None, 2, 2]


def test_an_overloaded_queue_grows_to_its_bound_and_then_passes_the_bit_rate():
    # 84 bytes and a header of 16 take 0.25 s at 3200 bit/s, and come every 0.1 s.
    result = waits(10_000, rate_bit_s=3200, queue_messages=4)
    assert result[:5] == [3, 4, 6, 7, 9]  # 0.25 (k + 1) - 0.1 k, rounded up
    passed = [wait for wait in result[100:] if wait]
    assert len(passed) / 9900 == pytest.approx(0.4, abs=1e-3)
    assert set(passed) == {10}  # three ahead and itself, to within a tick


def test_random_arrivals_wait_as_in_an_m_d_1_queue():
    outlet, random = (
        Outlet("a->b", Impairments(rate_bit_s=800, queue_messages=1000), 1, 1, 1e-3, 10**12),
        np.random.default_rng(1),
    )
    ticks = np.cumsum(random.exponential(2000, 50_000)).astype(int).tolist()  # each takes 1 s: half the capacity
    delays_s = [(outlet.send(tick, 84) - tick) * 1e-3 for tick in ticks]
    assert np.mean(delays_s) == pytest.approx(1 + 0.5 / (2 * (1 - 0.5)), rel=0.03)  # Pollaczek-Khinchine


def test_each_link_and_each_fault_has_its_own_draws():
    lost = [wait is None for wait in waits(500, loss=0.5)]
    assert lost == [wait is None for wait in waits(500, loss=0.5, jitter=Jitter(distribution="normal", sigma_s=1))]
    assert lost != [wait is None for wait in waits(500, loss=0.5, name="b->a")]
    assert lost != [wait is None for wait in waits(500, loss=0.5, seed=2)]


@pytest.mark.parametrize(("forced_s", "ticks"), [(0.0, 1), (0.2, 2), (None, 5)])
@pytest.mark.parametrize("own", [{"delay_s": Formula(0.5)}, {"delay_trace": Table(((0, 0.5),))}])
def test_a_forced_delay_replaces_the_links_own_even_if_it_is_0(own, forced_s, ticks):
    outlet = Outlet("a->b", Impairments(**own), 1, 1, 0.1, 100)
    outlet.forced_delay_s = forced_s
    assert outlet.send(0, 10) == ticks


def test_negative_jitter_takes_nothing_from_the_time_on_the_air():
    # Each message is 0.5 s on the air, and about half of the draws are negative.
    jitter = Jitter(distribution="normal", sigma_s=0.2)
    result = [wait for wait in waits(4000, jitter=jitter, rate_bit_s=1600, send_period_s=1) if wait]
    assert min(result) == 5
    assert stats.binomtest(result.count(5), 400, 0.5).pvalue > 0.01


def test_a_message_that_is_ready_late_waits_for_that_and_then_for_its_delay():
    assert Outlet("a->b", Impairments(delay_s=Formula(0.25)), 1, 1, 0.1, 100).send(3, 10, ready_s=0.3) == 9


def test_a_message_joins_the_queue_when_it_is_ready():
    outlet = Outlet("a->b", Impairments(rate_bit_s=800), 1, 1, 0.1, 100)  # each is 1 s on the air
    assert [outlet.send(0, 84, ready_s=0.5), outlet.send(1, 84)] == [15, 25]


def test_a_traces_first_row_holds_before_its_time_and_a_row_starts_on_its_own_tick():
    # 3 x 0.3 is just below 0.9 in floating point.
    assert waits(5, 0.3, delay_trace=Table(((0.4, 0.6), (0.9, 1.5)))) == [2, 2, 2, 5, 5]


def test_a_burst_has_its_own_loss_in_place_of_the_links():
    bursts = Bursts(mean_length_s=1e6, mean_gap_s=1e-4, loss=0.2)
    assert stats.binomtest(waits(2000, loss=0.9, bursts=bursts).count(None), 2000, 0.2).pvalue > 0.01


def test_a_link_that_is_down_still_fills_its_queue_and_is_named_as_the_cause():
    outlet = Outlet("a->b", Impairments(rate_bit_s=800, queue_messages=2), 1, 1, 0.1, 100)
    outlet.blocked = "cut"
    assert [outlet.send(tick, 84) for tick in range(3)] == [None] * 3
    outlet.blocked = None
    assert [outlet.send(3, 84), outlet.send(10, 84)] == [None, 30]
    assert tuple(outlet.counts()) == (5, 500, {"cut": 3, "queue_full": 1})


def test_an_overtaken_message_counts_its_delay_and_leaves_the_age_alone():
    inlet = Inlet(8)
    for sent_tick, due_tick in [(0, 5), (1, 6), (2, 3), (6, 7), (7, 8)]:
        inlet.hold(sent_tick, due_tick, b"")
    for tick in range(8):
        inlet.take(tick, listening=tick != 6)
    # Delivered after 1, 5 and 1 ticks. From tick 3 on, the newest message is 1, 2, 3, 4 and 1 ticks old.
    assert tuple(inlet.counts()) == (3, 1, 1, 7, 5, 1, 11, 4, 5, 0)


IMPAIRMENTS = st.builds(
    Impairments,
    delay_s=st.floats(0, 3).map(Formula),
    loss=st.floats(0, 1).map(Formula),
    jitter=st.none() | st.builds(Jitter, distribution=st.just("uniform"), max_s=st.floats(0, 2), reorder=st.booleans()),
    bursts=st.none() | st.builds(Bursts, mean_length_s=st.floats(0.1, 2), mean_gap_s=st.floats(0.1, 2)),
    rate_bit_s=st.none() | st.floats(500, 1e5),
    queue_messages=st.integers(1, 5),
    send_period_s=st.none() | st.floats(0.01, 1),
)


@given(IMPAIRMENTS, st.integers(0, 99), st.sets(st.integers(0, 79)), st.sets(st.integers(0, 79)))
def test_no_message_is_early_unaccounted_for_or_delivered_over_an_absent_edge(settings, seed, absent, deaf):
    outlet, inlet, delivered = Outlet("a->b", settings, 1, seed, 0.1, 80), Inlet(80), []
    for tick in range(80):
        for sent_tick, payload in inlet.take(tick, tick not in deaf):
            assert payload == bytes([sent_tick]) and sent_tick not in absent and tick not in deaf
            assert tick > sent_tick and (tick - sent_tick) * 0.1 >= settings.delay_s.number - 1e-9
            delivered.append(sent_tick)
        outlet.blocked = "switched_off" if tick in absent else None
        if (due := outlet.send(tick, 40)) is not None:
            inlet.hold(tick, due, bytes([tick]))
    sent, received = outlet.counts(), inlet.counts()
    assert len(set(delivered)) == len(delivered) == received.delivered
    assert sent.sent == received.delivered + sum(sent.dropped.values()) + received.missed + received.in_flight


def test_the_summary_counts_what_was_asked_for():
    link = {"delay_s": 0.25, "send_period_s": 0.5, "outages_s": [[2, 4]]}
    figures = fly(PAIR, {"network.every_link": link, "duration_s": 9.7})["links"]["a->b"]
    assert (figures["sent"], figures["delivered"], figures["dropped"], figures["in_flight"]) == (20, 15, 4, 1)
    assert figures["mean_delay_s"] == figures["max_delay_s"] == 0.3
    assert figures["dropped_by_cause"] == {"outage": 4}
    assert figures["max_age_s"] == 2.7  # from the message of 1.5 s to the tick before that of 4 s arrives
    assert figures["bytes"] == 20 * (16 + 1 + 9)  # the header, and a msgpack array of one time stamp


def test_editing_one_link_or_adding_a_follower_leaves_the_other_draws_alone():
    short = {"duration_s": 10}
    before, topics = fly_and_listen("demo", short)
    edits = {
        "network.links.f2->f3": {"loss": 0.7, "jitter": {"distribution": "normal", "sigma_s": 0.2}},
        "followers.f6": {"position_m": [1, 2, 3]},
    }
    after, edited = fly_and_listen("demo", short | edits)
    assert {name for name, figures in before["links"].items() if figures != after["links"][name]} == {"f2->f3"}
    assert [message["f2"] for _, message in topics["/truth"]] == [message["f2"] for _, message in edited["/truth"]]
