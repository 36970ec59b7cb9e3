"""The shipped agent of Assign-v0, which is the `MlpPolicy` of a plain PPO model."""

import functools
import json
from typing import Any

import numpy as np
import safetensors.torch
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import Tensor

from vrpgym.envs import View
from vrpgym.envs.assignment import AssignVehicleColumn, observation_space, split
from vrpgym.envs.policy import Policy
from vrpgym.support.errors import InputError
from vrpgym.support.text import PathLike, write_atomically

from ..networks.base import on_device
from ..networks.checkpoint import shipped_weights


class AssignAgent(torch.nn.Module):
    """PPO's default network, with the statistics of the `VecNormalize` that it was trained under."""

    mean: Tensor
    std: Tensor
    limit: Tensor

    def __init__(self, vehicles: int) -> None:
        super().__init__()
        space, self.vehicles = observation_space(vehicles), vehicles
        self.network = ActorCriticPolicy(space, spaces.Discrete(vehicles + 1), lambda _: 0.0)
        self.register_buffer("mean", torch.zeros(space.shape))
        self.register_buffer("std", torch.ones(space.shape))
        self.register_buffer("limit", torch.zeros(()))

    @classmethod
    def of_model(cls, model: PPO) -> "AssignAgent":
        """Return the agent of a model that `examples/train_assign.py` has trained."""
        normaliser: Any = model.get_vec_normalize_env()
        agent = cls(spaces.flatdim(model.action_space) - 1)
        agent.network.load_state_dict(model.policy.state_dict())
        agent.mean[:] = torch.as_tensor(normaliser.obs_rms.mean)
        agent.std[:] = torch.as_tensor(np.sqrt(normaliser.obs_rms.var + normaliser.epsilon))
        agent.limit.fill_(normaliser.clip_obs)
        return agent

    def save(self, path: PathLike, facts: dict[str, Any]) -> None:
        write_atomically(
            path, safetensors.torch.save(self.state_dict(), {"facts": json.dumps(facts)})
        )

    @classmethod
    def load(cls, path: PathLike) -> "AssignAgent":
        tensors = safetensors.torch.load_file(path)
        with torch.random.fork_rng(devices=[]):  # making a network must not use the user's seed up
            agent = cls(len(tensors["network.action_net.bias"]) - 1)
        agent.load_state_dict(tensors)
        return agent

    def forward(self, observation: Tensor) -> Tensor:
        """Return the logits of the actions."""
        seen = ((observation - self.mean) / self.std).clamp(-self.limit, self.limit)
        logits: Tensor = self.network.action_net(self.network.mlp_extractor.forward_actor(seen))
        return logits


class AssignPolicy(Policy):
    """Shows an agent the cheapest vehicles in their order, so that it can act with any fleet."""

    def __init__(self, agent: AssignAgent) -> None:
        self.agent = agent

    def __call__(self, observation: Any) -> int:
        request, vehicles = split(observation)
        fits = vehicles[:, AssignVehicleColumn.FITS] == 1
        costs = np.where(fits, vehicles[:, AssignVehicleColumn.COST], np.inf)
        order = np.argsort(costs, kind="stable")[: self.agent.vehicles]
        shown = np.zeros((self.agent.vehicles, vehicles.shape[1]), np.float32)
        shown[: len(order)] = vehicles[order]
        seen = torch.as_tensor(np.append(request, shown), device=self.agent.mean.device)
        with torch.no_grad():
            choice = int(self.agent(seen).argmax())
        return int(order[choice]) if choice < len(order) else len(vehicles)


@functools.cache
def _shipped_agent(device: str) -> AssignAgent:
    return on_device(AssignAgent.load(shipped_weights("assign")), device)


def assign_policy(view: View, device: str = "cpu") -> Policy:
    """Return the shipped agent's policy for an Assign env."""
    if not view.assigns_requests:
        raise InputError("these weights give requests to vehicles, and are for Assign-v0")
    return AssignPolicy(_shipped_agent(device))
