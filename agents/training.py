"""A training run: its budget, validation, logs and checkpoints."""

import contextlib
import copy
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.utils.tensorboard import SummaryWriter

from vrpgym.compiled import working_time
from vrpgym.compiled.streams import TRAINING, derive
from vrpgym.envs import RoutingEnv, RoutingVectorEnv
from vrpgym.methods.calls import make_policy
from vrpgym.support.errors import InputError, VrpgymError
from vrpgym.support.folders import claim
from vrpgym.support.text import PathLike

from .checkpoint import Checkpoint, load_checkpoint, save_checkpoint, shipped_weights
from .cloning import Cloning
from .network import Network, build_network, in_evaluation_mode, require_fitting
from .own_networks import class_name, own_network
from .pomo import Pomo
from .ppo import Ppo, settings_for
from .recipe import NamedNetwork, Recipe, load_recipe
from .rollouts import encodes_once, roll_out

_TRAINERS = {"pomo": Pomo, "ppo": Ppo, "clone": Cloning}
_MAY_CHANGE_ON_RESUME = ("steps", "minutes", "device", "threads")
_WARM_UP_UPDATES = 10
_SECONDS_BETWEEN_CHECKPOINTS = 15.0


class Validation:
    """Greedy cost on fixed instances, from a stream that neither training nor a suite draws on."""

    def __init__(self, recipe: Recipe) -> None:
        count, options = recipe.validation.instances, recipe.options(recipe.customers[-1])
        self.seeds = [derive(index, TRAINING, -1) for index in range(count)]
        self.envs, self.once = RoutingVectorEnv(recipe.env, count, **options), encodes_once(options)
        env = RoutingEnv(recipe.env, **options)
        baseline, costs = make_policy(recipe.validation.baseline, env), []
        for seed in self.seeds:
            (observation, info), ended = env.reset(seed=seed), False
            baseline.reset()
            while not ended:
                observation, _, ended, _, info = env.step(baseline(observation))
            costs.append(info["cost"])
        self.baseline = float(np.mean(costs))

    def score(self, network: Network) -> dict[str, float]:
        with torch.no_grad(), in_evaluation_mode(network):
            run = roll_out(network, self.envs, self.envs.reset(seed=self.seeds)[0], once=self.once)
        return {"cost": float(-run.rewards.sum(0).mean()), "baseline": self.baseline}


def train(
    recipe: Recipe | PathLike,
    out: PathLike,
    on_update: Callable[[float, dict[str, Any]], None] | None = None,
    **overrides: Any,
) -> Checkpoint:
    """Train into the folder `out`, or go on from the checkpoint there.

    The folder gets `checkpoint.safetensors`, TensorBoard logs, and at the end `model.safetensors`.

    Args:
        recipe: A `Recipe`, a TOML file or a shipped recipe's name.
        out: The run's folder.
        on_update: Called with the share of the budget that is spent, and the run's facts.
        overrides: Keys that replace the recipe's. `network` may also be a module or its class.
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
    validation, folder = Validation(recipe), Path(out)
    with claim(folder), _threads(recipe.threads):
        run = _start(recipe, folder, validation.envs.single_observation_space, own)
        with contextlib.closing(
            SummaryWriter(folder / "logs", purge_step=run.facts["steps"] + 1)
        ) as log:
            _spend_budget(recipe, run, validation, folder, log, on_update)
        save_checkpoint(folder / "model.safetensors", run.network, run.facts)
    return load_checkpoint(folder / "model.safetensors", run.network)


@contextlib.contextmanager
def _threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _start(recipe: Recipe, folder: Path, space: Any, own: Network | None) -> Checkpoint:
    settings = recipe.model_dump()
    torch.manual_seed(recipe.seed)
    if own is None and isinstance(recipe.network, NamedNetwork):
        own = own_network(recipe.network.name, recipe.network.arguments)
    if (folder / "checkpoint.safetensors").exists():
        run = load_checkpoint(folder / "checkpoint.safetensors", own)
        stored = Recipe.checked(run.facts.get("recipe", {}), folder).model_dump()
        for key in settings.keys() - _MAY_CHANGE_ON_RESUME:
            if stored[key] != settings[key]:
                raise InputError(f"{folder} holds a run with another {key}: use a new folder")
    else:
        if (origin := recipe.start_from) is None:
            size = recipe.network.model_dump()
            network = build_network(settings_for(space, size)) if own is None else own
        else:
            is_file = origin.endswith(".safetensors")
            network = load_checkpoint(origin if is_file else shipped_weights(origin), own).network
        run = Checkpoint(network, {"steps": 0, "updates": 0, "seconds": 0.0}, {})
    require_fitting(run.network, space)
    try:
        run.network.to(recipe.device)
    except (RuntimeError, AssertionError) as error:
        raise InputError(f"device {recipe.device!r} cannot be used: {error}") from None
    run.facts["recipe"] = settings
    return run


def _spent(recipe: Recipe, facts: dict[str, Any]) -> float:
    by_steps = facts["steps"] / recipe.steps if recipe.steps else 0.0
    by_time = facts["seconds"] / 60 / recipe.minutes if recipe.minutes else 0.0
    return min(max(by_steps, by_time), 1.0)


def _spend_budget(
    recipe: Recipe,
    run: Checkpoint,
    validation: Validation,
    folder: Path,
    log: Any,
    on_update: Callable[[float, dict[str, Any]], None] | None,
) -> None:
    trainer, facts, times = (
        _TRAINERS[recipe.algorithm](recipe, run.network),
        run.facts,
        recipe.validation.times,
    )
    trainer.optimizer.load_state_dict(trainer.optimizer.state_dict() | {"state": run.optimizer})
    saved_at = facts["seconds"]
    while (spent := _spent(recipe, facts)) < 1:
        began, warm = working_time(), min((facts["updates"] + 1) / _WARM_UP_UPDATES, 1)
        rate = recipe.learning_rate * warm * max(1 - spent, 0.01)
        steps, figures = trainer.update(facts["updates"], rate)
        if not all(weight.isfinite().all() for weight in run.network.parameters()):
            raise VrpgymError("training diverged: lower learning_rate, and use a new folder")
        facts.update(steps=facts["steps"] + steps, updates=facts["updates"] + 1)
        facts["seconds"] += working_time() - began
        for name, value in figures.items():
            log.add_scalar(f"train/{name}", value, facts["steps"])
        validating = int(_spent(recipe, facts) * times) > int(spent * times)
        if validating:
            facts["score"] = validation.score(run.network)
            for name, value in facts["score"].items():
                log.add_scalar(f"validation/{name}", value, facts["steps"])
        if validating or facts["seconds"] - saved_at > _SECONDS_BETWEEN_CHECKPOINTS:
            save_checkpoint(
                folder / "checkpoint.safetensors", run.network, facts, trainer.optimizer
            )
            saved_at = facts["seconds"]
        if on_update:
            on_update(_spent(recipe, facts), copy.copy(facts))
