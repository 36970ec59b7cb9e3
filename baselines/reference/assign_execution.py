"""The routes of the Assign env. They grow by one request at a time, and are driven as any plan is."""

import numpy as np

from vrpgym.compiled import Flags, working_time
from vrpgym.core.dsvrp.mask import DsvrpAction
from vrpgym.core.state import UNANSWERED, WAITING
from vrpgym.envs import View
from vrpgym.envs.assignment import Insertion

from ..planning.dsvrp_execution import DsvrpExecutor
from ..planning.masks import nearest_allowed
from ..search.assignment import insert_last, route_outlook
from ..search.costs import INFEASIBLE
from ..search.dsvrp_subproblem import update_starts
from .sisr import Sisr

_REPAIR = Sisr(iterations=300)


class AssignExecutor(DsvrpExecutor):
    """An executor whose routes are filled by `assign`. It plans only if they have become infeasible."""

    def __init__(self, view: View) -> None:
        super().__init__(_REPAIR, view, 0)
        self._is_decided = np.zeros(view.instance.num_nodes, bool)
        self._is_assigned = self._is_decided.copy()
        self._is_queued = False  # whether a required request is on no route
        self._unreleased = -1
        self._insertions: dict[
            int, list[Insertion]
        ] = {}  # of the request that is being asked about

    def continued_in(self, view: View) -> "AssignExecutor":
        """Return an executor with the same routes, for a copy of the env."""
        other = AssignExecutor(view)
        other.routes = {vehicle: list(stops) for vehicle, stops in self.routes.items()}
        other._is_decided, other._is_assigned = self._is_decided.copy(), self._is_assigned.copy()
        other._is_queued, other._planned_at = self._is_queued, self._planned_at
        return other

    def next_request(self) -> int:
        """Return the request that is to be assigned now, or -1."""
        state, is_decided = self.view.state, self._is_decided
        is_new = (state.status[: len(is_decided)] == WAITING) > is_decided
        if is_new[first := int(is_new.argmax())]:
            return first
        return -1 if state.asked < 0 or is_decided[state.asked] else state.asked

    def _observe(self) -> Flags:
        """Return the assigned requests that are open. Only a release changes more than the vehicles."""
        state = self.view.state
        if state.unreleased != self._unreleased:
            self._unreleased = state.unreleased
            super()._observe()
        else:
            update_starts(self.subproblem, state)
        status = state.status[: len(self._is_assigned)]
        is_open: Flags = self._is_assigned & ((status == WAITING) | (status == UNANSWERED))
        self._planned_for = is_open
        return is_open

    def _follow_the_state(self) -> None:
        is_open = self._observe()
        self.routes = {v: [c for c in stops if is_open[c]] for v, stops in self.routes.items()}

    def remaining_routes(self) -> list[list[int]]:
        self._follow_the_state()
        return [list(self.routes.get(v, ())) for v in range(self.view.state.fleet.size)]

    def insertions(self, request: int) -> list[Insertion]:
        """Return the cheapest insertion of a request into each vehicle's route."""
        if request not in self._insertions:
            self._follow_the_state()
            self._insertions = {request: self._find_insertions(request)}
        return self._insertions[request]

    def _find_insertions(self, request: int) -> list[Insertion]:
        subproblem, found = self.subproblem, []
        for vehicle in range(self.view.state.fleet.size):
            stops = np.array([*self.routes.get(vehicle, ()), request], np.int32)
            cost = insert_last(subproblem, vehicle, stops)
            origin = subproblem.starts.origin.item(vehicle)
            distance = subproblem.cost.item(origin, request) * subproblem.length_unit
            outlook = route_outlook(subproblem, vehicle, stops) if cost < np.inf else (0.0,) * 3
            found.append(Insertion(vehicle, tuple(stops.tolist()), cost, distance, *outlook))
        return found

    def planned_cost(self) -> float:
        """Return what the rest of the feasible routes is expected to cost, with the ways home."""
        self._follow_the_state()
        costs = (self._cost(vehicle, stops) for vehicle, stops in self.routes.items())
        return sum(cost for cost in costs if cost < INFEASIBLE) * self.subproblem.unit

    def reject(self, request: int) -> None:
        self._is_decided[request] = True

    def assign(self, request: int, insertion: Insertion) -> None:
        self._is_decided[request] = self._is_assigned[request] = True
        self.routes[insertion.vehicle] = list(insertion.stops)

    def make_room_for(self, request: int) -> None:
        """Plan all routes again, for a required request that fits into none of them."""
        self._is_decided[request] = self._is_assigned[request] = True
        self.make_plan(self._observe(), working_time())

    def make_plan(self, is_open: Flags, began: float) -> None:
        super().make_plan(is_open, began)
        self.search_state, self._planned_at = None, self.view.state.time
        routed = {stop for stops in self.routes.values() for stop in stops}
        required = np.flatnonzero(is_open & self.view.state.must_serve[: len(is_open)])
        self._is_queued = not routed.issuperset(required.tolist())

    def has_news(self, is_open: Flags) -> bool:
        return self._is_queued and self.view.state.time != self._planned_at

    def next_move(self) -> int:
        """Return the next action of the underlying DSVRP."""
        state, wait = self.view.state, self.view.max_nodes + DsvrpAction.WAIT
        has_no_work = not (self._is_queued or self.routes.get(state.fleet.active))
        if has_no_work and state.node == state.depot and state.mask[wait]:
            return wait  # the most frequent move, which needs no look at the plan
        action = self.decide(followed_plan=True)
        return action if state.mask[action] else nearest_allowed(self.view, state.mask)
