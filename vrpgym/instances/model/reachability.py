"""Finding the customers that no route can serve, so that an instance with one can be refused."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .geometry import Array


class TimeConstraint(NamedTuple):
    """Time windows that a route must keep. `due` includes the tolerance, and at a depot the route limit."""

    travel: Callable[[NDArray[np.int64], NDArray[np.int64]], Array]  # from origins to destinations
    ready: Array
    due: Array
    service: Array


class Reachability(NamedTuple):
    """The rules that decide which customers a route can serve.

    Attributes:
        constraints: The time constraints, all of which a route must keep.
        carries: A table of whether each depot has a vehicle that is large enough for each node.
    """

    constraints: list[TimeConstraint]
    carries: NDArray[np.bool_]

    def is_reachable_alone(self) -> NDArray[np.bool_]:
        """For each node, whether some depot can serve it on a route of its own."""
        (depots, nodes), in_reach = map(np.arange, self.carries.shape), self.carries.copy()
        for constraint in self.constraints:
            start = np.maximum(
                constraint.ready[depots, None] + constraint.travel(depots, nodes), constraint.ready
            )
            home = start + constraint.service + constraint.travel(nodes, depots).T
            in_reach &= (start <= constraint.due) & (home <= constraint.due[depots, None])
        return np.asarray(in_reach.any(axis=0))

    def unreachable(self, stranded: list[int], try_detours: bool) -> list[int]:
        """The `stranded` customers that cannot be served by way of other customers either."""
        depots = len(self.carries)
        for depot in range(depots if try_detours else 0):
            in_reach = self.carries[depot].copy()
            for constraint in self.constraints if stranded else ():
                in_reach &= _earliest_starts(constraint, depot, depots) <= _latest_starts(
                    constraint, depot, depots
                )
            stranded = [node for node in stranded if not in_reach[node]]
        return stranded


def _earliest_starts(constraint: TimeConstraint, depot: int, depots: int) -> Array:
    """The earliest start of service at each node, by Dijkstra's algorithm within the windows."""
    nodes = np.arange(len(constraint.due))
    earliest, is_unvisited = np.full(len(nodes), np.inf), nodes >= depots
    node, time = depot, constraint.ready[depot]
    while time < np.inf:
        legs = constraint.travel(nodes[node : node + 1], nodes)[0]
        start = np.maximum(time + constraint.service[node] + legs, constraint.ready)
        earliest = np.minimum(earliest, np.where(start <= constraint.due, start, np.inf))
        candidates = np.where(is_unvisited, earliest, np.inf)
        node = int(candidates.argmin())
        time, is_unvisited[node] = candidates[node], False
    return earliest


def _latest_starts(constraint: TimeConstraint, depot: int, depots: int) -> Array:
    """The latest start of service at each node, by the same search backwards from the depot's closing."""
    backwards = constraint._replace(
        travel=lambda origins, targets: constraint.travel(targets, origins).T,
        ready=-(constraint.due + constraint.service),
        due=-(constraint.ready + constraint.service),
    )
    return -_earliest_starts(backwards, depot, depots) - constraint.service
