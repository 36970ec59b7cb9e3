"""The move network, which scores a few candidate actions from hand-crafted features."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from vrpgym.support.errors import InputError, require_known

from ..base import MASKED_LOGIT, Network, mlp
from ..tensors import full_width, like_weight, with_all_columns
from .action_features import MOVE_FEATURES, CandidateBlocks, compute_features
from .belief_features import BELIEF_FEATURES, compute_with_beliefs
from .dsvrp_features import DSVRP_GLOBAL_FEATURES, DSVRP_MOVE_FEATURES, compute_dsvrp_features
from .global_features import GLOBAL_FEATURES
from .savings_features import SAVINGS_FEATURES, compute_with_savings

_CLIP = 10.0
_NON_CANDIDATE_LOGIT = -3 * _CLIP  # for a legal action that is not a candidate


class _FeatureSet(NamedTuple):
    """The function that describes the candidates, and the numbers of the features that it gives."""

    compute: Callable[[dict[str, NDArray[Any]]], CandidateBlocks]
    of_move: int
    of_state: int


_FEATURE_SETS = {
    "local": _FeatureSet(compute_features, MOVE_FEATURES, GLOBAL_FEATURES),
    "savings": _FeatureSet(compute_with_savings, SAVINGS_FEATURES + MOVE_FEATURES, GLOBAL_FEATURES),
    "beliefs": _FeatureSet(compute_with_beliefs, BELIEF_FEATURES + MOVE_FEATURES, GLOBAL_FEATURES),
    "dsvrp": _FeatureSet(compute_dsvrp_features, DSVRP_MOVE_FEATURES, DSVRP_GLOBAL_FEATURES),
}


def _as_array(value: Any) -> NDArray[Any]:
    return value.detach().cpu().numpy() if isinstance(value, Tensor) else np.asarray(value)


def _full_nodes(arrays: dict[str, Any], columns: Sequence[int] | None) -> Any:
    """Return an observation's node rows with all columns, also if the observation is compact."""
    count, nodes = full_width(arrays), arrays["nodes"]
    if nodes.shape[-1] >= count:
        return nodes
    if columns is None or len(columns) != nodes.shape[-1]:
        raise InputError("the nodes are compact: use network.inputs(obs, env.node_columns)")
    return with_all_columns(arrays | {"nodes": torch.tensor(nodes)}, columns)["nodes"].numpy()


class _Round(nn.Module):
    """A layer in which the candidates update a shared context, which then updates each candidate."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.gather, self.think = nn.Linear(width, 2 * width), nn.Linear(2 * width, 2 * width)
        self.spread, self.rescore = nn.Linear(2 * width, width), nn.Linear(width, width, bias=False)

    def forward(self, moves: Tensor, context: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
        context = (context + self.gather(torch.bmm(weights, moves)[:, 0])).relu_()
        context = context + self.think(context).relu_()
        return self.rescore(moves).add_(self.spread(context)[:, None]).relu_(), context


class MoveNetwork(Network):
    """A network that scores the dozen most plausible moves from features of each move.

    It has no encoder, so the time of a step is proportional to the number of nodes. It reads every
    env that is driven node by node, except Waves. Reordering the nodes reorders the logits. A legal
    action that is not among the candidates gets a logit so low that it is never drawn.

    Args:
        width: The size of a move's hidden layers. The context's layers are twice as wide.
        rounds: How often the moves and the context update each other.
        features: What describes a move. "local" looks around the move's target. "savings" also
            completes the plan by the savings rule, and "beliefs" estimates how likely the move is
            under the time windows. Both take a time that grows with the square of the nodes.
            "dsvrp" plans the whole fleet's day by insertion, and is the set for `DSVRP-v0`.
    """

    ignores_mode = widens = True

    def __init__(self, width: int = 64, rounds: int = 2, features: str = "local") -> None:
        super().__init__()
        require_known("set of features", [features], _FEATURE_SETS)
        self.features = features
        self.settings = {"width": width, "rounds": rounds, "kind": "moves"}
        if features != "local":  # so that earlier releases can read a checkpoint where possible
            self.settings["features"] = features
        self.embed_moves = nn.Linear(_FEATURE_SETS[features].of_move, width)
        self.embed_situation = nn.Linear(_FEATURE_SETS[features].of_state, 2 * width)
        self.rounds = nn.ModuleList(_Round(width) for _ in range(rounds))
        self.query = nn.Linear(2 * width, width)
        self.nearness = nn.Parameter(torch.tensor(1.0))
        self.critic = mlp(2 * width, 2 * width, 1)

    def inputs(self, observation: Any, columns: Sequence[int] | None = None) -> CandidateBlocks:
        arrays = {key: _as_array(value) for key, value in observation.items()}
        arrays["nodes"] = _full_nodes(arrays, columns)
        blocks = _FEATURE_SETS[self.features].compute(arrays)
        return CandidateBlocks(*(like_weight(part, self.nearness) for part in blocks))

    def encode(self, observation: Any, rollouts: int = 1) -> None:
        return None

    def decode(self, encoding: None, observation: Any) -> tuple[Tensor, Tensor]:
        blocks = (
            observation if isinstance(observation, CandidateBlocks) else self.inputs(observation)
        )
        (batch, actions), cost = blocks.mask.shape, blocks.moves[..., 0]
        weights = (
            2 * (MASKED_LOGIT * (blocks.actions == actions).to(cost) - cost).softmax(1)[:, None]
        )
        moves, context = (
            self.embed_moves(blocks.moves).relu_(),
            self.embed_situation(blocks.global_features),
        )
        for one_round in self.rounds:
            moves, context = one_round(moves, context, weights)
        scores = torch.bmm(self.query(context)[:, None], moves.mT)[:, 0] / 2
        scores = _CLIP * ((scores - 4 * self.nearness * cost) / _CLIP).tanh()
        # An extra last column takes the scores of the blocks' unused entries.
        logits = scores.new_full((batch, actions + 1), _NON_CANDIDATE_LOGIT)
        places = blocks.observation_indices[:, None] * (actions + 1) + blocks.actions
        logits = logits.flatten().scatter(0, places.flatten(), scores.flatten()).view(batch, -1)
        return logits[:, :actions] + MASKED_LOGIT * (blocks.mask == 0).to(logits), context[:batch]
