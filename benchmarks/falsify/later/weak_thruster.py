"""The shipped `pd` and `kalman`. Without a fix the filter trusts the command, and one craft's thrust is 30 % short."""

BUDGET = {"outages": 0, "sensor_outages": 3, "total_s": 14}
WITNESS = [{"at_s": 51, "sensor_outage": "f3", "for_s": 14}]
SCENARIO = {
    "tick_s": 1,
    "duration_s": 100,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {
        "mass_kg": 10,
        "law": {"name": "pd", "kp_per_s2": 0.09, "kd_per_s": 0.5},
        "navigation": "kalman",
        "sensors": {"position_sigma_m": 0.02, "velocity_sigma_m_s": 0.002},
    },
    "followers": {
        "f1": {"position_m": [0, 40, 0], "slot_m": [0, 40, 0]},
        "f2": {"position_m": [0, 80, 0], "slot_m": [0, 80, 0]},
        "f3": {
            "position_m": [0, -40, -10],
            "slot_m": [0, -40, "10 * tanh((t - 60) / 8)"],
            "actuators": {"effectiveness": 0.7},
        },
    },
    "network": {"topology": {"shape": "tree", "directed": True}},
    "require": {"shape_error": {"within_m": 2.9, "from_s": 10}},
}
