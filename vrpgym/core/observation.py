"""The observation: its columns, and the kernels that keep it up to date."""

from enum import IntEnum

from ..compiled import SingleTable, inline, kernel
from ..instances.packed import UNLIMITED, Problem
from .rules import capacity_of, dearest_rate, distance, leg_cost, straight_line
from .state import UNRELEASED, Picture, State

BOUND = 1e6  # of every value; only degenerate data, such as a due time of 1e30, is cut to it
_FAR_CLOCK = 1e3  # in map widths. Single precision would blur a day that opens later than this.


class NodeColumn(IntEnum):
    """Columns of `obs["nodes"]`. Loads are shares of the capacity, times are in map widths."""

    X = 0
    Y = 1
    DEPOT = 2
    STATUS = 3
    DEMAND = 4
    PICKUP = 5
    DEMAND_STD = 6
    READY = 7
    DUE = 8
    SERVICE = 9
    RELEASE = 10
    VEHICLES_LEFT = 11


class VehicleColumn(IntEnum):
    """Columns of `obs["vehicles"]`."""

    X = 0
    Y = 1
    NODE = 2
    LOAD = 3
    PICKUP_ROOM = 4
    TIME = 5
    DEPOT_X = 6
    DEPOT_Y = 7
    ON_DUTY = 8


class ClockColumn(IntEnum):
    """Entries of `obs["clock"]`."""

    TIME = 0
    NEXT_SLICE = 1
    SLICE_LENGTH = 2
    DAY = 3
    LATENESS_WEIGHT = 4
    FLOW_WEIGHT = 5
    FAILURE_COST = 6
    TARIFF = 7


@inline
def bounded(value: float) -> float:
    return max(min(value, BOUND), -BOUND)


@inline
def _is_visible(problem: Problem, state: State, node: int) -> bool:
    return not (problem.calendar.hide_future and state.status[node] == UNRELEASED)


@inline
def cost_unit(problem: Problem, picture: Picture) -> float:
    return leg_cost(problem, picture.unit, problem.capacity) * dearest_rate(problem)


@kernel
def choose_frame(problem: Problem, state: State, picture: Picture) -> None:
    """Fit the visible nodes into the unit square."""
    left = right = problem.x[0]
    bottom = top = problem.y[0]
    for node in range(problem.nodes):
        if _is_visible(problem, state, node):
            left, right = min(left, problem.x[node]), max(right, problem.x[node])
            bottom, top = min(bottom, problem.y[node]), max(top, problem.y[node])
    picture.origin_x, picture.origin_y = left, bottom
    fallback = problem.due[0] if problem.dynamic else 1.0
    picture.extent = picture.unit = max(right - left, top - bottom) or fallback
    if problem.has_matrix:
        by_matrix = on_map = 0.0
        for node in range(problem.nodes):
            if distance(problem, 0, node) <= problem.longest_open:
                by_matrix += distance(problem, 0, node)
                on_map += straight_line(
                    problem.x[node] - problem.x[0], problem.y[node] - problem.y[0]
                )
        if by_matrix > 0 and on_map > 0:
            picture.unit *= by_matrix / on_map
        else:
            picture.unit = problem.longest_open or 1.0
    picture.time_unit = picture.unit / problem.speed if problem.has_speed else picture.unit
    if problem.has_durations:
        picture.time_unit *= _pace(problem)
    is_far = problem.ready[0] > _FAR_CLOCK * picture.time_unit
    picture.time_zero = problem.ready[0] if is_far else 0.0


@inline
def _pace(problem: Problem) -> float:
    """The time that a unit of distance takes, on the ways out from the first depot."""
    time = length = 0.0
    for node in range(problem.depots, problem.nodes):
        if distance(problem, 0, node) <= problem.longest_open:
            time, length = time + problem.durations[0, node], length + distance(problem, 0, node)
    return time / length if time > 0 and length > 0 else 1.0


@inline
def show_node(problem: Problem, state: State, picture: Picture, node: int) -> None:
    row, per_time, per_load = picture.nodes[node], 1 / picture.time_unit, 1 / problem.capacity
    row[NodeColumn.X.value] = bounded((problem.x[node] - picture.origin_x) / picture.extent)
    row[NodeColumn.Y.value] = bounded((problem.y[node] - picture.origin_y) / picture.extent)
    row[NodeColumn.STATUS.value] = state.status[node]
    row[NodeColumn.DEMAND.value] = problem.demand[node] * per_load
    if problem.has_pickups:
        row[NodeColumn.PICKUP.value] = problem.pickup[node] * per_load
    if problem.stochastic:
        row[NodeColumn.DEMAND_STD.value] = problem.laws.std[problem.law[node]] * per_load
    if problem.service[node]:
        row[NodeColumn.SERVICE.value] = bounded(problem.service[node] * per_time)
    if problem.dynamic:
        row[NodeColumn.READY.value] = bounded(state.ready[node] * per_time)
        row[NodeColumn.DUE.value] = bounded(state.due[node] * per_time)
        row[NodeColumn.RELEASE.value] = bounded(state.release[node] * per_time)
    elif problem.timed and problem.due[node] < float("inf"):
        row[NodeColumn.READY.value] = bounded((problem.ready[node] - picture.time_zero) * per_time)
        row[NodeColumn.DUE.value] = bounded((problem.due[node] - picture.time_zero) * per_time)


@inline
def show_departure(problem: Problem, state: State, picture: Picture, depot: int) -> None:
    if not problem.mixed_fleet and problem.fleet[depot] < UNLIMITED:
        left = max(1 - state.used[depot] / problem.fleet[depot], 0.0)
        picture.nodes[depot, NodeColumn.VEHICLES_LEFT.value] = left


@kernel
def show_start(problem: Problem, state: State, picture: Picture) -> None:
    picture.nodes.fill(0)
    picture.vehicles.fill(0)
    for node in range(problem.nodes):
        if _is_visible(problem, state, node):
            show_node(problem, state, picture, node)
        else:
            picture.nodes[node, NodeColumn.STATUS.value] = UNRELEASED
    for depot in range(problem.depots):
        picture.nodes[depot, NodeColumn.DEPOT.value] = 1
        picture.nodes[depot, NodeColumn.VEHICLES_LEFT.value] = 1
    clock, calendar = picture.clock, problem.calendar
    clock.fill(0)
    if problem.dynamic:
        clock[ClockColumn.SLICE_LENGTH.value] = bounded(
            problem.due[0] / calendar.slices / picture.unit
        )
        clock[ClockColumn.LATENESS_WEIGHT.value] = bounded(calendar.lateness_weight)
        clock[ClockColumn.FLOW_WEIGHT.value] = bounded(calendar.flow_weight)
    clock[ClockColumn.FAILURE_COST.value] = bounded(
        problem.failure_cost / cost_unit(problem, picture)
    )
    clock[ClockColumn.TARIFF.value] = problem.tariff
    show_vehicles(problem, state, picture)


@inline
def _show_vehicle(
    problem: Problem, state: State, picture: Picture, line: int, node: int, peak: float, time: float
) -> None:
    row, nodes, per_load = picture.vehicles[line], picture.nodes, 1 / problem.capacity
    row[VehicleColumn.X.value] = nodes[node, NodeColumn.X.value]
    row[VehicleColumn.Y.value] = nodes[node, NodeColumn.Y.value]
    row[VehicleColumn.NODE.value] = node
    row[VehicleColumn.LOAD.value] = max((capacity_of(problem, state.type) - peak) * per_load, 0.0)
    row[VehicleColumn.PICKUP_ROOM.value] = max(
        (capacity_of(problem, state.type) - state.collected) * per_load, 0.0
    )
    row[VehicleColumn.TIME.value] = bounded((time - picture.time_zero) / picture.time_unit)
    row[VehicleColumn.DEPOT_X.value] = nodes[state.depot, NodeColumn.X.value]
    row[VehicleColumn.DEPOT_Y.value] = nodes[state.depot, NodeColumn.Y.value]
    row[VehicleColumn.ON_DUTY.value] = 1


@inline
def show_vehicles(problem: Problem, state: State, picture: Picture) -> None:
    _show_vehicle(problem, state, picture, 0, state.node, state.peak_load, state.time)
    clock, fleet = picture.clock, state.fleet
    clock[ClockColumn.TIME.value] = picture.vehicles[0, VehicleColumn.TIME.value]
    clock[ClockColumn.DAY.value] = picture.nodes[state.depot, NodeColumn.DUE.value]
    if not problem.dynamic:
        return
    next_slice = state.slice + 1 if state.slice < problem.calendar.slices else 0
    clock[ClockColumn.NEXT_SLICE.value] = bounded(
        next_slice * clock[ClockColumn.SLICE_LENGTH.value]
    )
    line = 1
    for other in range(fleet.size):
        if fleet.on_duty[other] and other != fleet.active:
            node, peak_load, time = fleet.node[other], fleet.peak_load[other], fleet.time[other]
            _show_vehicle(problem, state, picture, line, node, peak_load, time)
            line += 1
    if line < fleet.size:
        for column in range(picture.vehicles.shape[1]):  # at most one retires in a step
            picture.vehicles[line, column] = 0


@kernel
def _copy_table(source: SingleTable, target: SingleTable) -> None:
    for row in range(len(source)):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@kernel
def copy_picture(source: Picture, target: Picture) -> None:
    _copy_table(source.nodes, target.nodes)
    _copy_table(source.vehicles, target.vehicles)
    _copy_table(source.types, target.types)
    for action in range(len(source.mask)):
        target.mask[action] = source.mask[action]
    for entry in range(len(source.clock)):
        target.clock[entry] = source.clock[entry]
    for entry in range(len(source.flat)):
        target.flat[entry] = source.flat[entry]
