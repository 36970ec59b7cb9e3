"""Drawing the samples of times and demands on which `dsvrp_cost` can price a route."""

import numpy as np

from vrpgym.compiled import FloatTable, kernel
from vrpgym.compiled.streams import Random, uniform
from vrpgym.core import rules
from vrpgym.core.dsvrp.times import factor_so_far
from vrpgym.core.state import DRIVING, SERVING, State
from vrpgym.instances.packed import ProblemData
from vrpgym.instances.uncertainty.demand import draw_demand
from vrpgym.instances.uncertainty.factors import draw_factor

from .dsvrp_costs import dsvrp_cost
from .next_free import next_free
from .plan import Plan
from .subproblem import Samples, Subproblem

_DRAWS_PER_SAMPLE = 16


def with_samples(
    subproblem: Subproblem, count: int, random: Random, is_smooth: bool = False
) -> Subproblem:
    """Return a subproblem whose routes cost their mean over samples. It shares the vehicles' starts.

    The samples are stratified: each is from its own part of the distribution. A smooth sample is the
    mean of its part, so that a search cannot prefer the nodes whose few samples happen to be lucky.
    """
    starts, dsvrp = subproblem.starts, subproblem.dsvrp
    return subproblem.replace(
        starts=starts.replace(idle=starts.idle.copy()),
        dsvrp=dsvrp.replace(samples=_draw_samples(dsvrp.problem, count, random, is_smooth)),
    )


def _draw_samples(problem: ProblemData, count: int, random: Random, is_smooth: bool) -> Samples:
    """Return `count` samples of each node's factors and demand, in a random order."""
    draws = np.empty((4, problem.nodes, count * _DRAWS_PER_SAMPLE))
    _draw(problem, random, *draws)
    parts = np.sort(draws[:3]).reshape(3, problem.nodes, count, -1)
    keys, shares = draws[3, :, : 6 * count].reshape(-1, 2, 3, count).transpose(1, 2, 0, 3)
    ranks = (shares[..., None] * _DRAWS_PER_SAMPLE).astype(int)
    strata = parts.mean(-1) if is_smooth else np.take_along_axis(parts, ranks, -1)[..., 0]
    travel, service, demand = np.take_along_axis(strata, keys.argsort(), -1)
    delay, goods = np.zeros((2, problem.fleet.sum(), count))
    return Samples(
        count=count,
        travel=travel,
        service=service,
        demand=demand,
        delay=delay,
        goods=goods,
        penalty=rules.penalty(problem),
    )


@kernel
def _draw(
    problem: ProblemData,
    random: Random,
    travel: FloatTable,
    service: FloatTable,
    demand: FloatTable,
    keys: FloatTable,
) -> None:
    for node in range(problem.nodes):
        for column in range(travel.shape[1]):
            travel[node, column] = draw_factor(problem.travel_noise, random, -1.0)
            service[node, column] = draw_factor(problem.service_noise, random, -1.0)
            demand[node, column] = problem.demand[node]
            if problem.stochastic:
                demand[node, column] = draw_demand(problem.laws, problem.law[node], random)
            keys[node, column] = uniform(random)


@kernel
def update_sampled_starts(subproblem: Subproblem, state: State, random: Random) -> None:
    """Draw how each vehicle's present move ends, given the time that it has taken so far."""
    problem, samples, fleet = subproblem.dsvrp.problem, subproblem.dsvrp.samples, state.fleet
    for vehicle in range(fleet.size):
        node, since = int(fleet.node[vehicle]), fleet.since[vehicle]
        least_travel = least_service = -1.0
        if fleet.activity[vehicle] == DRIVING and state.time > since:
            least_travel = factor_so_far(
                problem, int(fleet.origin[vehicle]), node, since, state.time
            )
        elif fleet.activity[vehicle] == SERVING and state.time > since:
            least_service = (state.time - since) / problem.service[node]
        for sample in range(samples.count):
            travel, service = samples.travel[node, sample], samples.service[node, sample]
            if travel <= least_travel:
                travel = draw_factor(problem.travel_noise, random, least_travel)
            if service <= least_service:
                service = draw_factor(problem.service_noise, random, least_service)
            demand = samples.demand[node, sample]
            _, time, goods, _ = next_free(problem, state, vehicle, travel, service, demand)
            samples.delay[vehicle, sample] = time - subproblem.starts.time[vehicle]
            samples.goods[vehicle, sample] = goods
        subproblem.starts.idle[vehicle] = dsvrp_cost(subproblem, vehicle, subproblem.customers[:0])


@kernel
def noise_cost(sampled: Subproblem, plan: Plan) -> float:
    """Return how much more a plan costs on the samples than on the times and loads that it assumes."""
    rows, total = plan.rows, 0.0
    for vehicle in range(sampled.starts.underway):
        stops = rows.stops[vehicle, 1 : rows.size[vehicle] + 1]
        total += dsvrp_cost(sampled, vehicle, stops) - rows.cost[vehicle]
    return total
