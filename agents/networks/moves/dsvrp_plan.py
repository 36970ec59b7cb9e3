"""A quick plan for the rest of a DSVRP's day, made from one observation by cheapest insertion.

The plan serves only as a source of features. Its costs are estimates, and the mask decides what is legal.
"""

import numpy as np

from vrpgym.compiled import (
    Floats,
    FloatTable,
    Ints,
    IntTable,
    Record,
    Singles,
    SingleTable,
    inline,
    kernel,
)
from vrpgym.core.dsvrp.observation import DsvrpClockColumn, DsvrpNodeColumn, DsvrpVehicleColumn
from vrpgym.core.feature_observation import VrpNodeColumn
from vrpgym.core.observation import ClockColumn as Clock
from vrpgym.core.observation import NodeColumn as Node
from vrpgym.core.observation import VehicleColumn as Vehicle
from vrpgym.core.state import DRIVING, IDLE, UNRELEASED, WAITING

from .observed_state import FAR, due_of, length

NOBODY = -1
# A request that has not called is planned if it has this chance, and is expected within this time.
_LIKELY, _HORIZON = 0.4, 1.2
_SAFETY = 0.3  # the margin on travel times and demands, in standard deviations
_LEAST_DISTANCE_WEIGHT = 0.05  # even where driving is free, short routes leave room
_HARD_LATE_COST = 5.0
_PASSES = 2  # in which each request is taken out and inserted again


class QuickPlan(Record):
    """The routes of the vehicles on duty, in the observation's units and order.

    The arrays from `xs` to `owners` have an entry for each node, and the others for each vehicle.
    """

    now: float
    speed: float
    pace: float  # the time for a unit of distance
    change: float  # when the traffic changes
    next_pace: float
    closing: float
    distance_weight: float
    lateness_weight: float
    late_cost: float
    xs: Floats
    ys: Floats
    demands: Floats
    margins: Floats  # the load beyond its mean demand without which a vehicle first reloads
    readies: Floats
    dues: Floats
    services: Floats
    calls: Floats  # when a request is expected to call; no vehicle sets out for it before
    chances: Floats  # 1 for an open request, and 0 for a node that needs no visit any more
    prizes: Floats  # `FAR` for a customer that must be served
    owners: Ints  # the vehicle that serves the node, or `NOBODY`
    order: Ints  # the nodes that may need a visit, by their due times
    count: int
    vehicles: int
    start_xs: Floats
    start_ys: Floats
    times: Floats
    loads: Floats
    capacities: Floats
    home_xs: Floats
    home_ys: Floats
    costs: Floats
    sizes: Ints
    routes: IntTable
    # For each place in a route, including that of the return:
    leaves: FloatTable  # when the vehicle is free to drive there
    latest: FloatTable  # the latest arrival that makes nobody later
    legs: FloatTable  # the distance from the place before


def make_plan(nodes: int, vehicles: int) -> QuickPlan:
    """Allocate a `QuickPlan` with room for this many nodes and vehicles."""
    lists = [name for name, kind in QuickPlan.__annotations__.items() if kind in (Ints, Floats)]
    arrays = {name: np.zeros(max(nodes, vehicles)) for name in lists}
    tables = {name: np.zeros((vehicles, nodes)) for name in ("routes", "leaves", "latest", "legs")}
    return QuickPlan(**arrays, **tables)


@kernel
def read_day(plan: QuickPlan, nodes: SingleTable, vehicles: SingleTable, clock: Singles) -> None:
    """Fill `plan` from the arrays of one observation, with empty routes."""
    _read_clock(plan, clock)
    plan.count = plan.vehicles = 0
    for node in range(len(nodes)):
        _read_node(plan, nodes[node], node, clock[DsvrpClockColumn.SERVICE_MEAN.value])
    for vehicle in range(len(vehicles)):
        if vehicles[vehicle, Vehicle.ON_DUTY.value]:
            _read_vehicle(plan, vehicles[vehicle], nodes, vehicle)


@inline
def _read_clock(plan: QuickPlan, clock: Singles) -> None:
    mean, std = clock[DsvrpClockColumn.TRAVEL_MEAN.value], clock[DsvrpClockColumn.TRAVEL_STD.value]
    plan.now, plan.closing = clock[Clock.TIME.value], clock[Clock.DAY.value] or FAR
    plan.pace = (mean + _SAFETY * std) / clock[DsvrpClockColumn.SPEED.value]
    plan.next_pace = (mean + _SAFETY * std) / clock[DsvrpClockColumn.NEXT_SPEED.value]
    plan.speed = 1 / plan.pace
    plan.change = clock[DsvrpClockColumn.NEXT_PERIOD.value] or FAR
    plan.distance_weight = max(
        clock[DsvrpClockColumn.DISTANCE_WEIGHT.value], _LEAST_DISTANCE_WEIGHT
    )
    plan.lateness_weight = clock[Clock.LATENESS_WEIGHT.value]
    plan.late_cost = clock[DsvrpClockColumn.LATE_COST.value]
    plan.late_cost += _HARD_LATE_COST * clock[DsvrpClockColumn.HARD_WINDOWS.value]


@inline
def _read_node(plan: QuickPlan, row: Singles, node: int, service_factor: float) -> None:
    status = row[Node.STATUS.value]
    plan.xs[node], plan.ys[node] = row[Node.X.value], row[Node.Y.value]
    plan.demands[node] = row[Node.DEMAND.value]
    plan.margins[node] = _SAFETY * row[Node.DEMAND_STD.value]
    plan.readies[node], plan.dues[node] = row[Node.READY.value], due_of(row)
    plan.services[node] = service_factor * row[Node.SERVICE.value]
    is_optional = row[VrpNodeColumn.OPTIONAL.value] > 0
    plan.prizes[node] = row[VrpNodeColumn.PRIZE.value] if is_optional else FAR
    plan.chances[node], plan.calls[node] = status == WAITING and not row[Node.DEPOT.value], 0.0
    plan.owners[node] = NOBODY
    if status == UNRELEASED and row[DsvrpNodeColumn.CHANCE.value]:
        first, last = row[DsvrpNodeColumn.FIRST_CALL.value], row[DsvrpNodeColumn.LAST_CALL.value]
        chance, begin = row[DsvrpNodeColumn.CHANCE.value], max(first, plan.now)
        still = chance * ((last - begin) / (last - first) if last > first else 1.0)
        plan.chances[node] = min(still / max(1 - chance + still, 1e-6), 0.99)
        plan.calls[node] = (begin + last) / 2
    if plan.chances[node] > 0:
        place = plan.count
        while place and plan.dues[plan.order[place - 1]] > plan.dues[node]:
            plan.order[place] = plan.order[place - 1]
            place -= 1
        plan.order[place] = node
        plan.count += 1


@inline
def _read_vehicle(plan: QuickPlan, row: Singles, nodes: SingleTable, vehicle: int) -> None:
    """Estimate where and when the vehicle is next free, and with which load."""
    node, activity = int(row[Vehicle.NODE.value]), row[DsvrpVehicleColumn.ACTIVITY.value]
    time, load = row[Vehicle.TIME.value], row[Vehicle.LOAD.value]
    capacity = row[DsvrpVehicleColumn.CAPACITY.value]
    if activity == IDLE:
        time = plan.now
    elif activity == DRIVING and nodes[node, Node.DEPOT.value]:
        load = capacity
    elif activity == DRIVING:
        time, load = max(time, plan.readies[node]) + plan.services[node], load - plan.demands[node]
    plan.start_xs[vehicle], plan.start_ys[vehicle] = row[Vehicle.X.value], row[Vehicle.Y.value]
    plan.home_xs[vehicle] = row[Vehicle.DEPOT_X.value]
    plan.home_ys[vehicle] = row[Vehicle.DEPOT_Y.value]
    plan.times[vehicle], plan.loads[vehicle], plan.capacities[vehicle] = time, load, capacity
    plan.sizes[vehicle], plan.vehicles = 0, vehicle + 1
    _refresh(plan, vehicle)


@inline
def arrival(plan: QuickPlan, time: float, way: float) -> float:
    """Estimate when a vehicle that leaves at `time` has covered `way`."""
    before_change = min(way, max(plan.change - time, 0.0) * plan.speed)
    return time + before_change * plan.pace + (way - before_change) * plan.next_pace


@inline
def _cost_of_lateness(plan: QuickPlan, lateness: float) -> float:
    return plan.late_cost + plan.lateness_weight * lateness if lateness > 0 else 0.0


@inline
def _drive(plan: QuickPlan, vehicle: int, extra: int, place: int, takes_notes: bool) -> float:
    x, y, time = plan.start_xs[vehicle], plan.start_ys[vehicle], plan.times[vehicle]
    home_x, home_y, load = plan.home_xs[vehicle], plan.home_ys[vehicle], plan.loads[vehicle]
    distance, cost, has_extra = 0.0, 0.0, extra != NOBODY
    for index in range(plan.sizes[vehicle] + has_extra):
        is_after = has_extra and index > place
        node = extra if has_extra and index == place else plan.routes[vehicle, index - is_after]
        way, left = length(plan.xs[node] - x, plan.ys[node] - y), time
        if takes_notes:
            plan.legs[vehicle, index] = way
        if load < plan.demands[node] + plan.margins[node]:
            way = length(x - home_x, y - home_y)
            distance, time = distance + way, arrival(plan, time, way)
            way, load = (
                length(plan.xs[node] - home_x, plan.ys[node] - home_y),
                plan.capacities[vehicle],
            )
        distance, time = distance + way, arrival(plan, max(time, plan.calls[node]), way)
        cost += plan.chances[node] * _cost_of_lateness(plan, time - plan.dues[node])
        if takes_notes:
            plan.leaves[vehicle, index], plan.latest[vehicle, index] = left, time
        time = max(time, plan.readies[node]) + plan.services[node]
        x, y, load = plan.xs[node], plan.ys[node], load - plan.chances[node] * plan.demands[node]
    way = length(x - home_x, y - home_y)
    if takes_notes:
        plan.leaves[vehicle, plan.sizes[vehicle]] = time
        plan.legs[vehicle, plan.sizes[vehicle]] = way
    cost += _cost_of_lateness(plan, arrival(plan, time, way) - plan.closing)
    return cost + plan.distance_weight * (distance + way)


@kernel
def route_cost(plan: QuickPlan, vehicle: int, extra: int, place: int) -> float:
    """Estimate the cost of a vehicle's route, with the node `extra` at `place` unless it is `NOBODY`."""
    return _drive(plan, vehicle, extra, place, False)


@kernel
def _refresh(plan: QuickPlan, vehicle: int) -> None:
    """Work out a route's cost and its tables."""
    plan.costs[vehicle], size = _drive(plan, vehicle, NOBODY, 0, True), plan.sizes[vehicle]
    latest = plan.latest[vehicle, size] = plan.closing
    for index in range(size - 1, -1, -1):
        node = plan.routes[vehicle, index]
        latest -= plan.pace * plan.legs[vehicle, index + 1] + plan.services[node]
        latest = max(min(latest, plan.dues[node]), plan.latest[vehicle, index])
        plan.latest[vehicle, index] = latest


@kernel
def cheapest_insertion(plan: QuickPlan, node: int) -> tuple[float, int, int]:
    """Return the least cost that serving `node` adds, and the vehicle and the place for it."""
    best = (FAR, 0, 0)
    for vehicle in range(plan.vehicles):
        place = _promising_place(plan, vehicle, node, best[0])
        if place != NOBODY:
            added = route_cost(plan, vehicle, node, place) - plan.costs[vehicle]
            best = (added, vehicle, place) if added < best[0] else best
    return best


@inline
def _promising_place(plan: QuickPlan, vehicle: int, node: int, limit: float) -> int:
    """Return the best place in a route if loads are ignored, or `NOBODY` if none costs under `limit`."""
    x, y, size, best = plan.xs[node], plan.ys[node], plan.sizes[vehicle], NOBODY
    there = length(x - plan.start_xs[vehicle], y - plan.start_ys[vehicle])
    for place in range(size + 1):
        following = plan.routes[vehicle, place]
        to_x = plan.xs[following] if place < size else plan.home_xs[vehicle]
        to_y = plan.ys[following] if place < size else plan.home_ys[vehicle]
        onward = length(x - to_x, y - to_y)
        cost = plan.distance_weight * (there + onward - plan.legs[vehicle, place]) + 1e-9
        if cost < limit:
            time = arrival(plan, max(plan.leaves[vehicle, place], plan.calls[node]), there)
            cost += plan.chances[node] * _cost_of_lateness(plan, time - plan.dues[node])
            time = arrival(plan, max(time, plan.readies[node]) + plan.services[node], onward)
            cost += _cost_of_lateness(plan, time - plan.latest[vehicle, place])
            if cost < limit:
                limit, best = cost, place
        there = onward
    return best


@kernel
def insert(plan: QuickPlan, node: int, vehicle: int, place: int) -> None:
    route = plan.routes[vehicle]
    for index in range(plan.sizes[vehicle], place, -1):
        route[index] = route[index - 1]
    route[place], plan.owners[node] = node, vehicle
    plan.sizes[vehicle] += 1
    _refresh(plan, vehicle)


@kernel
def remove(plan: QuickPlan, node: int) -> tuple[float, int]:
    """Take a node out of its route, and return what that saves and the place that it had."""
    vehicle, place = plan.owners[node], 0
    route, before = plan.routes[vehicle], plan.costs[vehicle]
    while route[place] != node:
        place += 1
    plan.sizes[vehicle] -= 1
    for index in range(place, plan.sizes[vehicle]):
        route[index] = route[index + 1]
    plan.owners[node] = NOBODY
    _refresh(plan, vehicle)
    return before - plan.costs[vehicle], place


@kernel
def _reinsert(plan: QuickPlan, least_chance: float) -> None:
    """Put each request with at least this chance at its cheapest place, if its prize pays for that."""
    for node in plan.order[: plan.count if plan.vehicles else 0]:
        if plan.chances[node] < least_chance or plan.calls[node] > plan.now + _HORIZON:
            continue
        if plan.owners[node] != NOBODY:
            remove(plan, node)
        added, vehicle, place = cheapest_insertion(plan, node)
        if added <= plan.prizes[node]:
            insert(plan, node, vehicle, place)


@inline
def plan_open_requests(plan: QuickPlan) -> None:
    _reinsert(plan, 1.0)


@inline
def plan_likely_requests(plan: QuickPlan) -> None:
    """Add the requests that will probably call, and improve the plan."""
    for _ in range(_PASSES):
        _reinsert(plan, _LIKELY)
