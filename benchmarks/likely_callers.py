"""A simple opponent for the DSVRP: `sisr` that also plans for the customers who are likely to call."""

from typing import Any

import numpy as np

from vrpgym import DsvrpAction
from vrpgym.baselines.planning.dsvrp_execution import DsvrpExecutor, next_slice_end, with_customers
from vrpgym.baselines.reference.sisr import Sisr
from vrpgym.core.state import UNRELEASED

# These were chosen on generated days.
LEAST_CHANCE, SPARE_TIME, ITERATIONS = 0.4, 0.1, 30


class LikelyCallers:
    """A policy that plans each likely caller as an optional stop, worth its chance times its prize."""

    def policy(self, view: Any, seed: int) -> DsvrpExecutor:
        return _Executor(Sisr(iterations=ITERATIONS), view, seed)


class _Executor(DsvrpExecutor):
    def reset(self) -> None:
        super().reset()
        self.whole_routes: dict[int, list[int]] = {}  # with the likely callers

    def _with_open_requests(self, is_open: Any) -> Any:
        state, day, count = self.view.state, self.subproblem.problem.day, len(is_open)
        first, last, chance = day.first_call[:count], day.last_call[:count], day.chance[:count]
        earliest = np.maximum(first, state.time)
        to_come = chance * np.clip((last - earliest) / np.maximum(last - first, 1e-9), 0, 1)
        chance = to_come / np.maximum(1 - chance + to_come, 1e-9)  # given that it has not called
        self.likely = (state.status[:count] == UNRELEASED) & (chance >= LEAST_CHANCE)
        midway = (earliest + last) / 2
        self.subproblem.release = np.where(self.likely, midway, self.subproblem.release)
        required, worth = state.must_serve[:count] & ~self.likely, np.where(self.likely, chance, 1)
        return with_customers(self.subproblem, is_open | self.likely, required, worth)

    def make_plan(self, is_open: Any, began: float) -> None:
        subproblem = self._with_open_requests(is_open)
        planned = is_open | self.likely
        kept = {v: [c for c in stops if planned[c]] for v, stops in self.whole_routes.items()}
        earlier = [(vehicle, stops) for vehicle, stops in kept.items() if stops]
        routes = self.plan(subproblem, began, self._plans_left(is_open), earlier)
        self.whole_routes = {v: stops for v, stops in routes if v < subproblem.starts.regular}
        self.routes = {
            v: [c for c in stops if is_open[c]] for v, stops in self.whole_routes.items()
        }

    def move(self, vehicle: int, stops: list[int]) -> int:
        """Wait if the next stop is a likely caller, and waiting delays nobody."""
        state, wait = self.view.state, self.view.max_nodes + DsvrpAction.WAIT
        if stops and state.mask[wait] and state.unreleased:
            route = self.whole_routes[vehicle]
            following = next(c for c in route if c in stops or state.status[c] == UNRELEASED)
            later = next_slice_end(self.subproblem.dsvrp.problem, state) + SPARE_TIME
            is_for_caller = state.status[following] == UNRELEASED and later < np.inf
            if is_for_caller and self._is_delay_free(vehicle, stops, later):
                return int(wait)
        return super().move(vehicle, stops)
