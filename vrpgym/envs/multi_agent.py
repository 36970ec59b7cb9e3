"""The function `vrpgym.aec_env`, which imports PettingZoo only when it is called."""

import importlib.util
from typing import Any

import gymnasium

from ..support.env_ids import ENV_IDS, env_kind
from ..support.errors import InputError, MissingExtraError


def aec_env(env: str = "DSVRP", **options: Any) -> Any:
    """Make a PettingZoo AEC env, in which each vehicle is an agent.

    The agents are `vehicle_0`, `vehicle_1` and so on, and `dispatcher_0` if requests must be answered.
    They all get the Gymnasium env's rewards.

    Args:
        env: "DSVRP" or "DVRP", the envs in which all vehicles move at the same time.
        options: The options of that env, such as `num_customers` or `instance`.

    Returns:
        The AEC env. Its attribute `gymnasium_env` is the env that it plays.

    Raises:
        InputError: If the env moves one vehicle at a time, or an option is unknown.
        MissingExtraError: If the extra `pettingzoo` is not installed.

    Examples:
        >>> env = vrpgym.aec_env("DVRP", vehicles=2)
        >>> env.possible_agents
        ['vehicle_0', 'vehicle_1']
    """
    if (kind := env_kind(env)) not in ("dsvrp", "dvrp"):
        raise InputError(
            f"aec_env takes the DSVRP or the DVRP, in which all vehicles move at once, and not {env}: "
            "give the DSVRP your instance instead"
        )
    if importlib.util.find_spec("pettingzoo") is None:
        raise MissingExtraError.naming("aec_env", "pettingzoo")
    from pettingzoo.utils import OrderEnforcingWrapper

    from .aec import FleetEnv

    return OrderEnforcingWrapper(FleetEnv(gymnasium.make(ENV_IDS[kind], **options)))
