"""A user's function that wraps one of the envs."""

from collections.abc import Callable
from typing import Any

import gymnasium

from ..envs.wrapped import routing_env_in
from ..instances.model import Instance
from ..methods.registry import resolve
from ..support.errors import InputError

EnvFunction = Callable[..., gymnasium.Env[Any, Any]]

HOW_TO_WRITE_ONE = (
    "write a function such as `def my_env(**options): return MyWrapper(gym.make("
    '"vrpgym/CVRP-v0", **options))`, and give it as the env'
)


def env_function(given: object) -> EnvFunction | None:
    """None for an env's name."""
    if isinstance(given, gymnasium.Env | gymnasium.vector.VectorEnv) or hasattr(given, "step_wait"):
        raise InputError(f"an evaluation makes an env for each episode, so {HOW_TO_WRITE_ONE}")
    if isinstance(given, str) and ":" in given and "/" not in given:
        if not callable(function := resolve(given)):
            raise InputError(f"{given} is no function: {HOW_TO_WRITE_ONE}")
        return function  # type: ignore[no-any-return]
    return given if callable(given) else None


def name_of(function: Any) -> str:
    named = getattr(function, "func", function)  # a partial has no name of its own
    named = named if hasattr(named, "__qualname__") else type(named)
    return f"{named.__module__}:{named.__qualname__}"


def kind_of(function: EnvFunction) -> str:
    env = function()
    kind = routing_env_in(env).kind
    env.close()
    return kind


def require_obedience(function: EnvFunction, instance: Instance, options: dict[str, Any]) -> None:
    """Rows, checks and references are all about the instance that the function is given."""
    try:
        env = function(instance=instance, **options)
    except TypeError as error:
        raise InputError(
            f"{name_of(function)} takes no options ({error}): {HOW_TO_WRITE_ONE}"
        ) from error
    with env:
        env.reset(seed=0)
        if routing_env_in(env).instance != instance:
            raise InputError(
                f"{name_of(function)} does not run the instance that it is given: pass its options "
                "on to gym.make, and give changes to the instances as env_options"
            )
