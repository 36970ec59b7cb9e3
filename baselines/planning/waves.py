"""A day of waves as static subproblems, and a planner as a policy on such a day."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrpgym.compiled import working_time
from vrpgym.core.state import SERVED, WAITING, State
from vrpgym.envs import View
from vrpgym.instances.model import Instance
from vrpgym.instances.packed import pack
from vrpgym.instances.packed.waves import WaveRequests
from vrpgym.instances.uncertainty.scenario import Scenario
from vrpgym.instances.uncertainty.waves import departures, pack_requests, routing_instance

from ..search.costs import is_feasible
from ..search.subproblem import Subproblem, make_subproblem
from ..search.tours import routes_of
from .execution import PlanExecutor, PlannerProtocol

Nodes = NDArray[np.int64]


class RoutedRequests(np.ndarray[Any, np.dtype[np.int64]]):
    """A sorted array of requests that also holds routes for them, from which a wave's search starts."""

    routes: Sequence[Nodes] = ()

    @classmethod
    def of(cls, routes: Sequence[Nodes]) -> "RoutedRequests":
        requests = np.sort(np.concatenate([np.zeros(0, np.int64), *routes])).view(cls)
        requests.routes = routes
        return requests


def subproblem_with_departures(
    instance: Instance, requests: WaveRequests, nodes: Nodes
) -> Subproblem:
    """Return the subproblem in which each request leaves between its first and its last wave.

    Node i of the subproblem is the request `nodes[i]`.
    """
    times = departures(pack(instance))
    first, last = times[requests.first_wave[nodes]], times[requests.last_wave[nodes]]
    problem = pack(routing_instance(instance, requests, nodes, first[1:].min()))
    return make_subproblem(
        problem.replace(has_departures=True, first_departure=first, last_departure=last)
    )


def hindsight_subproblem(instance: Instance, day: Scenario) -> Subproblem | None:
    """Return the subproblem of a whole known day, or None if the day has no requests."""
    requests = pack_requests(instance, day)
    nodes = np.arange(requests.count)
    return subproblem_with_departures(instance, requests, nodes) if len(nodes) > 1 else None


def waves_in_hindsight(
    planner: PlannerProtocol, instance: Instance, day: Scenario, seed: int
) -> Nodes:
    """Return the wave in which the planner sends each node. A route waits for as long as it can."""
    requests, subproblem = pack_requests(instance, day), hindsight_subproblem(instance, day)
    waves = np.zeros(requests.count, np.int64)
    if subproblem is None:
        return waves
    search_state = planner.begin(subproblem, seed, None, working_time(), at_start=True)
    planner.run(search_state, subproblem, at_start=True)
    for wave, time in enumerate(departures(pack(instance))):
        subproblem.starts.time[:] = time
        for route_type, stops in routes_of(search_state.best):
            if is_feasible(subproblem, route_type, np.array(stops, np.int32)):
                waves[stops] = wave
    return waves


def waiting_requests(view: View) -> Nodes:
    return np.flatnonzero(view.state.status == WAITING)


def must_leave(view: View, requests: Nodes) -> NDArray[np.bool_]:
    return np.asarray(view.state.requests.last_wave[requests] == view.state.slice)


def routed_now(view: View, requests: Nodes) -> Instance:
    """Return the static instance of sending `requests` with the current wave. Node 0 is the depot."""
    now = departures(view.problem)[view.state.slice]
    return routing_instance(view.instance, view.state.requests, np.array([0, *requests]), now)


def as_choice(view: View, requests: Nodes) -> NDArray[np.int8]:
    """Return the action of the Dispatch env that sends `requests`."""
    return np.isin(np.arange(view.max_nodes), requests).astype(np.int8)


class WaveExecutor(PlanExecutor):
    """An executor for waves. It chooses the requests that leave, by default all, and routes them."""

    def reset(self) -> None:
        super().reset()
        self._wave, self._moves = -1, list[int]()
        self._leaving: Nodes = np.zeros(0, np.int64)

    def choose(self) -> Nodes:
        return waiting_requests(self.view)

    def __call__(self, observation: Any) -> Any:
        if not self.view.has_solver:
            return super().__call__(observation)
        if self._last_step[0] != self.view.episode:
            self.reset()
            self._last_step = self.view.episode, 0
        return as_choice(self.view, self.choose())

    def probabilities(self, observation: Any) -> Any:
        action = self(observation)
        return (action if self.view.has_solver else np.arange(self.view.max_nodes) == action) * 1.0

    def decide(self, followed_plan: bool) -> int:
        state = self.view.state
        is_new_wave = state.slice != self._wave
        if is_new_wave:
            self._wave, self._leaving = state.slice, self.choose()
        if is_new_wave or not followed_plan:
            self._moves = self._plan_moves()
        return self._moves.pop(0) if self._moves else 0

    def _plan_moves(self) -> list[int]:
        began, view, state = working_time(), self.view, self.view.state
        leaving = np.asarray(self._leaving[state.status[self._leaving] == WAITING])
        if not len(leaving):
            return []
        nodes = np.concatenate([[0], leaving, [state.node] * bool(state.node)]).astype(int)
        problem = pack(routed_now(view, nodes[1:]))
        so_far = State(
            status=np.where(np.isin(nodes, leaving), WAITING, SERVED),
            used=[0],
            node=len(nodes) - 1 if state.node else 0,
            time=state.time,
            peak_load=state.peak_load,
        )
        waves_left = view.problem.waves.count - state.slice
        is_untouched = len(leaving) == len(self._leaving) and not state.node
        found = getattr(self._leaving, "routes", ()) if is_untouched else ()
        initial = [(0, (1 + leaving.searchsorted(route)).tolist()) for route in found]
        routes = sorted(self.plan(make_subproblem(problem, so_far), began, waves_left, initial))
        goes_home_first = state.node and routes[0][0] != 0
        return [0] * goes_home_first + [
            n for _, stops in routes for n in (*nodes[stops].tolist(), 0)
        ]


# Earlier names, which released programs may import.
task_with_departures = subproblem_with_departures
hindsight_task = hindsight_subproblem
WaveFollower = WaveExecutor
