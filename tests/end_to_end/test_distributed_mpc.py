"""The manual's example of a package."""

import json

import numpy as np
import pytest
from support import ROOT, fly

from formflight.scenarios.scenario import load_scenario

pytest.importorskip("osqp")
EXAMPLE = ROOT / "examples/distributed-mpc"


def test_the_formation_settles_by_the_plans_that_it_exchanges():
    summary = fly(EXAMPLE / "mpc.yaml")
    assert summary["verdict"] == "pass"
    assert [(each["kind"], each["subject"]) for each in summary["notices"]] == [("not carried", "osqp")]
    assert fly(EXAMPLE / "mpc.yaml", {"network.every_link.loss": 1})["verdict"] == "fail"


def test_the_first_move_is_the_riccati_recursions_until_the_thrust_limits_it():
    weights = json.loads((EXAMPLE / "dmpc/weights.json").read_text())
    a, b, q = np.array([[1, 2], [0, 1]]), np.array([[2], [2]]), np.diag([weights["position"], weights["velocity"]])
    cost = weights["last_step"] * q
    for _ in range(5):
        gain = b.T @ cost @ a / (weights["acceleration"] + b.T @ cost @ b)
        cost = q + a.T @ cost @ (a - b @ gain)
    module = load_scenario(EXAMPLE / "mpc.yaml").followers["f1"].law.source.inspected()
    planner, error, ones = module.Planner(5, 2.0), np.array([1, -2, 3, 0.1, 0, -0.2]), np.ones(3)
    free, _ = planner.solve(error, np.zeros((5, 6)), -ones, ones)
    assert free == pytest.approx((-gain @ error.reshape(2, 3))[0], abs=1e-5)
    limited, _ = planner.solve(error, np.zeros((5, 6)), -0.001 * ones, 0.001 * ones)
    assert limited[:2] == pytest.approx([-0.001, 0.001], abs=1e-6)
