import math
import statistics

import numpy as np
import pytest
from scipy.linalg import expm

from formflight.core.settings import SettingError
from formflight.maths.formulas import Formula, bind
from formflight.topologies.formations import Formation, generate

N = 1.1e-3


def slot_of(follower):
    return bind([Formula(source) for source in follower["slot_m"]], 1, "slot_m", 1)


@pytest.mark.parametrize(
    "keys",
    [
        {"shape": "in-train", "spacing_m": 50},
        {"shape": "projected-circular", "radius_m": 500, "phase_deg": -20},
        {"shape": "general-circular", "radius_m": 500},
    ],
)
def test_natural_slots_are_where_the_clohessy_wiltshire_equations_carry_the_start(keys):
    system = np.eye(6, k=3)
    system[3, 0], system[3, 4], system[4, 3], system[5, 2] = 3 * N**2, 2 * N, -2 * N, -(N**2)
    for follower in generate(Formation(count=3, **keys), N, 1).values():
        for t in (0.0, 700.0, 20_000.0):
            coasted = expm(system * t) @ [*follower["position_m"], *follower["velocity_m_s"]]
            assert slot_of(follower)(t) == pytest.approx(coasted, abs=1e-7)


@pytest.mark.parametrize(("shape", "first_axis"), [("projected-circular", 1), ("general-circular", 0), ("circle", 0)])
def test_six_on_a_circle_are_a_radius_apart(shape, first_axis):
    followers = generate(Formation(count=6, shape=shape, radius_m=200), N, 1)
    points = [slot_of(follower)(1234.0)[first_axis:3] for follower in followers.values()]
    assert [math.hypot(*point) for point in points] == pytest.approx([200] * 6)
    assert [math.dist(points[i - 1], points[i]) for i in range(6)] == pytest.approx([200] * 6)


def test_where_the_first_follower_is():
    train = generate(Formation(count=2, shape="in-train", spacing_m=50), N, 1)
    assert {name: follower["slot_m"] for name, follower in train.items()} == {"f1": [0, -50, 0], "f2": [0, -100, 0]}
    circle = generate(Formation(count=1, shape="circle", radius_m=50, phase_deg=90), N, 1)
    assert circle["f1"]["position_m"] == pytest.approx([0, 0, 50])


def test_scatter_has_its_size_and_is_seeded_by_name():
    def scattered(count, seed):
        return generate(Formation(count=count, shape="in-train", spacing_m=9, scatter_m=5, scatter_m_s=0.1), N, seed)

    many = scattered(1000, 1)
    for key, sigma in (("position_m", 5), ("velocity_m_s", 0.1)):
        assert statistics.pstdev([follower[key][0] for follower in many.values()], 0) == pytest.approx(sigma, rel=0.07)
    assert scattered(5, 1)["f5"] == many["f5"] != scattered(5, 2)["f5"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shape": "in-train"}, "needs spacing_m"),
        ({"shape": "circle"}, "needs radius_m"),
        ({"shape": "circle", "spacing_m": 1}, "spacing_m does not apply"),
        ({"shape": "in-train", "spacing_m": 1, "phase_deg": 0}, "phase_deg does not apply"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(SettingError, match=message):
        Formation(count=2, **keys)
