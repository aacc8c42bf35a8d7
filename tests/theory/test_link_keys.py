"""Every way to impair a link is known to the laws' conditions, so that none passes for an ideal link."""

from dataclasses import fields

import pytest

from formflight.bus.links.settings import Impairments
from formflight.scenarios.facts.links import link_faults
from formflight.scenarios.scenario import load_scenario

EXAMPLES = {
    "delay_s": 0.5,
    "delay_trace": [[0, 0.5], [1, 0.7]],
    "jitter": {"distribution": "uniform", "max_s": 0.5},
    "loss": 0.2,
    "bursts": {"mean_length_s": 1, "mean_gap_s": 2},
    "rate_bit_s": 1200,
    "send_period_s": 0.5,
}
NO_EFFECT_ALONE = {"delay_given_as", "delay_trace_format", "delay_trace_repeat_s", "queue_messages"}


def faults_of(link):
    scenario = load_scenario(
        {
            "tick_s": 0.1,
            "duration_s": 5,
            "orbit": {"semi_major_axis_km": 7000},
            "formation": {"count": 2, "shape": "circle", "radius_m": 50},
            "every_follower": {"mass_kg": 20, "law": "pd"},
            "network": {"topology": {"shape": "line"}, "every_link": link},
        }
    )
    return link_faults(scenario, scenario.links)


def test_every_key_of_a_link_has_an_example():
    assert {field.name for field in fields(Impairments)} == set(EXAMPLES) | NO_EFFECT_ALONE


def test_a_link_with_no_keys_is_ideal():
    assert faults_of({}) == []


@pytest.mark.parametrize("key", EXAMPLES)
def test_an_impaired_link_is_not_ideal(key):
    assert faults_of({key: EXAMPLES[key]})
