"""Policies that need no plan: `random` and `nearest`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vrpgym.compiled.streams import POLICY, Random, random_index, stream
from vrpgym.envs import RoutingEnv, View
from vrpgym.envs.assignment import AssignVehicleColumn
from vrpgym.envs.policy import Policy
from vrpgym.instances.model import Instance
from vrpgym.instances.model.solution import Solution
from vrpgym.instances.packed import pack
from vrpgym.instances.uncertainty.scenario import Scenario

from ..planning.masks import allowed_by, nearest_allowed
from ..planning.waves import as_choice, waiting_requests
from ..search.budget import Budget
from ..search.search_state import SearchState
from ..search.subproblem import make_subproblem
from ..search.tours import TypedRoute, as_routes, make_tour, vehicle_types_of
from .assign_rules import AssignRule


@dataclass(frozen=True)
class RandomRule:
    """A policy that takes every legal action with the same probability."""

    def policy(self, view: View, seed: int) -> Policy:
        return _RandomPolicy(view, stream(seed, POLICY))


class _RandomPolicy(Policy):
    def __init__(self, view: View, random: Random) -> None:
        self.view, self.random = view, random

    def __call__(self, observation: Any) -> Any:
        view = self.view
        if view.has_solver:
            waiting = waiting_requests(view)
            return as_choice(view, waiting[[random_index(self.random, 2) == 1 for _ in waiting]])
        if view.assigns_requests:
            return int(random_index(self.random, view.state.fleet.size + 1))
        legal = np.arange(2) if view.has_tour else allowed_by(view, observation).nonzero()[0]
        return int(legal[random_index(self.random, len(legal))])


@dataclass(frozen=True)
class Nearest:
    """The nearest customer that fits, or else the depot.

    With windows, nearest means the earliest start of service. With stochastic demand, a customer
    fits if its mean does. With several depots, a route begins at the one nearest to a customer.
    An optional customer is served if its prize pays for the leg to it.
    """

    def policy(self, view: View, seed: int) -> Policy:
        if view.assigns_requests:
            return AssignRule(AssignVehicleColumn.DISTANCE)
        return _NearestPolicy(view)

    def solve(self, instance: Instance, seed: int, scenario: Scenario | None) -> Solution:
        """Return the routes of the policy's episode in which every demand is at its mean."""
        if instance.stranded and not instance.dynamic:
            return self._solve_with_stranded(instance, seed)
        if instance.stochastic and not instance.dynamic:
            scenario = Scenario(demands=instance.demands.round())
        env = RoutingEnv(instance.problem, instance=instance)
        policy, ended = self.policy(env.view, seed), False
        observation, info = env.reset(seed=seed, options={"scenario": scenario})
        while not ended:
            observation, _, ended, _, info = env.step(policy(observation))
        return Solution(info["routes"], info["cost"], [], vehicle_types=info.get("vehicle_types"))

    def _solve_with_stranded(self, instance: Instance, seed: int) -> Solution:
        """Solve without the stranded customers, which no env accepts, and then insert them."""
        others = np.setdiff1d(np.arange(instance.num_nodes), instance.stranded)
        routes: list[TypedRoute] = []
        if len(others) > instance.num_depots:
            first = self.solve(instance.subset(others), seed, None)
            route_types = first.vehicle_types or [route[0] for route in first.routes]
            routes = [
                (k, others[r[1:-1]].tolist())
                for k, r in zip(route_types, first.routes, strict=True)
            ]
        subproblem = make_subproblem(pack(instance))
        search_state = SearchState(subproblem, stream(seed, POLICY), Budget())
        search_state.set_plan(make_tour(subproblem, routes))
        search_state.update_best()
        search_state.serve_stranded()
        return Solution(
            as_routes(subproblem, search_state.best),
            search_state.best.cost * subproblem.unit,
            [],
            vehicle_types=vehicle_types_of(subproblem, search_state.best),
        )


class _NearestPolicy(Policy):
    def __init__(self, view: View) -> None:
        self.view = view

    def __call__(self, observation: Any) -> Any:
        if self.view.has_solver:
            return as_choice(self.view, waiting_requests(self.view))
        if self.view.has_tour:
            problem, state = self.view.problem, self.view.state
            stop = (self.view.tour or [])[state.steps]
            return int(problem.demand[stop] > problem.capacity - state.peak_load)
        return nearest_allowed(self.view, allowed_by(self.view, observation))
