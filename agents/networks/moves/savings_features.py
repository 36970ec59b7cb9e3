"""The features that look past a move to the end of the episode, for problems without time windows.

After each candidate move, Clarke and Wright's savings rule completes the whole plan. All candidates
share one sorted list of savings. The plan serves only the features, and knows only the loads
and the time at which the depot closes.
"""

import functools
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrpgym.compiled import Bytes, Ints, Record, Singles, inline, kernel

from .action_features import CandidateBlocks, arrive, compute_features, kernel_arrays, write_values
from .neighbourhood_features import Stop, squash
from .observed_state import FAR, ObservedState, distance_between, make_state, read_state

SAVINGS_FEATURES = 8
_FULL = 1 + 1e-5


class SavingsPlan(Record):
    """The pairs of waiting customers by falling savings, and the routes that they have joined so far.

    A route's figures are kept at both of its ends. The last entry is the active route's start.
    """

    pairs: int
    firsts: Ints
    seconds: Ints
    savings: Singles
    offsets: Ints  # where each bin of pairs begins
    filled: Ints  # the number of pairs in each bin so far
    free_sides: Bytes  # the number of a customer's legs that still lead to the depot
    other_end: Ints
    stops: Ints
    delivered: Singles
    collected: Singles
    duration: Singles
    peak: Singles  # the highest load, if the route starts at this end


@functools.lru_cache(maxsize=8)
def _scratch(nodes: int, thread: int) -> tuple[ObservedState, SavingsPlan, Stop]:
    sizes = dict.fromkeys(SavingsPlan.__annotations__.keys() - {"pairs"}, nodes + 1)
    sizes |= dict.fromkeys(("firsts", "seconds", "savings", "offsets", "filled"), nodes**2 // 2 + 2)
    lists = {name: np.zeros(size) for name, size in sizes.items()}
    return make_state(nodes), SavingsPlan(**lists), Stop()


def compute_with_savings(observation: dict[str, NDArray[Any]]) -> CandidateBlocks:
    """Return the blocks of `compute_features`, with `SAVINGS_FEATURES` before each move's own."""
    blocks = compute_features(observation)
    nodes, vehicles, clock, mask = kernel_arrays(observation)
    actions, indices = blocks.actions, blocks.observation_indices
    features = np.zeros((*actions.shape, SAVINGS_FEATURES), np.float32)
    scratch, order = _scratch(nodes.shape[1], threading.get_ident()), np.argsort(indices)
    _fill(*scratch, nodes, vehicles, clock, mask, actions, indices, order, features)
    is_move, best = actions < nodes.shape[1], np.full(len(nodes), np.inf, np.float32)
    np.minimum.at(best, indices, np.where(is_move, features[..., 0], np.inf).min(1))
    loss = np.where(is_move, features[..., 0] - best[indices, None], 0)  # in spacings
    features[..., 0] = 4 * loss / (0.7 + loss)  # the cost that an untrained network follows
    features[..., 1] = is_move * (3 * loss / (0.2 + loss) - 2)  # resolved finely for small losses
    features[..., 2] = is_move * 2.0 * (loss < 1e-3)
    return blocks._replace(moves=np.concatenate([features, blocks.moves], axis=2))


@kernel
def _fill(
    state: ObservedState,
    plan: SavingsPlan,
    stop: Stop,
    nodes: Any,
    vehicles: Any,
    clock: Any,
    mask: Any,
    actions: Any,
    indices: Any,
    order: Any,
    features: Any,
) -> None:
    """Write the cost of each move's plan to column 0, and its active route to columns 3 to 7."""
    index = -1
    for block in order:
        if indices[block] != index:
            index = indices[block]
            read_state(state, nodes[index], vehicles[index, 0], clock[index], mask[index])
            _sort_pairs(state, plan)
        for place in range(actions.shape[1]):
            node, row = actions[block, place], features[block, place]
            if node < nodes.shape[1]:
                arrive(state, stop, nodes[index, node], node)
                own = _start_plan(state, plan, stop)
                saved, routes = _join_all(state, plan)
                way = stop.travel + (-stop.radius if own >= 0 else stop.radius)
                row[0] = (way - saved) / state.spacing
                write_values(row, 3, _active_route(state, plan, own, routes))


@kernel
def _sort_pairs(state: ObservedState, plan: SavingsPlan) -> None:
    """List the pairs by falling savings. They are counted into bins, and sorted within each bin."""
    firsts, seconds, savings = plan.firsts, plan.seconds, plan.savings
    offsets, filled, largest = plan.offsets, plan.filled, 1e-6
    plan.pairs = bins = state.waiting * (state.waiting - 1) // 2
    for i in range(state.waiting):
        largest = max(largest, 2 * state.radii[i])
    for index in range(bins + 2):
        offsets[index] = filled[index] = 0
    for i in range(state.waiting):
        for j in range(i):
            offsets[_bin_of(_saving(state, i, j), largest, bins) + 1] += 1
    for index in range(bins + 1):
        offsets[index + 1] += offsets[index]
    for i in range(state.waiting):
        for j in range(i):
            saving = _saving(state, i, j)
            index = _bin_of(saving, largest, bins)
            place, filled[index] = offsets[index] + filled[index], filled[index] + 1
            while place > offsets[index] and savings[place - 1] < saving:
                firsts[place], seconds[place] = firsts[place - 1], seconds[place - 1]
                savings[place], place = savings[place - 1], place - 1
            firsts[place], seconds[place], savings[place] = i, j, saving


@inline
def _saving(state: ObservedState, i: int, j: int) -> float:
    return float(state.radii[i] + state.radii[j] - distance_between(state, i, j))


@inline
def _bin_of(saving: float, largest: float, bins: int) -> int:
    return int(bins * (1 - min(max(saving / largest, 0.0), 1.0)))


@inline
def _start_plan(state: ObservedState, plan: SavingsPlan, stop: Stop) -> int:
    """Give each customer its own route, except `stop`, which extends the active route.

    Return the stop's index among the waiting customers, or -1 for a depot.
    """
    own, start = -1, state.waiting
    for i in range(state.waiting):
        plan.free_sides[i], plan.other_end[i], plan.stops[i] = 2, i, 1
        plan.delivered[i], plan.collected[i] = state.demands[i], state.pickups[i]
        plan.peak[i] = max(state.demands[i], state.pickups[i])
        plan.duration[i] = 2 * state.radii[i] + state.services[i]
        own = i if state.nodes[i] == stop.node else own
    plan.peak[start], plan.stops[start] = 1 - stop.load, 1
    plan.other_end[start] = own
    if own >= 0:
        plan.free_sides[own], plan.other_end[own] = 1, start
        plan.collected[own], plan.peak[own] = 1 - stop.room, FAR  # it cannot be reversed
        plan.duration[own] = stop.time + stop.radius
    return own


@kernel
def _join_all(state: ObservedState, plan: SavingsPlan) -> tuple[float, int]:
    """Join the routes wherever the limits allow it. Return the length saved, and the routes left."""
    firsts, seconds = plan.firsts, plan.seconds
    free, other = plan.free_sides, plan.other_end
    delivered, collected, peak = plan.delivered, plan.collected, plan.peak
    saved, routes = 0.0, state.waiting
    for pair in range(np.uint64(plan.pairs)):  # unsigned, to save tests for negative indices
        i, j = np.uint64(firsts[pair]), np.uint64(seconds[pair])
        if not free[i] * free[j] or other[i] == seconds[pair]:
            continue
        a, b = other[i], other[j]
        forward = max(peak[a] + delivered[j], collected[i] + peak[j])
        backward = max(peak[b] + delivered[i], collected[j] + peak[i])
        duration = plan.duration[i] + plan.duration[j] - plan.savings[pair]
        if min(forward, backward) <= _FULL and (duration <= state.closing or not state.is_timed):
            plan.duration[a] = plan.duration[b] = duration
            free[i], free[j], routes = free[i] - 1, free[j] - 1, routes - 1
            other[a], other[b], peak[a], peak[b] = b, a, forward, backward
            delivered[a] = delivered[b] = delivered[i] + delivered[j]
            collected[a] = collected[b] = collected[i] + collected[j]
            plan.stops[a] = plan.stops[b] = plan.stops[i] + plan.stops[j]
            saved += plan.savings[pair]
    return saved, routes


@inline
def _active_route(
    state: ObservedState, plan: SavingsPlan, own: int, routes: int
) -> tuple[float, ...]:
    """Describe the active route as the plan ends it, and how full the other routes are."""
    start, needed = state.waiting, 1 - state.load if own >= 0 else 0.0
    for i in range(state.waiting):
        needed += state.demands[i]
    spare = squash(routes - needed) - 1  # the capacity that all routes leave unused
    if own < 0:
        return spare, 0.0, 0.0, 0.0, 0.0
    stops = plan.stops[start]
    return (
        spare,
        squash(stops / 3) - 1,
        2.0 * (stops == 1),
        squash(10 * (1 - plan.peak[start])) - 1,
        squash(4 * state.radii[plan.other_end[start]]) - 1,  # where the route ends
    )
