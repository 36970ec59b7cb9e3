"""A problem is a set of features. This is the one place that knows which sets have names.

A feature is called after the argument of `Instance` that brings it in.
"""

from collections.abc import Iterable

from ..support.env_ids import problem_of
from ..support.errors import unknown

_RECOURSE = ("demand_laws", "failure_cost", "cost", "rate")

OPTIONAL_DATA = {
    "cvrp": ("service_times", "vehicles", "route_limit"),
    "vrptw": ("service_times", "vehicles", "time_windows"),
    "vrpspd": ("service_times", "vehicles", "route_limit", "pickups"),
    "mdvrp": ("service_times", "vehicles", "route_limit", "num_depots"),
    "vrpsd": _RECOURSE,
    "mdvrpsd": (*_RECOURSE, "num_depots"),
    "dvrp": ("service_times", "vehicles", "time_windows", "arrival_times", "day"),
}
# What makes each problem what it is. The rest of its data is optional.
DEFINING = {
    "cvrp": frozenset[str](),
    "vrptw": frozenset({"time_windows"}),
    "vrpspd": frozenset({"pickups"}),
    "mdvrp": frozenset({"num_depots"}),
    "vrpsd": frozenset({"demand_laws"}),
    "mdvrpsd": frozenset({"num_depots", "demand_laws"}),
    "dvrp": frozenset({"day", "time_windows", "vehicles"}),
}
FEATURES = {
    "num_depots": "several depots",
    "pickups": "pickups",
    "time_windows": "time windows",
    "route_limit": "a route limit",
    "vehicles": "a limited fleet",
    "demand_laws": "stochastic demand",
    "day": "dynamic requests",
}
UNCERTAIN = frozenset({"demand_laws", "day"})
PROBLEMS = tuple(DEFINING)
STOCHASTIC = tuple(name for name in PROBLEMS if "demand_laws" in DEFINING[name])
DETERMINISTIC = tuple(name for name in PROBLEMS if not DEFINING[name] & UNCERTAIN)


def defining_features(kind: str) -> frozenset[str]:
    """Those of every instance of a problem or an env."""
    return DEFINING[problem_of(kind)]


def described(features: Iterable[str]) -> str:
    """For a message: each in words, and by its argument."""
    names = [name for name in FEATURES if name in set(features)]
    return ", ".join(FEATURES[n] if FEATURES[n] == n else f"{FEATURES[n]} ({n})" for n in names)


def problem_named(name: object) -> str:
    if not isinstance(name, str) or name.lower() not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return name.lower()
