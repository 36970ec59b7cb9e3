"""The features of each candidate action, and their assembly into the move network's input.

Each feature is scaled to lie roughly between -2 and 2. Stored weights depend on the value and the
position of every feature.
"""

import functools
import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vrpgym.compiled import Singles, SingleTable, inline, kernel
from vrpgym.core.feature_observation import VehicleTypeColumn as Type
from vrpgym.core.feature_observation import VrpNodeColumn
from vrpgym.core.observation import NodeColumn as Node
from vrpgym.core.observation import VehicleColumn as Vehicle

from . import neighbourhood_features as neighbourhood
from .candidates import (
    BLOCK_SIZE,
    MAX_BLOCKS,
    Candidates,
    heuristic_cost,
    make_candidates,
    select_candidates,
)
from .global_features import GLOBAL_FEATURES, write_global_features
from .neighbourhood_features import Stop, closeness, squash
from .observed_state import FAR, ObservedState, due_of, length, make_state, read_state

MOVE_FEATURES = 64
_WAITING_COST = 0.5  # if waiting were free, an untrained network would wait all day


class CandidateBlocks(NamedTuple):
    """The move network's input for a batch of observations.

    The candidates are held in blocks of `BLOCK_SIZE`. Most observations have one block, and the
    first block of each observation has that observation's index.
    """

    moves: Any  # (blocks, BLOCK_SIZE, MOVE_FEATURES), with the heuristic cost first
    global_features: Any  # (blocks, GLOBAL_FEATURES)
    actions: Any  # (blocks, BLOCK_SIZE); an unused entry holds the number of actions
    observation_indices: Any  # (blocks,): the observation that each block belongs to
    mask: Any  # (batch, actions)


def kernel_arrays(observation: dict[str, NDArray[Any]]) -> tuple[NDArray[Any], ...]:
    """Return a batch's nodes, vehicles, clock and mask, as the kernels take them."""
    keys = "nodes", "vehicles", "clock"
    tables = (np.ascontiguousarray(observation[key], np.float32) for key in keys)
    return *tables, np.ascontiguousarray(observation["action_mask"], np.int8)


def compute_features(observation: dict[str, NDArray[Any]]) -> CandidateBlocks:
    """Return the network's input for a batch of observations that have all columns."""
    nodes, vehicles, clock, mask = kernel_arrays(observation)
    types = np.ascontiguousarray(observation.get("vehicle_types", nodes[:, :0]), np.float32)
    limit = MAX_BLOCKS * len(nodes)
    blocks = (
        np.empty((limit, BLOCK_SIZE, MOVE_FEATURES), np.float32),
        np.empty((limit, GLOBAL_FEATURES), np.float32),
        np.empty((limit, BLOCK_SIZE), np.int64),
        np.empty(limit, np.int64),
    )
    scratch = _scratch(mask.shape[1], threading.get_ident())
    count = _fill_blocks(*scratch, nodes, vehicles, clock, types, mask, *blocks)
    return CandidateBlocks(*(array[:count] for array in blocks), mask)  # type: ignore[call-arg]


@functools.lru_cache(maxsize=16)
def _scratch(actions: int, thread: int) -> tuple[ObservedState, Candidates, Stop]:
    """Return the records that the kernel works in. Each thread gets its own."""
    return make_state(actions), make_candidates(actions), Stop()


@kernel
def _fill_blocks(
    state: ObservedState,
    candidates: Candidates,
    stop: Stop,
    nodes: Any,
    vehicles: Any,
    clock: Any,
    types: Any,
    mask: Any,
    moves: Any,
    global_features: Any,
    actions: Any,
    observation_indices: Any,
) -> int:
    """Write the candidates and the features of a batch, and return the number of blocks used."""
    count = len(nodes)
    for index in range(len(nodes)):
        read_state(state, nodes[index], vehicles[index, 0], clock[index], mask[index])
        select_candidates(candidates, state, mask[index], nodes.shape[1])
        write_global_features(
            state, nodes[index], vehicles[index], clock[index], global_features[index]
        )
        for first in range(0, max(candidates.count, 1), BLOCK_SIZE):
            block = count if first else index
            count += first > 0
            observation_indices[block] = index
            for feature in range(GLOBAL_FEATURES):
                global_features[block, feature] = global_features[index, feature]
            for place in range(BLOCK_SIZE):
                action, row = candidates.actions[first + place], moves[block, place]
                if first + place < candidates.count:
                    actions[block, place] = action
                    _write_action_features(
                        state, stop, nodes[index], vehicles[index], types[index], action, row
                    )
                else:
                    actions[block, place] = mask.shape[1]
                    row.fill(0)
    return count


@inline
def write_values(row: Singles, i: int, values: Any) -> int:
    """Write `values` into `row` from position `i` on, and return the position after them."""
    for index in range(len(values)):
        row[i + index] = values[index]
    return i + len(values)


@inline
def _write_action_features(
    state: ObservedState,
    stop: Stop,
    nodes: SingleTable,
    vehicles: SingleTable,
    types: SingleTable,
    action: int,
    row: Singles,
) -> None:
    chosen_type, node = action - len(nodes), action
    if chosen_type >= 0:
        is_end = chosen_type == len(types)
        node = state.node if is_end else int(types[chosen_type, Type.DEPOT.value])
    arrive(state, stop, nodes[node], node)
    i = write_values(row, 0, _leg(state, stop, nodes, action))
    i = write_values(row, i, _loads(state, stop, nodes[node]))
    i = write_values(row, i, _times(state, stop))
    i = write_values(row, i, _action_type(state, stop, nodes, types, action))
    i = write_values(row, i, _other_vehicles(state, stop, nodes[node], vehicles))
    i = write_values(row, i, neighbourhood.neighbours(state, stop))
    i = write_values(row, i, neighbourhood.densities(state, stop))
    i = write_values(row, i, neighbourhood.sector(state, stop))
    i = write_values(row, i, neighbourhood.successors(state, stop))
    write_values(row, i, neighbourhood.unreleased_requests(state, stop))


@inline
def arrive(state: ObservedState, stop: Stop, target: Singles, node: int) -> None:
    """Estimate the vehicle's state after a move to `node`.

    The estimate serves only the features. Whether the move is legal is decided by the mask.
    """
    is_depot = target[Node.DEPOT.value] > 0
    stop.node, stop.x, stop.y = node, target[Node.X.value], target[Node.Y.value]
    dx, dy = stop.x - state.x, stop.y - state.y
    stop.travel = 0.0 if is_depot and state.at_depot else length(dx, dy)
    per_way = 1 / stop.travel if stop.travel else 0.0
    stop.way_x, stop.way_y = dx * per_way, dy * per_way
    stop.radius = length(stop.x - state.home_x, stop.y - state.home_y)
    if stop.radius and not is_depot:
        stop.out_x = (stop.x - state.home_x) / stop.radius
        stop.out_y = (stop.y - state.home_y) / stop.radius
    else:
        stop.out_x, stop.out_y = -stop.way_x, -stop.way_y
    stop.ready, stop.due = min(target[Node.READY.value], FAR), due_of(target)
    stop.time = max(state.time + stop.travel, stop.ready) + min(target[Node.SERVICE.value], FAR)
    stop.length_left = state.length_left - stop.travel
    if is_depot:
        stop.load, stop.room, stop.length_left = 1.0, 1.0, FAR
        stop.time = stop.time if state.is_day else stop.ready
    elif node == state.node:
        stop.load, stop.room, stop.time, stop.due = state.load, state.room, state.time, FAR
    else:
        stop.room = state.room - target[Node.PICKUP.value]
        stop.load = min(state.load - target[Node.DEMAND.value], stop.room)
        if state.deliveries_first and target[Node.PICKUP.value]:
            stop.load = 0.0


@inline
def _leg(state: ObservedState, stop: Stop, nodes: SingleTable, action: int) -> tuple[float, ...]:
    """Return the features of the move's length and direction."""
    per_spacing, is_depot = 1 / state.spacing, nodes[stop.node, Node.DEPOT.value] > 0
    paid = stop.travel * (state.home_weight if is_depot else 1.0)
    cost = heuristic_cost(paid, state.time, 0.0 if is_depot else stop.ready, 0.0)
    if state.is_day and action == state.node:
        cost = _WAITING_COST
    nearest_depot = stop.radius
    for depot in state.depot_nodes[: state.depots if state.depots > 1 else 0]:
        dx, dy = stop.x - nodes[depot, Node.X.value], stop.y - nodes[depot, Node.Y.value]
        nearest_depot = min(nearest_depot, length(dx, dy))
    return (
        2 * squash(cost * per_spacing / 2),
        2 * closeness(state, stop.travel),  # the length, resolved finely for short legs
        squash(stop.travel * per_spacing / 2) - 1,  # the length, for long legs
        squash(4 * stop.radius) - 1,  # the distance back to the depot
        squash((stop.radius - state.to_home) * per_spacing),  # how far it leads outward
        squash((stop.travel + stop.radius - state.to_home) * per_spacing) - 1,  # the detour
        squash((stop.radius - nearest_depot) * per_spacing),  # how much nearer another depot is
        stop.way_x * stop.out_x + stop.way_y * stop.out_y,  # the heading away from the depot
        1.5 * (stop.way_y * stop.out_x - stop.way_x * stop.out_y),  # the heading around the depot
        stop.way_x,  # the heading on the map, so that mirrored maps give different episodes
    )


@inline
def _loads(state: ObservedState, stop: Stop, target: Singles) -> tuple[float, ...]:
    """Return the features of the demand at the stop, and of the load that is left afterwards."""
    is_new = target[Node.STATUS.value] > 0
    demand, spread = is_new * target[Node.DEMAND.value], is_new * target[Node.DEMAND_STD.value]
    shortfall = (demand - state.load) / spread if spread else -FAR
    failure_risk = 1 / (1 + math.exp(-1.7 * shortfall)) if shortfall > -8 else 0.0
    return (
        squash(12 * demand) - 1,
        squash(12 * is_new * target[Node.PICKUP.value]),
        2 * max(stop.load, -1.0) - 1,  # the load that is left
        squash(12 * stop.load) - 1.5,  # the same, resolved finely for small loads
        squash(8 * stop.room) - 2,
        squash(4 * failure_risk * stop.radius / state.spacing),  # a failure's expected cost
    )


@inline
def _times(state: ObservedState, stop: Stop) -> tuple[float, ...]:
    """Return the features of the stop's time window, and of the limits on the route."""
    arrival, way_home = state.time + stop.travel, state.home_weight * stop.radius
    slack, time_left = stop.due - arrival, state.closing - stop.time - way_home
    return (
        squash(4 * max(stop.ready - arrival, 0.0)),  # the wait
        3 - squash(3 * max(slack, 0.0)) if stop.due < FAR else 0.0,  # the urgency
        squash(6 * max(-slack, 0.0)),  # the lateness
        3 - squash(2 * time_left) if state.is_timed else 0.0,  # how near the depot's closing is
        max(2 - 2 * (stop.length_left - way_home), 0.0),  # how near the distance limit is
    )


@inline
def _action_type(
    state: ObservedState, stop: Stop, nodes: SingleTable, types: SingleTable, action: int
) -> tuple[float, ...]:
    """Return features that say whether the action returns, changes the vehicle, waits or ends."""
    target, chosen_type = nodes[stop.node], action - len(nodes)
    is_depot, stays = target[Node.DEPOT.value] > 0, action == state.node
    takes_type, ends = 0 <= chosen_type < len(types), chosen_type == len(types)
    own_load = 0.0  # the demand that is nearer to this depot than to any other
    for i in range(state.waiting if is_depot and state.depots > 1 else 0):
        apart = length(state.xs[i] - stop.x, state.ys[i] - stop.y)
        own_load += state.demands[i] * (apart <= state.nearest_depots[i] + 1e-5)
    prize = 0.0
    if len(target) > VrpNodeColumn.PRIZE.value and target[VrpNodeColumn.OPTIONAL.value]:
        prize = squash(target[VrpNodeColumn.PRIZE.value] / state.spacing) - 3
    size = type_cost = 0.0
    if takes_type:
        offered = types[chosen_type]
        size = offered[Type.CAPACITY.value] + 2 * (offered[Type.VEHICLES_LEFT.value] == 0)
        type_cost = squash(offered[Type.FIXED_COST.value]) + offered[Type.DISTANCE_COST.value]
    is_exhausted = is_depot and not takes_type and target[Node.VEHICLES_LEFT.value] == 0
    return (
        2.0 * (is_depot and not state.at_depot),  # a return
        2.0 * (is_depot and state.at_depot and not stays) - 4.0 * ends,  # a new vehicle, or the end
        2.0 * stays,  # a wait
        squash(2 * own_load),
        prize + type_cost,  # the customer's prize, or the vehicle type's cost
        size + 2.0 * is_exhausted,  # the next vehicle's size, and whether one is left
    )


@inline
def _other_vehicles(
    state: ObservedState, stop: Stop, target: Singles, vehicles: SingleTable
) -> tuple[float, ...]:
    """Return how much better placed the active vehicle is than the others, and how many are near."""
    if len(vehicles) == 1:
        return 0.0, 0.0, 0.0, 0.0
    best = nearest = soonest = FAR
    crowd = 0.0
    for other in vehicles[1:]:
        if other[Vehicle.ON_DUTY.value] and other[Vehicle.LOAD.value] >= target[Node.DEMAND.value]:
            apart = length(stop.x - other[Vehicle.X.value], stop.y - other[Vehicle.Y.value])
            arrival = other[Vehicle.TIME.value] + apart
            best = min(best, apart + max(arrival - stop.due, 0.0))
            nearest, soonest = min(nearest, apart), min(soonest, arrival)
            crowd += max(1 - apart / (3 * state.spacing), 0.0)
    own = stop.travel + max(state.time + stop.travel - stop.due, 0.0)
    return (
        squash((best - own) / state.spacing),  # the lead over the best of them
        2 * closeness(state, nearest),
        squash(3 * max(soonest - stop.due, -0.5)),  # how late the soonest of them would be
        squash(crowd),
    )
