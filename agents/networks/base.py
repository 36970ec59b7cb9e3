"""The base class of all networks, and small helpers for building and running them."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import torch
from torch import Tensor, nn

from vrpgym.support.errors import InputError

from .tensors import as_tensors, like_weight

MASKED_LOGIT = -1e4  # a logit whose probability is exactly zero
_Module = TypeVar("_Module", bound=nn.Module)


class Network(nn.Module):
    """The base class of a network that scores an env's actions.

    It works in two stages. `encode` reads what stays the same throughout an episode, so it has to
    run only once, and `decode` scores the actions at each step.

    Attributes:
        settings: The arguments that the network was built with. A checkpoint stores them.
        ignores_mode: Whether the class behaves alike in training and in evaluation mode, so that
            the switch between the modes can be skipped at each step.
        widens: Whether `inputs` restores the columns that a compact observation leaves out.
    """

    settings: dict[str, Any]
    ignores_mode = False
    widens = False

    def encode(self, observation: Any, rollouts: int = 1) -> Any:
        """Return the encoding of the instances in a batch of inputs.

        Each run of `rollouts` consecutive observations has one instance, and shares one encoding.
        """
        raise NotImplementedError

    def decode(self, encoding: Any, observation: Any) -> tuple[Tensor, Tensor]:
        """Return the logits with masked actions excluded, and the vector that `critic` reads."""
        raise NotImplementedError

    def inputs(self, observation: Any, columns: Sequence[int] | None = None) -> Any:
        """Turn a batch of observations into the network's inputs.

        `columns` are the env's `node_columns`, which are needed for a compact observation.
        """
        weight = next(self.parameters())
        tensors = as_tensors(observation, weight.device)
        if isinstance(tensors, dict):
            return {key: like_weight(tensor, weight) for key, tensor in tensors.items()}
        return like_weight(tensors, weight)

    def map_of(self, observation: Any) -> Tensor:
        """Return all that `encode` depends on. An encoding is reused while this stays the same."""
        return torch.empty(0)

    def forward(self, observation: Any) -> tuple[Tensor, Tensor]:
        """Return the logits of the actions, and the estimated value of the state."""
        logits, summary = self.decode(self.encode(observation), observation)
        return logits, self.get_submodule("critic")(summary)


def mlp(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    """Return a perceptron with one hidden layer."""
    return nn.Sequential(
        nn.Linear(inputs, hidden), nn.ReLU(inplace=True), nn.Linear(hidden, outputs)
    )


def on_device(network: _Module, device: str) -> _Module:
    """Move a network to a device, or raise an `InputError` if the device cannot be used."""
    try:
        return network.to(device)
    except (RuntimeError, AssertionError) as error:
        raise InputError(f"device {device!r} cannot be used: {error}") from None


@contextlib.contextmanager
def in_evaluation_mode(network: nn.Module) -> Iterator[None]:
    """Put a network into evaluation mode for the block, and restore its mode afterwards."""
    must_switch = network.training and not vars(type(network)).get("ignores_mode")
    try:
        if must_switch:
            network.eval()
        yield
    finally:
        if must_switch:
            network.train()
