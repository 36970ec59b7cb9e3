"""Qi, "Vehicle Routing Optimization in Logistics Distribution using Hybrid Ant Colony Algorithm"."""

from dataclasses import dataclass
from typing import Any, ClassVar

from ..colony import (
    AntColony,
    ElitistUpdate,
    IteratedLocalSearch,
    LocalSearch,
    Parts,
    PseudoRandomChoice,
    Urgency,
)
from ..search.job import Job
from ..search.parameters import Exponent, Flag, NonNegative, Positive, Share, Size
from ..search.task import Task
from .sa import Annealing

_ANNEALING_ITERATIONS = 2000  # under an iteration budget, at `annealing=1`


@dataclass(frozen=True, kw_only=True)
class HacsSa(AntColony):
    """Annealing, then ants (eq. 7), iterated local search and an elitist update (eq. 8).

    Attributes:
        persistence: rho of eq. 8, the share of pheromone that stays.
        elitists: sigma of eq. 8.
        annealing: The share of the time that the first phase gets.
        kicks: Perturbations of the iterated local search, per iteration and customer.
        first_temperature: Of its acceptance, in mean edges.
        last_temperature: Likewise.
    """

    PRESETS: ClassVar[dict[str, dict[str, Any]]] = {
        "paper": {
            "ants": 15, "alpha": 1.0, "beta": 2.0, "q0": 0.8, "persistence": 0.1, "candidates": 0,
            "savings_start": False, "kicks": 1.0, "iterations": 10_000, "patience": 30,
            "first_temperature": 1e-6, "last_temperature": 1e-6,
        }
    }  # fmt: skip

    ants: Size | None = 15
    random_start: Flag = True
    alpha: Exponent = 1.0
    beta: Exponent = 2.0
    q0: Share = 0.5
    persistence: Share = 0.1
    elitists: NonNegative = 15.0
    annealing: Share = 0.05
    kicks: Positive = 30.0
    first_temperature: Positive = 1.0
    last_temperature: Positive = 0.005

    def default_iterations(self, task: Task) -> int:
        return 10

    def first_plan(self, job: Job) -> None:
        iterations = int(self.annealing * _ANNEALING_ITERATIONS)
        Annealing().cool(job, job.budget.part(self.annealing, iterations))

    def parts(self) -> Parts:
        first, last = self.first_temperature, self.last_temperature
        return Parts(
            Urgency(beta=self.beta),
            PseudoRandomChoice(alpha=self.alpha, q0=self.q0),
            ElitistUpdate(persistence=self.persistence, elitists=self.elitists),
            [
                LocalSearch(),
                IteratedLocalSearch(
                    kicks=self.kicks, first_temperature=first, last_temperature=last
                ),
            ],
        )
