"""The features that look past a move, to the end of its route.

Each waiting customer gets a price, which estimates what it costs to serve that customer on another
route. The prices are the dual values of an assignment of successors, which Sinkhorn's scaling
approximates. Each move's route is then completed greedily, and judged by its length less its prices.
"""

import functools
import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrpgym.compiled import Record, Singles, fastmath, inline, kernel
from vrpgym.compiled.minimum import least
from vrpgym.core.observation import NodeColumn as Node

from .action_features import CandidateBlocks, arrive, compute_features, kernel_arrays, write_values
from .neighbourhood_features import Stop, squash
from .observed_state import FAR, LANES, ObservedState, length, make_state, read_state

COMPLETION_FEATURES = 16
_single: Any = np.float32
_ZERO, _ONE, _FAR, _TINY = _single(0), _single(1), _single(FAR), _single(1e-12)
_SCALINGS = 4
_TEMPERATURE = 0.6  # of the assignment, in spacings
_LONGEST_COMPLETION = 12  # stops


class Prices(Record):
    """The assignment of a successor to each waiting customer, with scratch space."""

    weights: Singles  # a square table, by rows: how well one customer precedes another
    leaving: Singles  # the scale of each row
    entering: Singles  # the scale of each column
    first: Singles  # the share of a customer's predecessors that the depot has
    last: Singles  # the same for its successors
    prices: Singles
    scores: Singles
    taken: Singles  # `FAR` for a customer that the completion has visited, or else 0


@functools.lru_cache(maxsize=16)
def _scratch(nodes: int, thread: int) -> tuple[ObservedState, Prices, Stop]:
    size = nodes + LANES
    lists = {name: np.zeros(size) for name in Prices.__annotations__}
    return make_state(nodes), Prices(**lists | {"weights": np.zeros(size * size)}), Stop()


def compute_with_completions(observation: dict[str, NDArray[Any]]) -> CandidateBlocks:
    """Return the blocks of `compute_features`, with `COMPLETION_FEATURES` more for each move."""
    blocks, arrays = compute_features(observation), kernel_arrays(observation)
    actions, indices = blocks.actions, blocks.observation_indices
    features = np.zeros((*actions.shape, COMPLETION_FEATURES), np.float32)
    state, prices, stop = _scratch(arrays[0].shape[1], threading.get_ident())
    (nodes, vehicles, clock, mask), order = arrays, np.argsort(indices, kind="stable")
    _fill(state, prices, stop, nodes, vehicles, clock, mask, actions, indices, order, features)
    return blocks._replace(moves=np.concatenate([blocks.moves, features], axis=2))


@kernel
def _fill(
    state: ObservedState,
    prices: Prices,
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
    index = -1
    for block in order:
        if indices[block] != index:
            index = indices[block]
            read_state(state, nodes[index], vehicles[index, 0], clock[index], mask[index])
            _weigh_pairs(state, prices)
            _scale(state, prices)
        for place in range(actions.shape[1]):
            node, row = actions[block, place], features[block, place]
            if node < nodes.shape[1] and not nodes[index, node, Node.DEPOT.value]:
                arrive(state, stop, nodes[index, node], node)
                own = _place_of(state, node)
                i = write_values(row, 0, _assignment(state, prices, own))
                write_values(row, i, _completion(state, prices, stop, own))


@inline
def _place_of(state: ObservedState, node: int) -> int:
    place = 0
    while place < state.waiting and state.nodes[place] != node:
        place += 1
    return place


@fastmath
def _weight(cost: float, per_temperature: float) -> float:
    """Return about exp(-cost / temperature), in a form that can be vectorised."""
    weight = _ONE / (_ONE + _single(0.25) * _single(per_temperature) * _single(cost))
    weight *= weight
    return float(weight * weight)


@fastmath
def _weigh_pairs(state: ObservedState, prices: Prices) -> None:
    """Weigh each pair by its distance, its waiting, and how little of the window would be left."""
    xs, ys, readies, dues, size = state.xs, state.ys, state.readies, state.dues, state.padded
    per_temperature = _single(0.25 / (_TEMPERATURE * state.spacing))
    for i in range(state.waiting):
        x, y, row = xs[i], ys[i], prices.weights[i * size : (i + 1) * size]
        earliest = max(readies[i], state.radii[i]) + state.services[i]
        likely = min(earliest + _single(0.3), dues[i] + state.services[i])
        for j in range(size):
            dx, dy = xs[j] - x, ys[j] - y
            apart = np.sqrt(dx * dx + dy * dy)
            cost = apart + _single(0.2) * max(readies[j] - likely - apart, _ZERO)
            cost += _single(0.4) * max(likely + apart - dues[j], _ZERO)
            weight = _ONE / (_ONE + per_temperature * cost)
            weight *= weight
            row[j] = weight * weight if earliest + apart <= dues[j] and j != i else _ZERO
        for j in range(state.waiting, size):
            row[j] = _ZERO


@fastmath
def _scale(state: ObservedState, prices: Prices) -> None:
    """Scale the weights until each customer has one predecessor and one successor, and set prices.

    The depot precedes and follows as many customers as the loads need routes.
    """
    size, count, temperature = state.padded, state.waiting, _TEMPERATURE * state.spacing
    leaving, entering, first, last = prices.leaving, prices.entering, prices.first, prices.last
    delivered = collected = 0.0
    for i in range(size):
        delivered, collected = delivered + state.demands[i], collected + state.pickups[i]
        wait = 0.2 * max(state.readies[i] - state.radii[i], 0.0)
        spare = 0.1 * max(state.closing - state.dues[i], 0.0) if state.is_timed else 0.0
        first[i] = _weight(0.5 * (state.radii[i] + wait), 1 / temperature)
        last[i] = _weight(0.5 * (state.radii[i] + spare), 1 / temperature)
        entering[i] = 1
    routes = min(0.5 + 1.1 * max(delivered, collected), max(count, 1))
    to_depot = from_depot = 1.0
    for _ in range(_SCALINGS):
        sums, ending, starting = prices.scores, 1e-12, 1e-12
        for j in range(size):
            sums[j] = from_depot * first[j]
        for i in range(count):
            row, total = prices.weights[i * size : (i + 1) * size], _single(to_depot * last[i])
            for j in range(size):
                total += row[j] * entering[j]
            leaving[i] = scale = _ONE / (total + _TINY)
            for j in range(size):
                sums[j] += scale * row[j]
            ending += scale * last[i]
        for j in range(size):
            entering[j] = _ONE / (sums[j] + _TINY)
        for j in range(count):
            starting += entering[j] * first[j]
        to_depot, from_depot = routes / ending, routes / starting
    for i in range(size):
        prices.prices[i] = 0
    for i in range(count):
        first[i] *= from_depot * entering[i]
        last[i] *= to_depot * leaving[i]
        share_of_trip = 2 * state.radii[i] * max(state.demands[i], state.pickups[i])
        dual = temperature * math.log(leaving[i] * entering[i])
        prices.prices[i] = 0.6 * dual + 0.5 * state.spacing + 0.7 * share_of_trip


@inline
def _assignment(state: ObservedState, prices: Prices, own: int) -> tuple[float, ...]:
    """Return what the assignment says about a customer."""
    if own == state.waiting:  # the action waits at a customer who has been served
        return 0.0, 0.0, 0.0, 0.0, 0.0
    return (
        squash(math.log(prices.entering[own])),  # how scarce its predecessors are
        squash(math.log(prices.leaving[own])),  # and its successors
        2 * math.sqrt(prices.first[own]) - 0.5,
        2 * math.sqrt(prices.last[own]) - 0.5,
        squash(prices.prices[own] / state.spacing - 1.5),
    )


@fastmath
def _best_successor(state: ObservedState, prices: Prices, stop: Stop) -> tuple[int, float]:
    """Return the customer that follows `stop` best, and its score. It is -1 if nobody fits."""
    xs, ys, readies, dues, scores = state.xs, state.ys, state.readies, state.dues, prices.scores
    demands, pickups, radii = state.demands, state.pickups, state.radii
    worth, taken = prices.prices, prices.taken
    x, y, time = _single(stop.x), _single(stop.y), _single(stop.time)
    load, room = _single(stop.load + 1e-5), _single(stop.room + 1e-5)
    spent = max(1 - stop.load, stop.time / state.closing)
    homeward, radius = _single(0.7 * spent * spent), _single(stop.radius)
    urgency, best = _single(0.12 * state.is_timed), _FAR
    for j in range(state.padded):
        dx, dy = xs[j] - x, ys[j] - y
        apart = np.sqrt(dx * dx + dy * dy)
        arrival = time + apart
        score = apart + homeward * (radii[j] - radius) - _single(0.6) * worth[j] + taken[j]
        score += _single(0.25) * max(readies[j] - arrival, _ZERO)
        score += urgency * least(dues[j] - arrival, _single(2))
        fits = (demands[j] <= load) & (pickups[j] <= room) & (arrival <= dues[j])
        scores[j] = score = score if fits else _FAR
        best = least(best, score)
    if best < FAR / 2:
        for j in range(state.waiting):
            if scores[j] <= best:
                return j, best
    return -1, FAR


@inline
def _completion(state: ObservedState, prices: Prices, stop: Stop, own: int) -> tuple[float, ...]:
    """Complete the route from `stop`, which this changes, and describe the route up to its best end."""
    for j in range(state.padded):
        prices.taken[j] = FAR * (j == own)
    cost = stop.travel - prices.prices[own] - state.to_home  # less the prices, and less going home
    at_once = best = after_one = after_three = cost + stop.radius
    stops, load, time, farthest, first_score = 0, stop.load, stop.time, stop.radius, FAR
    first_way = 0.0
    for count in range(1, _LONGEST_COMPLETION + 1):
        j, score = _best_successor(state, prices, stop)
        if j < 0:
            break
        way = length(state.xs[j] - stop.x, state.ys[j] - stop.y)
        stop.x, stop.y, stop.radius = state.xs[j], state.ys[j], state.radii[j]
        stop.time = max(stop.time + way, state.readies[j]) + state.services[j]
        stop.room -= state.pickups[j]
        stop.load = min(stop.load - state.demands[j], stop.room)
        cost, prices.taken[j] = cost + way - prices.prices[j], FAR
        if count == 1:
            first_score, first_way, after_one = score, way, cost + stop.radius
        if count <= 3:
            after_three = cost + stop.radius
        if cost + stop.radius < best:
            best, stops, load, time = cost + stop.radius, count, stop.load, stop.time
            farthest = max(farthest, stop.radius)
    per_spacing = 1 / state.spacing
    return (
        squash(best * per_spacing / 4),
        squash((best - at_once) * per_spacing / 4) + 1,
        squash(at_once * per_spacing / 2),
        squash(after_one * per_spacing / 2),
        squash(after_three * per_spacing / 3),
        squash(first_score * per_spacing),
        squash(first_way * per_spacing) - 1,
        squash(stops / 3) - 1,
        squash(8 * load) - 1,  # the load that the route leaves unused
        2 * time / state.closing - state.is_timed,
        squash(4 * farthest) - 1.5,
    )
