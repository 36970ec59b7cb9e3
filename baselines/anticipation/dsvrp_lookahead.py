"""`lookahead` in the DSVRP, where it also samples times and demands, answers requests, and waits."""

import numpy as np

from vrpgym.compiled import Flags, working_time
from vrpgym.compiled.streams import CHOICE, stream
from vrpgym.core.dsvrp.mask import DsvrpAction, next_slice_end
from vrpgym.core.state import UNRELEASED
from vrpgym.instances.packed import pack

from ..planning.dsvrp_execution import DsvrpExecutor
from ..search.dsvrp_samples import update_sampled_starts, with_samples
from ..search.dsvrp_subproblem import (
    make_dsvrp_subproblem,
    margin_for,
    update_starts,
    with_customers,
)
from ..search.subproblem import Subproblem
from .future_execution import FutureExecutor
from .future_search import Candidate, Future, Routes
from ..search.search_state import SearchState
from ..search.tours import make_tour, routes_of, store
from ..search.local_search import ruin_and_recreate
_ROOM_T = 1.0

_SAMPLED_WORTH = 0.6  # a sampled request's prize counts less than a real one's
_FREE_SAMPLED_WORTH = 0.1  # where driving is free, no real request gives way to sampled ones
_FIRST_EFFORT, _REQUEST_EFFORT = 40, 4  # relative to a plan that no request has called for
_RETRIES = 4  # further searches before a request that costs nothing to serve is rejected
_DEFAULT_ITERATIONS = 800  # for each unit of effort
_FUTURE_SAMPLES, _SAMPLES = 2, 16  # of times and demands: in each future, and without futures


class DsvrpLookahead(FutureExecutor, DsvrpExecutor):
    """The executor that searches at every event, and gives most of its time to new requests."""

    def reset(self) -> None:
        super().reset()
        self._random = stream(self.seed, CHOICE)

    def has_news(self, is_open: Flags) -> bool:
        if self.best is None:
            return super().has_news(is_open)
        return self.view.state.time != self._planned_at

    def effort(self, subproblem: Subproblem, plans_left: int) -> tuple[float, int]:
        state, calls = self.view.state, self.expected_calls()
        has_request = np.any(state.release[subproblem.customers] == state.time)
        effort = _REQUEST_EFFORT if has_request else 1
        if self.search_state is None:
            effort = _FIRST_EFFORT
        events = subproblem.problem.day.slices - state.slice + calls + len(subproblem.customers)
        return effort / (effort + _REQUEST_EFFORT * calls + events), _DEFAULT_ITERATIONS * effort

    def fit(self, future: Future, subproblem: Subproblem) -> None:
        state, nodes, day = self.view.state, subproblem.problem.nodes, subproblem.problem.day
        if future.made_from is not subproblem:
            future.subproblem = self._subproblem_of(future, subproblem)
            future.made_from, future.members = subproblem, b""
        if day.hide_future:
            update_starts(future.subproblem, state)
        if self.is_noisy and _FUTURE_SAMPLES:
            update_sampled_starts(future.subproblem, state, self._random)
        is_sampled = (state.status[:nodes] == UNRELEASED) & (future.day.release[:nodes] < np.inf)
        is_member = self._planned_for | is_sampled
        is_required = self._planned_for & state.must_serve[:nodes]
        members = b"".join(flags.tobytes() for flags in (is_sampled, is_member, is_required))
        if members != future.members:
            worth = _SAMPLED_WORTH if day.distance_weight else _FREE_SAMPLED_WORTH
            with_customers(
                future.subproblem, is_member, is_required, np.where(is_sampled, worth, 1)
            )
            future.members = members

    def _subproblem_of(self, future: Future, known: Subproblem) -> Subproblem:
        if known.problem.day.hide_future:
            problem = pack(future.day.instance)
            own = make_dsvrp_subproblem(problem, margin_for(problem, self.sisr.safety))
        else:  # `with_customers` writes the prizes into `problem`
            own = known.replace(problem=known.problem.replace())
        own.release, own.ready, own.due = future.day[1:]
        return (
            with_samples(own, _FUTURE_SAMPLES, self._random)
            if self.is_noisy and _FUTURE_SAMPLES
            else own
        )

    def plan_without_futures(
        self, subproblem: Subproblem, began: float, plans_left: int, initial_routes: Routes | None
    ) -> Routes:
        """With no request to come, `sisr` plans on samples of the times and demands."""
        if self.is_noisy and _SAMPLES and not self.is_short_of_time:
            subproblem = with_samples(subproblem, _SAMPLES, stream(self.seed, CHOICE))
            update_sampled_starts(subproblem, self.view.state, self._random)
        return super().plan_without_futures(subproblem, began, plans_left, initial_routes)

    def accepts(self, request: int) -> bool:
        """Accept what the plan serves. Where driving is free, search further before rejecting."""
        if not self.subproblem.problem.day.distance_weight and not super().accepts(request):
            self._make_room_for(request)
        return super().accepts(request)

    def _make_room_for(self, request: int) -> None:
        """Follow a plan of `sisr` for the open requests alone, if it serves this one too."""
        began, kept, customers = working_time(), self.routes, self.subproblem.customers
        share, iterations = self.effort(self.subproblem, 1)
        budget = self.budget_of(self.subproblem, began, _RETRIES * share, _RETRIES * iterations)
        state = SearchState(self.subproblem, self._random, budget)
        tour = make_tour(self.subproblem, kept.items())
        state.set_plan(tour)
        store(state.plan, tour)
        ruin = self.sisr.ruin_for(self.subproblem)
        self.subproblem.customers = np.append(customers, np.full(len(customers), request))
        for count in state.iterations(at_once=50):
            ruin_and_recreate(self.subproblem, state.plan, ruin, state.random, tour, count, _ROOM_T * state.mean_edge)
            if request in tour.nodes[:tour.size]:
                break
        self.subproblem.customers = customers
        routes = routes_of(tour)
        if any(request in s for _, s in routes) and not self._count_queued(routes):
            self.routes = dict(routes)
            self.best = self.best and Candidate(routes, self.best.future, routes)
        if self._seconds_left is not None:
            self._seconds_left -= budget.elapsed

    def move(self, vehicle: int, stops: list[int]) -> int:
        wait = self.view.max_nodes + DsvrpAction.WAIT
        if self.view.state.mask[wait] and self._awaits_sampled_request(vehicle, stops):
            return wait
        return super().move(vehicle, stops)

    def _awaits_sampled_request(self, vehicle: int, stops: list[int]) -> bool:
        """Return whether the plan's next stop is a sampled one, and waiting for it harms no real one."""
        state = self.view.state
        later = next_slice_end(self.subproblem.dsvrp.problem, state)
        if self.best is None or later == np.inf:
            return False
        route = dict(self.best.whole).get(vehicle, ())
        first = next((c for c in route if state.status[c] == UNRELEASED or c in stops), None)
        if first is None or first in stops:
            return False
        return self.best.future.day.release[first] >= later or self._is_delay_free(
            vehicle, stops, later
        )
