"""The env ids, and their registration with Gymnasium."""

import gymnasium

from .errors import unknown_name_error

# An env's kind is its name in lower case.
_NAMES = (
    *("CVRP", "VRPTW", "VRPSPD", "MDVRP", "VRPSD", "MDVRPSD", "DVRP"),
    *("Restock", "VRP", "Waves", "Dispatch", "DSVRP", "Assign"),
)
ENV_IDS = {name.lower(): f"vrpgym/{name}-v0" for name in _NAMES}
SEARCH_ENV_ID = "vrpgym/Search-v0"  # its agent steers a solver, so it is not among the routing envs


def register_envs() -> None:
    """Register every env id with Gymnasium. No env's module is imported until it is made."""
    for name in _NAMES:
        kind = name.lower()
        if ENV_IDS[kind] in gymnasium.registry:
            continue
        if makes_routes(kind):
            module, vector_entry_point = f"vrpgym.methods.{kind}", None
        else:
            module, vector_entry_point = f"vrpgym.envs.kinds.{kind}", "vrpgym.envs:RoutingVectorEnv"
        gymnasium.register(
            ENV_IDS[kind],
            entry_point=f"{module}:{name}Env",
            vector_entry_point=vector_entry_point,
            kwargs={"kind": kind},
            # The env checks the order of calls and its actions itself, in less time.
            order_enforce=False,
            disable_env_checker=True,
        )
    if SEARCH_ENV_ID not in gymnasium.registry:
        gymnasium.register(SEARCH_ENV_ID, entry_point="vrpgym.methods.search_env:SearchEnv")


def env_kind(name: object) -> str:
    """Return the kind of env, such as "cvrp", for a name such as "vrpgym/CVRP-v0" or "CVRP"."""
    kind = str(name).lower().removeprefix("vrpgym/").removesuffix("-v0")
    if kind not in ENV_IDS:
        raise unknown_name_error("environment", name, _NAMES)
    return kind


def has_tour(kind: str) -> bool:
    """Whether the env fixes the order of the visits, and asks only when to restock."""
    return kind == "restock"


def has_solver(kind: str) -> bool:
    """Whether a solver makes the env's routes, and the env asks only which requests leave."""
    return kind == "dispatch"


def assigns_requests(kind: str) -> bool:
    """Whether the env inserts the requests into routes, and asks only which vehicle takes each."""
    return kind == "assign"


def makes_routes(kind: str) -> bool:
    """Whether the env makes the routes itself, so that one of its steps is many moves."""
    return has_solver(kind) or assigns_requests(kind)


def problem_of(kind: str) -> str:
    """Return the problem that the instances of this kind of env have."""
    if has_tour(kind):
        return "vrpsd"
    if assigns_requests(kind):
        return "dsvrp"
    return "waves" if has_solver(kind) else kind
