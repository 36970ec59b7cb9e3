"""The search of `lookahead`, for the plan that is cheapest over a set of futures."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from vrpgym.compiled import Flags, Floats, Ints
from vrpgym.compiled.streams import random_index, uniform
from vrpgym.core.state import UNRELEASED
from vrpgym.envs import View
from vrpgym.envs.futures import StateHistory
from vrpgym.instances.uncertainty.requests import SampledDay, sample_day

from ..reference.sisr import Sisr
from ..search.dsvrp_samples import noise_cost
from ..search.local_search import ruin_and_recreate
from ..search.search_state import SearchState
from ..search.subproblem import Subproblem
from ..search.tours import GiantTour, TypedRoute, load, make_tour, routes_of, store

Routes = list[TypedRoute]

_SCREENS = (4, 12)  # after so many futures, a plan that is clearly behind is dropped
_FIRST_SLICE = 16  # iterations before the first look at the clock


class Settings(Protocol):
    """The parameters of `Lookahead` that its search reads."""

    @property
    def futures(self) -> int: ...

    @property
    def longest_search(self) -> int: ...

    @property
    def temperature(self) -> float: ...


@dataclass(frozen=True)
class _PartialHistory(StateHistory):
    """A history in which only some of the unreleased requests are to be drawn."""

    to_draw: Flags = field(default_factory=lambda: np.zeros(0, bool))

    @property
    def is_unreleased(self) -> Flags:
        return self.to_draw


class Future:
    """One draw of the requests to come, which is kept for as long as it agrees with the past.

    Attributes:
        day: The requests' times, and their places if those are hidden.
        subproblem: What is left of the day in this future: the open requests and the sampled ones.
        noisy: The same with samples of the random times and demands, if there are any.
        made_from: The subproblem of the known requests that `subproblem` was derived from.
        members: A key of the requests that `subproblem` has, and of which are required.
    """

    def __init__(self, view: View, seed: int) -> None:
        self.known = view.instance
        self.day: SampledDay = sample_day(self.known, StateHistory(view.state), seed)
        self.subproblem = Subproblem()
        self.noisy: Subproblem | None = None
        self.made_from: Subproblem | None = None
        self.members = b""

    def has_outdated_places(self, view: View) -> bool:
        """Return whether the future guessed hidden places, and a request has been released since."""
        return self.day.instance is not self.known and view.instance is not self.known

    def follow_the_past(self, view: View, seed: int) -> None:
        """Take over the released requests' times, and draw again each request that failed to come."""
        state, times = view.state, self.day[1:]
        is_unreleased = state.status == UNRELEASED
        is_stale = is_unreleased & (self.day.release <= state.time)
        if is_stale.any():
            are_independent = view.instance.request_times is not None
            history = _PartialHistory(state, to_draw=is_stale if are_independent else is_unreleased)
            for own, drawn in zip(times, sample_day(view.instance, history, seed)[1:], strict=True):
                np.copyto(own, drawn, where=is_stale)
        for own, known in zip(times, (state.release, state.ready, state.due), strict=True):
            np.copyto(own, known, where=~is_unreleased)


@dataclass(frozen=True)
class Candidate:
    """A plan for the open requests, and the plan for one future from which it was taken."""

    routes: Routes
    future: Future
    whole: Routes  # with the sampled requests


class FutureSearch:
    """One search for the next plan.

    To make a candidate, ruin and recreate improves the best plan on one future, whose sampled requests
    are then removed again. The candidate is kept if it is cheaper over all futures.

    Args:
        subproblem: The open requests alone.
        state: A search state with room for every future's plan.
    """

    def __init__(
        self,
        settings: Settings,
        sisr: Sisr,
        subproblem: Subproblem,
        futures: list[Future],
        state: SearchState,
    ) -> None:
        self.settings, self.sisr, self.subproblem = settings, sisr, subproblem
        self.futures, self.state = futures, state
        self._largest, self._open = state.subproblem, set(subproblem.customers.tolist())
        problem = subproblem.problem
        self._optional = {c for c in self._open if problem.has_prizes and problem.prize[c] < np.inf}
        self._steered, self._ruin = sisr, sisr.ruin_for(state.subproblem)

    def best_plan(self, future: Future, routes: Routes) -> Candidate:
        """Search from a plan for `future`, which may lack requests, until the budget is spent."""
        state, futures = self.state, self.futures
        best = self._candidate(future, routes, 0)
        costs = self.costs(best.routes)
        self._report(costs)
        turn = random_index(state.random, len(futures))
        for _ in state.iterations():
            count = int(self.settings.longest_search ** math.sqrt(uniform(state.random)))
            candidate = self._candidate(futures[turn % len(futures)], best.routes, count)
            more_served = self._count_queued(best) - self._count_queued(candidate)
            if more_served >= 0 and candidate.routes != best.routes:
                tried = self.costs(candidate.routes, None if more_served else costs)
                if more_served or tried.sum() < costs.sum():
                    costs, best = tried, candidate
            state.budget.done += count + len(futures) - 1
            self._report(costs)
            turn += 1
        return best

    def reconsider(self, best: Candidate, request: int) -> Candidate:
        """Return `best`, or the plan with the other answer to a request if that is cheaper."""
        served = _served(best.routes) ^ {request}
        future, left_out = best.future, self._open - served
        with _answered(future.subproblem, served, left_out):
            kept = set(future.subproblem.customers.tolist()) - left_out
            other = self._candidate(future, _among(best.whole, kept), 0)
        if _served(other.routes) != served or self._count_queued(other) > self._count_queued(best):
            return best
        return min(best, other, key=lambda candidate: self.costs(candidate.routes).sum())

    def _report(self, costs: Floats) -> None:
        """Show the best plan's mean cost to the trace and the controller."""
        self.state.subproblem = self.subproblem
        self.state.best.cost = float(costs.mean()) / self.subproblem.unit
        self.state.update_trace()

    def _count_queued(self, candidate: Candidate) -> int:
        """Return the number of required requests that no vehicle serves."""
        vehicles = self.subproblem.starts.regular
        return sum(len(stops) for vehicle, stops in candidate.routes if vehicle >= vehicles)

    def _candidate(self, future: Future, routes: Routes, iterations: int) -> Candidate:
        state, subproblem = self.state, future.subproblem
        tour = make_tour(subproblem, _among(routes, set(subproblem.customers.tolist())))
        state.subproblem = subproblem
        state.set_plan(tour)
        store(state.plan, tour)
        if iterations and len(subproblem.customers):
            self._improve(subproblem, tour, iterations)
        whole = routes_of(tour)
        return Candidate(self._drivable(_among(whole, self._open)), future, whole)

    def _improve(self, subproblem: Subproblem, best: GiantTour, iterations: int) -> None:
        state, budget = self.state, self.state.budget
        if (steered := self.sisr.steered(state)) is not self._steered:
            self._steered, self._ruin = steered, steered.ruin_for(self._largest)
        factor = steered.temperature(budget) / self.sisr.temperature(budget)
        temperature = factor * self.settings.temperature * state.mean_edge
        plan, ruin, random, known = state.plan, self._ruin, state.random, self.subproblem.customers
        with ruins_around(subproblem, known[plan.route_of[known] < 0]):
            budget.run_in_slices(
                iterations,
                lambda count: ruin_and_recreate(
                    subproblem, plan, ruin, random, best, count, temperature
                ),
                _FIRST_SLICE,
            )

    def _drivable(self, routes: Routes) -> Routes:
        """Repair a plan that broke a rule when it lost its sampled requests, as a reload may move."""
        state, tour = self.state, make_tour(self.subproblem, routes)
        load(self.subproblem, state.plan, tour)
        if state.plan.rows.size.sum() == tour.size - len(routes):
            return routes
        state.subproblem = self.subproblem
        state.set_plan(tour)
        store(state.plan, tour)
        return routes_of(tour)

    def costs(self, routes: Routes, rival: Floats | None = None) -> Floats:
        """Return a plan's cost in each future, after that future's requests have been inserted.

        The plan's optional requests count as accepted, and the other open ones as rejected. Once the
        plan is clearly behind the costs of a `rival`, its remaining costs are infinite.
        """
        state, costs = self.state, np.full(len(self.futures), np.inf)
        tour, served = make_tour(self.subproblem, routes), self._optional & _served(routes)
        for index, future in enumerate(self.futures):
            if index in _SCREENS and rival is not None:
                behind = costs[:index] - rival[:index]
                if behind.mean() > behind.std() / math.sqrt(index):
                    break
            state.subproblem = future.subproblem
            with _answered(future.subproblem, served, self._optional - served):
                state.set_plan(tour)
            noise = 0.0 if future.noisy is None else noise_cost(future.noisy, state.plan)
            costs[index] = (state.plan.cost + noise) * future.subproblem.unit
        return costs


@contextmanager
def ruins_around(subproblem: Subproblem, left_out: Ints) -> Iterator[None]:
    """Centre half of the ruins on these requests, to make room for them."""
    customers = subproblem.customers
    if len(left_out):  # a ruin's centre is drawn from the customers
        subproblem.customers = np.append(customers, np.resize(left_out, len(customers)))
    try:
        yield
    finally:
        subproblem.customers = customers


@contextmanager
def _answered(subproblem: Subproblem, accepted: set[int], rejected: set[int]) -> Iterator[None]:
    """Make these answers final. Otherwise each future would choose the answer that suits it."""
    if not (accepted or rejected):
        yield
        return
    own, worth = subproblem.problem.prize, subproblem.prize
    saved = own.copy(), worth.copy()
    own[list(accepted)], worth[list(rejected)] = np.inf, 0
    try:
        yield
    finally:
        own[:], worth[:] = saved


def _served(routes: Routes) -> set[int]:
    return {stop for _, stops in routes for stop in stops}


def _among(routes: Routes, kept: set[int]) -> Routes:
    shortened = ((vehicle, [c for c in stops if c in kept]) for vehicle, stops in routes)
    return [route for route in shortened if route[1]]
