"""Converting observations to batches of torch tensors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from vrpgym.core.dsvrp.observation import DsvrpClockColumn
from vrpgym.core.observation import ClockColumn
from vrpgym.core.observation import NodeColumn as Node
from vrpgym.envs.columns import all_columns

_DSVRP_CLOCK = len(ClockColumn) + len(DsvrpClockColumn)  # no other env has so long a clock


def like_weight(values: Any, weight: Tensor) -> Tensor:
    """Return `values` as a tensor on the weight's device. Floats also get the weight's precision."""
    tensor = torch.as_tensor(values, device=weight.device)
    if tensor.is_floating_point() and weight.is_floating_point():
        return tensor.to(weight.dtype)
    return tensor


def as_tensors(
    observation: Any, device: torch.device | str, columns: Sequence[int] | None = None
) -> Any:
    """Convert a batch of observations to torch tensors.

    Args:
        observation: A dict of arrays, or in Restock a single array.
        device: The device that the tensors are put on.
        columns: The `node_columns` of a compact env. If they are given, the columns that the env
            left out are restored.

    Returns:
        The tensors, in the same structure as the observation.
    """
    if not isinstance(observation, dict):
        return torch.as_tensor(observation, device=device)
    tensors = {key: torch.as_tensor(value, device=device) for key, value in observation.items()}
    return with_all_columns(tensors, columns)


def stacked(observations: Sequence[Any]) -> Any:
    """Stack single observations into a batch."""
    if isinstance(observations[0], dict):
        return {key: np.stack([one[key] for one in observations]) for key in observations[0]}
    return np.stack(observations)


def is_of_dsvrp(observation: Any) -> bool:
    """Return whether an observation, a batch of them or their space is that of `DSVRP-v0`."""
    return "clock" in observation.keys() and observation["clock"].shape[-1] == _DSVRP_CLOCK  # noqa: SIM118


def full_width(observation: Any) -> int:
    """Return the number of the nodes' columns in the full form of an observation."""
    return len(all_columns("vehicle_types" in observation, is_of_dsvrp(observation)))


def with_all_columns(observation: Any, columns: Sequence[int] | None) -> Any:
    """Return the full form of a compact observation whose nodes have the given `columns`."""
    count = full_width(observation)
    if columns is None or len(columns) >= count:
        return observation
    nodes = observation["nodes"].new_zeros(*observation["nodes"].shape[:-1], count)
    nodes[..., list(columns)] = observation["nodes"]
    if Node.VEHICLES_LEFT not in columns:
        nodes[..., Node.VEHICLES_LEFT] = nodes[..., Node.DEPOT]
    return {**observation, "nodes": nodes}
