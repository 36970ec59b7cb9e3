"""The public functions that run a solver or make a policy by its name."""

import dataclasses
import os
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..checker import check
from ..compiled.streams import as_seed
from ..envs import RoutingEnv, RoutingVectorEnv
from ..envs.wrapped import adapt_to_wrappers
from ..instances.model import Instance
from ..instances.model.distributions import DemandLaw
from ..instances.model.solution import Solution
from ..instances.uncertainty.scenario import Scenario
from ..instances.uncertainty.sources import resolve_scenario
from ..support.errors import InputError, check_int
from .batches import BatchPolicy
from .registry import configure, find_method, methods, require_extra, resolve

MODEL_SUFFIXES = (".safetensors", ".zip")
_CONSTRAINTS = ("vehicles", "expected_load_limit")


def solve(
    instance: Instance,
    solver: str = "sisr",
    seed: int = 0,
    *,
    scenario: Scenario | int | None = None,
    **parameters: Any,
) -> Solution:
    """Plan routes for an instance. The cost of the result is recomputed by `vrpgym.check`.

    Args:
        instance: An instance of any problem that the solver handles.
        solver: The solver's name, as `vrpgym list` shows it.
        seed: The solver's seed. With an iteration budget, the same seed gives the same routes.
        scenario: The day of a dynamic instance to solve in hindsight, or its seed.
        parameters: `time_limit`, `iterations`, `patience`, `preset`, and the solver's own parameters.

    Returns:
        The best `Solution` that was found, even if the search was stopped with Ctrl-C.

    Raises:
        InputError: If the solver does not handle a feature of the instance, or a parameter is unknown.

    Examples:
        >>> solution = vrpgym.solve(vrpgym.generate("cvrp", 20), "sisr", iterations=500)
        >>> solution.feasible
        True
    """
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance, as vrpgym.read returns, not {instance!r}")
    algorithm = configure(
        find_method(solver, instance.problem, "solver", instance.features), parameters
    )
    if instance.dynamic:
        scenario = resolve_scenario(instance, scenario)
    elif scenario is not None:
        raise InputError("only a dynamic instance is solved for a scenario; see vrpgym.hindsight")
    found: Solution = algorithm.solve(instance, as_seed(seed), scenario)
    constraints = {key: parameters[key] for key in _CONSTRAINTS if key in parameters}
    checked = check(instance, found, scenario=scenario, **constraints)
    return dataclasses.replace(
        found,
        cost=checked.cost,
        violations=checked.violations,
        rounding=checked.rounding,
        vehicle_types=checked.vehicle_types,
    )


def make_policy(policy: Any, env: Any, seed: int = 0, **parameters: Any) -> Any:
    """Make a policy for an env. The policy gets the env's view, which holds nothing of the future.

    Args:
        policy: A name from `vrpgym list`, a checkpoint's path, a network, or a Stable-Baselines3 model.
        env: A vrpgym env or a native batch. If it is wrapped, the policy obeys the wrappers' masks.
        seed: The seed for the policy's own random choices. In a batch, sub-env i gets `seed + i`.
        parameters: `time_limit`, `iterations`, `episode_time_limit`, `preset`, and the method's own
            parameters.

    Returns:
        A function from an observation to an action. Call its `reset` after each `env.reset`. For a
        batch, it maps the batch's observation to an array of actions.

    Raises:
        InputError: If the policy does not handle this env, or a parameter is unknown.
        MissingExtraError: If the policy needs an extra that is not installed.

    Examples:
        >>> env = gymnasium.make("vrpgym/CVRP-v0")
        >>> policy = vrpgym.make_policy("nearest", env)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(policy(observation))
    """
    inner = getattr(env, "unwrapped", None)
    if isinstance(inner, RoutingVectorEnv):
        views = [inner.view(slot) for slot in range(inner.num_envs)]
        maker = policy_maker(policy, inner.kind, parameters, views[0].features)
        seeds = (as_seed(check_int("seed", seed) + slot) for slot in range(inner.num_envs))
        return BatchPolicy(env, list(map(maker.policy, views, seeds)))
    if not isinstance(inner, RoutingEnv):
        raise InputError(f"make_policy needs a single vrpgym env or a native batch, not {env!r}")
    maker = policy_maker(policy, inner.kind, parameters, inner.view.features)
    return adapt_to_wrappers(maker.policy(inner.view, as_seed(seed)), env)


def is_model(policy: object) -> bool:
    """Whether `policy` is a `Network` or a Stable-Baselines3 model, or the file of either."""
    if isinstance(policy, str | os.PathLike):
        return model_file(policy) is not None
    packages = ("stable_baselines3", "vrpgym.agents.networks")
    return any(base.__module__.startswith(packages) for base in type(policy).__mro__)


def model_file(name: str | os.PathLike[str]) -> str | None:
    """Return the model file that `name` means, or None. As in Stable-Baselines3, `.zip` may be left out."""
    path = os.fspath(name)
    if path.lower() in methods():
        return None
    if path.lower().endswith(MODEL_SUFFIXES):
        return path
    return f"{path}.zip" if os.path.isfile(f"{path}.zip") else None


def policy_maker(
    policy: Any, kind: str, parameters: dict[str, Any], features: Iterable[str] = ()
) -> Any:
    """Check the parameters, and return an object whose `policy(view, seed)` makes the policy."""
    if not is_model(policy):
        return configure(find_method(policy, kind, "policy", features), parameters)
    require_extra("a learned policy", "agents")
    return resolve("vrpgym.agents.policies:from_model")(policy, parameters)


class Reference(NamedTuple):
    """A cost that policies are compared with, such as a best known solution's.

    Attributes:
        cost: The cost, in the instance's units.
        kind: The origin of the cost: "best known", "reference", "published", "optimum" or "hindsight".
        proven: Whether it is proven that no policy can do better.
    """

    cost: float
    kind: str
    proven: bool = False


def hindsight(
    instance: Instance, scenario: Scenario | int | None, seed: int = 0, **parameters: Any
) -> Reference:
    """Return the cost that `sisr` reaches on a scenario if it knows the future, which no policy may.

    Args:
        instance: An instance with stochastic demand, dynamic requests or waves.
        scenario: The scenario to solve, or its seed.
        seed: The seed of the search.
        parameters: The parameters of `sisr`, such as `time_limit`.

    Returns:
        The cost as a `Reference`. It is not a proven bound, because the search may miss the optimum.

    Raises:
        InputError: If nothing is uncertain, the scenario is another instance's, or a parameter is unknown.
    """
    if not isinstance(instance, Instance) or not (instance.stochastic or instance.dynamic):
        raise InputError("hindsight is for a stochastic or dynamic instance")
    known = resolve_scenario(instance, scenario)
    if known.demands is None or instance.dynamic:
        cost = solve(instance, "sisr", seed, scenario=known, **parameters).cost
    else:
        laws = [DemandLaw(int(demand), (1.0,)) for demand in known.demands]
        cost = solve(instance.replace(demand_laws=laws), "sisr", seed, **parameters).cost
    return Reference(cost, "hindsight")
