"""An unknown key is answered with the key that was meant, and never with one for another quantity."""

import pickle

import pytest
from support import PAIR

from formflight.scenarios.building.keys import all_keys
from formflight.scenarios.errors import Fault, ScenarioError
from formflight.scenarios.scenario import load_scenario
from formflight.scenarios.spelling import nearest_key


@pytest.mark.parametrize(
    ("typed", "key"),
    [
        ("true_anomaly_deg", "mean_anomaly_deg"),
        ("eccentric_anomaly_deg", "mean_anomaly_deg"),
        ("eccentric_anomaly_deg", "eccentricity"),
        ("max_separation_m", "min_separation_m"),
        ("min_force_n", "max_force_n"),
        ("max_dwell_s", "min_dwell_s"),
        ("semi_minor_axis_km", "semi_major_axis_km"),
        ("arg_latitude_deg", "arg_perigee_deg"),
        ("arg_apogee_deg", "arg_perigee_deg"),
        ("wet_mass_kg", "dry_mass_kg"),
        ("propellant_mass_kg", "mass_kg"),
        ("max_delay_s", "delay_s"),
        ("position_ecef_m", "position_m"),
        ("loss_db", "loss"),
        ("rate_hz", "rate"),
        ("duration_orbits", "duration_s"),
        ("attitude_deg", "attitude_mrp"),
        ("off_s", "on_s"),
        ("ki_per_s3", "kp_per_s2"),
        ("theta3_per_s", "theta1_per_s"),
        ("rate_hz", "rate_bit_s"),
        ("send_rate_hz", "send_period_s"),
        ("altitude_error", "attitude_error"),
        ("within_s", "within_m"),
    ],
)
def test_a_key_for_another_quantity_is_listed_but_not_offered(typed, key):
    assert str(nearest_key(typed, [key, "seed"])) == f"the choices are {key}, seed"


@pytest.mark.parametrize(
    ("typed", "key"),
    [
        ("semimajor_axis_km", "semi_major_axis_km"),
        ("argument_of_periapsis_deg", "arg_perigee_deg"),
        ("minimum_separation_m", "min_separation_m"),
        ("separation_m", "min_separation_m"),
        ("max_thrust_n", "max_force_n"),
        ("delayMs", "delay_s"),
        ("initial_position_m", "position_m"),
        ("mass_kh", "mass_kg"),
        ("masskg", "mass_kg"),
    ],
)
def test_another_way_to_write_a_key_is_understood(typed, key):
    assert nearest_key(typed, [key, "seed"]).meant == key


def test_any_letter_lost_from_a_long_key_is_understood():
    for key in {path[-1] for path in all_keys() if len(path[-1]) > 8}:
        for at in range(len(key.partition("_")[0])):
            assert key[at].isdigit() or nearest_key(key[:at] + key[at + 1 :], [key]).meant == key, at


@pytest.mark.parametrize("key", ["require.max_separation_m", "orbit.period_s"])
def test_a_scenario_does_not_offer_another_quantity(key):
    with pytest.raises(ScenarioError, match="unknown key; the choices are"):
        load_scenario(PAIR, {key: 500})


def test_an_error_has_its_faults_as_data(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text("duration_s: 5\ntick_s: soon\norbit: {semi_major_axis_km: 7000}\n")
    with pytest.raises(ScenarioError) as caught:
        load_scenario(path, {"seed": -1})
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.faults == (
        Fault("cannot be negative, and is -1", key=("seed",), option="--set seed"),
        Fault("expected a number, not 'soon'", str(path), 2, ("tick_s",)),
    )
    assert str(error).splitlines() == [
        "--set seed: cannot be negative, and is -1",
        f"{path}:2: tick_s: expected a number, not 'soon'",
    ]
    path.write_text("tick_s: 1\ntick_s: 2\n")
    with pytest.raises(ScenarioError) as caught:
        load_scenario(path)
    assert caught.value.faults == (Fault("is given twice, first on line 1", str(path), 2, ("tick_s",)),)
