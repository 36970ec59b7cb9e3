"""The registry of methods. It names their classes by strings, so that listing them imports nothing."""

import dataclasses
import functools
import importlib
import importlib.metadata
import importlib.util
import inspect
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

from ..instances.model.problems import (
    DSVRP,
    FEATURES,
    GENERAL,
    OPTIONAL_DATA,
    STOCHASTIC,
    UNCERTAIN,
    defining_features,
    describe_features,
)
from ..support.env_ids import ENV_IDS, assigns_requests
from ..support.errors import InputError, MissingExtraError, require_known, unknown_name_error

ENTRY_POINT_GROUP = "vrpgym.methods"
LIMITS = {"time_limit", "episode_time_limit", "iterations", "patience"}
WEIGHTS_EDITION = 3  # the edition of the weights that `pretrained` uses by default
FIRST_WEIGHTS_EDITION = {"waves": 3}  # of an env that was released before it had weights
_EXTRAS = {
    "agents": ("torch", "stable_baselines3", "sb3_contrib", "safetensors", "tensorboard"),
    "pyvrp": ("pyvrp",),
    "cluster": ("distributed",),
}


@dataclass(frozen=True)
class Method:
    """The registry's entry for a solver, a policy, or a method that is both.

    Attributes:
        name: The name by which users ask for the method.
        target: The method's class, or "module:attribute" for it. The class's keyword arguments are the
            method's parameters. Its objects have `solve(instance, seed, scenario)`, which returns a
            `Solution`, or `policy(view, seed)`, which returns a `Policy`, or both.
        envs: The envs on which the method is offered, as keys of `vrpgym.ENV_IDS`.
        summary: A description in one line, for `vrpgym list`.
        solver: Whether the class has `solve`.
        policy: Whether the class has `policy`.
        extra: The optional extra of vrpgym that the method needs.
        features: The features that the method handles, as `Instance.features` names them.
        lacks_in: The `features` that the method does not handle in a particular env, by env.
    """

    name: str
    target: str | Callable[..., Any]
    envs: tuple[str, ...] = tuple(ENV_IDS)
    summary: str = ""
    solver: bool = False
    policy: bool = True
    extra: str | None = None
    features: frozenset[str] = frozenset(FEATURES)
    lacks_in: Mapping[str, Set[str]] = dataclasses.field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        require_known("environment", self.envs, ENV_IDS)
        require_known("feature", self.features, FEATURES)

    def lacks(self, features: Iterable[str], kind: str = "") -> set[str]:
        """Return those of `features` that the method does not handle, in this kind of env or in any."""
        return set(features) - (set(self.features) - set(self.lacks_in.get(kind, ())))


def _method(
    name: str, target: str, summary: str, handles: Iterable[str], needs: str = "", **more: Any
) -> Method:
    """Return the entry of a built-in method, which is offered on every env whose features it `handles`.

    If `needs` names features, separated by spaces, the env must have at least one of them too.
    """
    features = frozenset({*handles, "vehicles"})
    envs = tuple(
        kind
        for kind in ENV_IDS
        if defining_features(kind) <= features
        and (kind != DSVRP or features >= _SOURCES)
        and (not assigns_requests(kind) or name in _ASSIGNING)
        and (not needs or defining_features(kind) & {*needs.split()})
    )
    method = Method(name, f"vrpgym.{target}", envs, summary, solver=True, features=features)
    return dataclasses.replace(method, **more)


_SOURCES = {"request_chances", "travel_noise", "service_noise", "traffic"}  # of the DSVRP alone
# The methods that play Assign-v0.
_ASSIGNING = ("random", "nearest", "insertion", "lookahead", "monte-carlo", "pretrained")
_ALL = FEATURES.keys() - _SOURCES
_CERTAIN = _ALL - UNCERTAIN
_DEPOTS = {"num_depots", "route_limit", "demand_laws"}
_DAY, _WAVES = FEATURES.keys() & OPTIONAL_DATA[DSVRP], {"waves", "time_windows"}
_PAPERS, _REFERENCE = "baselines.papers.", "baselines.reference."
_ANTICIPATION = "baselines.anticipation."
_BUILT_IN = (
    _method("random", _REFERENCE + "rules:RandomRule", "any legal action", FEATURES, solver=False),
    _method("nearest", _REFERENCE + "rules:Nearest", "the nearest customer that fits", FEATURES),
    _method("savings", _REFERENCE + "savings:Savings", "Clarke and Wright's savings", FEATURES),
    _method("acs", _PAPERS + "acs:Acs", "ant colony system", FEATURES),
    _method(
        "focused-aco",
        _PAPERS + "focused_aco:FocusedAco",
        "Skinderowicz's focused colony, whose ants change a few edges of a good plan",
        FEATURES,
    ),
    _method(
        "hacs-sa",
        _PAPERS + "hacs_sa:HacsSa",
        "Qi's colony with annealing",
        {"time_windows", "route_limit"},
    ),
    _method(
        "sa",
        _PAPERS + "sa:Annealing",
        "simulated annealing",
        _ALL - {"day", "waves", "prizes", "fleet"},
    ),
    _method(
        "ns-aaa",
        _PAPERS + "ns_aaa:NsAaa",
        "Tripathi et al.'s adaptive ant algorithm",
        {"demand_laws"},
        "demand_laws",
    ),
    _method("ga", _PAPERS + "ga:Genetic", "genetic algorithm", {"route_limit", "demand_laws"}),
    _method(
        "rank-mmas",
        _PAPERS + "rank_mmas:RankMmas",
        "Zhang et al.'s rank-based colony",
        {"pickups", "route_limit"},
        "pickups",
    ),
    _method(
        "nearest-depot",
        _PAPERS + "nearest_depot:NearestDepot",
        "Nagalakshmi's rule",
        _DEPOTS,
        "num_depots",
    ),
    _method(
        "md-ant",
        _PAPERS + "md_ant:MdAnt",
        "Nagalakshmi's multi-depot colony",
        _DEPOTS,
        "num_depots",
    ),
    _method(
        "dynamic-acs",
        _PAPERS + "dynamic_acs:DynamicAcs",
        "Rashidi's colony, each slice; with waves, it sends everything at once",
        _DAY | _WAVES,
        "day waves",
    ),
    _method("insertion", _PAPERS + "insertion:Insertion", "Solomon's I1, each slice", _DAY, "day"),
    _method(
        "sisr",
        _REFERENCE + "sisr:Sisr",
        "ruin and recreate: the reference solver; with waves, it sends everything at once",
        FEATURES,
    ),
    _method(
        "greedy",
        _ANTICIPATION + "dispatchers:Greedy",
        "send every request at once",
        _WAVES,
        "waves",
        solver=False,
    ),
    _method(
        "lazy",
        _ANTICIPATION + "dispatchers:Lazy",
        "send only the requests that must leave",
        _WAVES,
        "waves",
        solver=False,
    ),
    _method(
        "dispatch-insertion",
        _ANTICIPATION + "dispatchers:DispatchInsertion",
        "send the requests that must leave, and any that add little to their routes",
        _WAVES,
        "waves",
        solver=False,
    ),
    _method(
        "icd",
        _ANTICIPATION + "icd:Icd",
        "Lan et al.'s vote of sampled futures",
        _WAVES,
        "waves",
        solver=False,
    ),
    _method(
        "lookahead",
        _ANTICIPATION + "lookahead:Lookahead",
        "the plan that does best on sampled futures",
        _DAY,
        "day",
        solver=False,
    ),
    _method(
        "monte-carlo",
        _ANTICIPATION + "monte_carlo:MonteCarlo",
        "the action with the best mean return in copies of the env, with your wrappers",
        FEATURES,
        solver=False,
    ),
    _method(
        "rollout",
        _REFERENCE + "rollout:Rollout",
        "re-routing look-ahead",
        {"num_depots", "demand_laws"},
        envs=STOCHASTIC,
        solver=False,
    ),
    _method(
        "reoptimize",
        _ANTICIPATION + "reoptimize:Reoptimize",
        "re-optimises the rest of its tour after each customer",
        {"num_depots", "demand_laws"},
        envs=STOCHASTIC,
        solver=False,
    ),
    _method(
        "adaptive-tour",
        _ANTICIPATION + "adaptive_tour:AdaptiveTour",
        "skips ahead in an order of optional customers, for one vehicle with random times",
        {"day", "time_windows", "prizes", "durations", "speed", "travel_noise", "service_noise"},
        envs=(DSVRP,),
        solver=False,
    ),
    _method(
        "optimal",
        _REFERENCE + "optimal:Optimal",
        "the exact policy",
        {"demand_laws"},
        "demand_laws",
        solver=False,
    ),
    _method(
        "pyvrp", _REFERENCE + "pyvrp_adapter:PyVrp", "the PyVRP solver", _CERTAIN, extra="pyvrp"
    ),
    _method(
        "pretrained",
        "agents.policies:Pretrained",
        "shipped weights",
        FEATURES,
        lacks_in={GENERAL: {"prizes", "fleet", "durations"}},
        solver=False,
        extra="agents",
    ),
    _method(
        "neural-aco",
        "agents.policies.neural_aco:NeuralAco",
        "acs with a learned visibility",
        {"route_limit", "demand_laws"},
        extra="agents",
    ),
)


@functools.cache
def methods() -> dict[str, Method]:
    """Return all methods by name, including those of other packages' entry points."""
    found = {method.name: method for method in _BUILT_IN}
    for entry in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP):
        method = resolve(entry.value)
        if not isinstance(method, Method):
            raise InputError(f"the entry point {entry.value} is not a vrpgym.Method")
        found.setdefault(method.name.lower(), method)
    return found


def register(method: Method) -> None:
    """Make a method available by name in this process.

    Args:
        method: The entry with the method's name, its class and the envs that it handles.

    Raises:
        InputError: If another method has that name.
    """
    if not isinstance(method, Method):
        raise InputError(f"expected a vrpgym.Method, not {method!r}")
    if methods().setdefault(method.name.lower(), method) != method:
        raise InputError(f"another method is already called {method.name!r}")


def resolve(target: str) -> Any:
    """Import and return the object that "module:attribute" names."""
    module, _, attribute = target.partition(":")
    try:
        return functools.reduce(getattr, attribute.split("."), importlib.import_module(module))
    except (ImportError, AttributeError, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"cannot load {target!r}: {error}") from error


def has_extra(extra: str) -> bool:
    return all(importlib.util.find_spec(module) for module in _EXTRAS[extra])


def require_extra(what: str, extra: str) -> None:
    if not has_extra(extra):
        raise MissingExtraError.naming(what, extra)


def find_method(name: object, kind: str, role: str, features: Iterable[str] = ()) -> Method:
    """Return the method `name`, if it can act in this `role`, "solver" or "policy", on this kind of env."""
    if not isinstance(name, str) or name.lower() not in methods():
        raise unknown_name_error(
            role, name, (m.name for m in methods().values() if getattr(m, role))
        )
    method = methods()[name.lower()]
    needed = defining_features(kind).union(features)
    capable = [
        m
        for m in methods().values()
        if kind in m.envs and getattr(m, role) and not m.lacks(needed, kind)
    ]
    if method not in capable:
        lacking = method.lacks(needed, kind)
        reason = f": it does not handle {describe_features(lacking)}" if lacking else ""
        names = ", ".join(other.name for other in capable)
        raise InputError(f"{method.name} is no {role} for the {kind}{reason}; these are: {names}")
    return method


def _target(method: Method) -> Any:
    if method.extra:
        require_extra(method.name, method.extra)
    return resolve(method.target) if isinstance(method.target, str) else method.target


def parameter_names(method: Method) -> set[str]:
    """Return the names of the parameters that a method takes."""
    target = _target(method)
    names = set(inspect.signature(target).parameters)
    if getattr(target, "PRESETS", None):
        names.add("preset")
    return names


def configure(method: Method, parameters: Mapping[str, Any]) -> Any:
    """Make the method's object. The `parameters` are checked, and override those of their preset."""
    target = _target(method)
    given = dict(parameters)
    presets = {"default": {}, **getattr(target, "PRESETS", {})}
    preset = given.pop("preset", "default")
    require_known(f"preset of {method.name}", [preset], presets)
    accepted = inspect.signature(target).parameters
    if not any(one.kind is one.VAR_KEYWORD for one in accepted.values()):
        # A method that does not search is within any budget.
        given = {key: value for key, value in given.items() if key not in LIMITS - accepted.keys()}
        require_known(f"parameter of {method.name}", given, [*accepted, "preset"])
    defaults = presets[preset]
    if given.keys() & LIMITS:  # any limit that the user gives replaces all of the preset's limits
        defaults = {key: value for key, value in defaults.items() if key not in LIMITS}
    return target(**(defaults | given))
