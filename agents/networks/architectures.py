"""The architectures that come with vrpgym: building one from its settings, and checking its input."""

from typing import Any

from gymnasium import spaces

from vrpgym.support.errors import InputError

from .base import Network
from .dispatch import DispatchNetwork
from .moves.network import MoveNetwork
from .pointer import PointerNetwork
from .prizes import PrizeNetwork
from .restock import RestockNetwork
from .tensors import is_of_dsvrp
from .visibility import VisibilityNetwork

_BY_KIND: dict[str, type[Network]] = {
    "pointer": PointerNetwork,
    "restock": RestockNetwork,
    "moves": MoveNetwork,
    "visibility": VisibilityNetwork,
    "dispatch": DispatchNetwork,
    "prizes": PrizeNetwork,
}


def is_shipped(network: object) -> bool:
    """Return whether a network has one of vrpgym's own classes. A user's subclass does not count."""
    return type(network) in _BY_KIND.values()


def build_network(settings: dict[str, Any]) -> Network:
    """Build a network from its settings. Pointer and Restock networks do not name their kind."""
    arguments = dict(settings)
    if "kind" in settings:
        kind = arguments.pop("kind")
    elif "inputs" in settings:
        kind = "restock"
    elif "rounds" in settings:
        kind = "moves"
    else:
        kind = "pointer"
    return _BY_KIND[kind](**arguments)


def settings_for(space: spaces.Space[Any], size: dict[str, Any]) -> dict[str, Any]:
    """Return the settings for `build_network` that suit an env with this observation space."""
    if isinstance(space, spaces.Box):
        return {"inputs": space.shape[0], "width": size["width"]}
    if size.get("kind") == "moves" and is_of_dsvrp(space):
        return size | {"features": "dsvrp"}
    return size


def require_compatible(network: Network, space: Any) -> None:
    """Refuse a network that cannot read an env. `space` is an observation or its space."""
    if not isinstance(network, PointerNetwork | RestockNetwork | MoveNetwork):
        return
    shape = getattr(space, "shape", None)
    keys = () if shape else space.keys()
    if "vehicle_types" in keys and isinstance(network, PointerNetwork):
        raise InputError(
            "the pointer network does not read the features and actions of VRP-v0: "
            'use MoveNetwork, which in a recipe is [network] kind = "moves"'
        )
    reads_dsvrp = isinstance(network, MoveNetwork) and network.features == "dsvrp"
    if not shape and is_of_dsvrp(space) != reads_dsvrp:
        raise InputError(
            'DSVRP-v0 and MoveNetwork(features="dsvrp") go together: the other networks do not '
            "read this env's answers and waiting, and that network reads no other env"
        )
    if "must_leave" in keys:
        raise InputError(f"{type(network).__name__} does not read the requests of waves")
    inputs = network.settings["inputs"] if isinstance(network, RestockNetwork) else None
    if inputs != (shape[-1] if shape else None):
        raise InputError("these weights are for another observation: Restock has its own network")
