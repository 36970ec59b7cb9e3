"""A plan that a search can change in place, and take back."""

import numpy as np

from vrpgym.compiled import (
    Flags,
    Floats,
    FloatTable,
    Ints,
    IntTable,
    Record,
    SingleTable,
    inline,
    kernel,
)
from vrpgym.core import rules

from .costs import departure_window, rate_of, route_cost, visit_time, way_home
from .task import HARD, SOFT, Task


class Rows(Record):
    """One row per slot: the origin, the customers, the depot. Gap g lies after `stops[slot, g]`."""

    stops: IntTable
    legs: SingleTable  # the cost of each gap
    size: Ints  # customers
    kind: Ints
    load: Floats  # deliveries, those before the origin included
    floor: Floats  # legs at the kind's rate, and tolls: a lower bound on `price`
    price: Floats


class Limits(Record):
    """What makes an insertion check take constant time. Tables run over slots and gaps."""

    depart: FloatTable
    latest: FloatTable  # start of service that keeps the rest of the route on time
    busy: FloatTable  # under departure times: the driving and serving so far
    leave_by: Floats  # and the latest that a route can leave
    peak_before: FloatTable
    peak_after: FloatTable
    variance: Floats  # of a route's demand
    spare_length: Floats  # that the distance limit leaves a route, as a cost
    prize: Floats  # that a route collects
    first_gap: Ints  # where deliveries come first: the first that may take a pickup
    last_gap: Ints  # and the last that may take a delivery


class Plan(Record):
    """The first slots belong to the vehicles under way. The others are free while they are empty."""

    slots: int  # that have been used
    routes: int  # that have customers
    cost: float  # as of the last `commit`
    rows: Rows
    limits: Limits
    slot_of: Ints
    holds: Ints  # the pool that each slot counts against, or -1
    used: Ints  # routes per pool
    stale: Flags  # the local search's index of a slot is out of date
    saved: Rows  # the touched slots as they were at the last `commit`
    touched: Ints
    touched_count: int
    is_touched: Flags


def make_plan(task: Task) -> Plan:
    problem, longest = task.problem, len(task.customers)
    if task.scoring == HARD:
        lightest_first = np.sort(problem.demand[task.customers]).cumsum()
        longest = int(np.searchsorted(lightest_first, problem.load_limit * (1 + 1e-9), "right"))
    shape = len(task.customers) + task.starts.underway + 2, longest + 2

    def rows() -> Rows:
        size, kind, load, floor, price = np.zeros((5, shape[0]))
        stops, legs = np.zeros(shape, np.int32), np.zeros(shape, np.float32)
        return Rows(
            stops=stops, legs=legs, size=size, kind=kind, load=load, floor=floor, price=price
        )

    limits = Limits(
        **{
            name: np.zeros(shape[0])
            for name in ("variance", "spare_length", "prize", "first_gap", "last_gap")
        }
    )
    if problem.timed:
        limits.depart, limits.latest = np.zeros(shape), np.zeros(shape)
    if problem.has_departures:
        limits.busy, limits.leave_by = np.zeros(shape), np.zeros(shape[0])
    if problem.has_pickups:
        limits.peak_before, limits.peak_after = np.zeros(shape), np.zeros(shape)
    plan = Plan(
        rows=rows(),
        saved=rows(),
        limits=limits,
        slot_of=np.zeros(problem.nodes),
        holds=np.full(shape[0], -1),
        used=np.zeros(len(task.starts.room)),
        stale=np.ones(shape[0]),
        touched=np.zeros(shape[0]),
        is_touched=np.zeros(shape[0]),
    )
    clear(task, plan)
    return plan


@inline
def customers_of(plan: Plan, slot: int) -> Ints:
    return plan.rows.stops[slot, 1 : plan.rows.size[slot] + 1]


@inline
def has_room(task: Task, plan: Plan, kind: int) -> bool:
    pool = task.starts.pool[kind]
    return bool(plan.used[pool] < task.starts.room[pool])


@inline
def fleet_fine(task: Task, routes: int) -> float:
    return task.fine * max(task.fewest_routes - routes, 0)


@kernel
def clear(task: Task, plan: Plan) -> None:
    for slot in range(max(plan.slots, task.starts.underway)):
        _start_empty(task, plan, slot, slot if slot < task.starts.underway else task.starts.regular)
        _refresh(task, plan, slot)
    plan.slots = task.starts.underway
    commit(task, plan)


@kernel
def _start_empty(task: Task, plan: Plan, slot: int, kind: int) -> None:
    rows, origin, depot = plan.rows, task.starts.origin[kind], task.starts.depot[kind]
    rows.stops[slot, 0], rows.stops[slot, 1] = origin, depot
    rows.legs[slot, 0] = task.cost[origin, depot]
    rows.floor[slot] = rate_of(task, kind) * task.cost[origin, depot]
    rows.size[slot], rows.kind[slot], rows.load[slot] = 0, kind, task.starts.peak_load[kind]
    rows.price[slot] = route_cost(task, kind, customers_of(plan, slot))
    plan.stale[slot] = True


@kernel
def free_slot(task: Task, plan: Plan, kind: int) -> int:
    """An empty route of `kind`."""
    if kind < task.starts.underway:
        return kind
    slot = task.starts.underway
    while slot < plan.slots and plan.rows.size[slot]:
        slot += 1
    plan.slots = max(plan.slots, slot + 1)
    _start_empty(task, plan, slot, kind)
    return slot


@kernel
def _copy_row(source: Rows, target: Rows, slot: int) -> None:
    for place in range(source.size[slot] + 2):
        target.stops[slot, place] = source.stops[slot, place]
        target.legs[slot, place] = source.legs[slot, place]
    target.size[slot], target.kind[slot] = source.size[slot], source.kind[slot]
    target.load[slot], target.floor[slot] = source.load[slot], source.floor[slot]
    target.price[slot] = source.price[slot]


@inline
def _touch(plan: Plan, slot: int) -> None:
    if not plan.is_touched[slot]:
        plan.is_touched[slot], plan.touched[plan.touched_count] = True, slot
        plan.touched_count += 1
        _copy_row(plan.rows, plan.saved, slot)


@kernel
def set_route(task: Task, plan: Plan, slot: int, stops: Ints, price: float) -> None:
    """`stops` must not be a view of the slot's own row."""
    _touch(plan, slot)
    rows, kind = plan.rows, plan.rows.kind[slot]
    node, load, floor = rows.stops[slot, 0], task.starts.peak_load[kind], 0.0
    for gap in range(len(stops) + 1):
        stop = stops[gap] if gap < len(stops) else task.starts.depot[kind]
        rows.stops[slot, gap + 1], rows.legs[slot, gap] = stop, task.cost[node, stop]
        floor += rate_of(task, kind) * task.cost[node, stop] + (
            _toll(task, kind, stop) if gap < len(stops) else 0.0
        )
        load += task.problem.demand[stop]
        node, plan.slot_of[stop] = stop, slot
    rows.size[slot], rows.load[slot], rows.floor[slot], rows.price[slot] = (
        len(stops),
        load,
        floor,
        price,
    )
    _refresh(task, plan, slot)


@kernel
def set_kind(task: Task, plan: Plan, slot: int, kind: int) -> None:
    """Give a route to another kind of its depot. The price is left to `reprice`."""
    _touch(plan, slot)
    rows = plan.rows
    rows.kind[slot], rows.floor[slot] = kind, 0.0
    for gap in range(rows.size[slot] + 1):
        rows.floor[slot] += rate_of(task, kind) * rows.legs[slot, gap]
    _refresh(task, plan, slot)


@inline
def _toll(task: Task, kind: int, customer: int) -> float:
    return float(task.toll[customer]) if kind >= task.starts.regular else 0.0


@kernel
def insert(task: Task, plan: Plan, slot: int, gap: int, customer: int) -> None:
    """Like `remove`, it leaves the price to `reprice`."""
    _touch(plan, slot)
    rows = plan.rows
    stops, legs = rows.stops[slot], rows.legs[slot]
    for place in range(rows.size[slot] + 1, gap, -1):
        stops[place + 1], legs[place] = stops[place], legs[place - 1]
    into, onward = task.cost_into[customer, stops[gap]], task.cost[customer, stops[gap + 2]]
    detour = rate_of(task, rows.kind[slot]) * (float(into) + float(onward) - float(legs[gap]))
    rows.floor[slot] += _toll(task, rows.kind[slot], customer) + detour
    stops[gap + 1], legs[gap], legs[gap + 1] = customer, into, onward
    rows.size[slot] += 1
    rows.load[slot] += task.problem.demand[customer]
    plan.slot_of[customer] = slot
    _refresh(task, plan, slot)


@kernel
def remove(task: Task, plan: Plan, slot: int, first: int, count: int) -> None:
    """Take out `count` customers from place `first` on."""
    _touch(plan, slot)
    rows = plan.rows
    stops, legs, rate = rows.stops[slot], rows.legs[slot], rate_of(task, rows.kind[slot])
    for place in range(first, first + count):
        rows.floor[slot] -= _toll(task, rows.kind[slot], stops[place]) + rate * legs[place]
        rows.load[slot] -= task.problem.demand[stops[place]]
        plan.slot_of[stops[place]] = -1
    rows.size[slot] -= count
    for place in range(first, rows.size[slot] + 2):
        stops[place], legs[place] = stops[place + count], legs[place + count]
    rows.floor[slot] -= rate * legs[first - 1]
    legs[first - 1] = task.cost[stops[first - 1], stops[first]]
    rows.floor[slot] += rate * legs[first - 1]
    _refresh(task, plan, slot)


@inline
def _refresh(task: Task, plan: Plan, slot: int) -> None:
    pool = task.starts.pool[plan.rows.kind[slot]] if plan.rows.size[slot] else -1
    if pool != plan.holds[slot]:
        if plan.holds[slot] >= 0:
            plan.used[plan.holds[slot]] -= 1
            plan.routes -= 1
        if pool >= 0:
            plan.used[pool] += 1
            plan.routes += 1
        plan.holds[slot] = pool
    plan.stale[slot] = True
    problem = task.problem
    if (
        problem.timed
        or problem.has_pickups
        or problem.stochastic
        or problem.has_prizes
        or problem.has_route_rules
    ):
        _update_limits(task, plan, slot)


@kernel
def _update_limits(task: Task, plan: Plan, slot: int) -> None:
    problem, limits, starts = task.problem, plan.limits, task.starts
    stops, size, kind = plan.rows.stops[slot], plan.rows.size[slot], plan.rows.kind[slot]
    if problem.timed:
        depart, latest = limits.depart[slot], limits.latest[slot]
        depart[0], latest[size + 1] = starts.time[kind], task.due[stops[size + 1]]
        if problem.has_departures:
            depart[0], limits.leave_by[slot] = departure_window(task, kind, stops[1 : size + 1])
        for place in range(1, size + 1):
            start = visit_time(task, stops[place - 1], depart[place - 1], stops[place])
            depart[place] = start + problem.service[stops[place]]
        for place in range(size, 0, -1):
            stop = stops[place]
            leave_by = latest[place + 1] - task.travel[stop, stops[place + 1]]
            leave_by = min(leave_by, latest[size + 1] - way_home(task, stop, stops[size + 1]))
            latest[place] = min(task.due[stop], leave_by - problem.service[stop])
        if problem.has_departures:
            busy, first_leg = limits.busy[slot], task.travel[stops[0], stops[1]]
            limits.leave_by[slot] = min(limits.leave_by[slot], latest[1] - first_leg)
            for place in range(1, size + 1):
                stop = stops[place]
                busy[place] = busy[place - 1] + task.travel[stops[place - 1], stop]
                busy[place] += problem.service[stop]
    if problem.has_pickups:
        before, after = limits.peak_before[slot], limits.peak_after[slot]
        load = after[0] = plan.rows.load[slot] - starts.peak_load[kind] + starts.collected[kind]
        before[0] = plan.rows.load[slot]
        for place in range(1, size + 1):
            load += problem.pickup[stops[place]] - problem.demand[stops[place]]
            before[place], after[place] = max(before[place - 1], load), load
        for place in range(size - 1, -1, -1):
            after[place] = max(after[place], after[place + 1])
    if problem.deliveries_first:
        limits.first_gap[slot], limits.last_gap[slot] = (
            0,
            -1 if starts.collected[kind] > 0 else size,
        )
        for place in range(1, size + 1):
            if problem.demand[stops[place]] > 0:
                limits.first_gap[slot] = place
            if problem.pickup[stops[place]] > 0:
                limits.last_gap[slot] = min(limits.last_gap[slot], place - 1)
    if problem.limits_distance:
        spare = problem.distance_limit + problem.distance_slack - starts.length[kind]
        for gap in range(size + 1):
            spare -= task.lengths[stops[gap], stops[gap + 1]]
        limits.spare_length[slot] = spare / task.length_unit
    if problem.has_prizes:
        limits.prize[slot] = 0.0
        for place in range(1, size + 1):
            limits.prize[slot] += task.prize[stops[place]]
    if problem.stochastic:
        limits.variance[slot] = 0.0
        for place in range(1, size + 1):
            limits.variance[slot] += problem.laws.std[problem.law[stops[place]]] ** 2


@inline
def can_leave_together(task: Task, plan: Plan, slot: int, customer: int) -> bool:
    problem, limits = task.problem, plan.limits
    is_in_time = problem.first_departure[customer] <= limits.leave_by[slot]
    return bool(is_in_time and limits.depart[slot, 0] <= problem.last_departure[customer])


@inline
def gap_fits(task: Task, plan: Plan, slot: int, gap: int, customer: int, load_limit: float) -> bool:
    """Whether the pickups, the route limit and the hard windows allow an insertion."""
    problem, limits = task.problem, plan.limits
    if problem.has_pickups:
        before, after = limits.peak_before[slot, gap], limits.peak_after[slot, gap]
        demand, pickup = problem.demand[customer], problem.pickup[customer]
        if not rules.load_fits(before, after, demand, pickup, load_limit):
            return False
    if not problem.timed:
        return True
    stops, latest = plan.rows.stops[slot], limits.latest[slot, gap + 1]
    leaves = limits.depart[slot, gap]
    if problem.has_departures:
        leaves = max(leaves, problem.first_departure[customer] + limits.busy[slot, gap])
    earliest = max(leaves, task.ready[customer])
    if not rules.time_fits(earliest, task.due[customer], problem.service[customer], 0.0, latest):
        return False  # known without a look into the matrix
    into = (
        task.travel[customer, stops[gap]] if task.symmetric else task.travel[stops[gap], customer]
    )
    start = rules.service_start(leaves, into, task.ready[customer])
    onward = task.travel[customer, stops[gap + 1]]
    due, service, depot = (
        task.due[customer],
        problem.service[customer],
        stops[plan.rows.size[slot] + 1],
    )
    gets_home = rules.time_fits(
        start, due, service, way_home(task, customer, depot), task.due[depot]
    )
    return gets_home and rules.time_fits(start, due, service, onward, latest)


@inline
def least_change(task: Task, plan: Plan) -> float:
    """A lower bound on what the routes cost more than at the last `commit`."""
    change, bound = 0.0, plan.rows.price if task.scoring == SOFT else plan.rows.floor
    for index in range(plan.touched_count):
        change += bound[plan.touched[index]] - plan.saved.price[plan.touched[index]]
    return change


@kernel
def reprice(task: Task, plan: Plan) -> None:
    for index in range(plan.touched_count):
        slot = plan.touched[index]
        plan.rows.price[slot] = route_cost(task, plan.rows.kind[slot], customers_of(plan, slot))


@inline
def total_cost(task: Task, plan: Plan) -> float:
    total = fleet_fine(task, plan.routes)
    for slot in range(plan.slots):
        total += plan.rows.price[slot]
    if task.problem.has_prizes:
        lost = task.all_prizes
        for slot in range(plan.slots):
            lost -= plan.limits.prize[slot]
        total += lost
    return total


@kernel
def commit(task: Task, plan: Plan) -> None:
    for index in range(plan.touched_count):
        plan.is_touched[plan.touched[index]] = False
    plan.touched_count, plan.cost = 0, total_cost(task, plan)


@kernel
def undo(task: Task, plan: Plan) -> None:
    for index in range(plan.touched_count if task.problem.has_prizes else 0):
        for customer in customers_of(plan, plan.touched[index]):
            plan.slot_of[customer] = -1  # unless it was served before
    for index in range(plan.touched_count):
        slot = plan.touched[index]
        _copy_row(plan.saved, plan.rows, slot)
        for place in range(1, plan.rows.size[slot] + 1):
            plan.slot_of[plan.rows.stops[slot, place]] = slot
        _refresh(task, plan, slot)
        plan.is_touched[slot] = False
    plan.touched_count = 0
