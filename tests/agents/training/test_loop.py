"""What holds for every trainer: a finished run is left alone, and torch's settings are obeyed."""

import pytest
import torch
from helpers import same

import vrpgym
from vrpgym import InputError
from vrpgym.agents import Recipe, load_checkpoint, train

TINY = {"env": "cvrp", "customers": 5, "steps": 20, "validation": {"instances": 2, "times": 1}}
TINY |= {"pomo": {"instances": 2, "rollouts": 2}, "network": {"width": 16, "layers": 1}}
RECIPES = {
    "pomo": {},
    "replay": {"network": {"kind": "moves", "width": 16}, "pomo": {"instances": 2, "replay": True}},
    "ppo": {"algorithm": "ppo", "ppo": {"envs": 2, "horizon": 8, "batch_size": 8}},
    "restock": {"env": "restock"},
    "clone": {"algorithm": "clone", "clone": {"teacher": "nearest", "episodes": 2}},
    "colony": {"algorithm": "colony", "network": {"kind": "visibility", "hops": 1}},
    "hindsight": {
        "env": "dispatch",
        "algorithm": "hindsight",
        "network": {"kind": "dispatch", "hops": 1},
        "env_options": {"solver_iterations": 10},
        "hindsight": {"iterations": 10},
    },
    "prizes": {
        "env": "dispatch",
        "algorithm": "prizes",
        "network": {"kind": "prizes", "hops": 1},
        "env_options": {"solver_iterations": 10},
        "prizes": {"iterations": 1, "generator_share": 0, "gradient_steps": 1},
    },
    "dsvrp": {"env": "dsvrp", "network": {"kind": "moves", "width": 16}},
}


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in paths}


@pytest.mark.parametrize("name", RECIPES)
def test_a_finished_training_leaves_its_files_alone(name, tmp_path):
    recipe = Recipe(**TINY | RECIPES[name])
    first, files = train(recipe, tmp_path), files_in(tmp_path)
    again = train(recipe, tmp_path)
    assert files_in(tmp_path) == files
    assert again.facts == first.facts
    assert same(dict(again.network.state_dict()), dict(first.network.state_dict()))
    with pytest.raises(InputError, match="another seed"):
        train(recipe, tmp_path, seed=1)
    assert (
        train(recipe, tmp_path, steps=first.facts["steps"] + 1).facts["steps"]
        > first.facts["steps"]
    )


@pytest.fixture
def double_precision():
    torch.set_default_dtype(torch.float64)
    yield
    torch.set_default_dtype(torch.float32)


@pytest.mark.usefixtures("double_precision")
@pytest.mark.parametrize("name", RECIPES)
def test_training_works_when_torchs_default_is_double_precision(name, tmp_path):
    assert train(Recipe(**TINY | RECIPES[name]), tmp_path).facts["score"]["cost"] > 0


@pytest.mark.parametrize(
    ("env", "policy"),
    [
        *((env, "pretrained") for env in ("CVRP", "VRPTW", "DVRP", "Restock", "Dispatch", "DSVRP")),
        ("CVRP", "pretrained(samples=2)"),
        ("CVRP", "neural-aco(iterations=1)"),
    ],
)
def test_shipped_weights_act_alike_under_either_default_precision(env, policy, request):
    def actions():
        results = vrpgym.evaluate(env, [policy], customers=8, instances=1, scenarios=1)
        assert not results.errors
        return [row["actions"] for row in results.rows()]

    single = actions()
    request.getfixturevalue("double_precision")
    assert actions() == single


class WithInfiniteConstants(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.layer = torch.nn.Linear(12, 1)
        self.register_buffer("mask", torch.tensor([0, -torch.inf]))
        self.frozen = torch.nn.Parameter(torch.tensor(-torch.inf), requires_grad=False)

    def forward(self, observation):
        return self.layer(observation["nodes"]).squeeze(-1)


def test_constants_may_be_infinite_and_trained_weights_may_not(tmp_path):
    network = train(Recipe(**TINY), tmp_path, network=WithInfiniteConstants).network
    assert network.module.mask[1] == -torch.inf
    network.module.layer.bias.data.fill_(torch.nan)
    vrpgym.agents.save_checkpoint(tmp_path / "broken.safetensors", network)
    with pytest.raises(vrpgym.FormatError, match="bias is not finite"):
        load_checkpoint(tmp_path / "broken.safetensors")
