"""Which customers a vehicle can serve in time: on a route of their own, or by way of others."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .geometry import Array


class Timetable(NamedTuple):
    """Arrays run over nodes. `due` has its slack added, and at a depot holds the route limit."""

    travel: Callable[[NDArray[np.int64], NDArray[np.int64]], Array]  # origins x destinations
    ready: Array
    due: Array
    service: Array
    depots: int


def stranded(table: Timetable) -> list[int]:
    """The customers that no depot can serve on a route of their own."""
    depots, nodes = np.arange(table.depots), np.arange(len(table.due))
    start = np.maximum(table.ready[depots, None] + table.travel(depots, nodes), table.ready)
    home = start + table.service + table.travel(nodes, depots).T
    in_reach = ((start <= table.due) & (home <= table.due[depots, None])).any(axis=0)
    return [node for node in np.flatnonzero(~in_reach).tolist() if node >= table.depots]


def out_of_reach(table: Timetable, customers: list[int]) -> list[int]:
    """Those of `customers` that no detour helps either."""
    for depot in range(table.depots):
        if customers:
            in_reach = _earliest_starts(table, depot) <= _latest_starts(table, depot)
            customers = [node for node in customers if not in_reach[node]]
    return customers


def _earliest_starts(table: Timetable, depot: int) -> Array:
    """Dijkstra's algorithm, through customers whose windows are kept."""
    nodes = np.arange(len(table.due))
    earliest, is_open = np.full(len(nodes), np.inf), nodes >= table.depots
    node, time = depot, table.ready[depot]
    while time < np.inf:
        legs = table.travel(nodes[node : node + 1], nodes)[0]
        start = np.maximum(time + table.service[node] + legs, table.ready)
        earliest = np.minimum(earliest, np.where(start <= table.due, start, np.inf))
        candidates = np.where(is_open, earliest, np.inf)
        node = int(candidates.argmin())
        time, is_open[node] = candidates[node], False
    return earliest


def _latest_starts(table: Timetable, depot: int) -> Array:
    """The same search, backwards in time from the depot's closing."""
    backwards = table._replace(
        travel=lambda origins, targets: table.travel(targets, origins).T,
        ready=-(table.due + table.service),
        due=-(table.ready + table.service),
    )
    return -_earliest_starts(backwards, depot) - table.service
