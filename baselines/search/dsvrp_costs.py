"""The cost of a DSVRP vehicle's route, on the times and loads that a plan assumes or on samples."""

import math

from vrpgym.compiled import Ints, inline, kernel
from vrpgym.core import rules
from vrpgym.core.dsvrp.mask import fits, full_load, load_room, load_slack
from vrpgym.core.dsvrp.times import arrival_time
from vrpgym.instances.packed.distances import road_length

from .subproblem import INFEASIBLE, Subproblem, round_to_single

_PLANNED = -1  # in the place of a sample's number


@inline
def planned_arrival(subproblem: Subproblem, origin: int, target: int, departure: float) -> float:
    """Return when a plan assumes that a leg ends. The way home of an open route takes no time."""
    problem, travel = subproblem.dsvrp.problem, subproblem.travel[origin, target]
    if len(problem.traffic.starts) == 1 or (problem.open_routes and target < problem.depots):
        return float(departure + travel)
    return arrival_time(
        problem, origin, target, departure, subproblem.dsvrp.factors[origin, target]
    )


@inline
def arrival_cost(subproblem: Subproblem, node: int, arrival: float) -> float:
    """Return what lateness and overtime cost at a stop, in the instance's units."""
    problem = subproblem.dsvrp.problem
    day, due, cost = problem.day, subproblem.due[node], 0.0
    if arrival > due + problem.time_slack:
        if day.hard_windows:
            return INFEASIBLE
        cost = day.late_cost + day.lateness_weight * (arrival - due)
    is_overtime = max(arrival, subproblem.ready[node]) > day.max_time + problem.time_slack
    return cost + day.overtime_cost * is_overtime


@inline
def _arrival(subproblem: Subproblem, origin: int, target: int, time: float, sample: int) -> float:
    if sample == _PLANNED:
        return planned_arrival(subproblem, origin, target, time)
    factor = subproblem.dsvrp.samples.travel[target, sample]
    return arrival_time(subproblem.dsvrp.problem, origin, target, time, factor)


@inline
def _round_trip(
    subproblem: Subproblem, stop: int, depot: int, time: float, sample: int
) -> tuple[float, float]:
    """Return the length of a round trip for more goods, and the time at which it ends."""
    dsvrp, problem = subproblem.dsvrp, subproblem.dsvrp.problem
    factor = (
        dsvrp.factors[stop, depot] if sample == _PLANNED else dsvrp.samples.travel[depot, sample]
    )
    at_depot = arrival_time(problem, stop, depot, time, factor)
    length = road_length(problem, stop, depot) + road_length(problem, depot, stop)
    return length, _arrival(subproblem, depot, stop, at_depot, sample)


@kernel
def dsvrp_cost(subproblem: Subproblem, vehicle: int, stops: Ints) -> float:
    """Return the cost of a vehicle's route, and note in `reloads_before` where it reloads.

    With samples, a route that is feasible as planned costs its mean over them.
    """
    samples, total = subproblem.dsvrp.samples, 0.0
    if not subproblem.dsvrp.is_available[vehicle]:
        return INFEASIBLE if len(stops) else 0.0
    planned = _drive(subproblem, vehicle, stops, int(_PLANNED))
    if not samples.count or planned >= INFEASIBLE:
        return planned
    for sample in range(samples.count):
        cost = _drive(subproblem, vehicle, stops, sample)
        total += cost if cost < INFEASIBLE else planned + samples.penalty / subproblem.unit
    return round_to_single(total / samples.count)


@kernel
def _drive(subproblem: Subproblem, vehicle: int, stops: Ints, sample: int) -> float:
    """Return the cost of a route as it is planned, or in one sample.

    A vehicle reloads before a stop that its load may not suffice for. A vehicle with no stops left
    only drives home, which is never infeasible.
    """
    dsvrp, starts, samples = subproblem.dsvrp, subproblem.starts, subproblem.dsvrp.samples
    problem, day = dsvrp.problem, dsvrp.problem.day
    vehicle_type, depot = int(starts.vehicle_type[vehicle]), int(starts.depot[vehicle])
    node, time = int(starts.origin[vehicle]), starts.time[vehicle]
    goods, collected, variance = dsvrp.goods[vehicle], starts.collected[vehicle], 0.0
    if sample != _PLANNED:
        time, goods = time + samples.delay[vehicle, sample], samples.goods[vehicle, sample]
    full, slack = full_load(problem, vehicle_type), load_slack(problem, vehicle_type)
    may_reload = day.reloads and not problem.open_routes
    legs = charges = 0.0
    for position in range(len(stops)):
        stop = int(stops[position])
        demand, service = subproblem.problem.demand[stop], subproblem.problem.service[stop]
        variance += dsvrp.demand_variance[stop]
        most, room = load_room(problem, vehicle_type, goods, collected)
        is_short = demand + math.sqrt(variance) > goods + slack
        reloads = may_reload and node != depot and (is_short or not fits(problem, stop, most, room))
        if reloads:
            time = _arrival(subproblem, node, depot, time, sample)
            legs += subproblem.cost[node, depot]
            charges += arrival_cost(subproblem, depot, time)
            node, goods, collected, variance = depot, full, 0.0, dsvrp.demand_variance[stop]
            most, room = load_room(problem, vehicle_type, goods, collected)
        if sample == _PLANNED:
            dsvrp.reloads_before[position] = reloads
        else:  # the vehicle sees this demand on arrival, so its load is then certain
            demand, variance = samples.demand[stop, sample], 0.0
            service = problem.service[stop] * samples.service[stop, sample]
        time = _arrival(subproblem, node, stop, max(time, subproblem.release[stop]), sample)
        legs += subproblem.cost[node, stop]
        charges += arrival_cost(subproblem, stop, time)
        if charges >= INFEASIBLE or not fits(problem, stop, most, room):
            return INFEASIBLE
        charges += problem.failure_cost * (demand > goods + slack)
        while problem.stochastic and demand > goods + slack:
            length, time = _round_trip(subproblem, stop, depot, time, sample)
            charges += day.distance_weight * rules.rate_of(problem, vehicle_type) * length
            demand, goods, collected = demand - goods, full, 0.0
        node, goods, collected = stop, goods - demand, collected + problem.pickup[stop]
        time = max(time, subproblem.ready[stop]) + service
        charges += day.flow_weight * (time - subproblem.release[stop])
    if node != depot and not problem.open_routes:
        legs += subproblem.cost[node, depot]
        charge = arrival_cost(subproblem, depot, _arrival(subproblem, node, depot, time, sample))
        if charge >= INFEASIBLE and len(stops):
            return INFEASIBLE
        charges += charge if charge < INFEASIBLE else 0.0
    fixed = starts.fixed[vehicle] if len(stops) else 0.0
    return float(starts.rate[vehicle] * legs + fixed + round_to_single(charges / subproblem.unit))
