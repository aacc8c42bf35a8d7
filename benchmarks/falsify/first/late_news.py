"""The shipped consensus law on a chain. A fault of one link, while the formation gathers, makes it settle late."""

BUDGET = {"outages": 2, "max_delay_s": 12, "total_s": 30}
SCENARIO = {
    "tick_s": 1,
    "duration_s": 130,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {"mass_kg": 10, "law": {"name": "pd", "kp_per_s2": 0.2, "kd_per_s": 0.7, "silence_s": 15}},
    "followers": {f"f{i}": {"position_m": [0, 50 * i, 8 * i], "slot_m": [0, 50 * i, 0]} for i in range(1, 5)},
    "network": {"topology": {"edges": ["leader->f1", "f1->f2", "f2<->f3", "f3->f4", "f1->f4"]}},
    "require": {"settled": {"within_m": 0.5, "by_s": 50}},
}
