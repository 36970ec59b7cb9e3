"""Making policies of a user's network, checkpoint or Stable-Baselines3 model."""

import inspect
import os
from dataclasses import dataclass, field
from typing import Any

from vrpgym.envs import View
from vrpgym.envs.policy import Policy
from vrpgym.methods.registry import configure, methods
from vrpgym.support.errors import InputError, require_known

from ..networks.base import Network, on_device
from ..networks.checkpoint import load_checkpoint
from ..networks.visibility import VisibilityNetwork
from .greedy import NetworkPolicy, UsersNetworkPolicy
from .pretrained import Pretrained
from .sb3_loading import load_model, normaliser_of
from .sb3_models import ModelPolicy
from .sb3_policies import AttentionPolicy


@dataclass(frozen=True, kw_only=True)
class GivenNetwork(Pretrained):
    """The decoding of `Pretrained`, with a given network in place of the shipped one.

    Attributes:
        network: The network to act with.
        by_recipe: Whether `train` produced the network, which has then never seen a wrapper.
    """

    network: Network = field(repr=False)
    by_recipe: bool = False

    def greedy(self, network: Network, view: View) -> Policy:
        cls = NetworkPolicy if self.by_recipe else UsersNetworkPolicy
        return cls(network, view.node_columns)

    def assigning(self, view: View) -> Policy:
        raise InputError(
            "a Network scores nodes, so Assign takes a Stable-Baselines3 model instead"
        )

    def network_for(self, view: View) -> Network:
        return self.network

    def _chooses_by_size(self, view: View) -> bool:
        return False


def from_model(model: Any, parameters: dict[str, Any]) -> Any:
    """Return the policy factory for a network, a Stable-Baselines3 model, or the path of either."""
    of_decoding = [key for key in inspect.signature(Pretrained).parameters if key != "edition"]
    decoding = {key: value for key, value in parameters.items() if key in of_decoding}
    device, is_path = parameters.get("device", "cpu"), isinstance(model, str | os.PathLike)
    if is_path and os.fspath(model).lower().endswith(".safetensors"):
        stored = load_checkpoint(model, parameters.get("network"))
        if isinstance(stored.network, VisibilityNetwork):
            return from_model(stored.network, parameters)
        require_known("parameter of a checkpoint", parameters, [*of_decoding, "network"])
        network, by_recipe = on_device(stored.network, device), "recipe" in stored.facts
        return GivenNetwork(network=network, by_recipe=by_recipe, **decoding)
    if isinstance(model, VisibilityNetwork):
        return configure(methods()["neural-aco"], parameters | {"weights": model})
    if isinstance(model, Network):
        require_known("parameter of a network", parameters, of_decoding)
        return GivenNetwork(
            network=on_device(model, device) if "device" in parameters else model, **decoding
        )
    require_known("parameter of a model", parameters, [*of_decoding, "vec_normalize"])
    if is_path:
        model = load_model(model, device=device)
    inner = getattr(model, "policy", model)
    normaliser = normaliser_of(model, parameters.get("vec_normalize"))
    if isinstance(inner, AttentionPolicy) and normaliser is None:
        return GivenNetwork(network=inner.network, **decoding)
    if decoding.keys() - {"device"}:
        raise InputError(
            "best-of-many decoding needs vrpgym's AttentionPolicy, without VecNormalize"
        )
    return ModelPolicy(inner, normaliser)
