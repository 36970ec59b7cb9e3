"""The rules `nearest` and `insertion` in the Assign env."""

from typing import Any

import numpy as np

from vrpgym.envs.assignment import AssignColumn, AssignVehicleColumn, split
from vrpgym.envs.policy import Policy


class AssignRule(Policy):
    """A rule that chooses, among the vehicles for which a request pays, the lowest in one column."""

    def __init__(self, column: AssignVehicleColumn) -> None:
        self.column = column

    def __call__(self, observation: Any) -> int:
        request, vehicles = split(observation)
        pays = vehicles[:, AssignVehicleColumn.FITS] == 1
        if not request[AssignColumn.REQUIRED]:
            pays &= vehicles[:, AssignVehicleColumn.COST] < request[AssignColumn.PRIZE]
        if not pays.any():
            return len(vehicles)
        return int(np.where(pays, vehicles[:, self.column], np.inf).argmin())
