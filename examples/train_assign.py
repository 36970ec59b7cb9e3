"""Train plain PPO on Assign-v0, and compare it with `insertion`. An argument sets the minutes."""

import sys
import time

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import vrpgym


def train(minutes, seed=0):
    """Return a model that has learned for so many minutes of processor time."""
    torch.set_num_threads(1)
    envs = make_vec_env("vrpgym/Assign-v0", 32, seed, env_kwargs={"sort_vehicles": True})
    began = time.process_time()

    def share_left():
        return 1 - (time.process_time() - began) / (60 * minutes)

    model = PPO(
        "MlpPolicy",
        VecNormalize(envs, gamma=1.0),
        learning_rate=lambda _: 0.001 * max(share_left(), 0.0),
        n_steps=128,
        batch_size=512,
        n_epochs=5,
        gamma=1.0,
        gae_lambda=0.85,
        ent_coef=0.005,
        seed=seed,
        device="cpu",
    )
    return model.learn(10**9, callback=lambda *_: share_left() > 0)


if __name__ == "__main__":
    agent = train(float(sys.argv[1]) if len(sys.argv) > 1 else 10)
    policies = {"ppo": agent, "insertion": "insertion"}
    print(vrpgym.evaluate("Assign", policies, suite="dsvrp20", scenarios=1, sort_vehicles=True))
