"""A planner as a policy in the DSVRP. It plans again whenever an event brings news."""

import numpy as np

from vrpgym.compiled import Flags, working_time
from vrpgym.core.dsvrp.mask import DsvrpAction, next_slice_end
from vrpgym.core.state import UNANSWERED, UNRELEASED, WAITING
from vrpgym.instances.uncertainty.requests import slice_end

from ..search.costs import EPSILON, INFEASIBLE, visit_time
from ..search.dsvrp_costs import dsvrp_cost
from ..search.dsvrp_subproblem import (
    make_dsvrp_subproblem,
    margin_for,
    update_starts,
    with_customers,
)
from ..search.subproblem import Subproblem
from ..search.tours import TypedRoute, make_tour, routes_of, store
from .execution import PlanExecutor

_FIRST_PLAN_SHARE = 0.15  # of an episode's time


class DsvrpExecutor(PlanExecutor):
    """An executor that accepts a request if its plan serves it, which the plan does if that pays.

    Attributes:
        routes: The stops that each vehicle has yet to make, by the vehicle's number.
    """

    def reset(self) -> None:
        super().reset()
        self.routes: dict[int, list[int]] = {}
        self._problem: object = None
        self._planned_for = np.zeros(0, bool)  # the requests that were open in the last plan
        self._planned_at = -1.0

    def _arrived(self) -> bool:
        return True  # `decide` compares the plan with the state

    def decide(self, followed_plan: bool) -> int:
        began, state = working_time(), self.view.state
        is_open = self._observe()
        if self._needs_plan(is_open):
            self._planned_for, self._planned_at = is_open, state.time
            self.make_plan(is_open, began)
        if state.asked >= 0:
            is_accepted = self.accepts(state.asked)
            self._planned_for[state.asked] = is_accepted
            return self.view.max_nodes + (DsvrpAction.ACCEPT if is_accepted else DsvrpAction.REJECT)
        action = self.move(state.fleet.active, self.routes.get(state.fleet.active, []))
        if action < len(is_open):
            self._planned_for[action] = False
        return action

    def _observe(self) -> Flags:
        """Bring the subproblem's vehicles and windows up to date, and return which requests are open."""
        state, instance = self.view.state, self.view.instance
        if instance is not self._problem:  # a release may tell more of the instance
            problem = self.view.problem
            self._problem = instance
            self.subproblem: Subproblem = make_dsvrp_subproblem(
                problem, margin_for(problem, self.planner.safety)
            )
        subproblem, nodes = self.subproblem, instance.num_nodes
        subproblem.ready, subproblem.due = state.ready[:nodes].copy(), state.due[:nodes].copy()
        subproblem.release = state.release[:nodes].copy()
        update_starts(subproblem, state)
        status = state.status[:nodes]
        return np.asarray((status == WAITING) | (status == UNANSWERED))

    def _needs_plan(self, is_open: Flags) -> bool:
        if not np.array_equal(is_open, self._planned_for):
            return True
        state = self.view.state
        if state.asked >= 0:
            return False
        vehicle = state.fleet.active
        stops = self.routes[vehicle] = [c for c in self.routes.get(vehicle, ()) if is_open[c]]
        return self._cost(vehicle, stops) >= INFEASIBLE or self.has_news(is_open)

    def has_news(self, is_open: Flags) -> bool:
        """Return whether a random time or demand has been seen, or a request waits for a vehicle."""
        state = self.view.state
        if state.time == self._planned_at:
            return False
        routed = {stop for stops in self.routes.values() for stop in stops}
        is_queued = not routed.issuperset(
            np.flatnonzero(is_open & state.must_serve[: len(is_open)]).tolist()
        )
        return is_queued or (self.is_noisy and self._has_just_moved())

    def _has_just_moved(self) -> bool:
        state, day = self.view.state, self.subproblem.problem.day
        waited_until = slice_end(state.slice, day.horizon, max(day.slices, 1))
        return bool(state.used[state.fleet.active] and state.time != waited_until)

    @property
    def is_noisy(self) -> bool:
        problem = self.subproblem.dsvrp.problem
        return (
            problem.stochastic or problem.travel_noise.is_random or problem.service_noise.is_random
        )

    def make_plan(self, is_open: Flags, began: float) -> None:
        """Plan for the open requests, starting from the last plan."""
        subproblem = self._with_open_requests(is_open)
        earlier = [
            (v, kept)
            for v, stops in self.routes.items()
            if (kept := [c for c in stops if is_open[c]])
        ]
        routes = self.plan(subproblem, began, self._plans_left(is_open), earlier)
        if queued := self._count_queued(routes):  # not every planner starts from the last plan
            assert self.search_state is not None
            self.search_state.set_plan(tour := make_tour(subproblem, earlier))
            store(self.search_state.plan, tour)
            routes = routes_of(tour) if self._count_queued(routes_of(tour)) < queued else routes
        self.routes = {
            vehicle: stops for vehicle, stops in routes if vehicle < subproblem.starts.regular
        }

    def _with_open_requests(self, is_open: Flags) -> Subproblem:
        return with_customers(self.subproblem, is_open, self.view.state.must_serve[: len(is_open)])

    def _count_queued(self, routes: list[TypedRoute]) -> int:
        return sum(
            len(stops) for vehicle, stops in routes if vehicle >= self.subproblem.starts.regular
        )

    def expected_calls(self) -> float:
        """Return roughly how many requests are still to come."""
        state, day = self.view.state, self.subproblem.problem.day
        if not len(day.chance):
            return float(state.unreleased)
        return float(day.chance[state.status[: len(day.chance)] == UNRELEASED].sum())

    def _plans_left(self, is_open: Flags) -> int:
        calls = self.expected_calls()
        plans = 1 + int(calls + self.is_noisy * (calls + is_open.sum()))
        return plans if self.search_state else min(plans, int(1 / _FIRST_PLAN_SHARE))

    def accepts(self, request: int) -> bool:
        return any(request in stops for stops in self.routes.values())

    def _cost(self, vehicle: int, stops: list[int]) -> float:
        return dsvrp_cost(self.subproblem, vehicle, np.array(stops, np.int32))

    def move(self, vehicle: int, stops: list[int]) -> int:
        """Return the action with which the active vehicle follows its route."""
        state, wait = self.view.state, self.view.max_nodes + DsvrpAction.WAIT
        if (
            self.planner.wait
            and state.mask[wait]
            and state.unreleased
            and self.can_wait(vehicle, stops)
        ):
            return wait
        if stops:
            self._cost(vehicle, stops)
            return state.depot if self.subproblem.dsvrp.reloads_before[0] else stops[0]
        return wait if state.node == state.depot else state.depot

    def can_wait(self, vehicle: int, stops: list[int]) -> bool:
        """Return whether waiting for the next slice delays no service, and costs the way home nothing."""
        state, subproblem = self.view.state, self.subproblem
        later = next_slice_end(subproblem.dsvrp.problem, state)
        if later == np.inf:
            return False
        if stops:
            start = visit_time(subproblem, state.node, state.time, stops[0])
            if visit_time(subproblem, state.node, later, stops[0]) > start:
                return False
        return self._is_delay_free(vehicle, stops, later)

    def _is_delay_free(self, vehicle: int, stops: list[int], later: float) -> bool:
        """Return whether the active vehicle's route costs no more if it begins at `later`."""
        return self._cost_from(later, vehicle, stops) <= self._cost(vehicle, stops) + EPSILON

    def _cost_from(self, later: float, vehicle: int, stops: list[int]) -> float:
        start_times = self.subproblem.starts.time
        now, start_times[vehicle] = start_times[vehicle], later
        cost = self._cost(vehicle, stops)
        start_times[vehicle] = now
        return cost
