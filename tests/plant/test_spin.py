"""A body that a formula's torque spins up within a step."""

import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support.worlds import DEEP_SPACE, alone, fly, formulas

from formflight.plant.settings import Actuators


@pytest.mark.parametrize("biased", [False, True])
@pytest.mark.parametrize(("torque", "angle_rad"), [("2 * (0.1 < t < 0.2)", 98.5), ("0.004", 10.0)])
def test_it_turns_by_the_closed_form_angle(torque, angle_rad, biased):
    torques = formulas(0.0, 0.0, torque)
    keys = {"actuators": Actuators(torque_bias_n_m=torques)} if biased else {"disturbance_torque_n_m": torques}
    world = alone(DEEP_SPACE, 10, {"max_step_s": 10}, inertia_kg_m2=(0.02, 0.02, 0.02), **keys)
    expected = Rotation.from_rotvec([0, 0, angle_rad]).as_mrp()
    assert_allclose(fly(world, 1)[-1]["attitude_mrp"], expected, rtol=0, atol=1e-6)
    assert world.notices() == []
