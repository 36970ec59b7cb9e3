"""The cost of a plan, and the rules that it breaks."""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..instances.model import Instance
from ..instances.scenario import Scenario, resolve_scenario
from ..instances.solution import Route, Solution
from ..support.errors import InputError, flag, whole
from ..support.text import spelt
from .facts import Facts


def check(
    instance: Instance,
    routes: Iterable[Iterable[int]] | Solution,
    *,
    scenario: Scenario | int | None = None,
    vehicles: int | None = None,
    expected_load_limit: bool = False,
) -> Solution:
    """Cost a plan, and list the rules that it breaks.

    Args:
        instance: With stochastic demand the cost is the expected one under optimal restocking.
        routes: Each starts and ends at its depot. In the DVRP, one per vehicle, with its reloads.
        scenario: DVRP only. As in an episode, no vehicle sets out for a request before its release.
        vehicles: Stochastic problems only: the plan must have exactly this many routes.
        expected_load_limit: Stochastic problems only: a route's mean demand must fit.
    """
    facts = Facts(instance)
    plan = _as_routes(facts, routes.routes if isinstance(routes, Solution) else routes)
    if not instance.stochastic and (vehicles is not None or expected_load_limit):
        raise InputError("vehicles and expected_load_limit constrain only stochastic plans")
    if scenario is not None and not instance.day:
        raise InputError("only a dvrp plan has a scenario; check_episode costs what happened")
    violations, used = _coverage(facts, plan), Counter[int]()
    cost = 0.0
    day = resolve_scenario(instance, scenario) if instance.day else None
    for number, route in enumerate(plan):
        faults = _shape_faults(facts, route)
        if faults:
            cost += sum(itertools.starmap(facts.distance, itertools.pairwise(route)))
        elif any(node >= facts.depots for node in route):
            used[route[0]] += 1
            price, faults = _cost(
                facts, route, day, flag("expected_load_limit", expected_load_limit)
            )
            cost += price
        violations += [f"route {number} {fault}" for fault in faults]
    for depot, size in enumerate(instance.vehicles or ()):
        if used[depot] > size:
            violations.append(f"depot {depot} sends {used[depot]} vehicles and has {size}")
            cost += (used[depot] - size) * facts.penalty()
    if vehicles is not None and used.total() != whole("vehicles", vehicles, 1):
        violations.append(f"the plan has {used.total()} routes, and vehicles={vehicles}")
    return Solution(plan, cost, violations, instance.rounding)


def _as_routes(facts: Facts, routes: Iterable[Iterable[int]]) -> list[Route]:
    try:
        return [[whole("a node", node, high=facts.nodes - 1) for node in route] for route in routes]
    except TypeError:
        raise InputError("routes must be a list of lists of nodes") from None


def _coverage(facts: Facts, plan: list[Route]) -> list[str]:
    visits = Counter(itertools.chain.from_iterable(plan))
    return [
        f"customer {node} is " + (f"served {visits[node]} times" if visits[node] else "not served")
        for node in facts.customers
        if visits[node] != 1
    ]


def _shape_faults(facts: Facts, route: Route) -> list[str]:
    if route and (route[0] >= facts.depots or route[-1] != route[0]):
        return ["does not start and end at one depot"]
    if not facts.instance.day and any(node < facts.depots for node in route[1:-1]):
        return ["passes through a depot"]
    return []


def _cost(
    facts: Facts, route: Route, day: Scenario | None, mean_must_fit: bool
) -> tuple[float, list[str]]:
    if day is not None:
        return _cost_of_day(facts, route, day)
    if not facts.instance.stochastic:
        length = math.fsum(itertools.starmap(facts.distance, itertools.pairwise(route)))
        return length, facts.faults(route)
    mean = sum(facts.demand[node] for node in route)
    if mean_must_fit and facts.overloads(mean):
        return expected_cost(facts, route), [
            f"expects a demand of {spelt(mean)}, above the capacity"
        ]
    return expected_cost(facts, route), []


def expected_cost(facts: Facts, route: Route) -> float:
    """Backwards over the route, with one entry per load."""
    depot, capacity, laws = route[0], int(facts.capacity), facts.instance.demand_laws or ()
    loads = np.arange(capacity + 1)
    to_go = np.full(capacity + 1, facts.price(facts.distance(route[-2], depot), 0))
    for before, customer in reversed(list(itertools.pairwise(route[:-1]))):
        law, leg = laws[customer], functools.partial(facts.price, demand=facts.demand[customer])
        shortfalls = range(law.highest, 0, -1)
        failed = [facts.failure(depot, customer, s)[2] + to_go[-s % capacity] for s in shortfalls]
        outcome = np.concatenate([failed, to_go])  # by load - demand + highest
        arrive = np.convolve(outcome, law.probabilities, "valid")[loads]
        via_depot = facts.price(facts.distance(before, depot), 0) + leg(
            facts.distance(depot, customer)
        )
        to_go = np.minimum(leg(facts.distance(before, customer)) + arrive, via_depot + arrive[-1])
    return float(to_go[-1])


def _cost_of_day(facts: Facts, route: Route, day: Scenario) -> tuple[float, list[str]]:
    settings, releases, windows = facts.instance.day, day.release_times, day.time_windows
    assert settings is not None and releases is not None and windows is not None
    cost = time = carried = most = 0.0
    for origin, node in itertools.pairwise(route):
        if node == origin:
            continue
        length, release = facts.distance(origin, node), float(releases[node])
        time = max(max(time, release) + length, float(windows[node, 0]))
        cost += length + settings.lateness_weight * max(time - float(windows[node, 1]), 0.0)
        time += facts.service[node]
        cost += settings.flow_weight * (time - release) if node else 0.0
        carried = carried + facts.demand[node] if node else 0.0
        most = max(most, carried)
    return cost, [f"carries {spelt(most)}, above the capacity"] if facts.overloads(most) else []
