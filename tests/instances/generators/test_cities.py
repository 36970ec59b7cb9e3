"""The generated cities with road times."""

import numpy as np
import pytest
from helpers import make, play

import vrpgym


@pytest.mark.parametrize("seed", range(4))
def test_road_times_are_asymmetric_and_have_no_shortcuts(seed):
    times = vrpgym.draw_city(np.random.default_rng(seed)).distances[:80, :80]
    assert (times != times.T).any()
    assert (times[:, None, :] <= times[:, :, None] + times[None]).all()


def test_cities_of_any_size_fit_into_one_env():
    env = make("waves", generator=vrpgym.draw_city, max_nodes=801)
    infos = [play(env, vrpgym.make_policy("nearest", env), seed) for seed in range(6)]
    assert all(info["feasible"] for info in infos)
    assert all(300 < sum(len(route) - 2 for route in info["routes"]) < 700 for info in infos)
