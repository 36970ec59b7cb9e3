"""The actions that `monte-carlo` tries beside that of its base."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from vrpgym.envs import View
from vrpgym.envs.wrapped import allowed_actions, mask_in, routing_env_in
from vrpgym.support.errors import InputError

from ..planning.masks import nearest_allowed


def other_actions(
    env: gymnasium.Env[Any, Any], observation: Any, action: Any, count: int, seed: int
) -> list[Any]:
    """Return allowed actions that differ from `action`, with the most promising ones first.

    If the actions are nodes, these are the `count` nearest customers and all that is no customer.
    Otherwise they are `count` actions that the seed draws.
    """
    space, inner = env.action_space, routing_env_in(env)
    random = np.random.default_rng(seed)
    if inner.view.has_solver and space == inner.action_space:
        may_stay, may_leave = allowed_actions(env, observation).reshape(-1, 2).T
        return _other_dispatches(np.asarray(action), may_stay & may_leave, count, random)
    if not isinstance(space, spaces.Discrete):
        raise InputError(f"monte-carlo cannot list the actions of a wrapper with the space {space}")
    if space == inner.action_space:
        allowed = allowed_actions(env, observation)
    else:
        stated = {"action_mask": env.get_wrapper_attr("action_masks")()}
        allowed = mask_in(stated, int(space.n)) & mask_in(observation, int(space.n))
    allowed &= np.arange(space.n) + space.start != action
    if space == inner.action_space and _actions_are_nodes(inner.view, len(allowed)):
        return _other_moves(inner.view, allowed, count)
    return list((space.start + random.permutation(np.flatnonzero(allowed))[:count]).tolist())


def _actions_are_nodes(view: View, actions: int) -> bool:
    return not (view.has_tour or view.assigns_requests) and actions == len(view.state.mask)


def _other_moves(view: View, allowed: NDArray[np.bool_], count: int) -> list[int]:
    customers = allowed.copy()
    customers[: view.instance.num_depots] = customers[view.max_nodes :] = False
    moves: list[int] = np.flatnonzero(allowed & ~customers).tolist()
    for _ in range(min(count, int(customers.sum()))):
        moves.append(nearest_allowed(view, customers))
        customers[moves[-1]] = False
    return moves


def _other_dispatches(
    action: NDArray[Any], is_free: NDArray[np.bool_], count: int, random: np.random.Generator
) -> list[NDArray[Any]]:
    """Return the actions that send all free requests or none, and some that change one request."""
    others = [np.where(is_free, sent, action).astype(action.dtype) for sent in (False, True)]
    for request in random.permutation(np.flatnonzero(is_free))[:count]:
        others.append(action.copy())
        others[-1][request] = not action[request]
    distinct = {other.tobytes(): other for other in others if (other != action).any()}
    return list(distinct.values())
