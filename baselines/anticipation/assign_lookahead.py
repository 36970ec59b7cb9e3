"""`lookahead` in the Assign env, where the only plans to choose from are the request's insertions."""

import math
from typing import Any

from vrpgym.compiled import working_time
from vrpgym.envs.assignment import AssignVehicleColumn
from vrpgym.envs.policy import Policy
from vrpgym.methods.assign import AssignView

from ..reference.assign_rules import AssignRule
from .dsvrp_lookahead import DsvrpLookahead


class AssignLookahead(Policy):
    """Takes the action whose routes are cheapest once each future's requests have been inserted.

    When the episode's time is up, it acts as `insertion` does.
    """

    def __init__(
        self,
        judge: DsvrpLookahead,
        view: AssignView,
        time_limit: float | None,
        episode_time_limit: float | None,
    ) -> None:
        self.judge, self.view = judge, view
        self.time_limit = time_limit or math.inf
        self.episode_time_limit = episode_time_limit or math.inf
        self.reset()

    def reset(self) -> None:
        self._episode = -1

    def __call__(self, observation: Any) -> int:
        began, view = working_time(), self.view
        if self._episode != view.episode:
            self._episode, self._seconds_left = view.episode, self.episode_time_limit
            self.judge.reset()
        plans = self._plans()
        if len(plans) < 2 or self._seconds_left <= 0:
            return AssignRule(AssignVehicleColumn.COST)(observation)
        unrouted = view.state.unserved - sum(map(len, view.routes))
        seconds = min(self.time_limit, self._seconds_left / (unrouted + view.state.unreleased))
        costs = self.judge.mean_costs(
            list(plans.values()), None if seconds == math.inf else seconds
        )
        self._seconds_left -= working_time() - began
        return list(plans)[int(costs.argmin())]

    def _plans(self) -> dict[int, list[tuple[int, list[int]]]]:
        """Return the routes that each action would lead to."""
        view, plans = self.view, {}
        routes, insertions = dict(enumerate(view.routes)), view.insertions
        for action, insertion in enumerate(insertions):
            if insertion.cost < math.inf:
                plans[action] = routes | {insertion.vehicle: list(insertion.stops)}
        if plans and not view.state.must_serve[view.request]:
            plans[len(insertions)] = routes
        return {
            action: [(vehicle, stops) for vehicle, stops in plan.items() if stops]
            for action, plan in plans.items()
        }
