"""Solomon's I1 for dynamic requests: the comparator of Rashidi and Zanjirani Farahani."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from vrpgym.envs import View
from vrpgym.envs.assignment import AssignVehicleColumn
from vrpgym.envs.policy import Policy
from vrpgym.support.errors import check_float

from ..colony.improvement import ExchangeNames, Exchanges
from ..planning.planner import Planner
from ..planning.seeding import Seeding, start_slice
from ..planning.steering import Settings
from ..reference.assign_rules import AssignRule
from ..search.parameters import Size
from ..search.search_state import SearchState
from ..search.subproblem import Subproblem
from ..search.tours import copy_tour, make_tour


@dataclass(frozen=True, kw_only=True)
class Insertion(Planner):
    """A planner that inserts each slice's requests in their order of arrival, and improves the routes.

    An iteration is one pass of improvement.

    Attributes:
        time_share: The weight of the delay to the next stop. The added cost has the remaining
            weight.
        seeding: "spread" deals the first customers to all vehicles, and "fill" fills one at a time.
        neighbourhoods: Any of "mutation", "cross" and "2-opt".
        mutations: The number of mutations that are tried in an iteration.
    """

    PRESETS: ClassVar[dict[str, dict[str, Any]]] = {
        "paper": {
            "queue": True,
            "wait": False,
            "savings_start": False,
            "iterations": 1,
            "mutations": 10,
            "time_share": 0.5,
        }
    }

    STEERABLE: ClassVar[tuple[str, ...]] = ("neighbourhoods", "mutations")

    time_share: Annotated[float, lambda name, value: check_float(name, value, 0, 0.99)] = 0.25
    seeding: Seeding = "spread"
    neighbourhoods: ExchangeNames = ("mutation", "cross", "2-opt")
    mutations: Size = 50

    def policy(self, view: View, seed: int) -> Policy:
        if view.assigns_requests:
            return AssignRule(AssignVehicleColumn.COST)
        return super().policy(view, seed)

    def default_iterations(self, subproblem: Subproblem) -> int:
        return 10

    def default_actions(self) -> Sequence[Settings]:
        return [{}, {"mutations": max(self.mutations // 3, 1)}, {"neighbourhoods": ["cross"]}]

    def search(self, search_state: SearchState) -> None:
        search_state.inserter.time_share, tour = self.time_share, make_tour(search_state.subproblem)
        start_slice(search_state, self.seeding)
        search_state.update_best()
        copy_tour(search_state.best, tour)
        settings, improve = self, self._exchanges().start(search_state)
        for _ in search_state.iterations():
            if (steered := self.steered(search_state)) is not settings:
                settings, improve = steered, steered._exchanges().start(search_state)
            improve([tour])
            search_state.update_best()
        search_state.make_up_for_lack_of_time()

    def _exchanges(self) -> Exchanges:
        return Exchanges(neighbourhoods=self.neighbourhoods, mutations=self.mutations)
