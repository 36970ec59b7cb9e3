"""One observation, rearranged so that loops over the waiting customers can be vectorised."""

import math

import numpy as np

from vrpgym.compiled import Bytes, Ints, Record, Singles, SingleTable, inline, kernel
from vrpgym.core.feature_observation import VrpClockColumn, VrpVehicleColumn
from vrpgym.core.observation import ClockColumn as Clock
from vrpgym.core.observation import NodeColumn as Node
from vrpgym.core.observation import VehicleColumn as Vehicle

FAR = 100.0  # the position of padding, and the time or length that stands for no limit
LANES = 8  # the width of the vector instructions, which the arrays are padded for


class ObservedState(Record):
    """The active vehicle and the waiting customers of one observation.

    Lengths and times are measured in map widths, and loads as shares of the capacity. The arrays
    from `nodes` to `nearest_depots` have an entry for each waiting customer, followed by padding.
    """

    x: float  # the position of the active vehicle
    y: float
    node: int
    load: float
    room: float
    time: float
    home_x: float
    home_y: float
    to_home: float
    closing: float
    length_left: float  # the distance that a limit on the route's length still allows
    home_weight: float  # the weight of the way back to the depot: 0 for open routes, or else 1
    deliveries_first: bool
    is_day: bool  # true in the DVRP, where windows are soft and a vehicle may wait
    is_timed: bool
    at_depot: bool
    spacing: float  # 1 / sqrt(customers), about twice the distance to a nearest neighbour
    depots: int
    depot_nodes: Ints
    waiting: int  # the number of waiting customers
    padded: int  # the same number with the padding
    nodes: Ints
    xs: Singles
    ys: Singles
    demands: Singles
    pickups: Singles
    readies: Singles
    dues: Singles
    services: Singles
    legal: Singles
    travels: Singles  # the distance from the vehicle
    radii: Singles  # the distance from the vehicle's depot
    out_xs: Singles  # the direction from the vehicle's depot
    out_ys: Singles
    nearest_depots: Singles  # the distance to the nearest depot of all
    unreleased: int  # the number of unreleased requests whose position is known
    unreleased_xs: Singles
    unreleased_ys: Singles


def make_state(nodes: int) -> ObservedState:
    """Allocate an `ObservedState` with room for this many nodes."""
    lists = [
        name for name, kind in ObservedState.__annotations__.items() if kind in (Ints, Singles)
    ]
    return ObservedState(**{name: np.zeros(nodes + LANES) for name in lists})


@inline
def length(dx: float, dy: float) -> float:
    return math.sqrt(dx * dx + dy * dy)


@inline
def distance_between(state: ObservedState, i: int, j: int) -> float:
    """Return the distance between two waiting customers, given their indices in `state`."""
    return length(state.xs[i] - state.xs[j], state.ys[i] - state.ys[j])


@inline
def due_of(row: Singles) -> float:
    """Return the due time in a node's row, or `FAR` if the node has none."""
    return min(row[Node.DUE.value], FAR) if row[Node.DUE.value] > 0 else FAR


@kernel
def read_state(
    state: ObservedState, nodes: SingleTable, vehicle: Singles, clock: Singles, mask: Bytes
) -> None:
    """Fill `state` from the arrays of one observation."""
    _read_vehicle(state, vehicle, clock)
    state.at_depot = nodes[state.node, Node.DEPOT.value] > 0
    state.depots = state.waiting = state.unreleased = customers = 0
    for node in range(len(nodes)):
        row = nodes[node]
        x, y, status = row[Node.X.value], row[Node.Y.value], row[Node.STATUS.value]
        if row[Node.DEPOT.value]:
            state.depot_nodes[state.depots] = node
            state.depots += 1
            continue
        customers += x != 0 or y != 0 or status != 0 or row[Node.DEMAND.value] != 0
        if status > 0:
            _add_customer(state, row, node, mask[node])
        elif status < 0 and (x or y):
            state.unreleased_xs[state.unreleased], state.unreleased_ys[state.unreleased] = x, y
            state.unreleased += 1
    state.spacing = 1 / math.sqrt(max(customers, 1))
    _pad(state)
    _measure(state, nodes)


@inline
def _read_vehicle(state: ObservedState, vehicle: Singles, clock: Singles) -> None:
    state.x, state.y = vehicle[Vehicle.X.value], vehicle[Vehicle.Y.value]
    state.node, state.time = int(vehicle[Vehicle.NODE.value]), vehicle[Vehicle.TIME.value]
    state.load, state.room = vehicle[Vehicle.LOAD.value], vehicle[Vehicle.PICKUP_ROOM.value]
    state.home_x, state.home_y = vehicle[Vehicle.DEPOT_X.value], vehicle[Vehicle.DEPOT_Y.value]
    state.to_home = length(state.x - state.home_x, state.y - state.home_y)
    state.is_timed, state.is_day = clock[Clock.DAY.value] > 0, clock[Clock.SLICE_LENGTH.value] > 0
    state.closing = min(clock[Clock.DAY.value], FAR) if state.is_timed else FAR
    state.time = min(state.time, FAR) if state.is_timed else 0.0
    state.home_weight, state.length_left, state.deliveries_first = 1.0, FAR, False
    if len(clock) > VrpClockColumn.DISTANCE_LIMIT.value:
        state.home_weight = 1 - clock[VrpClockColumn.OPEN_ROUTES.value]
        state.deliveries_first = clock[VrpClockColumn.DELIVERIES_FIRST.value] > 0
        limit = min(clock[VrpClockColumn.DISTANCE_LIMIT.value], FAR)
        state.length_left = limit - vehicle[VrpVehicleColumn.DISTANCE.value] if limit else FAR


@inline
def _add_customer(state: ObservedState, row: Singles, node: int, legal: int) -> None:
    i = state.waiting
    state.nodes[i], state.xs[i], state.ys[i] = node, row[Node.X.value], row[Node.Y.value]
    state.demands[i], state.pickups[i] = row[Node.DEMAND.value], row[Node.PICKUP.value]
    state.readies[i], state.dues[i] = min(row[Node.READY.value], FAR), due_of(row)
    state.services[i], state.legal[i] = min(row[Node.SERVICE.value], FAR), legal
    state.waiting += 1


@inline
def _pad(state: ObservedState) -> None:
    """Fill the arrays up to a multiple of `LANES` with customers that are too far away to count."""
    state.padded = (state.waiting // LANES + 1) * LANES
    for i in range(state.waiting, state.padded):
        state.nodes[i], state.xs[i], state.ys[i] = -1, FAR, FAR
        state.demands[i] = state.pickups[i] = state.legal[i] = 0
        state.readies[i] = state.dues[i] = state.services[i] = 0


@inline
def _measure(state: ObservedState, nodes: SingleTable) -> None:
    """Compute each customer's distances from the vehicle and the depots, and its direction."""
    xs, ys, nearest = state.xs, state.ys, state.nearest_depots
    x, y, home_x, home_y = state.x, state.y, state.home_x, state.home_y
    travels, radii, out_xs, out_ys = state.travels, state.radii, state.out_xs, state.out_ys
    for i in range(state.padded):
        travels[i] = length(xs[i] - x, ys[i] - y)
    for i in range(state.padded):
        radii[i] = nearest[i] = length(xs[i] - home_x, ys[i] - home_y)
    for i in range(state.padded):
        out_xs[i] = (xs[i] - np.float32(home_x)) / (radii[i] + np.float32(1e-6))
        out_ys[i] = (ys[i] - np.float32(home_y)) / (radii[i] + np.float32(1e-6))
    for index in range(state.depots if state.depots > 1 else 0):
        depot = nodes[state.depot_nodes[index]]
        depot_x, depot_y = depot[Node.X.value], depot[Node.Y.value]
        for i in range(state.padded):
            nearest[i] = min(nearest[i], length(xs[i] - depot_x, ys[i] - depot_y))
