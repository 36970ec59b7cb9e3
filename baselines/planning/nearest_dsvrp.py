"""The nearest-neighbour rule in the DSVRP. It plans on expected times and mean demands."""

import numpy as np

from vrpgym.compiled import Flags, Floats, inline, kernel
from vrpgym.core import rules
from vrpgym.core.dsvrp.mask import (
    DsvrpAction,
    can_return,
    fits,
    full_load,
    load_room,
    next_slice_end,
)
from vrpgym.core.dsvrp.times import arrival_time
from vrpgym.core.state import WAITING, State
from vrpgym.instances.packed import ProblemData
from vrpgym.instances.packed.distances import road_length

from ..search.next_free import can_serve_more, next_free

# A vehicle is a row with these entries.
_NODE, _TIME, _GOODS, _COLLECTED, _TYPE = range(5)


@kernel
def nearest_dsvrp_action(problem: ProblemData, state: State, rows: Floats, is_open: Flags) -> int:
    """The rule's action. `rows` and `is_open` are scratch space, for each vehicle and each node."""
    first = len(state.status)
    if state.asked >= 0:
        without = _cost_of_the_rule(problem, state, rows, is_open, -1)
        extra = _cost_of_the_rule(problem, state, rows, is_open, state.asked) - without
        is_accepted = extra < problem.prize[state.asked]
        return first + (DsvrpAction.ACCEPT.value if is_accepted else DsvrpAction.REJECT.value)
    vehicle, may_wait = _describe(problem, state, state.fleet.active, rows), state.mask[first]
    for node in range(problem.nodes):
        is_open[node] = state.mask[node] and node >= problem.depots
    customer = _nearest_customer(problem, state, vehicle, is_open)
    if customer >= 0:
        return customer
    if state.node != state.depot:
        until, mean = next_slice_end(problem, state), problem.travel_noise.mean
        has_time = may_wait and can_return(problem, state.node, state.depot, until, mean)
        for node in range(problem.depots, problem.nodes):
            is_open[node] = state.status[node] == WAITING
        if not (has_time and state.unreleased) or _should_reload(problem, state, vehicle, is_open):
            return state.depot
    elif not may_wait:  # it is the last vehicle, and only a long shot is left
        for node in range(problem.depots, problem.nodes):
            if state.mask[node] and state.must_serve[node]:
                return node
    return first + DsvrpAction.WAIT.value


@inline
def _describe(problem: ProblemData, state: State, number: int, rows: Floats) -> Floats:
    """Fill and return a vehicle's row, as the vehicle is expected to be when it is next free."""
    fleet, vehicle = state.fleet, rows[5 * number : 5 * number + 5]
    travel, service = problem.travel_noise.mean, problem.service_noise.mean
    node, time, goods, collected = next_free(
        problem, state, number, travel, service, problem.demand[fleet.node[number]]
    )
    vehicle[_NODE], vehicle[_TYPE] = node, fleet.type[number]
    vehicle[_GOODS], vehicle[_COLLECTED] = goods, collected
    vehicle[_TIME] = time if can_serve_more(problem, state, number) else np.inf
    return vehicle


@kernel
def _stop_at(
    problem: ProblemData, state: State, vehicle: Floats, node: int, arrival: float
) -> None:
    vehicle[_NODE] = node
    vehicle[_TIME] = (
        max(arrival, state.ready[node]) + problem.service[node] * problem.service_noise.mean
    )
    vehicle[_GOODS] = max(vehicle[_GOODS] - problem.demand[node], 0.0)
    vehicle[_COLLECTED] += problem.pickup[node]
    if node < problem.depots:
        vehicle[_GOODS], vehicle[_COLLECTED] = full_load(problem, int(vehicle[_TYPE])), 0.0
        if problem.open_routes or not problem.day.reloads:
            vehicle[_TIME] = np.inf


@kernel
def _expected_visit(
    problem: ProblemData, state: State, vehicle: Floats, node: int
) -> tuple[float, float]:
    """The expected arrival at a node, and the cost of driving there."""
    day, origin = problem.day, int(vehicle[_NODE])
    if node < problem.depots and problem.open_routes:
        return vehicle[_TIME], 0.0
    arrival = arrival_time(problem, origin, node, vehicle[_TIME], problem.travel_noise.mean)
    cost = (
        day.distance_weight
        * rules.rate_of(problem, int(vehicle[_TYPE]))
        * road_length(problem, origin, node)
    )
    if arrival > state.due[node] + problem.time_slack:
        cost += day.late_cost + day.lateness_weight * (arrival - state.due[node])
    return arrival, cost + day.overtime_cost * (max(arrival, state.ready[node]) > day.max_time)


@kernel
def _nearest_customer(problem: ProblemData, state: State, vehicle: Floats, is_open: Flags) -> int:
    """The open customer whose service can begin first, among those that fit and pay, or else -1."""
    vehicle_type, day = int(vehicle[_TYPE]), problem.day
    depot, mean = rules.depot_of(problem, vehicle_type), problem.travel_noise.mean
    goods, room = load_room(problem, vehicle_type, vehicle[_GOODS], vehicle[_COLLECTED])
    if problem.stochastic and day.reloads and not problem.open_routes and vehicle[_NODE] != depot:
        goods = vehicle[_GOODS]
    best, earliest = -1, np.inf
    for node in range(problem.depots, problem.nodes):
        if not (is_open[node] and fits(problem, node, goods, room)):
            continue
        arrival, cost = _expected_visit(problem, state, vehicle, node)
        start = max(arrival, state.ready[node])
        if start >= earliest:
            continue
        end = start + problem.service[node] * problem.service_noise.mean
        is_late = arrival > state.due[node] + problem.time_slack
        if day.hard_windows and (is_late or not can_return(problem, node, depot, end, mean)):
            continue
        if not (state.must_serve[node] or node == state.asked):
            cost += day.overtime_cost * _risks_overtime(problem, state, vehicle, node)
            if cost >= problem.prize[node]:
                continue
        best, earliest = node, start
    return best


@inline
def _risks_overtime(problem: ProblemData, state: State, vehicle: Floats, node: int) -> bool:
    """Whether slow legs to a customer and on to the depot would end after the day's `max_time`."""
    slow = problem.travel_noise.mean + 2 * problem.travel_noise.std
    arrival = arrival_time(problem, int(vehicle[_NODE]), node, vehicle[_TIME], slow)
    end = max(arrival, state.ready[node]) + problem.service[node] * problem.service_noise.mean
    depot = rules.depot_of(problem, int(vehicle[_TYPE]))
    return bool(arrival_time(problem, node, depot, end, slow) > problem.day.max_time)


@kernel
def _should_reload(problem: ProblemData, state: State, vehicle: Floats, is_open: Flags) -> bool:
    """Whether a required customer does not fit into a vehicle that may go home and come back."""
    if problem.open_routes or not problem.day.reloads:
        return False
    _, room = load_room(problem, int(vehicle[_TYPE]), vehicle[_GOODS], vehicle[_COLLECTED])
    for node in range(problem.depots, problem.nodes):
        is_wanted = is_open[node] and (state.must_serve[node] or node == state.asked)
        if is_wanted and not fits(problem, node, vehicle[_GOODS], room):
            return True
    return False


@kernel
def _cost_of_the_rule(
    problem: ProblemData, state: State, rows: Floats, is_open: Flags, request: int
) -> float:
    """What the rule is expected to pay for the required customers and `request`, if nobody else calls."""
    fleet, cost = state.fleet, 0.0
    for node in range(problem.nodes):
        is_open[node] = node == request or (
            state.status[node] == WAITING and state.must_serve[node]
        )
    for number in range(fleet.size):
        _describe(problem, state, number, rows)
    while True:
        number = 0
        for other in range(fleet.size):
            number = other if rows[5 * other + _TIME] < rows[5 * number + _TIME] else number
        vehicle = rows[5 * number : 5 * number + 5]
        if vehicle[_TIME] == np.inf:
            break
        node, depot = (
            _nearest_customer(problem, state, vehicle, is_open),
            rules.depot_of(problem, fleet.type[number]),
        )
        goes_on = node >= 0 or (
            vehicle[_NODE] != depot and _should_reload(problem, state, vehicle, is_open)
        )
        node = depot if node < 0 else node
        if node != vehicle[_NODE]:
            arrival, leg_cost = _expected_visit(problem, state, vehicle, node)
            cost += leg_cost
            if vehicle[_NODE] == depot and not state.used[number]:
                cost += rules.fixed_cost_of(problem, fleet.type[number])
            is_open[node] = False
            _stop_at(problem, state, vehicle, node, arrival)
        if not goes_on:
            vehicle[_TIME] = np.inf
    penalty = rules.penalty(problem)
    for node in range(problem.nodes):
        cost += penalty * is_open[node]
    return cost


def scratch_for(state: State) -> tuple[Floats, Flags]:
    return np.empty(5 * state.fleet.size), np.empty(len(state.status), bool)
