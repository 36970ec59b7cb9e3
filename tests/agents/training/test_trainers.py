"""Each training algorithm improves its network."""

import numpy as np
import pytest
import torch
from helpers import make, same

import vrpgym
from vrpgym import InputError
from vrpgym.agents import (
    MoveNetwork,
    Recipe,
    load_checkpoint,
    train,
)
from vrpgym.agents.training.replay import losses, sample_episodes
from vrpgym.envs import RoutingVectorEnv

TINY = {
    "env": "cvrp",
    "customers": 10,
    "network": {"width": 16, "layers": 1},
    "pomo": {"instances": 16, "rollouts": 8},
    "ppo": {"envs": 16, "horizon": 16, "batch_size": 128},
    "clone": {"teacher": "savings", "episodes": 8},
    "validation": {"instances": 100, "times": 3},
}
MOVES = {
    "env": "cvrp",
    "customers": 10,
    "network": {"kind": "moves", "width": 16, "rounds": 1},
    "pomo": {"instances": 8, "rollouts": 8, "replay": True},
    "validation": {"instances": 50, "times": 2},
}


@pytest.mark.parametrize(
    ("algorithm", "steps"), [("pomo", 60_000), ("clone", 6_000), ("ppo", 12_000)]
)
def test_training_improves_a_policy(algorithm, steps, tmp_path):
    recipe = Recipe(**TINY, algorithm=algorithm, steps=steps, learning_rate=0.01)
    before = train(recipe, tmp_path / "a", steps=1, learning_rate=1e-9).facts["score"]["cost"]
    assert train(recipe, tmp_path / "b").facts["score"]["cost"] < 0.97 * before
    assert list((tmp_path / "b/logs").glob("events.*"))


def test_an_interrupted_run_resumes_to_the_same_weights(tmp_path):
    def interrupt(spent, facts):
        if spent > 0.5:
            raise KeyboardInterrupt

    recipe = Recipe(**TINY, steps=12_000)
    with pytest.raises(KeyboardInterrupt):
        train(recipe, tmp_path / "a", interrupt)
    assert 0 < load_checkpoint(tmp_path / "a/checkpoint.safetensors").facts["steps"] < 12_000
    resumed, whole = (train(recipe, tmp_path / name).network.state_dict() for name in "ab")
    assert same(dict(resumed), dict(whole))
    with pytest.raises(InputError, match="another seed"):
        train(recipe, tmp_path / "a", seed=1)
    warm = train(
        recipe,
        tmp_path / "c",
        start_from=str(tmp_path / "a/model.safetensors"),
        algorithm="ppo",
        steps=1,
    )
    assert warm.facts["score"]["cost"] < warm.facts["score"]["baseline"] * 1.5


def test_keeping_only_doubtful_steps_leaves_the_gradient_unbiased():
    """With one reward for all episodes the gradient's expectation is 0, whichever steps are kept."""
    torch.manual_seed(0)
    network, gradients = MoveNetwork(8, 0), []
    envs = RoutingVectorEnv("cvrp", 256, instance=vrpgym.generate("cvrp", 5))
    for seed in range(30):
        run = sample_episodes(network, envs, envs.reset()[0], torch.Generator().manual_seed(seed))
        loss = sum(losses(network, envs, run.kept, np.ones(256)))
        gradients.append(torch.autograd.grad(loss, network.nearness)[0].item())
    assert sum(len(steps.actions) for steps in run.kept) < run.steps
    assert abs(np.mean(gradients)) < 3 * np.std(gradients) / 30**0.5


def test_one_network_trains_on_several_problems_and_leaves_a_learning_curve(tmp_path):
    settings = MOVES | {"also": [{"env": "vrp"}], "validation": {"times": 3, "keep": True}}
    train(Recipe(**settings, steps=40_000, learning_rate=0.01), tmp_path)
    results = vrpgym.evaluate("CVRP", {"mine": tmp_path, "nearest": "nearest"}, customers=10)
    steps, costs = results.plot("learning").lines[0].get_data()
    assert list(steps) == sorted(int(path.stem) for path in (tmp_path / "steps").iterdir())
    assert len(steps) == 3
    assert costs[-1] < 0.95 * results["nearest"].cost.mean


def test_a_dispatcher_trains_from_hindsight(tmp_path):
    small = {"customers": 20, "env_options": {"solver_iterations": 100}}
    small |= {"hindsight": {"iterations": 300}, "validation": {"baseline": "lazy", "instances": 5}}
    score = train("dispatch", tmp_path, steps=100, **small).facts["score"]
    assert score["cost"] < score["baseline"]
    with pytest.raises(InputError, match="Dispatch"):
        vrpgym.make_policy(tmp_path / "model.safetensors", make("cvrp"))


def test_prizes_are_learned_from_hindsight(tmp_path):
    small = {"customers": 40, "env_options": {"solver_iterations": 100}}
    small |= {"prizes": {"iterations": 30, "generator_share": 0, "gradient_steps": 3}}
    small |= {"validation": {"baseline": "greedy", "instances": 6}}
    before = train("waves", tmp_path / "a", steps=1, learning_rate=1e-9, **small).facts["score"]
    score = train("waves", tmp_path / "b", steps=120, learning_rate=0.01, **small).facts["score"]
    assert score["cost"] < min(before["cost"], score["baseline"])
    with pytest.raises(InputError, match="Waves-v0"):
        vrpgym.make_policy(tmp_path / "b/model.safetensors", make("cvrp"))


def test_a_visibility_trains_through_the_ants(tmp_path):
    small = {"customers": 20, "also": [], "network": {"kind": "visibility", "width": 16, "hops": 1}}
    small |= {"learning_rate": 0.01, "validation": {"instances": 20, "times": 1}}
    before = train("neural-aco", tmp_path / "a", steps=1, **small).facts["score"]["cost"]
    assert (
        train("neural-aco", tmp_path / "b", steps=100_000, **small).facts["score"]["cost"] < before
    )
    path = tmp_path / "b/model.safetensors"
    assert vrpgym.evaluate("CVRP", {"mine": path}, instances=2, iterations=2)["mine"].clean == 2


@pytest.mark.filterwarnings("error:.*illegal")
def test_a_network_learns_from_a_solvers_routes(tmp_path):
    small = {"customers": 15, "network": {"kind": "moves", "width": 16, "features": "local"}}
    small |= {"solutions": {"parameters": {"iterations": 300}}, "learning_rate": 0.02}
    small |= {"validation": {"instances": 20, "times": 1}}
    score = train("vrptw-start", tmp_path / "a", steps=30_000, **small).facts["score"]
    assert score["cost"] < 0.9 * score["baseline"]
    with pytest.raises(InputError, match="is for the CVRP"):
        train("vrptw-start", tmp_path / "b", steps=1, **small | {"env": "MDVRP"})
