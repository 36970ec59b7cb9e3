"""Training by imitation of a solver's routes, in whatever order they are driven."""

import collections
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from vrpgym.envs import RoutingVectorEnv
from vrpgym.methods.batches import joined, row_of
from vrpgym.methods.calls import solve
from vrpgym.support.errors import InputError

from ..networks.base import Network
from .recipe import Recipe
from .trainer import Metrics, Trainer

_BUFFER_SIZE = 20_000  # solutions of each task
_BATCH_SIZE = 384  # steps
_MAX_LOSS = 15.0  # a step beyond it is ignored, because the network never considers its action
_FEATURES = {"time_windows", "pickups", "route_limit"}  # with these, any order of routes is legal

Routes = list[list[int]]  # without the depot


class SolutionTrainer(Trainer):
    """The trainer for `algorithm = "solutions"`.

    Each update solves a few new instances, and then drives earlier solutions again with their routes
    in a new order. At the depot, the first customer of any remaining route counts as right. The
    solutions are kept in a buffer, which is not part of a checkpoint.
    """

    def __init__(self, recipe: Recipe, network: Network) -> None:
        super().__init__(recipe, network)
        self.batches = [
            RoutingVectorEnv(env_name, recipe.solutions.episodes, **options)
            for env_name, options in recipe.tasks()
        ]
        self.buffers = [
            collections.deque[tuple[int, Routes]](maxlen=_BUFFER_SIZE) for _ in self.batches
        ]

    def update(self, number: int, learning_rate: float) -> tuple[int, Metrics]:
        task = number % len(self.batches)
        envs, buffer = self.batches[task], self.buffers[task]
        seeds = self.seeds(number, envs.num_envs)
        envs.reset(seed=seeds)
        for slot, seed in enumerate(seeds[: self.recipe.solutions.instances]):
            buffer.append((seed, self._solve(envs, slot)))
        random = np.random.default_rng(seeds[0])
        drawn = [buffer[index] for index in random.integers(len(buffer), size=envs.num_envs)]
        observations, targets = _drive(envs, drawn, random)
        losses = []
        # Every process must take the same number of gradient steps.
        parts = 1 + envs.num_envs * targets.shape[1] // _BATCH_SIZE
        for rows in np.array_split(random.permutation(len(targets)), parts):
            inputs = self.network.inputs(row_of(observations, rows), envs.node_columns)
            logs = self.network(inputs)[0].log_softmax(1)
            wrong = torch.as_tensor(~targets[rows], device=logs.device)
            loss = (-logs.masked_fill(wrong, -torch.inf).logsumexp(1)).clamp(max=_MAX_LOSS).mean()
            self.gradient_step([loss], learning_rate)
            losses.append(loss.item())
        return len(targets), {"loss": float(np.mean(losses))}

    def _solve(self, envs: RoutingVectorEnv, slot: int) -> Routes:
        instance, settings = envs.view(slot).instance, self.recipe.solutions
        if not instance.features <= _FEATURES:
            raise InputError('algorithm = "solutions" is for the CVRP, the VRPTW and the VRPSPD')
        solution = solve(instance, settings.teacher, **settings.parameters)
        return [list(route[1:-1]) for route in solution.routes]


def _drive(
    envs: RoutingVectorEnv, solutions: list[tuple[int, Routes]], random: np.random.Generator
) -> tuple[Any, NDArray[np.bool_]]:
    """Drive the solutions, and return the observations that had a choice, with the right actions."""
    observation, _ = envs.reset(seed=[seed for seed, _ in solutions])
    plans = [[routes[i] for i in random.permutation(len(routes))] for _, routes in solutions]
    steps = [_steps_of(routes) for routes in plans]
    observations, targets = [], []
    for step in range(max(map(len, steps))):
        masks = envs.action_masks()
        actions, right = masks.argmax(1), np.zeros(masks.shape, bool)
        for slot, own in enumerate(steps):
            if step < len(own):
                actions[slot], right[slot, own[step]] = own[step][0], True
        rows = np.flatnonzero(right.any(1) & (masks.sum(1) > 1))
        observations.append(row_of(observation, rows))
        targets.append(right[rows])
        observation = envs.step(actions)[0]
    return joined(observations), np.concatenate(targets)


def _steps_of(routes: Routes) -> list[list[int]]:
    """Return the right actions of each step. The first of them is the one that is taken."""
    steps = []
    for index, route in enumerate(routes):
        steps.append([later[0] for later in routes[index:]])
        steps += [[node] for node in (*route[1:], 0)]
    return steps
