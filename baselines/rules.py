"""Policies that need no plan: `random` and `nearest`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vrpgym.compiled import inline, kernel
from vrpgym.compiled.streams import POLICY, Random, below, stream
from vrpgym.core import rules
from vrpgym.core.state import WAITING, State
from vrpgym.envs import RoutingEnv, View
from vrpgym.envs.policy import Policy
from vrpgym.instances.model import Instance
from vrpgym.instances.packed import Problem, pack
from vrpgym.instances.scenario import Scenario
from vrpgym.instances.solution import Solution

from .search.job import Budget, Job
from .search.task import make_task
from .search.tours import as_routes, make_tour


@dataclass(frozen=True)
class RandomRule:
    """Every legal action is equally likely."""

    def policy(self, view: View, seed: int) -> Policy:
        return _RandomPolicy(view, stream(seed, POLICY))


class _RandomPolicy(Policy):
    def __init__(self, view: View, random: Random) -> None:
        self.view, self.random = view, random

    def __call__(self, observation: Any) -> int:
        legal = np.arange(2) if self.view.kind == "restock" else self.view.state.mask.nonzero()[0]
        return int(legal[below(self.random, len(legal))])


@dataclass(frozen=True)
class Nearest:
    """The nearest customer that fits, or else the depot.

    With windows, nearest means the earliest start of service. With stochastic demand, a customer
    fits if its mean does. With several depots, a route begins at the one nearest to a customer.
    """

    def policy(self, view: View, seed: int) -> Policy:
        return _NearestPolicy(view)

    def solve(self, instance: Instance, seed: int, scenario: Scenario | None) -> Solution:
        """The routes of the policy's episode, in which every demand is at its mean."""
        if instance.stranded:
            return self._solve_by_way_of_others(instance, seed)
        if instance.stochastic:
            scenario = Scenario(demands=instance.demands.round())
        env = RoutingEnv(instance.problem, instance=instance)
        policy, ended = self.policy(env.view, seed), False
        observation, info = env.reset(seed=seed, options={"scenario": scenario})
        while not ended:
            observation, _, ended, _, info = env.step(policy(observation))
        return Solution(info["routes"], info["cost"], [])

    def _solve_by_way_of_others(self, instance: Instance, seed: int) -> Solution:
        """No env takes such an instance, so its stranded customers are inserted afterwards."""
        others = np.setdiff1d(np.arange(instance.num_nodes), instance.stranded)
        routes = []
        if len(others) > instance.num_depots:
            routes = [
                others[r].tolist() for r in self.solve(instance.subset(others), seed, None).routes
            ]
        task = make_task(pack(instance))
        job = Job(task, stream(seed, POLICY), Budget())
        job.adopt(make_tour(task, [(route[0], route[1:-1]) for route in routes]))
        job.offer()
        job.serve_the_stranded()
        return Solution(as_routes(task, job.best), job.best.cost * task.unit, [])


class _NearestPolicy(Policy):
    def __init__(self, view: View) -> None:
        self.view = view

    def __call__(self, observation: Any) -> int:
        problem, state = self.view.problem, self.view.state
        if self.view.kind == "restock":
            stop = (self.view.tour or [])[state.steps]
            return int(problem.demand[stop] > problem.capacity - state.peak_load)
        return nearest_action(problem, state)


@kernel
def nearest_action(problem: Problem, state: State) -> int:
    if state.node < problem.depots and problem.depots > 1 and not state.handed_over:
        depot = _most_convenient_depot(problem, state)
        if depot != state.node:
            return depot
    best, least = -1, np.inf
    load = problem.capacity - state.peak_load
    for customer in range(problem.depots, problem.nodes):
        if not state.mask[customer] or state.status[customer] != WAITING:
            continue
        if problem.stochastic and state.node >= problem.depots and problem.demand[customer] > load:
            continue
        ready = state.ready[customer] if problem.dynamic else problem.ready[customer]
        effort = max(rules.distance(problem, state.node, customer), ready - state.time)
        if effort < least:
            best, least = customer, effort
    if best >= 0:
        return best
    # A dynamic vehicle with nothing to do waits where it is, unless the day ends with its return.
    if problem.dynamic and state.mask[state.node] and _should_wait(problem, state):
        return state.node
    return state.depot


@inline
def _should_wait(problem: Problem, state: State) -> bool:
    for customer in range(1, problem.nodes):
        if state.status[customer] == WAITING:
            return False
    slice_length = problem.due[0] / problem.calendar.slices
    back = (state.slice + 1) * slice_length + rules.distance(problem, state.node, 0)
    return state.unserved > 0 and back <= problem.due[0]


@inline
def _most_convenient_depot(problem: Problem, state: State) -> int:
    """The one nearest to a customer that it can serve. Those with a vehicle left come first."""
    best, least, best_has_vehicle = state.node, np.inf, False
    for depot in range(problem.depots):
        has_vehicle = state.used[depot] < problem.fleet[depot]
        for customer in range(problem.depots, problem.nodes):
            if state.status[customer] != WAITING or has_vehicle < best_has_vehicle:
                continue
            length = rules.distance(problem, depot, customer)
            better = length < least or has_vehicle > best_has_vehicle
            if better and rules.reachable(problem, depot, customer):
                best, least, best_has_vehicle = depot, length, has_vehicle
    return best
