"""A population of short annealing runs that exchange routes.

On a small subproblem, one long annealing run settles early on how the customers are grouped, and
more time then gains little. Several runs settle in different ways, and their children keep
gaining.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from vrpgym.compiled.streams import random_index

from .budget import geometric_cooling
from .costs import EPSILON
from .crossover import exchange_routes
from .search_state import SearchState
from .tours import GiantTour, TypedRoute, copy_tour, make_tour, routes_of, store

# Runs a number of iterations at a temperature, and keeps its best plan in the tour.
Walk = Callable[[GiantTour, int, float], None]

_LARGE = 500  # customers; above this size, one long run stays better for far longer
_LEAST_BUDGET = 8  # iterations per squared customer, below which one annealing does better
_MOST_FOUNDERS = 40
_FOUNDING_SHARE = 0.4  # of the iterations
_CHILDREN = 12  # per founder
_FOUNDER_TEMPERATURE, _CHILD_TEMPERATURE = 0.7, 0.05  # initial, in mean edge lengths
_HEAT_WITH_PRIZES = 4.0  # a factor on both, without which the runs keep too many routes
_COOLING_STEPS = 20


class Member(NamedTuple):
    cost: float
    routes: list[TypedRoute]


def population_for(customers: int, iterations: float) -> int:
    """Return the population size that suits a budget of so many iterations."""
    budget = iterations / max(customers, 30) ** 2
    least = _LEAST_BUDGET * max(customers / _LARGE, 1) ** 4
    return min(int(2.2 * math.sqrt(budget)), _MOST_FOUNDERS) if budget >= least else 1


def evolve(
    search_state: SearchState, walk: Walk, size: int, iterations: float, last_temperature: float
) -> None:
    """Evolve a population until the budget is spent, which is expected to take `iterations`."""
    start, budget, random = routes_of(search_state.best), search_state.budget, search_state.random
    search_state.set_plan(search_state.best)
    mean_edge = search_state.mean_edge
    heat = _HEAT_WITH_PRIZES if search_state.subproblem.problem.has_prizes else 1.0

    def annealed(routes: list[TypedRoute], length: float, temperature: float) -> Member:
        temperature *= heat
        search_state.set_plan(tour := make_tour(search_state.subproblem, routes))
        store(search_state.plan, tour)
        for step in range(_COOLING_STEPS):
            now = mean_edge * geometric_cooling(
                temperature, min(last_temperature, temperature), step / (_COOLING_STEPS - 1)
            )
            for count in search_state.iterations(
                at_once=100, most=math.ceil(length / _COOLING_STEPS)
            ):
                walk(tour, count, now)
                if tour.cost < search_state.best.cost - EPSILON:
                    copy_tour(tour, search_state.best)
        return Member(tour.cost, routes_of(tour))

    members: list[Member] = []
    while len(members) < size and not budget.exhausted:
        members.append(annealed(start, _FOUNDING_SHARE * iterations / size, _FOUNDER_TEMPERATURE))
    length = (1 - _FOUNDING_SHARE) * iterations / (_CHILDREN * size)
    while not budget.exhausted:
        # The worst members are dropped one by one, so the last children have the best parents.
        left = (1 - budget.spent) / (1 - _FOUNDING_SHARE)
        members = sorted(members)[: max(round(size * left + 1), 2)]
        receiver = random_index(random, len(members))
        donor = (receiver + 1 + random_index(random, len(members) - 1)) % len(members)
        routes = exchange_routes(
            search_state.subproblem, random, members[donor].routes, members[receiver].routes
        )
        child = annealed(routes, length, _CHILD_TEMPERATURE)
        is_new = all(abs(child.cost - member.cost) > 100 * EPSILON for member in members)
        if is_new and child.cost < members[receiver].cost:
            members[receiver] = child
