"""The training loop, with its budget, its validations, its logs and its checkpoints."""

import contextlib
import copy
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import torch

from vrpgym.compiled import working_time
from vrpgym.support.aliases import without_own_module
from vrpgym.support.errors import InputError, VrpgymError
from vrpgym.support.text import PathLike

from ..networks.architectures import build_network, require_compatible, settings_for
from ..networks.base import Network, on_device
from ..networks.checkpoint import Checkpoint, load_checkpoint, read_facts, shipped_weights
from ..networks.dispatch import DispatchNetwork
from ..networks.own_networks import class_name, own_network
from ..networks.prizes import PrizeNetwork
from ..networks.visibility import VisibilityNetwork
from . import distributed
from .aco import AcoTrainer
from .cloning import CloningTrainer
from .hindsight import HindsightTrainer
from .logger import TrainingLogger, open_logger
from .pomo import PomoTrainer
from .ppo import PpoTrainer
from .prizes import PrizeTrainer
from .recipe import NamedNetwork, Recipe, load_recipe
from .solutions import SolutionTrainer
from .validation import Validation

_TRAINERS = {
    "pomo": PomoTrainer,
    "ppo": PpoTrainer,
    "clone": CloningTrainer,
    "solutions": SolutionTrainer,
    "colony": AcoTrainer,
    "hindsight": HindsightTrainer,
    "prizes": PrizeTrainer,
}
_REQUIRED_NETWORKS = {
    "colony": VisibilityNetwork,
    "hindsight": DispatchNetwork,
    "prizes": PrizeNetwork,
}
_MAY_CHANGE_ON_RESUME = ("steps", "minutes", "device", "threads")
_WARM_UP_UPDATES = 10
_SECONDS_BETWEEN_CHECKPOINTS = 15.0


def train(
    recipe: Recipe | PathLike,
    out: PathLike,
    on_update: Callable[[float, dict[str, Any]], None] | None = None,
    **overrides: Any,
) -> Checkpoint:
    """Train a network into the folder `out`, or resume from the checkpoint in that folder.

    The folder gets `checkpoint.safetensors` and TensorBoard logs, and at the end `model.safetensors`.
    If the folder already holds the finished training, its model is returned and no file changes.

    Args:
        recipe: A `Recipe`, a TOML file, or the name of a shipped recipe.
        out: The folder of the training.
        on_update: A function that is called after each update, with the share of the budget that
            has been spent and the training's `facts`.
        overrides: Values that replace those of the recipe. `network` may also be a torch module or
            its class.

    Returns:
        The finished model, with the record of its training.

    Raises:
        InputError: If the recipe is wrong, or if `out` holds the training of another recipe.
        VrpgymError: If the training diverges.

    Examples:
        >>> small = {"customers": 10, "validation": {"instances": 5}}
        >>> run = vrpgym.agents.train("cvrp", "my-run", steps=1000, **small)
        >>> run.facts["steps"] >= 1000
        True
    """
    own = None
    if isinstance(overrides.get("network"), torch.nn.Module | type):
        torch.manual_seed(overrides.get("seed", 0))
        own = own_network(overrides["network"], {})
        overrides["network"] = {"name": class_name(own)}
    if isinstance(recipe, Recipe):
        recipe = Recipe.checked(recipe.model_dump() | overrides)
    else:
        recipe = load_recipe(recipe, **overrides)
    torch.manual_seed(recipe.seed)
    if own is None and isinstance(recipe.network, NamedNetwork):
        own = own_network(recipe.network.name, recipe.network.arguments)
    folder = Path(out)
    with distributed.process_group():
        if all(distributed.all_gather(_is_finished(recipe, folder))):
            return load_checkpoint(folder / "model.safetensors", own)
        validation = Validation(recipe)
        with _threads(recipe.threads), open_logger(folder) as logger:
            run = _start(recipe, folder, validation.env.observation_space, own)
            _run_updates(recipe, run, validation, logger, on_update)
            logger.save("model", run)
            distributed.all_gather(None)  # so that no process reads the model before it is written
    return load_checkpoint(folder / "model.safetensors", run.network)


def _is_finished(recipe: Recipe, folder: Path) -> bool:
    """Return whether the folder's model has been trained for the recipe's whole budget.

    Such a model must not be written again, because an evaluation knows it by its file's content.
    """
    if not (folder / "model.safetensors").exists():
        return False
    facts = read_facts(folder / "model.safetensors")
    if "recipe" not in facts:  # a user saved it there
        return False
    _require_same_recipe(recipe, facts, folder)
    return _progress(recipe, facts) >= 1


def _require_same_recipe(recipe: Recipe, facts: dict[str, Any], folder: Path) -> None:
    stored = Recipe.checked(facts.get("recipe", {}), folder).model_dump()
    given = recipe.model_dump()
    for network in (stored["network"], given["network"]):
        if "name" in network:
            network["name"] = without_own_module(network["name"])
    for key, value in given.items():
        if key not in _MAY_CHANGE_ON_RESUME and stored[key] != value:
            raise InputError(f"{folder} holds a run with another {key}: use a new folder")


@contextlib.contextmanager
def _threads(count: int) -> Iterator[None]:
    """Set the number of torch's threads for the block."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _start(recipe: Recipe, folder: Path, space: Any, own: Network | None) -> Checkpoint:
    """Return the state that the training starts from: the folder's checkpoint, or a new one."""
    if (folder / "checkpoint.safetensors").exists():
        run = load_checkpoint(folder / "checkpoint.safetensors", own)
        _require_same_recipe(recipe, run.facts, folder)
    else:
        if (origin := recipe.start_from) is None:
            size = recipe.network.model_dump()
            network = build_network(settings_for(space, size)) if own is None else own
        else:
            is_file = origin.endswith(".safetensors")
            network = load_checkpoint(origin if is_file else shipped_weights(origin), own).network
        run = Checkpoint(network, {"steps": 0, "updates": 0, "seconds": 0.0}, {})
    for algorithm, cls in _REQUIRED_NETWORKS.items():
        if (recipe.algorithm == algorithm) != isinstance(run.network, cls):
            raise InputError(f'a {cls.__name__} and algorithm = "{algorithm}" go together')
    require_compatible(run.network, space)
    on_device(run.network, distributed.local_device(recipe.device))
    if len(set(distributed.all_gather(run.facts["updates"]))) > 1:
        raise InputError(f"the processes see different runs in {folder}: they must share it")
    run.facts["recipe"] = recipe.model_dump()
    return run


def _progress(recipe: Recipe, facts: dict[str, Any]) -> float:
    """Return the share of the budget that has been spent, in steps or in minutes."""
    by_steps = facts["steps"] / recipe.steps if recipe.steps else 0.0
    by_time = facts["seconds"] / 60 / recipe.minutes if recipe.minutes else 0.0
    return min(max(by_steps, by_time), 1.0)


def _run_updates(
    recipe: Recipe,
    run: Checkpoint,
    validation: Validation,
    logger: TrainingLogger,
    on_update: Callable[[float, dict[str, Any]], None] | None,
) -> None:
    """Update the network until the budget is spent. The learning rate warms up, and then decays."""
    trainer = _TRAINERS[recipe.algorithm](recipe, run.network)
    facts, validations = run.facts, recipe.validation.times
    trainer.optimizer.load_state_dict(trainer.optimizer.state_dict() | {"state": run.optimizer})
    saved_at = facts["seconds"]
    logger.begin(facts["steps"])
    while (progress := _progress(recipe, facts)) < 1:
        began, warm_up = working_time(), min((facts["updates"] + 1) / _WARM_UP_UPDATES, 1)
        rate = recipe.learning_rate * warm_up * max(1 - progress, 0.01)
        steps, metrics = trainer.update(facts["updates"], rate)
        trained = (weight for weight in run.network.parameters() if weight.requires_grad)
        if not all(weight.isfinite().all() for weight in trained):
            raise VrpgymError("training diverged: lower learning_rate, and use a new folder")
        steps_by_process, seconds_by_process = zip(
            *distributed.all_gather((steps, working_time() - began)), strict=True
        )
        facts.update(steps=facts["steps"] + sum(steps_by_process), updates=facts["updates"] + 1)
        facts["seconds"] += max(seconds_by_process)
        logger.log("train", metrics, facts["steps"])
        validating = int(_progress(recipe, facts) * validations) > int(progress * validations)
        if validating:
            facts["score"] = validation.score(run.network)
            logger.log("validation", facts["score"], facts["steps"])
            if recipe.validation.keep:
                logger.save(f"steps/{facts['steps']:012}", run)
        if validating or facts["seconds"] - saved_at > _SECONDS_BETWEEN_CHECKPOINTS:
            logger.save("checkpoint", run, trainer.optimizer)
            saved_at = facts["seconds"]
        if on_update:
            on_update(_progress(recipe, facts), copy.copy(facts))
