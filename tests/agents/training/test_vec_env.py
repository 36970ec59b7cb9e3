"""The Stable-Baselines3 `VecEnv` over the native batch."""

import functools

import numpy as np
import pytest
from helpers import KINDS, make, same
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv

import vrpgym
from vrpgym import InputError
from vrpgym.agents import (
    RoutingVecEnv,
)

pytestmark = pytest.mark.filterwarnings("ignore::vrpgym.analysis.summary.PartialFigureWarning")


@pytest.mark.filterwarnings("ignore:.*unconventional shape")  # SB3 expects images or flat vectors
@pytest.mark.parametrize("kind", KINDS)
def test_sb3s_checker(kind):
    env = make(kind, num_customers=5)
    check_env(env)
    assert env.view.episode > 1  # the checker did run episodes


@pytest.mark.parametrize("kind", ["vrpsd", "restock"])
def test_the_native_vec_env_equals_monitored_single_envs(kind):
    native = RoutingVecEnv(kind, 3, num_customers=4)
    plain = make_vec_env(functools.partial(make, kind, num_customers=4), 3, vec_env_cls=DummyVecEnv)
    plain._seeds, ends = list(native.seed(1)), 0
    assert same(native.reset(), plain.reset())
    for _ in range(20):
        masks = np.stack(native.env_method("action_masks"))
        assert same(masks, plain.env_method("action_masks"))
        ours, theirs = (envs.step(masks.cumsum(1).argmax(1)) for envs in (native, plain))
        assert same(ours[:3], theirs[:3])
        for mine, other in (
            pair for *pair, ended in zip(ours[3], theirs[3], ours[2], strict=True) if ended
        ):
            assert same(mine["terminal_observation"], other["terminal_observation"])
            assert [mine["episode"][key] for key in "rl"] == pytest.approx(
                [other["episode"][key] for key in "rl"]
            )
            ends += 1
    assert ends > 3


def test_the_batch_refuses_to_overwrite_what_it_hands_out():
    with pytest.raises(InputError, match="copy=False"):
        RoutingVecEnv("CVRP", 2, copy=False)
    with pytest.raises(InputError, match="make_vec_env"):
        RoutingVecEnv(functools.partial(make, "cvrp"), 2)


def test_stable_baselines_hears_of_a_step_limit():
    envs = RoutingVecEnv("CVRP", 2, num_customers=5, max_episode_steps=1)
    envs.reset()
    *_, done, infos = envs.step(np.array([1, 2]))
    assert done.all() and infos[1]["TimeLimit.truncated"]
    assert infos[1]["terminal_observation"]["nodes"][2, vrpgym.NodeColumn.STATUS] == 0
