"""Making the rows of `episodes.jsonl` from the outcomes of episodes."""

import itertools
import math
import traceback
from collections.abc import Sequence

import numpy as np

from ...analysis.rows import PARTS, Row, is_minus_cost
from ...checker import check_episode
from ...envs.policy import PlanNotDrivableError
from ...instances.model.solution import TracePoint
from ...support.env_ids import makes_routes
from ...support.errors import InputError
from ..prepare.work_items import EpisodeSpec, WorkItem
from .episodes import Failure, Outcome
from .timeout import PolicyTimeout
from .unavoidable import unavoidable_cost

_TRACE_POINTS = 24
_MAX_ERROR_LENGTH, _MAX_TRACEBACK_LENGTH = 500, 4000


def _identity_of(item: WorkItem, episode: EpisodeSpec) -> Row:
    """Return the keys that say which episode a row belongs to."""
    row = {
        "episode": episode.number,
        "group": item.group,
        "env": item.env_name,
        "policy": item.label,
        "instance": episode.instance.name,
        "scenario": episode.scenario,
        "draw": episode.scenario_index,
        "seed": episode.seed_index,
    }
    training, trainings = item.training
    if trainings > 1:
        row |= {"training": training, "trainings": trainings}
    return row


def failed_row(
    item: WorkItem, episode: EpisodeSpec, error: str, actions: Sequence[int] = ()
) -> Row:
    """Return the row of an episode that has no cost, with the reason."""
    return _identity_of(item, episode) | {
        "cost": None,
        "feasible": False,
        "error": error[:_MAX_ERROR_LENGTH],
        "actions": actions,
    }


def raised_row(item: WorkItem, episode: EpisodeSpec, failure: Failure) -> Row:
    """Return the row of an episode in which the policy raised an error or ran out of time."""
    error, actions = failure
    if isinstance(error, PolicyTimeout):
        return failed_row(item, episode, timeout_message(item), actions)
    if isinstance(error, PlanNotDrivableError) and not item.own_env:
        return _checked_plan_row(item, episode, error)
    row = failed_row(item, episode, f"{type(error).__name__}: {error}", actions)
    return row | {"traceback": traceback_of(error)}


def _checked_plan_row(item: WorkItem, episode: EpisodeSpec, plan: PlanNotDrivableError) -> Row:
    """Return the row of a given plan that the env cannot drive, with the checker's cost."""
    instance, routes = episode.instance, plan.solution.routes
    legs = [leg for route in routes for leg in itertools.pairwise(route)]
    if instance.open_routes:
        legs = [(origin, target) for origin, target in legs if target >= instance.num_depots]
    reference = item.references.reference(instance, episode.scenario, {"routes": routes})
    return _identity_of(item, episode) | {
        "cost": plan.solution.cost,
        "feasible": True,
        "masked_actions": 0,
        "distance": sum(instance.lengths([origin], [target]).item() for origin, target in legs),
        "error": None,
        "num_routes": len(routes),
        "reference": reference.cost if reference else None,
        "reference_kind": reference.kind if reference else None,
        "seconds": None if math.isnan(plan.seconds) else plan.seconds,
        "actions": [],
        "decisions": len(legs),
        "routes": routes,
    }


def timeout_message(item: WorkItem) -> str:
    return f"over the time limit of {item.timeout:g} s"


def traceback_of(error: BaseException) -> str:
    return "".join(traceback.format_exception(error))[-_MAX_TRACEBACK_LENGTH:]


def finished_row(item: WorkItem, episode: EpisodeSpec, outcome: Outcome) -> Row:
    """Return the row of an episode that was played to its end. It fails if the checker disagrees."""
    env, info = outcome.env, outcome.info
    if episode.is_rechecked and (disagreement := _disagreement(episode, outcome)):
        error = f"the checker disagrees with the env: {disagreement}"
        return failed_row(item, episode, error, env.actions)
    reference = item.references.reference(episode.instance, episode.scenario, info)
    row = {
        **_identity_of(item, episode),
        **{key: info[key] for key in ("cost", "feasible", "masked_actions", *PARTS) if key in info},
        "error": None,
        "num_routes": len(info["routes"]),
        "reference": reference.cost if reference else None,
        "reference_kind": reference.kind if reference else None,
        "seconds": None if math.isnan(outcome.seconds) else outcome.seconds,
        "actions": env.actions,
    }
    row["masked_actions"] += info.get("barred_actions", 0)
    if item.own_env or not is_minus_cost(outcome.reward, info["cost"]):
        row["reward"] = outcome.reward if math.isfinite(outcome.reward) else None
    if outcome.blocked_actions:
        row["blocked_actions"] = outcome.blocked_actions
    if makes_routes(env.kind):  # the row's actions are the routes' moves, and not the decisions
        row["decisions"] = outcome.decisions
    if episode.instance.problem == "dvrp":
        row["unavoidable"] = unavoidable_cost(episode.instance, env.scenario)
    return row


def _disagreement(episode: EpisodeSpec, outcome: Outcome) -> str:
    """Return what the checker finds wrong with an episode, or an empty text.

    The checker draws the scenario again from its seed, so it takes only the actions from the env.
    """
    view, actions = outcome.env.view, outcome.env.actions
    padding = {"max_nodes": view.max_nodes, "max_vehicle_types": view.max_vehicle_types}
    try:
        checked = check_episode(
            episode.instance, episode.scenario, actions, tour=view.tour, **padding
        )
    except InputError as error:
        return str(error)
    for name in ("masked_actions", "feasible", "cost", "distance"):
        if not math.isclose(outcome.info[name], getattr(checked, name), rel_tol=1e-8):
            return f"{name} is {getattr(checked, name)}, not {outcome.info[name]}"
    return ""


def trace_of(points: Sequence[TracePoint]) -> Row:
    """Return the keys that hold a planner's best cost over time, thinned to a few points."""
    if len(points) < 2:
        return {}
    kept = np.unique(np.linspace(0, len(points) - 1, _TRACE_POINTS).round().astype(int))
    return {
        "trace_seconds": [round(points[i].seconds, 6) for i in kept],
        "trace_costs": [points[i].cost for i in kept],
    }
