"""A policy for the DVRP and the DSVRP that plans for what may come.

After Bent and Van Hentenryck, "Scenario-Based Planning for Partially Dynamic Vehicle Routing with
Stochastic Customers". Their plans are judged by how alike they are; here, by what they cost.
"""

import copy
from dataclasses import dataclass

import numpy as np

from vrpgym.core.state import UNRELEASED, WAITING
from vrpgym.envs import View
from vrpgym.envs.policy import Policy
from vrpgym.instances.model.problems import DSVRP
from vrpgym.instances.packed import pack
from vrpgym.methods.assign import AssignView

from ..planning.controllers import GivenController
from ..planning.execution import DayExecutor
from ..planning.steering import ControllerActions
from ..reference.sisr import Sisr
from ..search.parameters import Count, NonNegative, Positive, Size, ValidatedParameters
from ..search.subproblem import Subproblem, make_subproblem
from .assign_lookahead import AssignLookahead
from .dsvrp_lookahead import DsvrpLookahead
from .future_execution import FutureExecutor
from .future_search import Future

_LAST_PLAN_SHARE = 0.3  # of another plan's time, because it has nothing to look ahead to
_DEFAULT_ITERATIONS = 400  # per customer
_OF_SISR = (
    *("episode_time_limit", "time_limit", "iterations", "safety"),
    *("controller", "stretches", "controller_actions"),
)


@dataclass(frozen=True, kw_only=True)
class Lookahead(ValidatedParameters):
    """A policy that keeps the plan that is cheapest over sampled futures.

    `sisr` improves the best plan so far on one future, and that future's requests are removed
    again. The resulting candidate has room where requests are likely.

    Attributes:
        episode_time_limit: Seconds for all of an episode's plans.
        time_limit: Seconds for one plan.
        iterations: The iterations of `sisr` for one plan.
        futures: The most futures on which the candidates are judged.
        longest_search: The most iterations that go into one candidate.
        temperature: The temperature of a candidate's search, in mean edge lengths.
        safety: In the DSVRP, the margin with which a route must be feasible, as for `sisr`.
        controller: A controller of `sisr`, which steers the candidates' searches.
        stretches: The number of parts into which a plan's budget is divided for the controller.
        controller_actions: The settings of `sisr` that the controller's indices stand for.
    """

    episode_time_limit: Positive | None = None
    time_limit: Positive | None = None
    iterations: Count | None = None
    futures: Size = 32
    longest_search: Size = 300
    temperature: Positive = 0.1
    safety: NonNegative | None = None
    controller: GivenController = None
    stretches: Size = Sisr.stretches
    controller_actions: ControllerActions | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._sisr()  # checks the controller's actions

    def _sisr(self) -> Sisr:
        return Sisr(**{name: getattr(self, name) for name in _OF_SISR})

    def policy(self, view: View, seed: int) -> Policy:
        if isinstance(view, AssignView):
            judge = DsvrpLookahead(self, self._sisr(), view, seed)
            return AssignLookahead(judge, view, self.time_limit, self.episode_time_limit)
        executor = DsvrpLookahead if view.kind == DSVRP else _DayLookahead
        return executor(self, self._sisr(), view, seed)


class _DayLookahead(FutureExecutor, DayExecutor):
    """`lookahead` in the DVRP, where it plans once in each slice."""

    def reset(self) -> None:
        super().reset()
        self._everyone: tuple[Subproblem, Subproblem] | None = None

    def effort(self, subproblem: Subproblem, plans_left: int) -> tuple[float, int]:
        iterations = _DEFAULT_ITERATIONS * max(len(subproblem.customers), 10)
        return 1 / (plans_left - 1 + _LAST_PLAN_SHARE), iterations

    def fit(self, future: Future, subproblem: Subproblem) -> None:
        """The futures of a slice share their matrices, unless their places are sampled."""
        day, has_own_places = future.day, subproblem.problem.day.hide_future
        if has_own_places or not self._everyone or self._everyone[0] is not subproblem:
            state = copy.deepcopy(self.view.state)
            state.status[state.status == UNRELEASED] = WAITING
            problem = pack(day.instance) if has_own_places else subproblem.problem
            self._everyone = subproblem, make_subproblem(problem, state)
        customers = np.sort(self._everyone[1].customers)
        future.subproblem = self._everyone[1].replace(
            customers=customers[np.argsort(day.release[customers], kind="stable")],
            release=day.release,
            ready=day.ready,
            due=day.due,
        )
