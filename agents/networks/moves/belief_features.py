"""The features that come from belief propagation, for problems with time windows.

The beliefs also choose the candidates. They only approximate the loads, so the features say
how much of each candidate's likeliest route the vehicle could carry.
"""

import functools
import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrpgym.compiled import Bytes, inline, kernel

from .action_features import CandidateBlocks, compute_features, kernel_arrays, write_values
from .belief_propagation import Beliefs, make_beliefs, propagate
from .candidates import BLOCK_SIZE
from .neighbourhood_features import squash
from .observed_state import ObservedState, distance_between, make_state, read_state

BELIEF_FEATURES = 22
_LONGEST_ROUTE = 30  # stops


@functools.lru_cache(maxsize=16)
def _scratch(nodes: int, thread: int) -> tuple[ObservedState, Beliefs, Bytes]:
    return make_state(nodes), make_beliefs(nodes), np.zeros(nodes, np.int8)


def compute_with_beliefs(observation: dict[str, NDArray[Any]]) -> CandidateBlocks:
    """Return the blocks of `compute_features`, with `BELIEF_FEATURES` before each move's own."""
    nodes, vehicles, clock, mask = kernel_arrays(observation)
    likely = mask.copy()
    features = np.zeros((len(mask), mask.shape[1] + 1, BELIEF_FEATURES), np.float32)
    scratch = _scratch(nodes.shape[1], threading.get_ident())
    _fill(*scratch, nodes, vehicles, clock, likely, features)
    blocks = compute_features({**observation, "action_mask": likely})
    of_moves = features[blocks.observation_indices[:, None], blocks.actions]
    return blocks._replace(moves=np.concatenate([of_moves, blocks.moves], axis=2), mask=mask)


@kernel
def _fill(
    state: ObservedState,
    beliefs: Beliefs,
    visited: Bytes,
    nodes: Any,
    vehicles: Any,
    clock: Any,
    mask: Any,
    features: Any,
) -> None:
    """Leave only the likeliest customers in `mask`, and write the features of the legal nodes."""
    for index in range(len(nodes)):
        read_state(state, nodes[index], vehicles[index, 0], clock[index], mask[index])
        propagate(state, beliefs)
        for i in range(state.waiting):
            mask[index, state.nodes[i]] = 0
        for _ in range(BLOCK_SIZE - 1):
            best = _likeliest_not_in(state, beliefs, mask[index])
            if best >= 0:
                mask[index, state.nodes[best]], row = 1, features[index, state.nodes[best]]
                i = write_values(row, 0, _move(beliefs, best))
                i = write_values(row, i, _customer(state, beliefs, best))
                write_values(row, i, _likeliest_route(state, beliefs, visited, best))
        for depot in state.depot_nodes[: state.depots]:
            write_values(features[index, depot], 0, _move(beliefs, state.waiting))


@inline
def _likeliest_not_in(state: ObservedState, beliefs: Beliefs, mask: Bytes) -> int:
    best, highest = -1, -1.0
    for i in range(state.waiting):
        if state.legal[i] and not mask[state.nodes[i]] and beliefs.mean_is_next[i] > highest:
            best, highest = i, beliefs.mean_is_next[i]
    return best


@inline
def _move(beliefs: Beliefs, i: int) -> tuple[float, ...]:
    """Return the beliefs in a move. The first is the cost that an untrained network follows."""
    mean, last = min(beliefs.mean_is_next[i], 1.0), min(beliefs.is_next[i], 1.0)
    return (
        2 * squash(-math.log(mean + 1e-12) / 4),
        squash(-math.log(last + 1e-12) / 3) - 1,
        3 * mean - 0.5,
        3 * last - 0.5,
    )


@inline
def _customer(state: ObservedState, beliefs: Beliefs, i: int) -> tuple[float, ...]:
    """Return what the beliefs say about a customer's place in any route."""
    return (
        2 * math.sqrt(min(beliefs.starts[i], 1.0)) - 0.5,
        2 * math.sqrt(min(beliefs.ends[i], 1.0)) - 0.5,
        squash(math.log(beliefs.total[i]) / 3 + 1),
        squash(4 * (state.load - beliefs.load_from[i])),  # the load that its route would leave
        squash(3 * beliefs.load_to[i]) - 1,
    )


@inline
def _likeliest_arc(beliefs: Beliefs, visited: Bytes, i: int, time: int) -> tuple[int, float]:
    """Return the likeliest arc from customer `i`, or -1 for the way home, and its probability."""
    best, highest = -1, beliefs.depot_weight[i]
    total = highest
    for arc in range(beliefs.first_arc[i], beliefs.end_arc[i]):
        odds = 0.0 if visited[beliefs.target[arc]] else beliefs.as_successor[arc, time]
        total += odds
        if odds > highest:
            best, highest = arc, odds
    return best, highest / total


@kernel
def _likeliest_route(
    state: ObservedState, beliefs: Beliefs, visited: Bytes, i: int
) -> tuple[float, ...]:
    """Describe the likeliest route on from customer `i`, and the part of it that the load allows."""
    for j in range(state.waiting):
        visited[j] = 0
    time = 0 if state.at_depot else beliefs.vehicle_arrival[i]
    load, stops, way, farthest, doubt, first_doubt = state.load, 0, 0.0, 0.0, 0.0, 0.0
    carried, unused, last, last_way, last_time = 0, state.load, i, 0.0, 0.0
    while True:
        visited[i], stops, load = 1, stops + 1, load - state.demands[i]
        farthest = max(farthest, state.radii[i])
        if load > -1e-5:
            carried, unused, last, last_way = stops, load, i, way
            last_time = beliefs.earliest[i] + time * beliefs.interval[i]
        arc, probability = _likeliest_arc(beliefs, visited, i, time)
        doubt += 1 - probability
        first_doubt = doubt if stops == 1 else first_doubt
        if arc < 0 or stops == _LONGEST_ROUTE:
            break
        j = beliefs.target[arc]
        way += distance_between(state, i, j)
        i, time = j, beliefs.arrival[arc, time]
    return (
        squash(4 * load),  # the load that the whole route leaves, or lacks
        2.0 * (carried < stops) - 1,
        squash(stops / 3) - 1,
        squash((stops - carried) / 2),
        squash(6 * unused) - 1,
        squash(4 * farthest) - 1.5,
        squash(4 * state.radii[i]) - 1,  # where the whole route ends
        squash(4 * state.radii[last]) - 1,  # where the load runs out
        2 * min(last_time / state.closing, 1.0) - 1,  # and when
        2 * min(beliefs.ends[last], 1.0) - 1,
        squash(last_way / (max(carried, 1) * state.spacing)) - 1,
        4 * doubt / stops - 1,
        3 * first_doubt - 1,
    )
