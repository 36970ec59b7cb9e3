"""The state of one run of a planner: its subproblem, its current and best plans, and its budget."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np

from vrpgym.compiled import working_time
from vrpgym.compiled.streams import Random
from vrpgym.instances.model import Instance
from vrpgym.instances.model.solution import TracePoint

from .budget import SLICE_SECONDS, Budget, geometric_cooling
from .costs import EPSILON, is_feasible
from .earlier_names import earlier_names
from .editing import make_plan
from .inserter import make_inserter
from .insertion import complete
from .local_search import local_search, ruin_and_recreate
from .moves import make_move_workspace
from .plan import Plan
from .savings import savings_plan
from .string_removal import make_ruin
from .subproblem import Subproblem
from .tours import GiantTour, TypedRoute, load, make_tour, routes_of, store

_NO_END = 2**62


class Steerer(Protocol):
    """The link from a search to its controller."""

    def is_due(self, search_state: "SearchState") -> bool: ...

    def consult(self, search_state: "SearchState") -> None: ...


@earlier_names(
    task="subproblem",
    warm="initial_routes",
    adopt="set_plan",
    offer="update_best",
    offer_savings="try_savings",
    note="update_trace",
    in_slices="budget.run_in_slices",
    serve_the_stranded="serve_stranded",
)
class SearchState:
    """The state of one run of a planner, which `Planner.search` receives.

    Attributes:
        subproblem: The customers to plan for, and the vehicles.
        plan: The current plan.
        best: The best plan so far.
        budget: The limits of the run.
        random: The run's random stream.
        initial_routes: The routes to start from, if any. They may lack customers.
        memory: A dict that is passed on to the next plan of the same episode.
        instance: A function that returns what is known of the instance. It is None with waves,
            where the subproblem's nodes are not the instance's.
        steering: The link to the planner's controller, if it has one.
    """

    def __init__(
        self,
        subproblem: Subproblem,
        random: Random,
        budget: Budget,
        initial_routes: list[TypedRoute] | None = None,
        memory: dict[str, Any] | None = None,
    ) -> None:
        self.random, self.budget, self.initial_routes = random, budget, initial_routes
        self.memory = {} if memory is None else memory
        self.instance: Callable[[], Instance] | None = None
        self.steering: Steerer | None = None
        self.trace: list[TracePoint] = []
        self._slice = 1  # iterations that take about `SLICE_SECONDS`
        self.switch_to(subproblem)

    def switch_to(self, subproblem: Subproblem) -> None:
        """Continue on another subproblem, with an empty current plan and no best plan."""
        self.subproblem, self.plan, self.best = (
            subproblem,
            make_plan(subproblem),
            make_tour(subproblem),
        )
        self.inserter, self._traced_cost = make_inserter(subproblem), float("inf")
        self._exact: tuple[Subproblem, Plan] | None = None

    def set_plan(self, tour: GiantTour) -> None:
        """Make `tour`, completed by greedy insertion, the current plan."""
        load(self.subproblem, self.plan, tour)
        complete(self.subproblem, self.plan, self.inserter, self.random)

    def update_best(self) -> None:
        """Keep the current plan if it is the best so far."""
        if self.plan.cost < self.best.cost - EPSILON:
            store(self.plan, self.best)
        self.update_trace()

    def make_up_for_lack_of_time(self) -> None:
        """Run a local search on the best plan of a day's slice, if there was no time for an iteration.

        A day shares its time limit among many plans, and insertion alone leaves a lot of lateness.
        """
        subproblem, plan = self.subproblem, self.plan
        if subproblem.dynamic and self.budget.out_of_time and not self.budget.done:
            self.set_plan(self.best)
            local_search(subproblem, plan, make_move_workspace(subproblem, plan), self.random)
            self.update_best()

    def try_savings(self) -> None:
        """Keep the savings plan if it is the best so far.

        With several depots both forms of the algorithm are tried, as neither is always better.
        """
        for nearest_depot_only in (False, True) if self.subproblem.problem.depots > 1 else (False,):
            self.set_plan(
                make_tour(self.subproblem, savings_plan(self.subproblem, nearest_depot_only))
            )
            self.update_best()

    def serve_stranded(self) -> None:
        """Search until every customer that cannot be served alone is on a feasible route."""

        def all_are_feasible() -> bool:
            routes = routes_of(self.best)
            return all(is_feasible(self.subproblem, k, np.array(s, np.int32)) for k, s in routes)

        self.repair(all_are_feasible)

    def repair(self, is_repaired: Callable[[], bool]) -> None:
        """Ruin and recreate the best plan until `is_repaired` holds, for a bounded number of tries."""
        subproblem, ruin = self.subproblem, make_ruin(self.subproblem, 10.0, 10, 0.1, 0.5)
        load(subproblem, self.plan, self.best)
        for _ in range(10 * len(subproblem.customers) + 1000):
            if is_repaired():
                break
            ruin_and_recreate(subproblem, self.plan, ruin, self.random, self.best, 10, 2.0)
        self.update_trace()

    @property
    def mean_edge(self) -> float:
        """The mean cost of the current plan's legs, which is the unit of temperatures.

        A forbidden arc counts as the longest allowed arc.
        """
        rows, subproblem = self.plan.rows, self.subproblem
        used_rows = range(max(self.plan.num_rows, 1))
        legs = np.concatenate([rows.legs[route, : rows.size[route] + 1] for route in used_rows])
        if (
            subproblem.problem.longest > subproblem.problem.longest_allowed
            and not subproblem.problem.tariff
        ):
            legs = np.minimum(legs, subproblem.problem.longest_allowed / subproblem.length_unit)
        if subproblem.problem.mixed_fleet:
            legs = legs * np.repeat(
                subproblem.starts.rate[rows.route_type[used_rows]], rows.size[used_rows] + 1
            )
        count = int(rows.size.sum()) + self.plan.num_routes
        return (float(legs.sum(dtype=float)) / count if count else 0.0) or 1.0

    def update_trace(self) -> bool:
        """Add the best plan to the trace if it is new, and return whether it was."""
        if self.best.cost >= self._traced_cost:
            return False
        cost = self._traced_cost = self.best.cost
        if self.subproblem.simulated:  # never report the estimate that was minimised
            exact = self.subproblem.replace(simulated=False)
            self._exact = self._exact or (exact, make_plan(exact))
            load(*self._exact, self.best)
            cost = self._exact[1].cost
        if not self.trace or cost * self.subproblem.unit < self.trace[-1].cost:
            self.trace.append(
                TracePoint(self.budget.elapsed, self.budget.done, cost * self.subproblem.unit)
            )
        return True

    def iterations(
        self, budget: Budget | None = None, at_once: int = 1, most: int = _NO_END
    ) -> Iterator[int]:
        """Yield how many iterations to run next, until the budget is spent or `most` have run.

        Under the search's own budget, the controller is called here when a stretch begins.
        """
        budget = budget or self.budget
        last = min(budget.done + most, budget.iterations or _NO_END)
        adapts = budget.iterations is None and at_once > 1
        steering = self.steering if budget is self.budget else None
        while budget.done < last:
            if steering and steering.is_due(self):
                steering.consult(self)
            if budget.exhausted:
                return
            began, wanted = working_time(), self._slice if adapts else at_once
            yield (count := min(wanted, last - budget.done))
            budget.done += count
            if self.update_trace():
                budget.improved_at = budget.done
            if adapts and count == wanted:
                quick = working_time() - began < SLICE_SECONDS
                self._slice = count * 2 if quick else max(count // 2, 1)


# Earlier names, which released programs may import.
Job = SearchState
cooled = geometric_cooling
