"""Rashidi and Zanjirani Farahani's colony.

"A Hybrid Ant Colony System for Partially Dynamic Vehicle Routing Problem". Algorithm 1 is
`following.DayFollower`, and algorithm 2 is this, once a slice. Pheromone carries over.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from ..colony import (
    AntColony,
    AntWeightUpdate,
    Exchanges,
    InverseMoveCost,
    Parts,
    PseudoRandomChoice,
)
from ..colony.improvement import ExchangeNames
from ..planning.seeding import Seeding, start_slice
from ..search.job import Job
from ..search.parameters import Exponent, Rate, Share, Size
from ..search.task import Task


@dataclass(frozen=True, kw_only=True)
class DynamicAcs(AntColony):
    """Attributes:
    evaporation: Of both pheromone updates.
    seeding: "spread" gives the known customers to all vehicles in turn; "fill" to few.
    neighbourhoods: Any of "mutation", "cross" and "2-opt".
    mutations: Tried on each improved tour.
    improved: How many of an iteration's best tours the neighbourhoods work on.
    """

    PRESETS: ClassVar[dict[str, dict[str, Any]]] = {
        "paper": {
            "queue": True,
            "wait": False,
            "savings_start": False,
            "candidates": 0,
            "improved": 1,
            "iterations": 20,
        }
    }

    alpha: Exponent = 2.0
    beta: Exponent = 4.0
    q0: Share = 0.8
    evaporation: Rate = 0.1
    seeding: Seeding = "spread"
    neighbourhoods: ExchangeNames = ("mutation", "cross", "2-opt")
    mutations: Size = 10
    improved: Size = 3

    def default_iterations(self, task: Task) -> int:
        return 12

    def first_plan(self, job: Job) -> None:
        start_slice(job, self.seeding)
        job.offer()
        self.parts().improvements[0].start(job)([job.best])

    def parts(self) -> Parts:
        return Parts(
            InverseMoveCost(beta=self.beta),
            PseudoRandomChoice(alpha=self.alpha, q0=self.q0),
            AntWeightUpdate(evaporation=self.evaporation, local_evaporation=self.evaporation),
            [
                Exchanges(
                    neighbourhoods=self.neighbourhoods,
                    mutations=self.mutations,
                    tours=self.improved,
                )
            ],
        )
