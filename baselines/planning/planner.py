"""The base class of every planning method, which gives it limits and makes it a solver and a policy."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from vrpgym.compiled import Floats, working_time
from vrpgym.compiled.streams import POLICY, stream
from vrpgym.envs import View
from vrpgym.envs.policy import Policy
from vrpgym.instances.model import Instance
from vrpgym.instances.model.problems import DSVRP
from vrpgym.instances.model.solution import Solution
from vrpgym.instances.packed import pack
from vrpgym.instances.uncertainty.scenario import Scenario
from vrpgym.support.errors import InputError

from ..search.budget import Budget
from ..search.dsvrp_subproblem import has_free_driving, hindsight_dsvrp_subproblem
from ..search.parameters import Count, Flag, Positive
from ..search.search_state import SearchState
from ..search.subproblem import Subproblem, make_subproblem
from ..search.tours import TypedRoute, as_routes, vehicle_types_of
from ..search.whole_tours import polish, rounds_for
from .dsvrp_execution import DsvrpExecutor
from .execution import DayExecutor, RestockExecutor, RouteExecutor
from .parameters import DayParameters, StochasticParameters
from .steering import Steering, SteeringParameters
from .waves import WaveExecutor, hindsight_subproblem


@dataclass(frozen=True, kw_only=True)
class Planner(StochasticParameters, DayParameters, SteeringParameters):
    """A method that searches for a plan, as a solver and as a policy. Subclasses implement `search`.

    Attributes:
        time_limit: The seconds for one plan, not counting compilation.
        iterations: The iterations for one plan. With neither limit, the method's default applies.
        patience: Stop after this many iterations without a better plan.
        episode_time_limit: The seconds for all of an episode's plans together.
        savings_start: Whether the search starts with the plan of `savings` as its best plan. The
            papers' presets switch this off.
    """

    PRESETS: ClassVar[dict[str, dict[str, Any]]] = {}

    time_limit: Positive | None = None
    iterations: Count | None = None
    patience: Count | None = None
    episode_time_limit: Positive | None = None
    savings_start: Flag = True

    def search(self, search_state: SearchState) -> None:
        """Search within the budget, and leave the best plan found in `search_state.best`."""
        raise NotImplementedError

    def default_iterations(self, subproblem: Subproblem) -> int:
        return 1

    def prepare(self, subproblem: Subproblem, seed: int) -> Subproblem:
        """Return the subproblem to search on. A subclass may change how routes are scored."""
        return subproblem

    def warm_start(self, subproblem: Subproblem) -> list[TypedRoute] | None:
        return None

    def starts_from_savings(self, search_state: SearchState) -> bool:
        """Return whether the savings plan is computed before `search` runs."""
        return self.savings_start

    def move_probabilities(self, view: View, search_state: SearchState, action: int) -> Floats:
        """Return the probability of each action of the env. By default the planned action has 1."""
        return np.array(np.arange(len(view.state.mask)) == action, float)

    def solve(self, instance: Instance, seed: int, scenario: Scenario | None) -> Solution:
        began = working_time()
        if instance.problem == DSVRP and scenario:
            subproblem = hindsight_dsvrp_subproblem(instance, scenario)
        elif not (instance.waves and scenario):
            subproblem = make_subproblem(pack(instance), hindsight=scenario)
        elif day := hindsight_subproblem(instance, scenario):
            subproblem = day
        else:
            return Solution([], 0.0, [])
        search_state = self.begin(subproblem, seed, self.episode_time_limit, began, at_start=True)
        search_state.instance = None if instance.waves else lambda: instance
        try:
            self.run(search_state, subproblem, at_start=True)
            interrupted = False
        except KeyboardInterrupt:
            if not search_state.best.size:
                raise
            if self.will_join(search_state):
                self.join(search_state, subproblem, at_start=True)
            interrupted = True
        search_state.update_trace()
        return Solution(
            as_routes(subproblem, search_state.best),
            search_state.best.cost * subproblem.unit,
            [],
            trace=() if has_free_driving(subproblem) else tuple(search_state.trace),
            iterations=search_state.budget.done,
            seconds=search_state.budget.elapsed,
            interrupted=interrupted,
            vehicle_types=vehicle_types_of(subproblem, search_state.best),
        )

    def policy(self, view: View, seed: int) -> Policy:
        if view.assigns_requests:
            raise InputError("the Assign env makes its routes itself: run a planner in the DSVRP")
        if view.has_tour:
            self.require_fitting_constraints(stochastic=False)
            return RestockExecutor(view)
        self.require_fitting_constraints("demand_laws" in view.features)
        if "waves" in view.features:
            return WaveExecutor(self, view, seed)
        if view.kind == DSVRP:
            return DsvrpExecutor(self, view, seed)
        return (DayExecutor if "day" in view.features else RouteExecutor)(self, view, seed)

    def budget_for(
        self, subproblem: Subproblem, seconds_left: float | None, began: float
    ) -> Budget:
        """Return the limits of one plan, which may take `seconds_left` of the episode's time."""
        limits = [limit for limit in (self.time_limit, seconds_left) if limit is not None]
        budget = Budget(min(limits, default=None), self.iterations, self.patience, began)
        if not limits and self.iterations is None:
            budget.iterations = self.default_iterations(subproblem)
        return budget

    def begin(
        self,
        subproblem: Subproblem,
        seed: int,
        seconds_left: float | None,
        began: float,
        at_start: bool,
    ) -> SearchState:
        """Return the state of a new search. A warm start applies only at the start of an episode."""
        budget = self.budget_for(subproblem, seconds_left, began)
        initial_routes = self.warm_start(subproblem) if at_start else None
        subproblem = self.constrained(subproblem, at_start, bool(initial_routes))
        search_state = SearchState(
            self.prepare(subproblem, seed), stream(seed, POLICY), budget, initial_routes
        )
        if self.controller is not None:
            search_state.steering = Steering(self, seed)
        return search_state

    def run(self, search_state: SearchState, subproblem: Subproblem, at_start: bool) -> None:
        """Run all phases of a search. `subproblem` is the subproblem before any constraints were added."""
        if not len(subproblem.customers):
            return
        budget, limit = search_state.budget, search_state.budget.time_limit
        polishing = self.polishing_share(search_state)
        budget.time_limit = limit and limit * (1 - polishing)
        if self.starts_from_savings(search_state):
            search_state.try_savings()
        self.search(search_state)
        if len(subproblem.problem.stranded):
            search_state.serve_stranded()
        budget.time_limit = limit
        if self.will_join(search_state):
            self.join(search_state, subproblem, at_start)
        if polishing and not budget.stopped:
            effort = budget.done / self.default_iterations(subproblem)
            polish(search_state, budget.part(1.0, rounds_for(subproblem, polishing * effort)))
            self.join(search_state, subproblem, at_start)
