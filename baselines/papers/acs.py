"""Ant colony system, for every problem.

Dorigo and Gambardella, "Ant Colony System: A Cooperative Learning Approach to the Traveling
Salesman Problem".
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from ..colony import (
    AcsUpdate,
    AntColony,
    ElitistUpdate,
    InverseMoveCost,
    LocalSearch,
    Parts,
    PseudoRandomChoice,
)
from ..colony.pheromone import Update
from ..planning.simulation import TRIPATHI_SETUP, SimulatingPlanner
from ..search.parameters import Exponent, Flag, NonNegative, Positive, Rate, Share, Size
from ..search.search_state import SearchState

_QI = {
    "ants": 15, "alpha": 1.0, "beta": 2.0, "q0": 0.8, "evaporation": 0.9, "elitists": 15.0,
    "candidates": 0, "random_start": True, "iterations": 10_000, "patience": 30,
    "savings_start": False,
}  # fmt: skip
_TRIPATHI = {
    **TRIPATHI_SETUP, "ants": None, "alpha": 1.0, "beta": 2.0, "q0": 0.4, "evaporation": 0.5,
    "local_evaporation": 0.55, "initial": 0.005, "candidates": 0, "random_start": True,
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Acs(SimulatingPlanner, AntColony):
    """Dorigo and Gambardella's ant colony system, with a local search on each ant's tour.

    Attributes:
        alpha: The exponent of pheromone.
        beta: The exponent of visibility.
        q0: The chance of taking the best move.
        evaporation: The evaporation rate of the global update.
        local_evaporation: The evaporation rate of the local update, as an ant walks.
        initial: The initial pheromone tau_0, as a share of the nearest-neighbour plan's deposit.
            None means 1 / customers.
        elitists: The sigma of Qi's eq. 8. If it is given, that equation replaces both updates.
        local_search: Bring each ant's tour to a local optimum.
    """

    PRESETS: ClassVar[dict[str, dict[str, Any]]] = {"paper": _QI, "qi": _QI, "tripathi": _TRIPATHI}

    ants: Size | None = 5
    alpha: Exponent = 2.0
    beta: Exponent = 1.0
    q0: Share = 0.95
    evaporation: Rate = 0.3
    local_evaporation: Share = 0.1
    initial: Positive | None = None
    elitists: NonNegative | None = None
    local_search: Flag = True

    def search(self, search_state: SearchState) -> None:
        super().search(search_state)
        if self.local_search:
            search_state.make_up_for_lack_of_time()

    def parts(self) -> Parts:
        update: Update = AcsUpdate(
            evaporation=self.evaporation,
            local_evaporation=self.local_evaporation,
            initial=self.initial,
        )
        if self.elitists is not None:
            update = ElitistUpdate(persistence=1 - self.evaporation, elitists=self.elitists)
        return Parts(
            InverseMoveCost(beta=self.beta),
            PseudoRandomChoice(alpha=self.alpha, q0=self.q0),
            update,
            [LocalSearch()] if self.local_search else [],
        )
