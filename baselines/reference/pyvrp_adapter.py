"""PyVRP as a solver: Wouda, Lan and Kool, "PyVRP: A High-Performance VRP Solver Package"."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pyvrp

from vrpgym.compiled.streams import below
from vrpgym.core.rules import fill_distances
from vrpgym.instances.geometry import Array
from vrpgym.instances.packed import Problem

from ..planning.planner import Planner
from ..search.job import Budget, Job
from ..search.task import Task
from ..search.tours import KindAndStops, make_tour

_RESOLUTION = 100_000  # of the longest leg and of the capacity, where they are not whole already
_MOST_PARTS = 2000  # with more, single precision no longer tells one fraction from the next
_NEVER = 2**43


@dataclass(frozen=True, kw_only=True)
class PyVrp(Planner):
    """PyVRP's defaults, on the task scaled to integers. An iteration is one of PyVRP's.

    Loads and times are rounded to the safe side. Should PyVRP return a route that breaks a rule,
    its customers are inserted elsewhere.
    """

    def default_iterations(self, task: Task) -> int:
        return 50 * len(task.customers)

    def search(self, job: Job) -> None:
        task, budget = job.task, job.budget
        data, kinds = _problem_data(task)
        progress = _Progress(budget)
        settings = pyvrp.SolveParams(ils=pyvrp.IteratedLocalSearchParams(callbacks=progress))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pyvrp.exceptions.PenaltyBoundWarning)
                seed = below(job.random, 2**31)
                pyvrp.solve(data, progress.should_stop, seed, collect_stats=False, params=settings)
        finally:  # also after Ctrl-C
            job.adopt(make_tour(task, progress.routes(task, kinds)))
            job.offer()


class _Progress(pyvrp.IteratedLocalSearchCallbacks):
    """Holds PyVRP to the budget, and keeps its best solution where an interrupt cannot lose it."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._best: pyvrp.Solution | None = None

    def on_start(self, ils: Any) -> None:
        self._best = ils.initial_solution

    def on_best(self, best: pyvrp.Solution) -> None:
        self._best, self._budget.improved_at = best, self._budget.done

    def should_stop(self, best_cost: int) -> bool:
        is_over = self._budget.exhausted
        self._budget.done += not is_over
        return is_over

    def routes(self, task: Task, kinds: list[int]) -> list[KindAndStops]:
        return [
            (
                kinds[route.vehicle_type()],
                [int(task.customers[a.idx]) for a in route if a.is_client()],
            )
            for route in (self._best.routes() if self._best else ())
        ]


def _scale(values: Array, largest: float) -> float:
    for factor in (1.0, 10.0):
        scaled = values[np.isfinite(values)] * factor
        is_whole = np.allclose(scaled, scaled.round(), rtol=0, atol=1e-7)
        if is_whole and 1 <= largest * factor <= _RESOLUTION:
            return factor
    return _RESOLUTION / (largest or 1)


def _parts_of_a_load(problem: Problem) -> int | None:
    """The least number of parts into which the capacity divides so that every amount is whole.

    Rounding to the safe side would forbid the routes that fill a vehicle exactly.
    """
    shares, parts = np.unique([problem.demand, problem.pickup]) / problem.capacity, 1
    error = problem.load_limit / problem.capacity - 1 + 1e-15
    for share in shares.tolist():
        if abs(share * parts - round(share * parts)) > error * share * parts:
            parts = math.lcm(parts, Fraction(share).limit_denominator(_MOST_PARTS).denominator)
        if parts > _MOST_PARTS:
            return None
    is_whole = np.abs(shares * parts - np.round(shares * parts)) <= error * shares * parts
    return parts if is_whole.all() else None


def _whole_loads(problem: Problem, is_finely_scaled: bool) -> Callable[[Any], Any]:
    """What turns an amount into PyVRP's integers."""
    capacity = problem.capacity
    parts = int(capacity) if problem.load_limit == capacity else _parts_of_a_load(problem)
    if parts is None or parts > _NEVER / 1e4:
        return lambda amount: _up(amount / capacity * _RESOLUTION)
    # PyVRP's penalties are bounded, so a unit of load must not be worth too many of distance.
    step = max(_RESOLUTION // parts, 1) if is_finely_scaled else 1
    return lambda amount: round(amount / capacity * parts) * step


def _up(value: Any) -> Any:
    return np.minimum(np.ceil(value - 1e-6), _NEVER).astype(np.int64)


def _down(value: Any) -> Any:
    return np.minimum(np.floor(value + 1e-6), _NEVER).astype(np.int64)


def _problem_data(task: Task) -> tuple[pyvrp.ProblemData, list[int]]:
    """And the kind of each vehicle type. A vehicle under way starts from a depot of its own."""
    problem, starts = task.problem, task.starts
    lengths = task.travel if problem.timed else np.empty((problem.nodes, problem.nodes))
    for node in range(0 if problem.timed else problem.nodes):
        fill_distances(problem, node, True, lengths[node])
    is_forbidden = lengths > problem.longest_open
    longest = lengths.max(where=~is_forbidden, initial=0)
    lengths = np.where(is_forbidden, longest * 2 * problem.nodes, lengths)  # above any open plan
    origin = problem.ready[: problem.depots].min()
    ready, due = np.maximum(problem.ready - origin, 0), problem.due - origin
    times = [lengths.ravel(), problem.service, ready, due, starts.time - origin]
    time = _scale(np.concatenate(times), longest)
    load = _whole_loads(problem, time not in (1, 10))
    clients = [
        pyvrp.Client(
            c,
            delivery=[load(problem.demand[c])],
            pickup=[load(problem.pickup[c])],
            service_duration=_up(problem.service[c] * time),
            tw_early=min(_up(ready[c] * time), _down(due[c] * time)),
            tw_late=_down(due[c] * time),
        )
        for c in task.customers.tolist()
    ]
    places = [*range(problem.depots), *starts.origin[: starts.underway].tolist()]
    kinds = [
        k for k in range(starts.regular) if k < starts.underway or starts.room[starts.pool[k]] > 0
    ]
    kinds = kinds or list(range(starts.regular, len(starts.origin)))
    types = []
    for kind in kinds:
        is_underway, closing = kind < starts.underway, _down(due[starts.depot[kind]] * time)
        types.append(
            pyvrp.VehicleType(
                1 if is_underway else min(starts.room[starts.pool[kind]], len(clients)),
                capacity=[max(load(problem.capacity) - load(starts.peak_load[kind]), 0)],
                start_depot=problem.depots + kind if is_underway else starts.depot[kind],
                end_depot=starts.depot[kind],
                tw_early=min(_up((starts.time[kind] - origin) * time), closing),
                tw_late=closing,
            )
        )
    durations: Any = _up(lengths * time) if problem.timed else np.zeros(lengths.shape, np.int64)
    locations = [pyvrp.Location(x, y) for x, y in zip(problem.x, problem.y, strict=True)]
    depots, distances = [pyvrp.Depot(place) for place in places], _down(lengths * time + 0.5)
    return pyvrp.ProblemData(locations, clients, depots, types, [distances], [durations]), kinds
