"""The move network's input in the DSVRP: candidates and their features, read from a `QuickPlan`.

The candidates of a move are to wait, to return, and to drive to one of the customers that fit best at
the front of the vehicle's route. Stored weights depend on the value and the position of every feature.
"""

import functools
import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrpgym.compiled import Bytes, Singles, SingleTable, inline, kernel
from vrpgym.core.dsvrp.mask import DsvrpAction
from vrpgym.core.dsvrp.observation import DsvrpClockColumn, DsvrpNodeColumn
from vrpgym.core.observation import ClockColumn as Clock
from vrpgym.core.observation import NodeColumn as Node

from .action_features import CandidateBlocks, kernel_arrays, write_values
from .candidates import Candidates, make_candidates
from .dsvrp_plan import (
    NOBODY,
    QuickPlan,
    arrival,
    cheapest_insertion,
    insert,
    make_plan,
    plan_likely_requests,
    plan_open_requests,
    read_day,
    remove,
    route_cost,
)
from .neighbourhood_features import squash
from .observed_state import FAR, length

DSVRP_MOVE_FEATURES, DSVRP_GLOBAL_FEATURES = 38, 24
_CUSTOMERS = 4  # among the candidates
_CANDIDATES = _CUSTOMERS + 2
_NEAR, _WIDE = 0.15, 0.35  # the radii of two neighbourhoods, in map widths
_OFF_PLAN = 0.8  # the heuristic cost of an action that the plan does not take
_WAIT, _RETURN, _VISIT, _ACCEPT, _REJECT = range(5)  # the types of action


def compute_dsvrp_features(observation: dict[str, NDArray[Any]]) -> CandidateBlocks:
    """Return the network's input for a batch of observations that have all columns."""
    nodes, vehicles, clock, mask = kernel_arrays(observation)
    moves = np.zeros((len(nodes), _CANDIDATES, DSVRP_MOVE_FEATURES), np.float32)
    overall = np.zeros((len(nodes), DSVRP_GLOBAL_FEATURES), np.float32)
    actions = np.full((len(nodes), _CANDIDATES), mask.shape[1], np.int64)
    scratch = _scratch(nodes.shape[1], vehicles.shape[1], threading.get_ident())
    _fill(*scratch, nodes, vehicles, clock, mask, moves, overall, actions)
    return CandidateBlocks(moves, overall, actions, np.arange(len(nodes)), mask)


@functools.lru_cache(maxsize=16)
def _scratch(nodes: int, vehicles: int, thread: int) -> tuple[QuickPlan, Candidates]:
    return make_plan(nodes, vehicles), make_candidates(nodes)


@kernel
def _fill(
    plan: QuickPlan,
    ranking: Candidates,
    nodes: Any,
    vehicles: Any,
    clock: Any,
    mask: Any,
    moves: Any,
    overall: Any,
    actions: Any,
) -> None:
    for i in range(len(nodes)):
        read_day(plan, nodes[i], vehicles[i], clock[i])
        plan_open_requests(plan)
        if clock[i, DsvrpClockColumn.ANSWERING.value]:
            _write_answers(plan, nodes[i], moves[i], actions[i])
        elif plan.vehicles:
            _write_moves(plan, ranking, nodes[i], clock[i], mask[i], moves[i], actions[i])
        write_values(overall[i], 0, _situation(plan, clock[i]))


@inline
def _write_answers(plan: QuickPlan, nodes: SingleTable, rows: SingleTable, actions: Any) -> None:
    asked = int(nodes[:, DsvrpNodeColumn.ASKED.value].argmax())
    plan.chances[asked], prize = 1.0, plan.prizes[asked]
    among_open = cheapest_insertion(plan, asked)[0]
    plan_likely_requests(plan)
    among_likely, vehicle, _ = cheapest_insertion(plan, asked)
    loss = (among_open + among_likely) / 2 - prize
    for place in range(2):
        sign = 1.0 - 2 * place
        actions[place] = len(nodes) + DsvrpAction.ACCEPT.value + place
        regrets = sign * (among_likely - prize), sign * (among_open - prize)
        i = write_values(rows[place], 0, _choice(_ACCEPT + place, sign * loss <= 0, *regrets))
        _write_customer(plan, nodes, vehicle, asked, rows[place], i)


@inline
def _write_moves(
    plan: QuickPlan,
    ranking: Candidates,
    nodes: SingleTable,
    clock: Singles,
    mask: Bytes,
    rows: SingleTable,
    actions: Any,
) -> None:
    first_of_open = _next_stop(plan)
    plan_likely_requests(plan)
    first, wait, depot = _next_stop(plan), len(nodes) + DsvrpAction.WAIT.value, NOBODY
    for node in range(len(nodes)):
        depot = node if mask[node] and nodes[node, Node.DEPOT.value] else depot
    until = max(clock[Clock.NEXT_SLICE.value], plan.now)
    delay = _regret_of_start(plan, plan.start_xs[0], plan.start_ys[0], until, plan.loads[0])
    is_last_slice = clock[Clock.NEXT_SLICE.value] == 0
    planned = _planned_action(plan, mask, wait, depot, delay > 1e-6 or is_last_slice)
    if mask[wait]:
        later = plan.now + 0.6
        long_delay = _regret_of_start(
            plan, plan.start_xs[0], plan.start_ys[0], later, plan.loads[0]
        )
        actions[0] = wait
        i = write_values(rows[0], 0, _choice(_WAIT, planned == wait, delay, long_delay))
        _write_place(plan, 0, plan.start_xs[0], plan.start_ys[0], until, rows[0], i)
    if depot != NOBODY:
        x, y = plan.xs[depot], plan.ys[depot]
        way = _way(plan, 0, x, y)
        time = arrival(plan, plan.now, way)
        regret = plan.distance_weight * way + _regret_of_start(plan, x, y, time, plan.capacities[0])
        actions[1] = depot
        i = write_values(rows[1], 0, _choice(_RETURN, planned == depot, regret, 0.0))
        _write_place(plan, 0, x, y, time, rows[1], i)
    for place in range(_rank_customers(plan, ranking, mask)):
        node, row = ranking.ranked[place], rows[2 + place]
        actions[2 + place] = node
        was_first = 1.0 * (node == first_of_open) + 0.3 * (node == first)
        i = write_values(row, 0, _choice(_VISIT, planned == node, ranking.costs[place], -was_first))
        _write_customer(plan, nodes, 0, node, row, i)


@inline
def _next_stop(plan: QuickPlan) -> int:
    return int(plan.routes[0, 0]) if plan.sizes[0] else NOBODY


@inline
def _way(plan: QuickPlan, vehicle: int, x: float, y: float) -> float:
    return length(x - plan.start_xs[vehicle], y - plan.start_ys[vehicle])


@inline
def _planned_action(plan: QuickPlan, mask: Bytes, wait: int, depot: int, is_urgent: bool) -> int:
    """Return the legal action that follows the plan. The vehicle waits while that costs nothing."""
    node = _next_stop(plan)
    if node != NOBODY and plan.loads[0] < plan.demands[node] + plan.margins[node]:
        return depot if depot != NOBODY else wait
    if node != NOBODY and mask[node]:
        at_once = arrival(plan, plan.now, _way(plan, 0, plan.xs[node], plan.ys[node]))
        if is_urgent or at_once + 0.2 > plan.readies[node] or not mask[wait]:
            return node
    has_to_go = not mask[wait] or (is_urgent and node == NOBODY and depot != NOBODY)
    return depot if has_to_go else wait


@kernel
def _regret_of_start(plan: QuickPlan, x: float, y: float, time: float, load: float) -> float:
    """Return how much more the active vehicle's route costs if it begins like this."""
    before = plan.start_xs[0], plan.start_ys[0], plan.times[0], plan.loads[0]
    plan.start_xs[0], plan.start_ys[0], plan.times[0], plan.loads[0] = x, y, time, load
    cost = route_cost(plan, 0, NOBODY, 0)
    plan.start_xs[0], plan.start_ys[0], plan.times[0], plan.loads[0] = before
    return cost - float(plan.costs[0])


@inline
def _rank_customers(plan: QuickPlan, ranking: Candidates, mask: Bytes) -> int:
    """List the legal customers that cost least to serve next, with those costs, and return their number."""
    count = 0
    for node in plan.order[: plan.count]:
        if not mask[node]:
            continue
        owner = plan.owners[node]
        saved, old_place = (plan.prizes[node], 0) if owner == NOBODY else remove(plan, node)
        regret = route_cost(plan, 0, node, 0) - plan.costs[0] - saved
        if owner != NOBODY:
            insert(plan, node, owner, old_place)
        place = count
        while place and (ranking.costs[place - 1] > regret or node == _next_stop(plan)):
            ranking.ranked[place] = ranking.ranked[place - 1]
            ranking.costs[place] = ranking.costs[place - 1]
            place -= 1
        ranking.ranked[place], ranking.costs[place] = node, regret
        count += 1
    return min(count, _CUSTOMERS)


@inline
def _choice(kind: int, is_planned: bool, regret: float, second: float) -> tuple[float, ...]:
    """Return an action's heuristic cost, its type, and two estimates of what it adds to the plan."""
    return (
        0.0 if is_planned else _OFF_PLAN + squash(2 * max(regret, 0.0)),
        2.0 * is_planned,
        squash(2 * regret),
        squash(12 * regret),
        squash(3 * second),
        2.0 * (kind == _WAIT),
        2.0 * (kind == _RETURN),
        2.0 * (kind == _VISIT),
        2.0 * (kind == _ACCEPT),
        2.0 * (kind == _REJECT),
    )


@kernel
def _write_customer(
    plan: QuickPlan, nodes: SingleTable, vehicle: int, node: int, row: Singles, i: int
) -> None:
    """Write the features of a vehicle's visit to a customer, from position `i` on."""
    x, y, demand = plan.xs[node], plan.ys[node], plan.demands[node]
    time = arrival(plan, plan.times[vehicle], _way(plan, vehicle, x, y))
    spread = nodes[node, Node.DEMAND_STD.value]
    shortfall = (demand - plan.loads[vehicle]) / spread if spread else -FAR
    end = max(time, plan.readies[node]) + plan.services[node]
    values = (
        squash(3 * max(plan.readies[node] - time, 0.0)),  # the wait
        squash(plan.dues[node] - time) - 1,  # the slack
        squash(6 * min(plan.dues[node] - time, 0.6)),  # the same, resolved finely near the end
        squash(10 * demand) - 1,
        squash(8 * (plan.loads[vehicle] - demand)) - 1.5,
        3 / (1 + math.exp(-1.7 * max(shortfall, -20.0))),  # the risk of a failure
        2 * min(plan.prizes[node], 1.5) - 2,
        1.0 * (plan.owners[node] == vehicle),
    )
    write_values(row, _write_place(plan, vehicle, x, y, end, row, i), values)


@kernel
def _write_place(
    plan: QuickPlan, vehicle: int, x: float, y: float, time: float, row: Singles, i: int
) -> int:
    """Write the features of a vehicle's being free at a place, and return the position after them."""
    way = _way(plan, vehicle, x, y)
    radius = length(x - plan.home_xs[vehicle], y - plan.home_ys[vehicle])
    outward = radius - _way(plan, vehicle, plan.home_xs[vehicle], plan.home_ys[vehicle])
    own = squash(6 * way) - 1, squash(4 * radius) - 1, squash(6 * outward), squash(time - plan.now)
    i = write_values(row, i, own)
    i = write_values(row, i, _work_around(plan, vehicle, x, y, time))
    return write_values(row, i, _others_around(plan, vehicle, x, y, time))


@inline
def _work_around(
    plan: QuickPlan, vehicle: int, x: float, y: float, time: float
) -> tuple[float, ...]:
    """Return the work that is left around a place: open and expected, soon and later, own and other."""
    open_near = open_wide = soon_near = soon_wide = later_near = later_wide = own = missed = 0.0
    nearest_open = nearest_likely = nearest_own = 1.0
    for node in plan.order[: plan.count]:
        apart, chance = length(plan.xs[node] - x, plan.ys[node] - y), plan.chances[node]
        if apart == 0:
            continue
        near = chance / (1 + (apart / _NEAR) ** 4)
        wide = chance / (1 + (apart / _WIDE) ** 4)
        idle = max(max(plan.readies[node] - apart, plan.calls[node]) - time, 0.0)
        if time + plan.pace * apart > plan.dues[node]:
            missed += wide
            continue
        if chance == 1:
            open_near, open_wide = open_near + near, open_wide + wide
            nearest_open = min(nearest_open, apart + 0.15 * idle)
        else:
            soon = max(1 - idle / 1.5, 0.0)
            soon_near, soon_wide = soon_near + soon * near, soon_wide + soon * wide
            later_near, later_wide = later_near + (1 - soon) * near, later_wide + (1 - soon) * wide
            nearest_likely = min(nearest_likely, apart + 0.15 * idle + 0.2 * (1 - chance))
        if plan.owners[node] == vehicle:
            own, nearest_own = own + wide, min(nearest_own, apart)
    return (
        squash(1.5 * open_near) - 0.5,
        squash(open_wide / 2) - 0.5,
        squash(3 * soon_near) - 0.3,
        squash(soon_wide) - 0.5,
        squash(3 * later_near) - 0.3,
        squash(later_wide) - 0.5,
        squash(own) - 0.5,
        squash(2 * missed),
        squash(6 * nearest_open) - 1.2,
        squash(6 * nearest_likely) - 1.2,
        squash(6 * nearest_own) - 1.2,
    )


@inline
def _others_around(
    plan: QuickPlan, vehicle: int, x: float, y: float, time: float
) -> tuple[float, ...]:
    """Return how near the other vehicles are to a place, and how near those with time to spare."""
    nearest = nearest_spare = nearest_depot = 1.0
    soonest, crowd = time + 2, 0.0
    for other in range(plan.vehicles):
        to_home = length(plan.home_xs[other] - x, plan.home_ys[other] - y)
        nearest_depot = min(nearest_depot, to_home)
        if other == vehicle:
            continue
        apart = _way(plan, other, x, y)
        soonest = min(soonest, arrival(plan, plan.times[other], apart))
        if _way(plan, other, plan.home_xs[other], plan.home_ys[other]):
            nearest, crowd = min(nearest, apart), crowd + 1 / (1 + (apart / _WIDE) ** 4)
            nearest_spare = min(nearest_spare, apart + 0.04 * plan.sizes[other])
    return (
        squash(6 * nearest) - 1.2,
        squash(6 * nearest_spare) - 1.5,
        squash(crowd) - 0.5,
        squash(2 * (soonest - time)),
        squash(4 * nearest_depot) - 1,
    )


@inline
def _situation(plan: QuickPlan, clock: Singles) -> tuple[float, ...]:
    """Return the features of the day as a whole, and of the active vehicle's route."""
    waiting = expected = own_load = own_open = away = 0.0
    for node in plan.order[: plan.count]:
        chance, is_own = plan.chances[node], plan.owners[node] == 0
        waiting, expected = waiting + (chance == 1), expected + chance * (chance < 1)
        own_load += is_own * chance * plan.demands[node]
        own_open += is_own and chance == 1
    for vehicle in range(plan.vehicles):
        away += _way(plan, vehicle, plan.home_xs[vehicle], plan.home_ys[vehicle]) > 0
    moves = 1.0 * (plan.vehicles > 0 and not clock[DsvrpClockColumn.ANSWERING.value])
    node = max(_next_stop(plan), 0)
    has_next, to_home = moves * (plan.sizes[0] > 0), _way(plan, 0, plan.home_xs[0], plan.home_ys[0])
    return (
        4 * min(plan.now / plan.closing, 1.5) - 2,
        squash(2 * (plan.closing - plan.now)) - 2,
        2 * plan.pace - 3,
        2 * plan.next_pace - 3,
        min(plan.change - plan.now, 2.0) - 1,
        squash(6 * max(clock[Clock.NEXT_SLICE.value] - plan.now, 0.0)),  # a wait's length
        squash(plan.lateness_weight) - 1,
        math.log1p(waiting) - 2,
        math.log1p(expected) - 2,
        math.log1p(plan.vehicles) - 2,
        math.log1p(away) - 1,
        squash((waiting + expected) / (1 + away) / 3) - 1,
        2 * moves - 1,
        moves * (3 * plan.loads[0] - 1.5),
        moves * (squash(10 * plan.loads[0]) - 2),
        moves * 2 * (to_home == 0),
        moves * (squash(4 * to_home) - 1),
        moves * (squash(plan.sizes[0] / 2) - 1),
        moves * (squash(own_open / 2) - 0.5),
        moves * squash(4 * (plan.loads[0] - own_load)),
        has_next * 2 * plan.chances[node],
        has_next * squash(2 * max(plan.calls[node] - plan.now, 0.0)),
        has_next * squash(6 * _way(plan, 0, plan.xs[node], plan.ys[node])),
        has_next * squash(plan.dues[node] - plan.now),
    )
