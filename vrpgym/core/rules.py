"""Every routing rule, once. Envs, ants and searches all call these.

The helpers on scalars have no branches, so that the loops which call them vectorise.
"""

import math

import numpy as np

from ..compiled import Floats, inline, kernel
from ..instances.packed import EXACT, ROUND, Problem


@inline
def rounded(length: float, rounding: int) -> float:
    if rounding == EXACT:
        return length
    if rounding == ROUND:
        return float(np.floor(length + 0.5))
    return float(np.floor(length * 10 + 1e-9)) / 10


@inline
def straight_line(dx: float, dy: float) -> float:
    return math.sqrt(dx * dx + dy * dy)


@inline
def distance(problem: Problem, origin: int, target: int) -> float:
    """Also the travel time."""
    if problem.has_matrix:
        return float(problem.matrix[origin, target])
    dx, dy = problem.x[origin] - problem.x[target], problem.y[origin] - problem.y[target]
    return rounded(straight_line(dx, dy), problem.rounding)


@kernel
def fill_distances(problem: Problem, node: int, outward: bool, out: Floats) -> None:
    """The distance from `node` to every node, or from every node to it."""
    if problem.has_matrix:
        for other in range(problem.nodes):
            out[other] = problem.matrix[node, other] if outward else problem.matrix[other, node]
        return
    x, y, rounding = problem.x, problem.y, problem.rounding
    here_x, here_y = x[node], y[node]
    for other in range(problem.nodes):
        out[other] = straight_line(here_x - x[other], here_y - y[other])
    if rounding != EXACT:
        for other in range(problem.nodes):
            out[other] = rounded(out[other], rounding)


@inline
def next_peak(peak_load: float, collected: float, demand: float, pickup: float) -> float:
    """A delivery rides on every leg before its customer, a pickup on every leg after."""
    return max(peak_load + demand, collected + pickup)


@inline
def load_fits(
    peak_load: float, collected: float, demand: float, pickup: float, limit: float
) -> bool:
    return next_peak(peak_load, collected, demand, pickup) <= limit


@inline
def service_start(departure: float, travel: float, ready: float) -> float:
    return max(departure + travel, ready)


@inline
def time_fits(start: float, due: float, service: float, onward: float, next_due: float) -> bool:
    """Service starts by `due`, and the next stop, `onward` away, is reached by `next_due`.

    Both due times come with the problem's slack added.
    """
    return (start <= due) & (start + service + onward <= next_due)


@inline
def reachable(problem: Problem, depot: int, customer: int) -> bool:
    """Whether a fresh vehicle from `depot` can serve `customer` and be back in time."""
    if not problem.timed or problem.dynamic:
        return True
    out, back = distance(problem, depot, customer), distance(problem, customer, depot)
    start = service_start(problem.ready[depot], out, problem.ready[customer])
    due, closing = (
        problem.due[customer] + problem.time_slack,
        problem.due[depot] + problem.time_slack,
    )
    return time_fits(start, due, problem.service[customer], back, closing)


@inline
def lateness(time: float, due: float) -> float:
    return max(time - due, 0.0)


@inline
def leg_cost(problem: Problem, length: float, demand: float) -> float:
    """Of a leg into a node with this demand. Under the tariff a leg into a depot is free."""
    return length * demand * problem.rate if problem.tariff else length


@inline
def failure_trips(shortfall: float, capacity: float) -> float:
    """The round trips to the depot that a demand above the load forces."""
    return float(np.ceil(shortfall / capacity))


@inline
def failure_price(problem: Problem, out: float, back: float, shortfall: float) -> float:
    """Of a failure at a customer that is `out` from its depot and `back` to it."""
    if problem.tariff:
        return leg_cost(problem, out, shortfall) + problem.failure_cost
    return failure_trips(shortfall, problem.capacity) * (out + back) + problem.failure_cost


@inline
def load_after(load: float, demand: float, capacity: float) -> float:
    """What is on board after a stochastic demand is met, failure trips included."""
    return load - demand + failure_trips(max(demand - load, 0.0), capacity) * capacity


@inline
def _spread(values: Floats) -> float:
    lowest = highest = values[0]
    for index in range(len(values)):
        lowest, highest = min(lowest, values[index]), max(highest, values[index])
    return float(highest - lowest)


@kernel
def penalty(problem: Problem) -> float:
    """For an extra vehicle or a masked action: no less than serving every customer alone."""
    if problem.dynamic:
        longest = problem.due[0]  # the map's size would tell of hidden requests
    elif problem.has_matrix:
        longest = problem.longest
    else:
        longest = straight_line(_spread(problem.x), _spread(problem.y))
        longest += problem.rounding == ROUND
    return 2 * (problem.nodes - problem.depots) * leg_cost(problem, longest or 1, problem.capacity)
