"""Plain Stable-Baselines3 models in the Assign env, and the one that comes with vrpgym."""

import runpy
from pathlib import Path

import pytest
from helpers import make, play
from stable_baselines3 import DQN

import vrpgym
from vrpgym.agents.policies.assign import AssignAgent, AssignPolicy

EXAMPLE = Path(__file__).parents[3] / "examples" / "train_assign.py"


def test_plain_dqn_learns_and_is_evaluated():
    model = DQN("MlpPolicy", make("assign"), learning_starts=20, buffer_size=200, seed=0).learn(80)
    results = vrpgym.evaluate("Assign", {"dqn": model}, suite="dsvrp20", instances=3, scenarios=1)
    assert results["dqn"].clean == 3


def test_a_saved_agent_acts_as_its_model_with_or_without_sorted_vehicles(tmp_path):
    model = runpy.run_path(str(EXAMPLE))["train"](minutes=0.005)
    AssignAgent.of_model(model).save(tmp_path / "agent.safetensors", {})
    policy = AssignPolicy(AssignAgent.load(tmp_path / "agent.safetensors"))
    is_sorted, plain = make("assign", sort_vehicles=True), make("assign")
    for seed in range(3):
        expected = play(is_sorted, vrpgym.make_policy(model, is_sorted), seed)["routes"]
        assert play(is_sorted, policy, seed)["routes"] == play(plain, policy, seed)["routes"]
        assert play(plain, policy, seed)["routes"] == expected


def test_the_shipped_agent_beats_insertion():
    policies = ["pretrained", "insertion"]
    results = vrpgym.evaluate("Assign", policies, suite="dsvrp20", scenarios=1)
    assert results.groups[0].leaders() == ["pretrained"]


@pytest.mark.parametrize("vehicles", [1, 5])
def test_the_shipped_agent_acts_with_any_fleet(vehicles):
    env = make("assign", vehicles=vehicles)
    assert play(env, vrpgym.make_policy("pretrained", env))["feasible"]
