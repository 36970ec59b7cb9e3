"""Slack induction by string removals: the reference solver.

Christiaens and Vanden Berghe, "Slack Induction by String Removals for Vehicle Routing Problems".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from vrpgym.instances.model.solution import Route, Solution
from vrpgym.support.errors import InputError, check_int

from ..planning.planner import Planner
from ..planning.seeding import start_slice
from ..planning.steering import Settings, colder_and_hotter, combinations
from ..search.budget import Budget, geometric_cooling
from ..search.costs import INFEASIBLE
from ..search.local_search import iterate_local_search, local_search, ruin_and_recreate
from ..search.moves import make_move_workspace
from ..search.parameters import Positive, Share, Size
from ..search.population import evolve, population_for
from ..search.search_state import SearchState
from ..search.string_removal import Ruin, make_ruin
from ..search.subproblem import Subproblem, budget_scale
from ..search.tours import GiantTour, TypedRoute, load, make_tour, store

_MARKED_UP_SHARE, _PACING_SHARE = 0.3, 0.01  # of the budget
_FIRST_RUINS, _FIRST_RUINS_TEMPERATURE = 1, 0.2  # per customer; in mean edge lengths


@dataclass(frozen=True, kw_only=True)
class Sisr(Planner):
    """Ruin and recreate with simulated annealing. An iteration is one ruin and one recreation.

    Attributes:
        removed: The mean number of customers that a ruin removes.
        longest_string: The most customers that a ruin removes from one route.
        blink: The probability of skipping a position when inserting.
        new_route: The chance that the first customer reinserted opens a route.
        first_temperature: The initial temperature, in mean edge lengths of the current plan.
        last_temperature: The final temperature, in mean edge lengths.
        population: The number of annealing runs that exchange routes. By default there are several
            if the subproblem is small for its budget, and otherwise one.
        initial: Routes to start from. Customers that they lack or serve wrongly are inserted.
    """

    STEERABLE: ClassVar[tuple[str, ...]] = (
        *("removed", "longest_string", "blink", "new_route"),
        *("first_temperature", "last_temperature"),
    )

    polish: Share = 0.9
    removed: Positive = 10.0
    longest_string: Size = 10
    blink: Share = 0.01
    new_route: Share = 0.02
    first_temperature: Positive = 1.5
    last_temperature: Positive = 0.015
    population: Size | None = None
    initial: Sequence[Route] | Solution | None = None

    def default_iterations(self, subproblem: Subproblem) -> int:
        per_customer = 500 * budget_scale(subproblem) ** 0.3 if subproblem.stochastic else 1000
        return int(per_customer * max(len(subproblem.customers), 10))

    def warm_start(self, subproblem: Subproblem) -> list[TypedRoute] | None:
        if self.initial is None:
            return None
        problem = subproblem.problem
        initial_routes = list[TypedRoute]()
        unseen = set(subproblem.customers.tolist())
        routes = self.initial.routes if isinstance(self.initial, Solution) else self.initial
        try:
            plan = [
                [check_int("a node", node, high=problem.nodes - 1) for node in r] for r in routes
            ]
        except TypeError:
            raise InputError("initial must be a list of routes, or a Solution") from None
        types = self.initial.vehicle_types if isinstance(self.initial, Solution) else None
        for number, route in enumerate(plan):
            if not route or route[0] >= problem.depots:
                raise InputError(f"route {number} of initial does not start at a depot")
            if stops := [node for node in dict.fromkeys(route) if node in unseen]:
                route_type = _largest_route_type_at(subproblem, route[0])
                if types and problem.mixed_fleet:
                    route_type = check_int(
                        "a vehicle type", types[number], high=subproblem.starts.regular - 1
                    )
                initial_routes.append(
                    (
                        min(len(initial_routes), subproblem.starts.regular)
                        if problem.dynamic
                        else route_type,
                        stops,
                    )
                )
                unseen -= set(stops)
        return initial_routes

    def starts_from_savings(self, search_state: SearchState) -> bool:
        return self.savings_start and not search_state.subproblem.dynamic

    def default_actions(self) -> Sequence[Settings]:
        sizes = [{"removed": self.removed / 2}, {"removed": self.removed * 1.5}]
        return combinations(colder_and_hotter(self.first_temperature, self.last_temperature), sizes)

    def search(self, search_state: SearchState) -> None:
        plan, random, budget = search_state.plan, search_state.random, search_state.budget
        ruin, settings = self.ruin_for(search_state.subproblem), self
        if search_state.subproblem.dynamic:
            _make_first_plan_of_slice(search_state, ruin)
        else:
            search_state.set_plan(
                make_tour(search_state.subproblem, search_state.initial_routes)
                if search_state.initial_routes
                else search_state.best
            )
            search_state.update_best()
        # Where detours are shortcuts, whole segments must move, and insertion alone cannot do that.
        workspace = (
            make_move_workspace(search_state.subproblem, plan)
            if search_state.subproblem.has_shortcuts
            else None
        )

        def walk(
            best: GiantTour,
            count: int,
            temperature: float,
            subproblem: Subproblem = search_state.subproblem,
        ) -> None:
            nonlocal ruin, settings
            if (steered := self.steered(search_state)) is not settings:
                ruin, settings = steered.ruin_for(subproblem), steered
            if settings is not self:  # as a factor, which applies to a population's schedules too
                temperature *= settings.temperature(budget) / self.temperature(budget)
            if workspace is None:
                ruin_and_recreate(subproblem, plan, ruin, random, best, count, temperature)
            else:
                iterate_local_search(
                    subproblem,
                    plan,
                    ruin,
                    workspace,
                    random,
                    best,
                    count,
                    temperature,
                    INFEASIBLE / 2,
                )

        subproblem, best = search_state.subproblem, search_state.best
        mean_edge, measured_at, markup = search_state.mean_edge, 0.0, 1.0
        is_undecided, began = self._may_evolve(subproblem), budget.elapsed
        for count in search_state.iterations(at_once=100):
            spent = budget.spent
            if is_undecided and (expected := _expected_iterations(budget, began)):
                is_undecided = False
                if (
                    size := self.population or population_for(len(subproblem.customers), expected)
                ) > 1:
                    return evolve(search_state, walk, size, expected, self.last_temperature)
            if spent > 1.5 * measured_at:  # the first plan's edges can be far too long
                mean_edge, measured_at = search_state.mean_edge, spent
            if subproblem.problem.has_prizes and not self.patience and _markup(spent) != markup:
                markup = _markup(spent)
                subproblem, best = _with_prizes_marked_up(search_state, markup)
            walk(best, count, mean_edge * self.temperature(budget), subproblem)

    def ruin_for(self, subproblem: Subproblem) -> Ruin:
        return make_ruin(subproblem, self.removed, self.longest_string, self.blink, self.new_route)

    def temperature(self, budget: Budget) -> float:
        """Return the temperature at this point of the budget, in mean edge lengths."""
        return geometric_cooling(self.first_temperature, self.last_temperature, budget.spent)

    def _may_evolve(self, subproblem: Subproblem) -> bool:
        """Return whether a population may be used.

        Prizes and whole tours gain nothing from it, and a given temperature asks for one run.
        """
        is_tuned = self.first_temperature != Sisr.first_temperature or self.patience is not None
        is_suited = not (subproblem.problem.has_prizes or subproblem.stochastic or is_tuned)
        return is_suited if self.population is None else self.population > 1


def _make_first_plan_of_slice(search_state: SearchState, ruin: Ruin) -> None:
    """Insert the new requests, and improve the routes briefly, even if the time is up.

    A day shares its time limit among many plans. Insertion alone leaves so much lateness that a
    plan without this step can cost half as much again.
    """
    subproblem, plan, random = search_state.subproblem, search_state.plan, search_state.random
    start_slice(search_state, "spread")
    local_search(subproblem, plan, make_move_workspace(subproblem, plan), random)
    search_state.update_best()
    ruins = _FIRST_RUINS * len(subproblem.customers)
    temperature = _FIRST_RUINS_TEMPERATURE * search_state.mean_edge
    ruin_and_recreate(subproblem, plan, ruin, random, search_state.best, ruins, temperature)
    search_state.update_trace()


def _expected_iterations(budget: Budget, began: float) -> float:
    """Estimate the iterations that are left. Under a time limit, return 0 until the pace is known."""
    if budget.iterations is not None:
        return budget.iterations - budget.done
    limit, searched = budget.time_limit or 0.0, budget.elapsed - began
    if searched <= _PACING_SHARE * limit:
        return 0.0
    return budget.done * (limit - budget.elapsed) / searched


def _markup(spent: float) -> float:
    """Return the factor on prizes, which starts high because a route is easier to lose than to open."""
    return 1 + 0.05 * max(10 - int(spent * 10 / _MARKED_UP_SHARE), 0)


def _with_prizes_marked_up(
    search_state: SearchState, markup: float
) -> tuple[Subproblem, GiantTour]:
    """Return the subproblem with raised prizes and the tour for its best plan, and recost the plan."""
    prize = (search_state.subproblem.prize * markup).astype(np.float32)
    subproblem = search_state.subproblem.replace(
        prize=prize, all_prizes=prize[search_state.subproblem.customers].sum(dtype=float)
    )
    current = make_tour(subproblem)
    store(search_state.plan, current)
    load(subproblem, search_state.plan, current)
    if markup == 1:
        search_state.update_best()
    return subproblem, search_state.best if markup == 1 else make_tour(subproblem)


def _largest_route_type_at(subproblem: Subproblem, depot: int) -> int:
    starts = subproblem.starts
    return max(
        range(starts.regular), key=lambda k: (starts.depot[k] == depot, starts.load_limit[k])
    )
