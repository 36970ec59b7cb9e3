"""How an episode begins, and what a legal action does to it."""

from ..compiled import inline, kernel
from ..instances.packed import Problem
from ..instances.scenario import boundary
from . import rules
from .feature_observation import show_features, show_route
from .mask import type_at, update_mask
from .observation import (
    NodeColumn,
    choose_frame,
    show_departure,
    show_node,
    show_start,
    show_vehicles,
)
from .state import SERVED, UNRELEASED, WAITING, Episode, Log, State


def step_bound(customers: int, depots: int, vehicles: int = 0, slices: int = 0) -> int:
    """No episode is longer. Each customer takes a visit, a return and perhaps a hand-over.

    With a mixed fleet, `depots` is the number of its types.
    """
    return customers * (3 if depots > 1 else 2) + vehicles * (slices + 1)


@kernel
def begin(problem: Problem, episode: Episode) -> None:
    """Start on `problem`, with `episode.future` already drawn."""
    state = episode.state
    for node in range(len(state.status)):
        state.status[node] = SERVED
    for action in range(len(state.mask)):
        state.mask[action] = 0
    first = 0
    for vehicle_type in range(rules.type_count(problem)):
        state.used[vehicle_type] = 0
        if rules.depot_of(problem, vehicle_type) < rules.depot_of(problem, first):
            first = vehicle_type
    heaviest = 0.0
    for node in range(problem.depots, problem.nodes):
        state.status[node] = UNRELEASED if problem.dynamic else WAITING
        heaviest = max(heaviest, max(problem.demand[node], problem.pickup[node]))
    # A stochastic demand always fits. In the DVRP the largest could be a hidden request's.
    state.heaviest = 0.0 if problem.stochastic or problem.dynamic else heaviest
    state.all_fit = False
    state.unserved, state.steps, state.handed_over = problem.nodes - problem.depots, 0, False
    if episode.picture.is_general:
        state.required, state.length = state.unserved, 0.0
    for node in range(problem.depots, problem.nodes if problem.has_prizes else 0):
        state.required -= rules.is_optional(problem, node)
    _take_vehicle(problem, state, first)
    if problem.dynamic:
        _begin_day(problem, episode)
    episode.done, episode.penalty = False, rules.penalty(problem)
    choose_frame(problem, state, episode.picture)
    if not len(episode.tour.stops):
        update_mask(problem, state)
        show_start(problem, state, episode.picture)
    if episode.picture.is_general:
        show_features(problem, episode.picture)
        show_route(problem, state, episode.picture)


@inline
def act(problem: Problem, episode: Episode, action: int) -> float:
    """Apply an action that is in range, and return what it costs."""
    state, cost = episode.state, 0.0
    if state.steps == 0:
        episode.log.count = episode.log.routes = 0
        if episode.picture.is_general:
            episode.log.mixed_fleet = problem.mixed_fleet
    if not state.mask[action]:
        action = 0
        while not state.mask[action]:
            action += 1
        episode.totals[0]["masked_actions"] += 1
        cost += _penalise(episode)
    is_a_visit = problem.depots <= action < problem.nodes
    if problem.dynamic:
        cost += _move_in_fleet(problem, episode, action)
    elif episode.picture.is_general and action >= problem.nodes:
        cost += _act_at_the_depot(problem, episode, action)
    else:
        cost += move(problem, episode, action)
        if is_a_visit:
            show_departure(problem, state, episode.picture, state.depot)
    if is_a_visit:
        episode.picture.nodes[action, NodeColumn.STATUS.value] = SERVED
    state.steps += 1
    update_mask(problem, state)
    if episode.done:
        state.mask[state.node] = 1  # so that no mask is ever empty
    show_vehicles(problem, state, episode.picture)
    if episode.picture.is_general:
        show_route(problem, state, episode.picture)
    return cost


@kernel
def _act_at_the_depot(problem: Problem, episode: Episode, action: int) -> float:
    """Hand over to another type of vehicle, or else end the episode and pay for those left out."""
    state, lost = episode.state, 0.0
    if action < len(state.mask) - 1:
        state.handed_over = True
        _take_vehicle(problem, state, action - len(state.status))
        return 0.0
    for node in range(problem.depots, problem.nodes):
        lost += problem.prize[node] if state.status[node] == WAITING else 0.0
    episode.totals[0]["lost_prizes"], episode.done = lost, True
    return lost


@inline
def move(problem: Problem, episode: Episode, target: int) -> float:
    """One vehicle at a time: visit a customer, return, or hand over to another depot."""
    state, log = episode.state, episode.log
    between_routes = state.node < problem.depots
    state.handed_over = between_routes and target < problem.depots
    if state.handed_over:
        _take_vehicle(problem, state, type_at(problem, state, target))
        return 0.0
    cost = _depart(problem, episode) if between_routes else 0.0
    _record(log, target)
    if target >= problem.depots:
        return cost + _visit(problem, episode, target)
    log.route_ends[log.routes] = log.count
    log.routes += 1
    episode.done = state.unserved == 0
    cost = _drive(problem, episode, target, 0.0)
    _fill_up(problem, state)
    return cost


@inline
def _record(log: Log, node: int) -> None:
    log.stops[log.count] = node
    log.count += 1


@inline
def _penalise(episode: Episode) -> float:
    episode.totals[0]["penalties"] += episode.penalty
    return episode.penalty


@inline
def _fill_up(problem: Problem, state: State) -> None:
    state.peak_load = state.collected = 0.0
    state.time = problem.ready[state.depot]
    if problem.limits_duration:
        state.busy, state.latest_departure = 0.0, problem.due[state.depot]


@kernel
def _take_vehicle(problem: Problem, state: State, vehicle_type: int) -> None:
    depot = state.node = state.depot = rules.depot_of(problem, vehicle_type)
    state.type = vehicle_type
    _fill_up(problem, state)
    if problem.timed and not problem.dynamic:
        rules.fill_times(problem, depot, False, state.homeward)
    if problem.limits_distance:
        rules.fill_distances(problem, depot, False, state.home_length)


@inline
def _depart(problem: Problem, episode: Episode) -> float:
    state, cost = episode.state, 0.0
    _record(episode.log, state.depot)
    state.used[state.type] += 1
    if problem.stochastic and state.used[state.type] > 1:
        episode.totals[0]["restocks"] += 1
    if problem.mixed_fleet:
        episode.log.types[episode.log.routes], cost = (
            state.type,
            problem.types.fixed_cost[state.type],
        )
        episode.totals[0]["fixed_costs"] += cost
    if state.used[state.type] <= problem.fleet[state.type]:
        return cost
    episode.totals[0]["extra_vehicles"] += 1
    return cost + _penalise(episode)


@inline
def _drive(problem: Problem, episode: Episode, target: int, demand: float) -> float:
    state = episode.state
    length = rules.distance(problem, state.node, target)
    travel = rules.travel_time(problem, state.node, target, length)
    episode.totals[0]["distance"] += length
    if episode.picture.is_general:
        state.length = state.length + length if target >= problem.depots else 0.0
    if problem.limits_duration:
        arrives = state.busy + travel
        state.latest_departure = rules.next_latest_departure(
            state.latest_departure, problem.due[target], arrives
        )
        state.busy = arrives + problem.service[target]
    ready = state.ready[target] if problem.dynamic else problem.ready[target]
    state.node, state.time = target, rules.service_start(state.time, travel, ready)
    return rules.leg_cost(problem, length, demand) * rules.rate_of(problem, state.type)


@inline
def _visit(problem: Problem, episode: Episode, customer: int) -> float:
    state = episode.state
    demand = episode.future.demand[customer] if problem.stochastic else problem.demand[customer]
    cost = _drive(problem, episode, customer, demand)
    if problem.dynamic:
        cost += _charge_lateness(problem, episode)
    state.time += problem.service[customer]
    state.status[customer] = SERVED
    state.unserved -= 1
    if episode.picture.is_general:
        state.required -= not rules.is_optional(problem, customer)
    if problem.stochastic:
        return cost + _meet_demand(problem, episode, demand)
    pickup = problem.pickup[customer] if problem.has_pickups else 0.0
    state.peak_load = rules.next_peak(state.peak_load, state.collected, demand, pickup)
    state.collected += pickup
    return cost


@inline
def _meet_demand(problem: Problem, episode: Episode, demand: float) -> float:
    state, totals, capacity = episode.state, episode.totals[0], problem.capacity
    load = capacity - state.peak_load
    state.peak_load = capacity - rules.load_after(load, demand, capacity)
    if demand <= load:
        return 0.0
    out = rules.distance(problem, state.depot, state.node)
    back = rules.distance(problem, state.node, state.depot)
    detour = rules.failure_trips(demand - load, capacity) * (out + back)
    state.time += detour
    totals["distance"] += detour
    totals["failures"] += 1
    return rules.failure_price(problem, out, back, demand - load)


@inline
def _charge_lateness(problem: Problem, episode: Episode) -> float:
    late = rules.lateness(episode.state.time, episode.state.due[episode.state.node])
    episode.totals[0]["lateness"] += late
    return problem.calendar.lateness_weight * late


@kernel
def _move_in_fleet(problem: Problem, episode: Episode, target: int) -> float:
    state, fleet, calendar, cost = episode.state, episode.state.fleet, problem.calendar, 0.0
    if target != state.node:
        episode.log.owners[episode.log.count] = fleet.active
        _record(episode.log, target)
        if target == 0:
            cost = _drive(problem, episode, 0, 0.0) + _charge_lateness(problem, episode)
            state.peak_load = 0.0
        else:
            if state.node == 0 and state.used[fleet.active]:
                episode.totals[0]["restocks"] += 1
            state.used[fleet.active] = 1
            cost = _visit(problem, episode, target)
            episode.totals[0]["flow_time"] += state.time - state.release[target]
            cost += calendar.flow_weight * (state.time - state.release[target])
    elif state.slice < calendar.slices:
        state.time = boundary(state.slice + 1, problem.due[0], calendar.slices)
    else:
        fleet.on_duty[fleet.active] = False
        fleet.on_duty_count -= 1
    fleet.node[fleet.active], fleet.time[fleet.active] = state.node, state.time
    fleet.peak_load[fleet.active] = state.peak_load
    episode.done = state.unserved == 0
    for vehicle in range(fleet.size if episode.done else 0):
        episode.done &= fleet.node[vehicle] == 0
    _activate_first_free(problem, episode)
    return cost


@inline
def _activate_first_free(problem: Problem, episode: Episode) -> None:
    state, fleet, slices = episode.state, episode.state.fleet, problem.calendar.slices
    first, earliest = fleet.active, float("inf")
    for vehicle in range(fleet.size):
        if fleet.on_duty[vehicle] and fleet.time[vehicle] < earliest:
            first, earliest = vehicle, fleet.time[vehicle]
    fleet.active, state.node = first, fleet.node[first]
    state.time, state.peak_load = fleet.time[first], fleet.peak_load[first]
    while state.slice < slices and boundary(state.slice + 1, problem.due[0], slices) <= state.time:
        state.slice += 1
        _release(problem, episode)


@kernel
def _release(problem: Problem, episode: Episode) -> None:
    state, future = episode.state, episode.future
    for node in range(1, problem.nodes):
        if state.status[node] == UNRELEASED and future.release[node] <= state.time:
            state.status[node], state.release[node] = WAITING, future.release[node]
            state.ready[node], state.due[node] = future.ready[node], future.due[node]
            if state.slice:
                show_node(problem, state, episode.picture, node)


@kernel
def _begin_day(problem: Problem, episode: Episode) -> None:
    state, fleet = episode.state, episode.state.fleet
    fleet.size = fleet.on_duty_count = problem.fleet[0]
    fleet.active = state.slice = 0
    for vehicle in range(len(fleet.node)):
        fleet.node[vehicle] = state.used[vehicle] = 0
        fleet.time[vehicle] = fleet.peak_load[vehicle] = 0.0
        fleet.on_duty[vehicle] = True
    for node in range(len(state.due)):
        state.release[node] = state.ready[node] = state.due[node] = 0.0
    state.due[0] = problem.due[0]
    _release(problem, episode)
