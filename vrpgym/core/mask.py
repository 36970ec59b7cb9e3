"""Which actions are legal."""

from ..compiled import inline, kernel
from ..instances.packed import Problem
from .rules import fill_distances, load_fits, reachable, service_start, time_fits
from .state import WAITING, State


@kernel
def update_mask(problem: Problem, state: State) -> None:
    """Call it after each move, so that at most one customer has been served since."""
    all_fit = not problem.timed and load_fits(
        state.peak_load, state.collected, state.heaviest, state.heaviest, problem.load_limit
    )
    if all_fit and state.all_fit:  # most steps, and they need no pass over the customers
        state.mask[state.node] = 0
        for depot in range(problem.depots):
            state.mask[depot] = 0
    else:
        _allow_loads(problem, state, all_fit)
    state.all_fit = all_fit
    if problem.dynamic:
        _allow_waiting(problem, state)
        return
    if problem.timed:
        _require_time(problem, state)
    if state.node >= problem.depots:
        state.mask[state.depot] = 1
    elif not state.handed_over:
        for depot in range(problem.depots):
            state.mask[depot] = depot != state.depot and _can_serve_someone(problem, state, depot)


@inline
def _allow_loads(problem: Problem, state: State, all_fit: bool) -> None:
    mask, status, demand, pickup = state.mask, state.status, problem.demand, problem.pickup
    peak_load, collected, limit = state.peak_load, state.collected, problem.load_limit
    if all_fit:
        for node in range(problem.nodes):
            mask[node] = status[node] == WAITING
    elif problem.has_pickups:
        for node in range(problem.nodes):
            fits = load_fits(peak_load, collected, demand[node], pickup[node], limit)
            mask[node] = (status[node] == WAITING) & fits
    else:
        for node in range(problem.nodes):
            fits = load_fits(peak_load, 0.0, demand[node], 0.0, limit)
            mask[node] = (status[node] == WAITING) & fits


@inline
def _require_time(problem: Problem, state: State) -> None:
    mask, outward, homeward, now = state.mask, state.outward, state.homeward, state.time
    ready, due, service = problem.ready, problem.due, problem.service
    slack = problem.time_slack
    closing = due[state.depot] + slack
    fill_distances(problem, state.node, True, outward)
    for node in range(problem.nodes):
        start = service_start(now, outward[node], ready[node])
        mask[node] &= time_fits(start, due[node] + slack, service[node], homeward[node], closing)


@inline
def _can_serve_someone(problem: Problem, state: State, depot: int) -> bool:
    if not problem.timed:
        return state.unserved > 0
    for customer in range(problem.depots, problem.nodes):
        if state.status[customer] == WAITING and reachable(problem, depot, customer):
            return True
    return False


@inline
def _allow_waiting(problem: Problem, state: State) -> None:
    slices_remain = state.slice < problem.calendar.slices
    if state.node > 0:
        state.mask[0] = 1
        state.mask[state.node] = slices_remain
    else:
        state.mask[0] = slices_remain or state.fleet.on_duty_count > 1 or state.unserved == 0
