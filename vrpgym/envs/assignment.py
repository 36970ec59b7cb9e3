"""The observation of the Assign env, which is a row for the request and a row for each vehicle."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..core.state import UNRELEASED, ObservationBuffers
from .view import View

_BOUND = 100.0  # only degenerate data, such as a window that never closes, is clipped to this
_NEAR = 0.2  # in map widths; a call at this distance counts with the weight 1 / e


class AssignColumn(IntEnum):
    """The first entries of the observation of `Assign-v0`, which describe the request."""

    REQUIRED = 0
    PRIZE = 1
    TIME = 2
    READY = 3
    DUE = 4
    DEMAND = 5
    X = 6
    Y = 7
    CALLS_LEFT = 8
    CALLS_NEARBY = 9


class AssignVehicleColumn(IntEnum):
    """The entries that the observation of `Assign-v0` has for each vehicle, after the request's."""

    FITS = 0
    COST = 1
    EXTRA_COST = 2
    SLACK = 3
    DISTANCE = 4
    END = 5
    STOPS = 6
    GOODS = 7
    USED = 8


class Insertion(NamedTuple):
    """The cheapest insertion of a request into one vehicle's route, in the instance's units.

    Attributes:
        vehicle: The vehicle's number.
        stops: The route with the request.
        cost: The cost that the request adds. It is infinite if the request does not fit.
        distance: The distance to the request from where the vehicle is next free.
        slack: The longest delay that makes none of `stops` late, or minus the greatest lateness.
        end: The time at which the last service ends.
        goods: The goods that are left after the last service.
    """

    vehicle: int
    stops: tuple[int, ...]
    cost: float
    distance: float
    slack: float
    end: float
    goods: float


def observation_space(vehicles: int) -> spaces.Box:
    size = len(AssignColumn) + vehicles * len(AssignVehicleColumn)
    return spaces.Box(-_BOUND, _BOUND, (size,), np.float32)


def split(observation: NDArray[np.float32]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return an observation's entries for the request, and its table with a row for each vehicle."""
    head = len(AssignColumn)
    return observation[:head], observation[head:].reshape(-1, len(AssignVehicleColumn))


def write_observation(
    observation: NDArray[np.float32],
    view: View,
    units: ObservationBuffers,
    request: int,
    insertions: Sequence[Insertion],
) -> None:
    """Fill a blank observation from the view, which holds nothing of the future."""
    problem, state = view.problem, view.state
    nodes, now = problem.nodes, state.time
    day = problem.day.horizon or units.time_unit  # without windows or requests, a day has no length
    prizes = problem.prize[problem.depots : nodes] if problem.has_prizes else np.zeros(0)
    prizes = prizes[np.isfinite(prizes)]
    cost_unit = float(prizes.mean()) if prizes.any() else units.distance_unit
    head, rows = split(observation)
    is_required = state.must_serve[request]
    head[:] = (
        is_required,
        0.0 if is_required else problem.prize[request] / cost_unit,
        now / day,
        max(state.ready[request] - now, 0.0) / day,
        min((state.due[request] - now) / day, _BOUND),
        problem.demand[request] / problem.capacity,
        (problem.x[request] - units.origin_x) / units.extent,
        (problem.y[request] - units.origin_y) / units.extent,
        *_calls_to_come(view, request, units.distance_unit),
    )
    lowest = min(insertion.cost for insertion in insertions)
    for row, (vehicle, stops, cost, distance, slack, end, goods) in enumerate(insertions):
        if cost < np.inf:
            rows[row] = (
                1.0,
                cost / cost_unit,
                (cost - lowest) / cost_unit,
                min(slack / day, _BOUND),
                distance / units.distance_unit,
                (end - now) / day,
                (len(stops) - 1) * len(insertions) / (nodes - problem.depots),
                goods / problem.capacity,
                state.used[vehicle],
            )
    observation.clip(-_BOUND, _BOUND, out=observation)


def _calls_to_come(view: View, request: int, distance_unit: float) -> tuple[float, float]:
    """Return the share of the customers who may be expected to call, and their number near a request."""
    problem = view.problem
    callers = np.flatnonzero(view.state.status[: problem.nodes] == UNRELEASED)
    chances = problem.day.chance[callers] if len(problem.day.chance) else np.ones(len(callers))
    share = float(chances.sum()) / (problem.nodes - problem.depots)
    if problem.day.hide_future or not len(callers):
        return share, 0.0
    distances = view.instance.lengths([request], callers)[0]
    return share, float(chances @ np.exp(-distances / (_NEAR * distance_unit)))
