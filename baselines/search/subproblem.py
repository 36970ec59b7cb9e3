"""A static routing subproblem: the customers left to plan, and where vehicles can start."""

from typing import NamedTuple

import numpy as np

from vrpgym.compiled import (
    Flags,
    Floats,
    FloatTable,
    Ints,
    IntTable,
    Keys,
    Mode,
    Record,
    SingleTable,
    inline,
    kernel,
)
from vrpgym.core import rules
from vrpgym.core.restocking_dp import RestockingDP, highest_demand, make_restocking_dp
from vrpgym.core.state import WAITING, State
from vrpgym.instances.packed import UNLIMITED, ProblemData
from vrpgym.instances.uncertainty.scenario import Scenario
from vrpgym.support.errors import InputError, check_int
from vrpgym.support.limits import MAX_MATRIX_NODES

from .earlier_names import earlier_names

INFEASIBLE = 1e30  # the cost of a route that breaks a hard rule
NO_POOL, OVERFLOW_POOL, FIRST_POOL = range(3)
_NEIGHBOURS = 100
_PROBED = 10  # neighbours, and neighbours of theirs, that are searched for shortcuts
_REFERENCE_CELLS = 100 * 50
_REMEMBERED_ROUTES = 2**17


@inline
def round_to_single(value: float) -> float:
    """Round to single precision, because the last bits depend on the instance's units."""
    return np.float64(np.float32(value))


class RouteStarts(Record):
    """The types of route, and the state in which each starts. Arrays are indexed by route type.

    Types below `underway` are single vehicles under way, which exist even without customers. The
    next types, below `regular`, are the unused vehicles of each vehicle type. The rest are
    overflow routes beyond the fleet. They pay a penalty for each customer, which guides a search
    towards a plan that fits the fleet. In the DVRP the overflow routes are the queue.
    """

    underway: int
    regular: int
    origin: Ints
    depot: Ints
    vehicle_type: Ints  # without a mixed fleet, the depot
    pool: Ints
    time: Floats
    peak_load: Floats
    collected: Floats
    length: Floats
    busy: Floats
    latest_departure: Floats
    load_limit: Floats  # infinite unless the fleet is mixed
    fixed: Floats
    rate: Floats  # what a leg's cost is multiplied by
    idle: Floats  # the cost without customers
    room: Ints  # the number of routes that each pool can have


class Scratch(Record):
    """The working memory for computing the costs of routes."""

    restocking_dp: RestockingDP
    advantage: FloatTable
    no_advantage: FloatTable
    keys: Keys  # the hashes of the routes whose expected costs are cached
    values: Floats
    trip_cost: Floats  # DVRP: the cost of being back at the depot after so many stops
    trip_time: Floats
    trip_first: Ints


class Samples(Record):
    """Samples of a DSVRP's random times and demands. Each table has a column for each sample."""

    count: int
    travel: FloatTable  # the factor of any leg that ends at each node
    service: FloatTable  # the factor of each node's service
    demand: FloatTable
    delay: FloatTable  # how much later than planned each vehicle's route starts
    goods: FloatTable  # what each vehicle then has on board
    penalty: float  # for a route that breaks a rule in a sample


class DsvrpData(Record):
    """What a DSVRP's routes are priced with. It is empty for any other problem."""

    problem: ProblemData  # the true problem, of which the subproblem's is a plainer form
    factors: FloatTable  # the factor that a plan assumes for each leg's time
    travel_factor: float  # the one entry of `factors`, except in hindsight
    service_factor: float
    demand_variance: Floats  # times the square of the safety margin
    is_available: Flags  # whether each vehicle can still serve a customer
    goods: Floats  # what each vehicle has on board at the start of its route
    reloads_before: Flags  # for each stop of the route that was priced last
    by_distance: IntTable  # all customers, from the nearest to each node to the farthest
    samples: Samples  # if there are any, a route costs its mean over them


@earlier_names(toll="overflow_penalty", fine="route_penalty")
class Subproblem(Record):
    """A static routing problem that a search solves: a whole instance, or what is left of an episode.

    Costs are in multiples of `unit` and in single precision, so that the instance's units cannot
    change a search.
    """

    problem: ProblemData
    customers: Ints
    starts: RouteStarts
    # Exactly one of these three is true, and only its way of costing a route is compiled.
    deterministic: Mode
    stochastic: Mode
    dynamic: Mode
    is_dsvrp: Mode  # a kind of `dynamic` whose routes have a cost of their own
    simulated: bool  # whether expected costs are simulated instead of exact
    unit: float
    length_unit: float  # the distance that costs one `unit`, in the cheapest vehicle
    cost: SingleTable  # the cost of each leg; with stochastic demand, a lower bound
    cost_into: SingleTable  # the transpose of `cost`
    symmetric: bool
    travel: FloatTable  # travel times, if the problem has a clock
    lengths: FloatTable  # exact distances, under a distance limit
    prize: Floats  # the prize of each optional customer; 0 for the others
    all_prizes: float
    neighbours: IntTable  # the nearest of `customers` to each node
    has_shortcuts: bool  # a detour can be far shorter than the direct leg
    is_masked: bool  # an env will drive the plan, and its mask asks for the direct way home
    windows: bool
    ready: Floats
    due: Floats  # a hard due time includes the problem's tolerance
    release: Floats
    reloads: bool  # DVRP: a route may return to the depot on its way
    hindsight: bool  # DVRP: releases are known, so a vehicle may go and wait for one at the depot
    load_limit: float  # the limit on a route's mean demand
    trips: bool  # stochastic: routes are single loads, to be joined afterwards
    fewest_routes: int
    overflow_penalty: Floats
    route_penalty: float  # the penalty for each route fewer than `fewest_routes`
    samples: IntTable  # if simulated: demands by node and replication
    threshold: float  # if simulated: restock below this load; negative for the optimal rule
    scratch: Scratch
    dsvrp: DsvrpData


class RouteStart(NamedTuple):
    """One row of `RouteStarts`."""

    origin: int
    depot: int
    vehicle_type: int
    pool: int
    time: float = 0.0
    peak_load: float = 0.0
    collected: float = 0.0
    length: float = 0.0
    busy: float = 0.0
    latest_departure: float = np.inf


def make_subproblem(
    problem: ProblemData, state: State | None = None, hindsight: Scenario | None = None
) -> Subproblem:
    """Return the subproblem that is left in `state`, or the whole problem without a state."""
    nodes = check_int(
        "the number of nodes that a solver takes", problem.nodes, high=MAX_MATRIX_NODES
    )
    customers = np.arange(problem.depots, nodes)
    if state is not None:
        customers = np.flatnonzero(state.status[:nodes] == WAITING)
    # Ordinary customers are inserted first, then stranded ones, then optional ones.
    rank = np.isin(customers, problem.stranded) + 2 * _is_optional(problem)[customers]
    customers = customers[np.argsort(rank, kind="stable")]
    subproblem = Subproblem(
        problem=problem,
        customers=customers,
        deterministic=not (problem.stochastic or problem.dynamic),
        stochastic=problem.stochastic,
        dynamic=problem.dynamic,
        windows=bool(np.isfinite(problem.due[problem.depots :]).any()),
        ready=problem.ready,
        due=problem.due + problem.time_slack,
        is_masked=state is not None,
        release=np.zeros(nodes),
        reloads=True,
        load_limit=np.inf if problem.stochastic or problem.dynamic else problem.load_limit,
        scratch=_make_scratch(problem),
    )
    if problem.dynamic and state is not None:
        subproblem.ready = state.ready.copy()
        subproblem.due = state.due.copy()
        subproblem.release = state.release.copy()
    elif hindsight is not None:
        assert hindsight.time_windows is not None and hindsight.release_times is not None
        (subproblem.ready, subproblem.due), subproblem.release = (
            hindsight.time_windows.T,
            hindsight.release_times,
        )
        subproblem.hindsight = True
    _fill_tables(subproblem)
    subproblem.starts = _make_starts(subproblem, state)
    return subproblem


def _is_optional(problem: ProblemData) -> Flags:
    return np.isfinite(problem.prize) if problem.has_prizes else np.zeros(problem.nodes, bool)


def _cheapest_rate(problem: ProblemData) -> float:
    """Return the lowest cost per distance. `unit` includes it, so no route costs less than its legs."""
    return float(min((rate for rate in problem.types.rate if rate > 0), default=1.0))


def constrain(
    subproblem: Subproblem, vehicles: int | None, expected_load_limit: bool, trips: bool
) -> Subproblem:
    """Return a stochastic subproblem with the literature's constraints, as trips or whole tours."""
    problem, demand = subproblem.problem, subproblem.problem.demand[subproblem.customers]
    limit, starts = np.inf, subproblem.starts
    if expected_load_limit:
        if demand.max(initial=0) > problem.load_limit:
            raise InputError(
                "expected_load_limit cannot hold: a customer's mean is above the capacity"
            )
        limit = problem.load_limit
    elif trips and not problem.tariff and len(demand):
        # Where a load serves only two or three customers, a trip with a failure can pay.
        limit = max(1.2 * problem.capacity, 6 * demand.mean(), demand.max())
    if vehicles is not None:
        check_int("vehicles", vehicles, 1, len(demand))
        room = vehicles if expected_load_limit or not trips else UNLIMITED
        starts = starts.replace(pool=np.minimum(starts.pool, FIRST_POOL), room=[0, UNLIMITED, room])
    trips = trips or expected_load_limit
    return subproblem.replace(
        load_limit=limit, starts=starts, trips=trips, fewest_routes=vehicles or 0
    )


def budget_scale(subproblem: Subproblem) -> float:
    """Return the factor, at most 1, by which a default budget shrinks on a stochastic subproblem.

    The factor is below 1 if the restocking dynamic program has more cells than on 100 generated
    customers. A default run's time then grows about linearly with the number of customers.
    """
    if not subproblem.stochastic:
        return 1.0
    return min(
        _REFERENCE_CELLS / (max(len(subproblem.customers), 1) * subproblem.problem.capacity), 1.0
    )


def _make_scratch(problem: ProblemData) -> Scratch:
    if problem.stochastic:
        return Scratch(
            restocking_dp=make_restocking_dp(problem.capacity, highest_demand(problem)),
            keys=np.zeros(_REMEMBERED_ROUTES, np.uint64),
            values=np.zeros(_REMEMBERED_ROUTES),
        )
    cost, time, first = np.zeros((3, problem.nodes + 1))
    return Scratch(trip_cost=cost, trip_time=time, trip_first=first)


def _fill_tables(subproblem: Subproblem) -> None:
    """Fill in the subproblem's matrices, neighbour lists and penalties."""
    problem, customers, nodes = subproblem.problem, subproblem.customers, subproblem.problem.nodes
    subproblem.cost = np.empty((nodes, nodes), np.float32)
    if problem.timed:
        subproblem.travel = np.empty((nodes, nodes))
    if problem.limits_distance:
        subproblem.lengths = np.empty((nodes, nodes))
    _fill_costs(subproblem, np.empty(nodes))
    subproblem.length_unit = subproblem.unit
    subproblem.unit = subproblem.unit * _cheapest_rate(problem)
    subproblem.prize = np.zeros(nodes)
    if problem.has_prizes:
        subproblem.prize = (
            np.where(_is_optional(problem), problem.prize, 0) / subproblem.unit
        ).astype(np.float32)
        subproblem.all_prizes = subproblem.prize[customers].sum()
    cost, depots = subproblem.cost, problem.depots
    if problem.tariff:  # the way back is free, so a restock can beat the direct leg
        np.minimum(cost[depots:], cost[:depots].min(0), out=cost[depots:])
    tables: list[np.ndarray] = [cost, problem.matrix, subproblem.travel]
    is_plane = not (
        problem.has_matrix or problem.tariff or problem.open_routes or problem.has_durations
    )
    subproblem.symmetric = is_plane or all(np.array_equal(table, table.T) for table in tables)
    subproblem.cost_into = cost if subproblem.symmetric else cost.T
    subproblem.neighbours = np.zeros(
        (nodes, max(min(_NEIGHBOURS, len(customers) - 1), 0)), np.int32
    )
    for rows in np.array_split(np.arange(nodes), 1 + nodes // 256):  # bounds the temporaries
        apart = np.minimum(cost[rows][:, customers], subproblem.cost_into[rows][:, customers])
        if problem.tariff:
            apart = np.hypot(
                *(axis[rows, None] - axis[customers] for axis in (problem.x, problem.y))
            )
        apart[rows[:, None] == customers] = np.inf
        subproblem.neighbours[rows] = customers[
            smallest_columns(apart.astype(np.float32), subproblem.neighbours.shape[1])
        ]
    subproblem.has_shortcuts = (
        problem.has_matrix and not problem.tariff and _has_shortcuts(subproblem)
    )
    max_cost = max(float(cost.max()), 1.0) + problem.failure_cost / subproblem.unit
    if problem.mixed_fleet or problem.has_prizes:
        max_cost *= problem.max_rate / _cheapest_rate(problem)
        max_cost += (
            problem.types.fixed_cost.max(initial=0) / subproblem.unit + subproblem.all_prizes
        )
    if problem.dynamic:
        weight = 1 + problem.day.lateness_weight + problem.day.flow_weight
        max_cost = float(np.float32((max_cost + problem.due[0] / subproblem.unit) * weight * nodes))
    subproblem.route_penalty = 20 * max_cost
    subproblem.overflow_penalty = (
        subproblem.route_penalty * (1 + problem.demand / (problem.demand.mean() or 1))
    ).astype(np.float32)


def _has_shortcuts(subproblem: Subproblem) -> bool:
    """Return whether many detours are over a tenth shorter than the direct leg.

    Rounding and road maps break the triangle inequality too, but seldom by that much.
    """
    origins = np.arange(subproblem.problem.nodes)[:, None, None]
    by_way_of = subproblem.neighbours[:, :_PROBED, None]
    targets = subproblem.neighbours[by_way_of[..., 0], :_PROBED]
    detours = subproblem.cost[origins, by_way_of] + subproblem.cost[by_way_of, targets]
    is_shorter = detours < 0.9 * subproblem.cost[origins, targets]
    return bool(is_shorter.sum() > 0.02 * is_shorter.size)


def smallest_columns(apart: SingleTable, count: int) -> IntTable:
    """Return each row's `count` smallest columns in order. Ties go to the lower column."""
    keys = apart.view(np.int32).astype(np.int64) << 32 | np.arange(apart.shape[1])
    if 0 < count < keys.shape[1] // 2:
        keys = np.partition(keys, count)[:, :count]
    return (np.sort(keys)[:, :count] & 0xFFFFFFFF).astype(np.int32)


@kernel
def _fill_costs(subproblem: Subproblem, lengths: Floats) -> None:
    problem, total = subproblem.problem, 0.0
    rules.fill_distances(problem, 0, True, lengths)
    for customer in subproblem.customers:
        length = min(lengths[customer], problem.longest_allowed)
        total += rules.leg_cost(problem, length, problem.demand[customer])
    subproblem.unit = total / len(subproblem.customers) if total > 0 else 1.0
    for origin in range(problem.nodes):
        rules.fill_distances(problem, origin, True, lengths)
        for target in range(problem.nodes):
            leg = rules.leg_cost(problem, lengths[target], problem.demand[target])
            subproblem.cost[origin, target] = min(leg / subproblem.unit, 1e9)
        for target in range(len(subproblem.lengths)):
            subproblem.lengths[origin, target] = lengths[target]
        for target in range(len(subproblem.travel)):
            subproblem.travel[origin, target] = rules.travel_time(
                problem, origin, target, lengths[target]
            )


def _underway(problem: ProblemData, state: State | None) -> list[RouteStart]:
    if state is None:
        return [RouteStart(0, 0, 0, NO_POOL)] * (int(problem.fleet[0]) if problem.dynamic else 0)
    if problem.dynamic:
        fleet = state.fleet
        return [
            RouteStart(fleet.node[v], 0, 0, NO_POOL, fleet.time[v], fleet.peak_load[v])
            for v in np.flatnonzero(fleet.on_duty[: fleet.size])
        ]
    if state.node < problem.depots and not state.handed_over:
        return []
    so_far = state.time, state.peak_load, state.collected, state.length, state.busy
    return [
        RouteStart(state.node, state.depot, state.type, NO_POOL, *so_far, state.latest_departure)
    ]


def _make_starts(subproblem: Subproblem, state: State | None) -> RouteStarts:
    problem = subproblem.problem
    homes = list(enumerate(problem.types.depot if problem.mixed_fleet else range(problem.depots)))
    underway, room = _underway(problem, state), problem.fleet.copy()
    fresh = [
        RouteStart(d, d, t, FIRST_POOL + t, problem.ready[d])
        for t, d in homes
        if not problem.dynamic
    ]
    beyond = [RouteStart(d, d, t, OVERFLOW_POOL, problem.ready[d]) for t, d in homes]
    route_types = underway + fresh + beyond
    load_limit = np.full(len(route_types), np.inf)
    fixed = np.zeros(len(route_types))
    rate = np.ones(len(route_types))
    if problem.mixed_fleet:
        types, vehicle_types = problem.types, [start.vehicle_type for start in route_types]
        load_limit = types.load_limit[vehicle_types]
        fixed = (types.fixed_cost[vehicle_types] / subproblem.unit).astype(np.float32)
        fixed[: len(underway)] = 0  # it is paid, or can no longer be avoided
        rate = (types.rate[vehicle_types] / _cheapest_rate(problem)).astype(np.float32)
    idle = rate * [float(subproblem.cost[start.origin, start.depot]) for start in route_types]
    if state is not None and not problem.dynamic:
        room = room[: len(homes)] - state.used[: len(homes)]
        if state.handed_over:  # this vehicle must leave: no hand-over follows another
            room[state.type] -= 1
            idle[0] = 1e3 * subproblem.route_penalty
    return RouteStarts(
        underway=len(underway),
        regular=len(underway) + len(fresh),
        idle=idle,
        load_limit=load_limit,
        fixed=fixed,
        rate=rate,
        room=[0, UNLIMITED, *room],
        **dict(zip(RouteStart._fields, zip(*route_types, strict=True), strict=True)),
    )


# Earlier names, which released programs may import.
Starts = RouteStarts
Task = Subproblem
Start = RouteStart
make_task = make_subproblem
lightness = budget_scale
