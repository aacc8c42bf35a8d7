"""What flight code can ask about the time and the orbit."""

import json
from math import radians, tau

import brahe
import numpy as np
import pytest
from support import PAIR, formflight

from formflight.core.orbits import MU

LAW = """
import json, sys
from formflight.nodes import Command, Law

class Asks(Law):
    def step(self, now):
        onboard, t = self.onboard, now.time_s
        answers = {
            "utc": onboard.utc(t),
            "state": onboard.leader_state(t + 1000),
            "elements": onboard.leader_elements(t + 1000),
            "latitude": onboard.argument_of_latitude_rad(t + 1000),
            "loaded": sorted({"numpy", "erfa", "sgp4"} & set(sys.modules)),
        }
        with open(LOG, "a") as log:
            print(json.dumps(answers), file=log)
        return Command()
"""


def test_a_follower_in_its_own_process_knows_the_time_and_the_orbit_without_numpy(tmp_path):
    log = tmp_path / "answers.jsonl"
    (tmp_path / "asks.py").write_text(f"LOG = {str(log)!r}\n{LAW}")
    orbit = {"semi_major_axis_km": 9000, "eccentricity": 0.2, "inclination_deg": 116, "raan_deg": 250}
    scenario = {
        "tick_s": 1,
        "duration_s": 3,
        "epoch": "2012-182T23:59:59",
        "orbit": orbit | {"arg_perigee_deg": 200, "mean_anomaly_deg": 35},
        "every_follower": PAIR["every_follower"],
        "followers": {"a": {"position_m": [0, 5, 0], "law": {"name": "asks.py:Asks"}, "clock": {"offset_s": 0.25}}},
    }
    (tmp_path / "asks.yaml").write_text(json.dumps(scenario))
    done = formflight("run", "asks.yaml", "--engine", "processes", "--out", "run", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    first, *_ = answers = [json.loads(line) for line in log.read_text().splitlines()]

    times = ["2012-06-30T23:59:59.250000Z", "2012-06-30T23:59:60.250000Z", "2012-07-01T00:00:00.250000Z"]
    assert [answer["utc"] for answer in answers[:3]] == times
    assert answers[-1]["loaded"] == []
    mean = radians(35) + np.sqrt(MU / 9e6**3) * 1000.25
    elements, unit = [9e6, 0.2, radians(116), radians(250), radians(200), mean], brahe.AngleFormat.RADIANS
    assert first["elements"] == pytest.approx(elements, rel=1e-12)
    assert first["state"][0] == pytest.approx(brahe.state_koe_to_eci(np.array(elements), unit)[:3], abs=1e-4)
    true = brahe.anomaly_mean_to_true(mean, 0.2, angle_format=unit)
    assert first["latitude"] == pytest.approx((radians(200) + true) % tau, abs=1e-10)
