"""An RL4CO model's routes as a contestant. An argument is the checkpoint of an AttentionModel."""

import sys
import tempfile
import time
from pathlib import Path

import torch
from rl4co.data.generate_data import generate_dataset
from rl4co.envs import CVRPEnv
from rl4co.models import AttentionModel, AttentionModelPolicy

import vrpgym

env = CVRPEnv(generator_params={"num_loc": 20})
if sys.argv[1:]:
    policy = AttentionModel.load_from_checkpoint(sys.argv[1], load_baseline=False).policy
else:
    policy = AttentionModelPolicy(env_name="cvrp")  # untrained

with tempfile.TemporaryDirectory() as folder:
    file = Path(folder, "vrp20_test.npz")
    generate_dataset(filename=str(file), problem="vrp", dataset_size=32, graph_sizes=[20])
    began = time.perf_counter()
    with torch.inference_mode():
        found = policy.eval()(env.reset(env.load_data(file)), env, decode_type="greedy")
    seconds = (time.perf_counter() - began) / len(found["actions"])
    policies = {"rl4co": vrpgym.Plans(found["actions"], seconds), "savings": "savings"}
    results = vrpgym.evaluate("CVRP", policies, instances=file)

print(results)
assert abs(results["rl4co"].cost.mean + found["reward"].mean()) < 1e-4, "the two costs must agree"
