"""The shipped `barrier` takes old messages for fresh, so a silence as two craft meet lets them come too close."""

BUDGET = {"outages": 0, "silences": 3, "total_s": 30}
WITNESS = [{"at_s": 25, "silence": "f1", "for_s": 30}]
SCENARIO = {
    "tick_s": 1,
    "duration_s": 100,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {
        "mass_kg": 10,
        "law": "slot-pd",
        "safety": {"name": "barrier", "separation_m": 15},
        "actuators": {"max_force_n": 3},
    },
    "followers": {
        "f1": {"position_m": [0, -55, 0], "velocity_m_s": [0, 1, 0], "slot_m": [0, "t - 55", 0]},
        "f2": {"position_m": [4, 55, 0], "velocity_m_s": [0, -1, 0], "slot_m": [4, "55 - t", 0]},
        "f3": {"position_m": [0, 0, 90], "slot_m": [0, 0, 90]},
    },
    "network": {"topology": {"shape": "ring", "leader": "all"}},
    "require": {"min_separation_m": 8},
}
