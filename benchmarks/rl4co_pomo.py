"""Trains RL4CO's POMO on the CVRP-50, and prints its test costs. `training.py` runs it among the peers.

It gets what our trainer has: a warm-up, a learning rate that falls to zero, and clipped gradients.
"""

import json
import sys
import time
from typing import Any

import numpy as np
import torch
from rl4co.envs import CVRPEnv
from rl4co.models import POMO
from tensordict import TensorDict


def costs_on(model: Any, tests: Any, **decoding: Any) -> Any:
    model.eval()
    with torch.inference_mode():
        rewards = model.policy(model.env.reset(tests.clone()), model.env, "test", **decoding)
    model.train()
    return -rewards["reward"].view(-1, len(tests)).amax(0)


def train(
    test_file: str, marks: list[float], rate: float, batch: int, starts: int, **network: Any
) -> dict[str, Any]:
    """`marks` are the minutes at which it is tested, and the last is its budget."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    arrays = {key: torch.tensor(array).float() for key, array in np.load(test_file).items()}
    tests = TensorDict(arrays, len(arrays["locs"]))
    env = CVRPEnv(generator_params={"num_loc": 50}, check_solution=False)
    model = POMO(env, policy_kwargs=network)
    optimizer, curve, minutes, updates = torch.optim.Adam(model.parameters()), [], 0.0, 0
    for mark in marks:
        while minutes < mark:
            began, updates = time.perf_counter(), updates + 1
            optimizer.param_groups[0]["lr"] = rate * min(updates / 10, 1 - minutes / marks[-1])
            out = model.policy(env.reset(batch_size=[batch]), env, "train", num_starts=starts)
            rewards, chances = (
                out[key].view(starts, batch) for key in ("reward", "log_likelihood")
            )
            optimizer.zero_grad()
            (-(rewards - rewards.mean(0)) * chances).mean().backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            optimizer.step()
            minutes += (time.perf_counter() - began) / 60
        curve.append(costs_on(model, tests, decode_type="greedy").mean().item())
    best = torch.cat([costs_on(model, part, num_starts=50) for part in tests.split(32)])
    return {"greedy": curve, "all starts": best.mean().item()}


if __name__ == "__main__":
    print(json.dumps(train(**json.loads(sys.argv[1]))))
