"""An instance as plain Python values, and the arithmetic that both checks need."""

import math
from dataclasses import dataclass

from ..instances.model import Instance
from ..support.errors import InputError
from ..support.text import spelt


@dataclass
class Visit:
    """A vehicle's arrival at a node.

    Attributes:
        node: Where.
        start: When service begins.
        end: When it ends.
        load: What is on board on leaving.
        late: By how much the window was missed.
        failures: Round trips to the depot that the demand forced.
    """

    node: int
    start: float = 0.0
    end: float = 0.0
    load: float = 0.0
    late: float = 0.0
    failures: int = 0


class Facts:
    def __init__(self, instance: Instance) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {instance!r}")
        self.instance, self.capacity = instance, instance.capacity
        self.nodes, self.depots = instance.num_nodes, instance.num_depots
        self.customers = range(self.depots, self.nodes)
        self.demand: list[float] = instance.demands.tolist()
        self.service: list[float] = instance.service_times.tolist()
        self.pickup = [0.0] * self.nodes if instance.pickups is None else instance.pickups.tolist()
        self.windows: list[list[float]] = [[0.0, math.inf]] * self.nodes
        if instance.time_windows is not None:
            self.windows = instance.time_windows.tolist()
        self._points = [] if instance.coordinates is None else instance.coordinates.tolist()

    def overloads(self, load: float) -> bool:
        return load > self.capacity + self.instance.slack.load

    def is_late(self, time: float, due: float) -> bool:
        return time > due + self.instance.slack.time

    def distance(self, origin: int, target: int) -> float:
        if self.instance.distances is not None:
            return self._rounded(self.instance.distances.item(origin, target))
        (ax, ay), (bx, by) = self._points[origin], self._points[target]
        return self._rounded(math.sqrt((ax - bx) * (ax - bx) + (ay - by) * (ay - by)))

    def _rounded(self, length: float) -> float:
        if self.instance.rounding == "round":
            return float(math.floor(length + 0.5))
        if self.instance.rounding == "truncate1":
            return math.floor(10 * length + 1e-9) / 10
        return length

    def price(self, length: float, demand: float) -> float:
        """Of a leg that brings `demand`."""
        return length * demand * self.instance.rate if self.instance.cost == "tariff" else length

    def failure(self, depot: int, customer: int, shortfall: int) -> tuple[int, float, float]:
        """The round trips, their length and their price."""
        trips = -(-shortfall // int(self.capacity))
        out = self.distance(depot, customer)
        length = trips * (out + self.distance(customer, depot))
        price = self.price(out, shortfall) if self.instance.cost == "tariff" else length
        return trips, length, price + self.instance.failure_cost

    def penalty(self) -> float:
        """For an extra vehicle or a masked action."""
        if self.instance.day:
            longest = self.windows[0][1]
        elif self.instance.distances is not None:
            longest = self._rounded(float(self.instance.distances.max()))
        else:
            sides = (max(axis) - min(axis) for axis in zip(*self._points, strict=True))
            longest = math.hypot(*sides) + (self.instance.rounding == "round")
        return 2 * len(self.customers) * self.price(longest or 1, self.capacity)

    def drive(self, route: list[int]) -> list[Visit]:
        """The times and loads along a route with known demands. It leaves with its deliveries."""
        opening = self.windows[route[0]][0]
        visits = [Visit(route[0], opening, opening, sum(self.demand[node] for node in route))]
        for node in route[1:]:
            last, (ready, due) = visits[-1], self.windows[node]
            start = max(last.end + self.distance(last.node, node), ready)
            load = last.load - self.demand[node] + self.pickup[node]
            late = start - due if self.is_late(start, due) else 0.0
            visits.append(Visit(node, start, start + self.service[node], load, late))
        return visits

    def faults(self, route: list[int]) -> list[str]:
        """The hard rules that a route with known demands breaks."""
        visits, limits, found = self.drive(route), self.instance.route_limit, []
        if self.overloads(peak := max(visit.load for visit in visits)):
            found.append(f"carries {spelt(peak)}, above the capacity of {spelt(self.capacity)}")
        found += [f"reaches node {v.node} late by {v.late:g}" for v in visits if v.late]
        if limits and self.is_late(visits[-1].end, limits[route[0]]):
            found.append(
                f"takes {spelt(visits[-1].end)}, above the limit of {spelt(limits[route[0]])}"
            )
        return found
