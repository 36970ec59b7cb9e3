"""Learned agents, and the bridge to Stable-Baselines3.

`networks` holds the networks and their checkpoints, `policies` makes policies of them, and
`training` trains them. Each of these packages imports only from the ones named before it.
"""

from vrpgym.methods.registry import require_extra

require_extra("vrpgym.agents", "agents")

from .networks.base import Network  # noqa: E402
from .networks.checkpoint import Checkpoint, load_checkpoint, save_checkpoint  # noqa: E402
from .networks.dispatch import DispatchNetwork  # noqa: E402
from .networks.moves.network import MoveNetwork  # noqa: E402
from .networks.optimizer import MuonAdam  # noqa: E402
from .networks.own_networks import OwnNetwork  # noqa: E402
from .networks.pointer import PointerNetwork  # noqa: E402
from .networks.prizes import PrizeNetwork  # noqa: E402
from .networks.tensors import as_tensors  # noqa: E402
from .networks.visibility import VisibilityNetwork  # noqa: E402
from .policies.sb3_loading import load_model  # noqa: E402
from .policies.sb3_policies import AttentionPolicy, MovePolicy  # noqa: E402
from .training.loop import train  # noqa: E402
from .training.recipe import Recipe, load_recipe  # noqa: E402
from .training.vec_env import RoutingVecEnv  # noqa: E402

__all__ = [
    "AttentionPolicy",
    "Checkpoint",
    "DispatchNetwork",
    "MoveNetwork",
    "MovePolicy",
    "MuonAdam",
    "Network",
    "OwnNetwork",
    "PointerNetwork",
    "PrizeNetwork",
    "Recipe",
    "RoutingVecEnv",
    "VisibilityNetwork",
    "as_tensors",
    "load_checkpoint",
    "load_model",
    "load_recipe",
    "save_checkpoint",
    "train",
]
