"""`lookahead` in the DSVRP, where it also samples times and demands, answers requests, and waits."""

import numpy as np

from vrpgym.compiled import Flags, Floats, working_time
from vrpgym.compiled.streams import CHOICE, stream
from vrpgym.core.dsvrp.mask import DsvrpAction, next_slice_end
from vrpgym.core.state import UNRELEASED
from vrpgym.instances.packed import pack

from ..planning.dsvrp_execution import DsvrpExecutor
from ..search.budget import Budget
from ..search.dsvrp_samples import update_sampled_starts, with_samples
from ..search.dsvrp_subproblem import (
    make_dsvrp_subproblem,
    margin_for,
    update_starts,
    with_customers,
)
from ..search.local_search import ruin_and_recreate
from ..search.search_state import SearchState
from ..search.subproblem import INFEASIBLE, Subproblem
from ..search.tours import make_tour, routes_of, store
from .future_execution import FutureExecutor
from .future_search import Candidate, Future, Routes, ruins_around

_SAMPLED_WORTH = 0.6  # a sampled request's prize counts less than a real one's
_FREE_SAMPLED_WORTH = 0.1  # where driving is free, no real request gives way to sampled ones
_FIRST_EFFORT, _REQUEST_EFFORT = 40, 4  # relative to a plan that no request has called for
_RETRIES = 4  # further searches before a request that costs nothing to serve is rejected
_RETRY_TEMPERATURE = 1.0  # in mean edge lengths
_DEFAULT_ITERATIONS = 800  # for each unit of effort
_FUTURE_SAMPLES, _SAMPLES = 4, 8  # of times and demands: in each future, and without futures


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
            self._derive(future, subproblem)
        own, release = future.subproblem, future.day.release[:nodes]
        if day.hide_future:
            update_starts(own, state)
        if future.noisy is not None:
            update_sampled_starts(future.noisy, state, self._random)
        is_sampled = (state.status[:nodes] == UNRELEASED) & (release < np.inf)
        is_member = is_sampled.copy()
        is_member[subproblem.customers] = True
        is_required = is_member & ~is_sampled & state.must_serve[:nodes]
        members = b"".join(flags.tobytes() for flags in (is_sampled, is_member, is_required))
        if members != future.members:
            worth = _SAMPLED_WORTH if day.distance_weight else _FREE_SAMPLED_WORTH
            with_customers(own, is_member, is_required, np.where(is_sampled, worth, 1))
            future.members = members
        # Requests are inserted in the order in which they call.
        own.customers[:] = own.customers[np.argsort(release[own.customers], kind="stable")]

    def _derive(self, future: Future, known: Subproblem) -> None:
        """Give a future its own subproblems. They share the matrices unless places are sampled."""
        if known.problem.day.hide_future:
            problem = pack(future.day.instance)
            own = make_dsvrp_subproblem(problem, margin_for(problem, self.sisr.safety))
        else:  # `with_customers` writes the prizes into `problem`
            own = known.replace(problem=known.problem.replace())
        own.release, own.ready, own.due = future.day[1:]
        future.subproblem, future.made_from, future.members = own, known, b""
        if self.is_noisy:
            future.noisy = with_samples(own, _FUTURE_SAMPLES, self._random)

    def mean_costs(self, plans: list[Routes], seconds: float | None = None) -> Floats:
        """Return the mean cost over the futures of each of these plans, without acting on any.

        A plan gives each vehicle's remaining stops. An optional request that it lacks is rejected.
        If `seconds` is short, there are fewer futures.
        """
        subproblem = self._with_open_requests(self._observe())
        search = self.search_on_futures(subproblem, Budget(seconds))
        return np.array([search.costs(routes).mean() for routes in plans])

    def plan_without_futures(
        self, subproblem: Subproblem, began: float, plans_left: int, initial_routes: Routes | None
    ) -> Routes:
        """With no request to come, `sisr` plans on samples of the times and demands."""
        if self.is_noisy and not self.is_short_of_time:
            subproblem = with_samples(
                subproblem, _SAMPLES, stream(self.seed, CHOICE), is_smooth=True
            )
            update_sampled_starts(subproblem, self.view.state, self._random)
        return super().plan_without_futures(subproblem, began, plans_left, initial_routes)

    def accepts(self, request: int) -> bool:
        """Give the answer that is cheaper over the futures. If driving is free, accept what fits."""
        began = working_time()
        if not self.subproblem.problem.day.distance_weight:
            if not super().accepts(request):
                self._make_room_for(request, began)
        elif self.best and self.search:
            self._follow(self.search.reconsider(self.best, request))
        if self._seconds_left is not None:
            self._seconds_left -= working_time() - began
        return super().accepts(request)

    def _follow(self, best: Candidate) -> None:
        self.best, vehicles = best, self.subproblem.starts.regular
        self.routes = {vehicle: stops for vehicle, stops in best.routes if vehicle < vehicles}

    def _make_room_for(self, request: int, began: float) -> None:
        """Search on the open requests alone, and follow the first plan that serves this one too."""
        subproblem = self._with_open_requests(self._planned_for)  # some were accepted just now
        share, iterations = self.effort(subproblem, 1)
        budget = self.budget_of(
            subproblem, began, min(_RETRIES * share, 0.5), _RETRIES * iterations
        )
        state = SearchState(subproblem, self._random, budget)
        state.set_plan(tour := make_tour(subproblem, self.routes.items()))
        store(state.plan, tour)
        ruin, temperature = self.sisr.ruin_for(subproblem), _RETRY_TEMPERATURE * state.mean_edge
        with ruins_around(subproblem, np.array([request], np.int32)):
            for count in state.iterations(at_once=50):
                if request in tour.nodes[: tour.size]:
                    break
                ruin_and_recreate(
                    subproblem, state.plan, ruin, state.random, tour, count, temperature
                )
        routes = routes_of(tour)
        if request in tour.nodes[: tour.size] and not self._count_queued(routes):
            self.routes = dict(routes)
            self.best = self.best and Candidate(routes, self.best.future, routes)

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
        if self.best.future.day.release[first] < later:
            return self._is_delay_free(vehicle, stops, later)
        return self._cost_from(later, vehicle, stops) < INFEASIBLE
