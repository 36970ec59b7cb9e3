"""Validation during a training, on fixed instances that no training and no suite contains."""

from typing import Any

import numpy as np
import torch

from vrpgym.compiled.streams import TRAINING, derive_seed
from vrpgym.envs import RoutingVectorEnv
from vrpgym.methods.calls import make_policy
from vrpgym.methods.dispatch import single_env

from ..networks.base import Network, in_evaluation_mode
from ..policies.rollouts import encodes_once, roll_out
from .recipe import Recipe

# A visibility and its baseline are judged by the ants' own tours, under the same choice rule.
_WITHOUT_LOCAL_SEARCH: dict[str, Any] = {
    "ants": 10,
    "iterations": 5,
    "local_search": False,
    "savings_start": False,
    "polish": 0,
    "q0": 0.95,
}


class Validation:
    """Measures a network and the recipe's baseline on the recipe's first env, at its last size."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.options = recipe, recipe.options(recipe.customers[-1])
        self.seeds = [
            derive_seed(index, TRAINING, -1) for index in range(recipe.validation.instances)
        ]
        self.env = single_env(recipe.env, **self.options)
        self.baseline = self._mean_cost(recipe.validation.baseline)

    def score(self, network: Network) -> dict[str, float]:
        """Return the mean `cost` of the network's greedy policy, and that of the `baseline`."""
        if self.recipe.algorithm in ("colony", "hindsight", "prizes"):
            return {"cost": self._mean_cost(network), "baseline": self.baseline}
        envs = RoutingVectorEnv(self.recipe.env, len(self.seeds), **self.options)
        observation, once = envs.reset(seed=self.seeds)[0], encodes_once(self.options)
        with torch.no_grad(), in_evaluation_mode(network):
            run = roll_out(network, envs, observation, once=once)
        return {"cost": float(-run.rewards.sum(0).mean()), "baseline": self.baseline}

    def _mean_cost(self, source: Any) -> float:
        is_colony = self.recipe.algorithm == "colony" and (
            source == "acs" or not isinstance(source, str)
        )
        policy, costs = (
            make_policy(source, self.env, **_WITHOUT_LOCAL_SEARCH if is_colony else {}),
            [],
        )
        for seed in self.seeds:
            (observation, info), ended = self.env.reset(seed=seed), False
            policy.reset()
            while not ended:
                observation, _, ended, _, info = self.env.step(policy(observation))
            costs.append(info["cost"])
        return float(np.mean(costs))
