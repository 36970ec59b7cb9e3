"""Decoding that tries many episodes of a deterministic instance, and then drives the best."""

import functools
from typing import Any

import numpy as np
import torch
from torch import Tensor

from vrpgym.compiled.streams import POLICY, derive
from vrpgym.core.observation import NodeColumn, VehicleColumn
from vrpgym.envs import RoutingVectorEnv, View
from vrpgym.envs.policy import Policy

from .network import Network, PointerNetwork, in_evaluation_mode, sample
from .rollouts import roll_out

_PLACES = (
    ("nodes", NodeColumn.X),
    ("vehicles", VehicleColumn.X),
    ("vehicles", VehicleColumn.DEPOT_X),
)


@functools.lru_cache(maxsize=2)
def _batch(kind: str, slots: int, nodes: int) -> RoutingVectorEnv:
    """Its own tiny instances only fill the time after a rollout has ended."""
    return RoutingVectorEnv(kind, slots, num_customers=1, num_depots=1, max_nodes=nodes)


def mirrored(observation: dict[str, Any], symmetries: int) -> dict[str, Any]:
    """The batch's `symmetries` equal blocks, each under another symmetry of the unit square."""
    changed = observation | {key: observation[key].copy() for key in ("nodes", "vehicles")}
    for key, x in _PLACES:
        for symmetry, block in enumerate(np.split(changed[key][..., x : x + 2], symmetries)):
            if symmetry & 4:
                block[:] = block[..., ::-1]
            for axis in (0, 1):
                if symmetry >> axis & 1:
                    block[..., axis] = 1 - block[..., axis]
    return changed


class BestOfMany(Policy):
    """If it finds an episode under way, or someone else steps in, `fallback` goes on."""

    def __init__(
        self,
        network: Network,
        fallback: Policy,
        view: View,
        seed: int,
        samples: int,
        starts: bool,
        symmetries: int,
    ) -> None:
        self.network, self.fallback, self.view, self.seed = network, fallback, view, seed
        self.samples, self.starts, self.symmetries = samples, starts, symmetries
        self._episode, self._actions = -1, list[int]()

    def __call__(self, observation: Any) -> int:
        state = self.view.state
        if self._episode != self.view.episode:
            self._episode, self._actions = self.view.episode, [] if state.steps else self._search()
        if state.steps and self._actions[state.steps - 1 : state.steps] != [state.node]:
            self._actions = []
        if self._actions and not observation["action_mask"][self._actions[state.steps]]:
            self._actions = []
        return self._actions[state.steps] if self._actions else self.fallback(observation)

    def _as_seen(self, observation: dict[str, Any]) -> dict[str, Any]:
        """The batch is never compact, and a user's network expects the columns of its own env."""
        seen = mirrored(observation, self.symmetries)
        if not isinstance(self.network, PointerNetwork):
            seen["nodes"] = seen["nodes"][..., list(self.view.node_columns)]
        return seen

    def _search(self) -> list[int]:
        instance = self.view.instance
        openings = instance.num_nodes if self.starts else 1  # opening 0 is the network's own choice
        per_symmetry = openings * self.samples
        envs = _batch(self.view.kind, per_symmetry * self.symmetries, instance.num_nodes)
        observation, _ = envs.reset(seed=0, options={"instance": instance})
        slots = torch.arange(envs.num_envs)
        opening, sampled = slots % openings, slots % per_symmetry >= openings
        forced = torch.as_tensor(observation["action_mask"][0] == 1)[opening]
        generator = torch.Generator().manual_seed(derive(self.seed, POLICY, 0))

        def choose(logits: Tensor, step: int) -> Tensor:
            scores = logits.cpu()
            actions = scores.argmax(-1)
            if self.samples > 1:
                actions = torch.where(sampled, sample(scores, generator), actions)
            return torch.where(forced, opening, actions) if step == 0 else actions

        with torch.inference_mode(), in_evaluation_mode(self.network):
            run = roll_out(
                self.network, envs, observation, choose, per_symmetry, transform=self._as_seen
            )
        best = run.rewards.sum(0).argmax()
        return list(run.actions[run.running[:, best], best].tolist())
