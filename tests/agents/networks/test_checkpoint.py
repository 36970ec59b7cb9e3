"""Checkpoints, and the weights that come with vrpgym."""

import shutil

import pytest
import torch
from helpers import same

from vrpgym import FormatError
from vrpgym.agents import (
    Recipe,
    load_checkpoint,
    load_recipe,
)
from vrpgym.agents.networks.checkpoint import shipped_weights
from vrpgym.agents.training.validation import Validation
from vrpgym.support.config_files import shipped


@pytest.mark.parametrize(
    "path",
    sorted({*shipped_weights("cvrp").parent.iterdir()} - {shipped_weights("assign")}),  # no recipe
    ids=lambda p: p.stem,
)
def test_the_shipped_weights_reach_their_recorded_scores(path):
    checkpoint, recipe = load_checkpoint(path), load_recipe(path.stem)
    score = Validation(recipe).score(checkpoint.network)
    assert Recipe(**checkpoint.facts["recipe"]) == recipe
    assert score == pytest.approx(checkpoint.facts["score"], rel=0.01)
    assert score["cost"] < score["baseline"]


def test_the_shipped_weights_are_small_and_every_recipe_is_valid():
    assert (
        sum(path.stat().st_size for path in shipped_weights("cvrp").parent.iterdir()) < 15_000_000
    )
    assert all(recipe.minutes or recipe.steps for recipe in map(load_recipe, shipped("train")))


def test_a_damaged_or_pickled_checkpoint_is_refused(tmp_path):
    path = tmp_path / "a.safetensors"
    path.write_bytes(shipped_weights("cvrp").read_bytes()[:-100])
    with pytest.raises(FormatError, match="damaged"):
        load_checkpoint(path)
    torch.save({"weights": torch.zeros(1)}, path)
    with pytest.raises(FormatError, match="not a vrpgym checkpoint"):
        load_checkpoint(path)


def test_loaded_weights_do_not_depend_on_their_file(tmp_path):
    path = shutil.copy(shipped_weights("cvrp"), tmp_path / "model.safetensors")
    network = load_checkpoint(path).network
    before = [weight.detach().numpy().copy() for weight in network.parameters()]
    with open(path, "r+b") as file:
        file.write(bytes(path.stat().st_size))
    assert same(before, [weight.detach().numpy() for weight in network.parameters()])
