"""The subproblems of a DSVRP: what is left in a state, or a whole scenario in hindsight.

The search sees a plain dynamic problem with one route for each vehicle. Its routes are priced by
`dsvrp_cost`, which reads the true problem.
"""

import numpy as np

from vrpgym.compiled import Flags, FloatTable, IntTable, kernel
from vrpgym.compiled.streams import Random
from vrpgym.core import rules
from vrpgym.core.dsvrp.times import leg_time
from vrpgym.core.state import State
from vrpgym.instances.model import Instance
from vrpgym.instances.packed import UNLIMITED, ProblemData, pack
from vrpgym.instances.packed.times import GAMMA, LOGNORMAL, NoiseData
from vrpgym.instances.uncertainty.scenario import Scenario, ScenarioData
from vrpgym.instances.uncertainty.travel_times import TravelTimeSource, travel_factor
from vrpgym.support.errors import check_int
from vrpgym.support.limits import MAX_MATRIX_NODES

from .dsvrp_costs import dsvrp_cost
from .next_free import can_serve_more, next_free
from .subproblem import (
    NO_POOL,
    OVERFLOW_POOL,
    DsvrpData,
    RouteStarts,
    Samples,
    Scratch,
    Subproblem,
    smallest_columns,
)

_SOFT_SAFETY, _HARD_SAFETY = 0.3, 3.0  # the default margins on times, in standard deviations
_DEMAND_SAFETY = 0.8  # the margin on the demand of a trip
_TIE_BREAK = 30  # where distance is free, a typical stake is worth so many trips from the depot
_NEIGHBOURS = 100


def margin_for(problem: ProblemData, safety: float | None) -> float:
    """Return the safety margin on times. By default it is large where lateness breaks a rule."""
    is_strict = problem.day.hard_windows or problem.day.overtime_cost > 0
    return (_HARD_SAFETY if is_strict else _SOFT_SAFETY) if safety is None else safety


def has_free_driving(subproblem: Subproblem) -> bool:
    """Return whether a vehicle drives for free. The search then charges a little, to break ties."""
    if not subproblem.is_dsvrp:
        return False
    problem = subproblem.dsvrp.problem
    return not (problem.day.distance_weight and problem.types.rate.all())


def _planned_factor(noise: NoiseData, safety: float) -> float:
    highest = np.inf if noise.family in (LOGNORMAL, GAMMA) else noise.values[-1]
    return float(min(noise.mean + safety * noise.std, highest))


def make_dsvrp_subproblem(problem: ProblemData, safety: float) -> Subproblem:
    """Return the subproblem with every customer, on expected times with a margin.

    `update_starts` and `with_customers` then fit it to a state.
    """
    nodes = check_int(
        "the number of nodes that a solver takes", problem.nodes, high=MAX_MATRIX_NODES
    )
    travel = _planned_factor(problem.travel_noise, safety)
    service = _planned_factor(problem.service_noise, safety)
    factors = np.full((nodes, nodes), travel)
    subproblem = _make(problem, factors, problem.demand, problem.service * service)
    subproblem.dsvrp.travel_factor, subproblem.dsvrp.service_factor = travel, service
    if problem.stochastic:
        subproblem.dsvrp.demand_variance[:] = (_DEMAND_SAFETY * problem.laws.std[problem.law]) ** 2
    return subproblem


def hindsight_dsvrp_subproblem(instance: Instance, scenario: Scenario) -> Subproblem:
    """Return the subproblem of one who knows the scenario's calls, demands and factors."""
    problem, data = pack(instance), ScenarioData(random=Random())
    nodes = check_int(
        "the number of nodes that a solver takes", problem.nodes, high=MAX_MATRIX_NODES
    )
    factors = np.ones((nodes, nodes))
    if instance.travel_noise is not None:
        TravelTimeSource().pack(instance, scenario, data)
        _fill_factors(problem, data, factors)
    demand = problem.demand if scenario.demands is None else scenario.demands
    service = problem.service * (
        1 if scenario.service_factors is None else scenario.service_factors
    )
    subproblem = _make(problem, factors, demand, service)
    assert scenario.release_times is not None
    calls = np.isfinite(scenario.release_times)
    subproblem.release = np.where(calls, scenario.release_times, 0.0)
    if scenario.time_windows is not None:
        subproblem.ready, subproblem.due = scenario.time_windows.T
    is_required = subproblem.problem.prize == np.inf
    return with_customers(subproblem, calls & (np.arange(nodes) >= problem.depots), is_required)


@kernel
def _fill_factors(problem: ProblemData, data: ScenarioData, factors: FloatTable) -> None:
    for origin in range(problem.nodes):
        for target in range(problem.nodes):
            factors[origin, target] = travel_factor(problem, data, origin, target)


def _make(
    problem: ProblemData, factors: FloatTable, demand: np.ndarray, service: np.ndarray
) -> Subproblem:
    nodes, day = problem.nodes, problem.day
    customers = np.arange(problem.depots, nodes)
    prizes = problem.prize if problem.has_prizes else np.full(nodes, np.inf)
    lengths, travel = np.empty((2, nodes, nodes))
    _fill_legs(problem, factors, lengths, travel)
    length_unit = float(np.minimum(lengths[0, customers], problem.longest_allowed).mean()) or 1.0
    stakes = prizes[customers][np.isfinite(prizes[customers])]
    stake = (
        stakes.mean()
        if stakes.any()
        else day.late_cost + travel.mean() * (day.lateness_weight + day.flow_weight)
    )
    rates = day.distance_weight * (
        problem.types.rate if problem.mixed_fleet else np.ones(problem.depots)
    )
    rates = np.where(rates > 0, rates, (stake or 1.0) / _TIE_BREAK / length_unit)
    unit = float(length_unit * rates.min())
    # No route is worth as much as serving one more required customer.
    longest_day = day.horizon + nodes * (travel.max() + service.max())
    route_penalty = float(
        np.float32(
            20
            * (rules.penalty(problem) + longest_day * (day.lateness_weight + day.flow_weight))
            / unit
        )
    )
    forbidding_weight = route_penalty * unit / (1e-6 * longest_day or 1.0)
    cost = np.minimum(lengths / length_unit, 1e9).astype(np.float32)
    apart = np.minimum(cost, cost.T)[:, customers]
    apart[customers, np.arange(len(customers))] = np.inf
    subproblem = Subproblem(
        problem=problem.replace(
            **dict.fromkeys(("stochastic", "mixed_fleet", "has_pickups"), False),
            timed=True,
            has_prizes=True,
            prize=prizes,
            demand=demand,
            service=service,
            stranded=[],
            day=day.replace(lateness_weight=forbidding_weight) if day.hard_windows else day,
        ),
        customers=customers,
        dynamic=True,
        is_dsvrp=True,
        unit=unit,
        length_unit=length_unit,
        cost=cost,
        cost_into=cost.T,
        symmetric=np.array_equal(cost, cost.T) and np.array_equal(travel, travel.T),
        travel=travel,
        windows=True,
        ready=problem.ready,
        due=problem.due,
        release=np.zeros(nodes),
        reloads=day.reloads,
        load_limit=np.inf,
        route_penalty=route_penalty,
        overflow_penalty=np.full(nodes, 2 * route_penalty),
        scratch=Scratch(),
        starts=_make_starts(problem, rates / rates.min(), unit),
    )
    starts = subproblem.starts
    subproblem.dsvrp = DsvrpData(
        problem=problem,
        factors=factors,
        demand_variance=np.zeros(nodes),
        is_available=np.ones(starts.underway),
        goods=problem.capacity - starts.peak_load[: starts.underway],
        reloads_before=np.zeros(nodes),
        by_distance=customers[smallest_columns(apart, len(customers) - 1)],
        samples=Samples(),
    )
    return with_customers(subproblem, np.arange(nodes) >= problem.depots, ~np.isfinite(prizes))


@kernel
def _fill_legs(
    problem: ProblemData, factors: FloatTable, lengths: FloatTable, travel: FloatTable
) -> None:
    """Fill in each leg's length, and its time in the fastest period, which bounds every other."""
    for origin in range(problem.nodes):
        for target in range(problem.nodes):
            lengths[origin, target] = rules.distance(problem, origin, target)
            least = 0.0 if problem.open_routes and target < problem.depots else np.inf
            for period in range(len(problem.traffic.starts)):
                least = min(least, leg_time(problem, period, origin, target))
            travel[origin, target] = least * factors[origin, target]


def _make_starts(problem: ProblemData, rates: np.ndarray, unit: float) -> RouteStarts:
    """Return a start for each vehicle at its depot, and a last one for the queue."""
    vehicles = np.repeat(np.arange(len(rates)), problem.fleet)
    types, is_queue = np.append(vehicles, 0), np.arange(len(vehicles) + 1) == len(vehicles)
    depot, capacity, fixed = types, np.full(len(types), problem.capacity), np.zeros(len(types))
    if problem.mixed_fleet:
        fleet = problem.types
        depot, capacity, fixed = fleet.depot[types], fleet.capacity[types], fleet.fixed_cost[types]
    zeros = ("collected", "length", "busy", "idle")
    return RouteStarts(
        underway=len(vehicles),
        regular=len(vehicles),
        origin=depot.copy(),
        depot=depot,
        vehicle_type=types,
        pool=np.where(is_queue, OVERFLOW_POOL, NO_POOL),
        time=problem.ready[depot],
        # A vehicle with few goods counts as a full-sized one that has delivered the rest.
        peak_load=problem.capacity - problem.day.goods_share * capacity,
        **{name: np.zeros(len(types)) for name in zeros},
        latest_departure=np.full(len(types), np.inf),
        load_limit=np.full(len(types), np.inf),
        fixed=(fixed / unit).astype(np.float32),
        rate=np.where(is_queue, 1, rates[types]).astype(np.float32),
        room=[0, UNLIMITED, *np.zeros(len(rates))],
    )


def with_customers(
    subproblem: Subproblem, is_member: Flags, is_required: Flags, worth: np.ndarray | float = 1.0
) -> Subproblem:
    """Make these the subproblem's customers, in place. `worth` is a factor on their prizes."""
    problem = subproblem.dsvrp.problem
    prizes = np.where(is_required, np.inf, problem.prize if problem.has_prizes else np.inf)
    # A required customer who may not call is optional, but worth more than any detour.
    prizes[~is_required & (prizes == np.inf)] = subproblem.route_penalty * subproblem.unit / 100
    subproblem.problem.prize = prizes
    members = np.flatnonzero(is_member)
    subproblem.customers = members[np.argsort(~is_required[members], kind="stable")].astype(
        np.int32
    )
    subproblem.prize = (np.where(is_required, 0, prizes) * worth / subproblem.unit).astype(
        np.float32
    )
    subproblem.all_prizes = subproblem.prize[members].sum()
    subproblem.neighbours = np.zeros(
        (problem.nodes, max(min(_NEIGHBOURS, len(members) - 1), 0)), np.int32
    )
    _select_neighbours(subproblem.dsvrp.by_distance, is_member, subproblem.neighbours)
    return subproblem


@kernel
def _select_neighbours(by_distance: IntTable, is_member: Flags, neighbours: IntTable) -> None:
    for node in range(len(neighbours)):
        count = 0
        for other in by_distance[node]:
            if count == neighbours.shape[1]:
                break
            neighbours[node, count] = other
            count += is_member[other]


@kernel
def update_starts(subproblem: Subproblem, state: State) -> None:
    """Start each vehicle's route where and when the vehicle is expected to be free next."""
    starts, dsvrp, fleet = subproblem.starts, subproblem.dsvrp, state.fleet
    problem = dsvrp.problem
    for vehicle in range(fleet.size):
        demand = problem.demand[fleet.node[vehicle]]
        node, time, goods, collected = next_free(
            problem, state, vehicle, dsvrp.travel_factor, dsvrp.service_factor, demand
        )
        dsvrp.is_available[vehicle] = can_serve_more(problem, state, vehicle)
        starts.origin[vehicle], starts.time[vehicle] = node, time
        dsvrp.goods[vehicle], starts.collected[vehicle] = goods, collected
        starts.peak_load[vehicle] = (
            problem.capacity - goods if dsvrp.is_available[vehicle] else 2 * problem.load_limit
        )
        starts.fixed[vehicle] *= state.used[vehicle] == 0
        starts.idle[vehicle] = dsvrp_cost(subproblem, vehicle, subproblem.customers[:0])
