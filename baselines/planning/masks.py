"""Acting within a mask that a wrapper may have narrowed."""

import copy
from typing import Any

import numpy as np

from vrpgym.core.state import State
from vrpgym.envs import View
from vrpgym.instances.model.problems import DSVRP
from vrpgym.instances.packed import ProblemData
from vrpgym.support.env_ids import problem_of
from vrpgym.support.errors import InputError

from .nearest import nearest_action
from .nearest_dsvrp import nearest_dsvrp_action, scratch_for


def allowed_by(view: View, observation: Any) -> Any:
    """Return the mask of the actions that both the env and the observation's mask allow."""
    legal = view.state.mask
    given = observation.get("action_mask") if isinstance(observation, dict) else None
    if not isinstance(given, np.ndarray) or given.shape != legal.shape:
        return legal
    if given.tobytes() == legal.tobytes():
        return legal
    if not (allowed := legal * (given != 0)).any():
        raise InputError("the observation's mask leaves no legal action")
    return allowed


def _soonest_request(view: View, allowed: Any) -> int:
    """Return the allowed request whose service can begin first, or else the depot."""
    state, requests = view.state, view.state.requests
    if not len(nodes := 1 + np.flatnonzero(allowed[1:])):
        return 0
    lengths = view.instance.lengths([requests.place[state.node]], requests.place[nodes])[0]
    return int(nodes[np.maximum(lengths, requests.ready[nodes] - state.time).argmin()])


def _dsvrp_action(problem: ProblemData, state: State) -> int:
    return nearest_dsvrp_action(problem, state, *scratch_for(state))


def nearest_allowed(view: View, allowed: Any) -> int:
    """Return the action of the nearest-neighbour rule among the allowed actions."""
    if "waves" in view.features:
        return _soonest_request(view, allowed)
    problem, state = view.problem, view.state
    rule = _dsvrp_action if problem_of(view.kind) == DSVRP else nearest_action
    if allowed[action := rule(problem, state)]:
        return action
    narrowed = copy.deepcopy(state)
    narrowed.mask[:] = allowed
    if allowed[action := rule(problem, narrowed)]:
        return action
    if not len(nodes := np.flatnonzero(allowed[: problem.nodes])):
        return int(allowed.argmax())
    return int(nodes[view.instance.lengths([state.node], nodes).argmin()])
