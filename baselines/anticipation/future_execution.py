"""`lookahead` as an executor: when it draws futures, and when it plans as `sisr` does instead."""

import itertools

import numpy as np

from vrpgym.compiled.streams import PLANNING, POLICY, derive_seed, stream
from vrpgym.core.state import UNRELEASED
from vrpgym.envs import View

from ..planning.execution import PlanExecutor
from ..reference.sisr import Sisr
from ..search.budget import Budget
from ..search.search_state import SearchState
from ..search.subproblem import Subproblem
from ..search.tours import routes_of
from .future_search import Candidate, Future, FutureSearch, Routes, Settings

_MYOPIC_SHARE = 0.1  # of the first plan's budget goes to the known requests alone
_MOST_MYOPIC_SHARE = 0.3  # if they take more, time is too short to look ahead
_DRAWING_SHARE, _FEWEST_FUTURES = 0.3, 8  # so is it, if the fewest futures take more than this
_UPDATING_SHARE = 0.1  # of a plan's time goes to any further futures


class FutureExecutor(PlanExecutor):
    """The part of `lookahead` that the DVRP and the DSVRP share.

    Attributes:
        best: The candidate that the vehicles follow, or None while they follow a plan of `sisr`.
        search: The search that found `best`.
    """

    def __init__(self, settings: Settings, sisr: Sisr, view: View, seed: int) -> None:
        self.settings, self.sisr = settings, sisr
        super().__init__(sisr, view, seed)

    def reset(self) -> None:
        super().reset()
        self.best: Candidate | None = None
        self.search: FutureSearch | None = None
        self.is_short_of_time = False  # once it is, the rest of the day is planned as `sisr` would
        self._futures: list[Future] = []
        self._seeds = (derive_seed(self.seed, PLANNING, draw) for draw in itertools.count())

    def effort(self, subproblem: Subproblem, plans_left: int) -> tuple[float, int]:
        """Return the next plan's share of the time that is left, and its iterations without a limit."""
        raise NotImplementedError

    def fit(self, future: Future, subproblem: Subproblem) -> None:
        """Bring a future's subproblem up to date with that of the open requests."""
        raise NotImplementedError

    def plan_without_futures(
        self, subproblem: Subproblem, began: float, plans_left: int, initial_routes: Routes | None
    ) -> Routes:
        return super().plan(subproblem, began, plans_left, initial_routes)

    def plan(
        self,
        subproblem: Subproblem,
        began: float,
        plans_left: int = 1,
        initial_routes: Routes | None = None,
    ) -> Routes:
        last_best, self.best = self.best, None
        self.is_short_of_time |= self._seconds_left is not None and self._seconds_left <= 0
        if self.is_short_of_time or not np.any(self.view.state.status == UNRELEASED):
            return self.plan_without_futures(subproblem, began, plans_left, initial_routes)
        budget = self.budget_of(subproblem, began, *self.effort(subproblem, plans_left))
        routes, is_first = initial_routes or [], not self._futures
        if is_first:
            routes = self._myopic_plan(subproblem, budget, routes)
        if futures := self._updated_futures(subproblem, budget, is_first):
            start = futures[0], routes
            if last_best and last_best.future in futures:
                start = last_best.future, last_best.whole
            self.search = self._search(subproblem, futures, budget)
            self.best = self.search.best_plan(*start)
            routes = self.best.routes
        self.is_short_of_time = not futures
        if not (futures or budget.out_of_time):
            return self.plan_without_futures(subproblem, began, plans_left, routes)
        if self._seconds_left is not None:
            self._seconds_left -= budget.elapsed
        return routes

    def search_on_futures(self, subproblem: Subproblem, budget: Budget) -> FutureSearch:
        """Return a search on the futures, whose `costs` values any plan for these open requests."""
        return self._search(subproblem, self._updated_futures(subproblem, budget, False), budget)

    def budget_of(
        self, subproblem: Subproblem, began: float, share: float, iterations: int
    ) -> Budget:
        """Return the limits of a search that has this `effort`."""
        seconds = None if self._seconds_left is None else max(share * self._seconds_left, 1e-9)
        budget = self.sisr.budget_for(subproblem, seconds, began)
        if self.sisr.iterations is None and budget.iterations:
            budget.iterations = iterations
        return budget

    def _myopic_plan(self, subproblem: Subproblem, budget: Budget, routes: Routes) -> Routes:
        brief = budget.part(_MYOPIC_SHARE, int(_MYOPIC_SHARE * (budget.iterations or 0)))
        self.search_state = SearchState(
            subproblem, stream(self.seed, POLICY), brief, routes or None
        )
        self.sisr.run(self.search_state, subproblem, at_start=False)
        return routes_of(self.search_state.best)

    def _updated_futures(
        self, subproblem: Subproblem, budget: Budget, is_first: bool
    ) -> list[Future]:
        """Return as many futures as time allows, or none if a plan would overfit so few."""
        if (
            is_first
            and budget.time_limit
            and budget.elapsed > _MOST_MYOPIC_SHARE * budget.time_limit
        ):
            return []
        view, futures = self.view, self._futures
        fewest, further = budget.part(_DRAWING_SHARE, 1), budget.part(_UPDATING_SHARE, 1)
        for number in range(self.settings.futures):
            if number >= _FEWEST_FUTURES and further.out_of_time:
                return futures[:number]
            if is_first and fewest.out_of_time:
                return []
            if number == len(futures) or futures[number].has_outdated_places(view):
                futures[number : number + 1] = [Future(view, next(self._seeds))]
            else:
                futures[number].follow_the_past(view, next(self._seeds))
            self.fit(futures[number], subproblem)
        return futures

    def _search(
        self, subproblem: Subproblem, futures: list[Future], budget: Budget
    ) -> FutureSearch:
        largest = max((future.subproblem for future in futures), key=lambda s: len(s.customers))
        state = self.search_state = self.sisr.begin(largest, next(self._seeds), None, 0.0, False)
        state.budget = budget
        return FutureSearch(self.settings, self.sisr, subproblem, futures, state)
