"""What every planning method shares: its limits, and being both a solver and a policy."""

import dataclasses
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np

from vrpgym.compiled import Floats, working_time
from vrpgym.compiled.streams import POLICY, stream
from vrpgym.envs import View
from vrpgym.envs.policy import Policy
from vrpgym.errors import InputError, flag, positive, real, whole
from vrpgym.instances.model import Instance
from vrpgym.instances.packed import pack
from vrpgym.instances.scenario import Scenario
from vrpgym.instances.solution import Solution

from .following import DayFollower, RouteFollower, TourFollower
from .search.job import Budget, Job
from .search.joining import join_best
from .search.task import Task, constrain, lightness, make_task
from .search.tours import KindAndStops, as_routes
from .search.whole_tours import polish, rounds_for

# A parameter's annotation carries the check of its value.
Count = Annotated[int, lambda name, value: whole(name, value, 1, 10**15)]
Size = Annotated[int, lambda name, value: whole(name, value, 1, 10**4)]
SizeOrZero = Annotated[int, lambda name, value: whole(name, value, 0, 10**6)]
Share = Annotated[float, lambda name, value: real(name, value, 0, 1)]
Rate = Annotated[float, lambda name, value: positive(name, value, 1)]
Exponent = Annotated[float, lambda name, value: real(name, value, 0, 10)]
Positive = Annotated[float, positive]
NonNegative = Annotated[float, real]
Flag = Annotated[bool, flag]


@dataclass(frozen=True, kw_only=True)
class Checked:
    """A dataclass that validates its fields by their annotations."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value, options = getattr(self, field.name), (field.type, *typing.get_args(field.type))
            if value is not None or type(None) not in options:
                for option in options:
                    checks: tuple[Callable[[str, Any], Any], ...] = getattr(
                        option, "__metadata__", ()
                    )
                    for check in checks:
                        object.__setattr__(self, field.name, check(field.name, value))


@dataclass(frozen=True, kw_only=True)
class Planner(Checked):
    """Subclasses implement `search`.

    Attributes:
        time_limit: Seconds for one plan, compilation aside.
        iterations: For one plan. With neither limit, the method's default count applies.
        patience: Stop after this many iterations without a better plan.
        episode_time_limit: Seconds for all of an episode's plans.
        savings_start: The plan of `savings` is the first best plan. No paper's preset has it.
        vehicles: Stochastic demand: exactly this many routes.
        expected_load_limit: Stochastic demand: a route's mean demand is at most the capacity.
        trips: Stochastic demand: search on single trips and then join them, not on whole tours.
        polish: The share of the time that then goes to annealing the joined tours.
        queue: DVRP: plan no reloads; a request that fits no vehicle waits for the next slice.
        wait: DVRP: a vehicle stays where it is for as long as that costs its route nothing.
    """

    PRESETS: ClassVar[dict[str, dict[str, Any]]] = {}
    JOINS_TRIPS: ClassVar[bool] = True

    time_limit: Positive | None = None
    iterations: Count | None = None
    patience: Count | None = None
    episode_time_limit: Positive | None = None
    savings_start: Flag = True
    vehicles: Count | None = None
    expected_load_limit: Flag = False
    trips: Flag = True
    polish: Share = 0.5
    queue: Flag = False
    wait: Flag = True

    def search(self, job: Job) -> None:
        """Leave the best plan found in `job.best`."""
        raise NotImplementedError

    def default_iterations(self, task: Task) -> int:
        return 1

    def prepare(self, task: Task, seed: int) -> Task:
        """A chance to change how the search scores routes."""
        return task

    def warm_start(self, task: Task) -> list[KindAndStops] | None:
        return None

    def move_probabilities(self, view: View, job: Job, action: int) -> Floats:
        """Over the env's actions. A plan leaves no doubt; a colony knows better."""
        return np.array(np.arange(len(view.state.mask)) == action, float)

    def solve(self, instance: Instance, seed: int, scenario: Scenario | None) -> Solution:
        began = working_time()
        task = make_task(pack(instance), hindsight=scenario)
        job = self.begin(task, seed, self.episode_time_limit, began, at_start=True)
        try:
            self.run(job, task, at_start=True)
            interrupted = False
        except KeyboardInterrupt:
            if not job.best.size:
                raise
            self._join(job, task, at_start=True)
            interrupted = True
        job.note()
        return Solution(
            as_routes(task, job.best),
            job.best.cost * task.unit,
            [],
            trace=tuple(job.trace),
            iterations=job.budget.done,
            seconds=job.budget.elapsed,
            interrupted=interrupted,
        )

    def policy(self, view: View, seed: int) -> Policy:
        self._require_fitting_constraints(view.kind in ("vrpsd", "mdvrpsd"))
        follower = {"restock": TourFollower, "dvrp": DayFollower}.get(view.kind, RouteFollower)
        return follower(self, view, seed)

    def begin(
        self, task: Task, seed: int, seconds_left: float | None, began: float, at_start: bool
    ) -> Job:
        """`vehicles` and a warm start are about a whole plan, so they hold only `at_start`."""
        self._require_fitting_constraints(task.problem.stochastic)
        limits = [limit for limit in (self.time_limit, seconds_left) if limit is not None]
        budget = Budget(min(limits, default=None), self.iterations, self.patience, began)
        if not limits and self.iterations is None:
            budget.iterations = self.default_iterations(task)
        warm = self.warm_start(task) if at_start else None
        if task.problem.stochastic:
            vehicles = self.vehicles if at_start else None
            task = constrain(task, vehicles, self.expected_load_limit, self.trips and not warm)
        return Job(self.prepare(task, seed), stream(seed, POLICY), budget, warm)

    def run(self, job: Job, task: Task, at_start: bool) -> None:
        """`task` is the job's before its constraints."""
        if not len(task.customers):
            return
        budget, limit = job.budget, job.budget.time_limit
        # On a large task, whole tours are slow to price and add little to good trips.
        polishing = self.polish * lightness(task) ** 0.5 if self._will_join(job) else 0.0
        budget.time_limit = limit and limit * (1 - polishing)
        if self.savings_start:
            job.offer_savings()
        self.search(job)
        if len(task.problem.stranded):
            job.serve_the_stranded()
        budget.time_limit = limit
        self._join(job, task, at_start)
        if polishing:
            effort = budget.done / self.default_iterations(task)
            polish(job, budget.part(1.0, rounds_for(task, polishing * effort)))
            self._join(job, task, at_start, again=True)

    def _will_join(self, job: Job) -> bool:
        wanted = self.JOINS_TRIPS or self.vehicles is not None
        return job.task.trips and wanted and not self.expected_load_limit

    def _join(self, job: Job, task: Task, at_start: bool, again: bool = False) -> None:
        if again or self._will_join(job):
            join_best(job, constrain(task, self.vehicles if at_start else None, False, trips=False))

    def _require_fitting_constraints(self, stochastic: bool) -> None:
        if not stochastic and (self.vehicles is not None or self.expected_load_limit):
            raise InputError(
                "vehicles and expected_load_limit constrain only stochastic plans; "
                "to limit a fleet, use instance.replace(vehicles=...)"
            )
