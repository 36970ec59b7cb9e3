"""The nearest-neighbour rule: a policy of its own, and what a planner does when it has no move."""

import numpy as np

from vrpgym.compiled import inline, kernel
from vrpgym.core import rules
from vrpgym.core.state import WAITING, State
from vrpgym.instances.packed import Problem


@kernel
def nearest_action(problem: Problem, state: State) -> int:
    if state.node < problem.depots and problem.depots > 1 and not state.handed_over:
        depot = _most_convenient_depot(problem, state)
        if depot != state.node:
            return depot
    best, least = -1, np.inf
    load = problem.capacity - state.peak_load
    for customer in range(problem.depots, problem.nodes):
        if not state.mask[customer] or state.status[customer] != WAITING:
            continue
        if problem.stochastic and state.node >= problem.depots and problem.demand[customer] > load:
            continue
        ready = state.ready[customer] if problem.dynamic else problem.ready[customer]
        effort = max(rules.distance(problem, state.node, customer), ready - state.time)
        if effort < least:
            best, least = customer, effort
    if best >= 0:
        return best
    # A dynamic vehicle with nothing to do waits where it is, unless the day ends with its return.
    if problem.dynamic and state.mask[state.node] and _should_wait(problem, state):
        return state.node
    return state.depot


@inline
def _should_wait(problem: Problem, state: State) -> bool:
    for customer in range(1, problem.nodes):
        if state.status[customer] == WAITING:
            return False
    slice_length = problem.due[0] / problem.calendar.slices
    back = (state.slice + 1) * slice_length + rules.distance(problem, state.node, 0)
    return state.unserved > 0 and back <= problem.due[0]


@inline
def _most_convenient_depot(problem: Problem, state: State) -> int:
    """The one nearest to a customer that it can serve. Those with a vehicle left come first."""
    best, least, best_has_vehicle = state.node, np.inf, False
    for depot in range(problem.depots):
        has_vehicle = state.used[depot] < problem.fleet[depot]
        for customer in range(problem.depots, problem.nodes):
            if state.status[customer] != WAITING or has_vehicle < best_has_vehicle:
                continue
            length = rules.distance(problem, depot, customer)
            better = length < least or has_vehicle > best_has_vehicle
            if better and rules.reachable(problem, depot, customer):
                best, least, best_has_vehicle = depot, length, has_vehicle
    return best
