"""The instance: everything about a routing problem that is known beforehand."""

import dataclasses
import functools
import hashlib
import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import InputError, require_known, whole
from ..support.limits import MAX_MATRIX_NODES
from . import geometry, precision, reach, validation
from .day import Day
from .geometry import Array
from .laws import DemandLaw
from .problems import defining_features, problem_named

DAY_OPTIONS = tuple(field.name for field in dataclasses.fields(Day))
_LABELS = ("name", "best_known", "best_known_fleet", "future_stream")
_MATRICES = ("distances",)


class Instance:
    """An immutable routing instance. Nodes are numbered from 0: depots first, then customers.

    Per-node arguments may leave the depots out, apart from `coordinates`, `distances` and
    `time_windows`.

    Args:
        problem: cvrp, vrptw, vrpspd, mdvrp, vrpsd, mdvrpsd or dvrp. By default, the one that the
            other arguments describe.
        coordinates: (nodes, 2). Distance and travel time are Euclidean unless `distances` is given.
        distances: (nodes, nodes), from row to column. It may be asymmetric.
        demands: Deliveries. In a stochastic problem without `demand_laws`, Poisson means.
        capacity: Of every vehicle.
        pickups: VRPSPD only.
        service_times: One number, or one per node.
        time_windows: (nodes, 2): the earliest and latest start of service. The depot's is the day.
        num_depots: How many of the first nodes are depots.
        vehicles: Per depot, one number or one each. None is a free fleet.
        route_limit: On a route's travel plus service time, one number or one per depot.
        demand_laws: One `DemandLaw`, or one per node.
        failure_cost: Added each time a demand exceeds the load.
        cost: "distance", or in a stochastic problem "tariff" (distance x demand x `rate`).
        rate: Of the tariff.
        arrival_times: DVRP only: fixes when each request arrives; 0 is known from the start.
        day: DVRP only: slices, arrival process and weights.
        rounding: Of each distance: "exact", "round" or "truncate1".
        name: Shown in results.
        best_known: The cost that gaps are taken against.
        best_known_fleet: The number of routes that `best_known` holds for, if it is tied to one.
        future_stream: Which family of random streams its scenarios come from. The instance in an
            env's view has another than the env's own, so no seed draws the true future from it.
    """

    problem: str
    coordinates: Array | None
    distances: Array | None
    demands: Array
    capacity: float
    pickups: Array | None
    service_times: Array
    time_windows: Array | None
    num_depots: int
    vehicles: tuple[int, ...] | None
    route_limit: tuple[float, ...] | None
    demand_laws: tuple[DemandLaw, ...] | None
    failure_cost: float
    cost: str
    rate: float
    arrival_times: Array | None
    day: Day | None
    rounding: str
    name: str
    best_known: float | None
    best_known_fleet: int | None
    future_stream: int

    def __init__(
        self,
        problem: str | None = None,
        *,
        coordinates: ArrayLike | None = None,
        distances: ArrayLike | None = None,
        demands: ArrayLike | None = None,
        capacity: float,
        pickups: ArrayLike | None = None,
        service_times: ArrayLike = 0.0,
        time_windows: ArrayLike | None = None,
        num_depots: int = 1,
        vehicles: int | Sequence[int] | None = None,
        route_limit: float | Sequence[float] | None = None,
        demand_laws: DemandLaw | Sequence[DemandLaw] | None = None,
        failure_cost: float = 0.0,
        cost: str = "distance",
        rate: float = 1.0,
        arrival_times: ArrayLike | None = None,
        day: Day | None = None,
        rounding: str = "exact",
        name: str = "instance",
        best_known: float | None = None,
        best_known_fleet: int | None = None,
        future_stream: int = 0,
    ) -> None:
        given = locals()
        self.__dict__.update(validation.normalise({field: given[field] for field in FIELDS}))
        if not self.stochastic:
            validation.require_loads_to_fit(self.__dict__, self.capacity + self.slack.load)
        self._require_customers_in_reach()

    def _require_customers_in_reach(self) -> None:
        customers = self.stranded
        keeps_triangles = self.distances is None and self.rounding == "exact"
        if customers and not keeps_triangles and self.num_nodes <= MAX_MATRIX_NODES:
            customers = reach.out_of_reach(self._timetable(), customers)
        if customers:
            validation.refuse_out_of_reach(self.__dict__, customers[0])

    def time_bounds(self) -> tuple[Array, Array]:
        """Each node's opening and due time. A route limit is its depot's due time."""
        if self.time_windows is not None:
            return self.time_windows[:, 0], self.time_windows[:, 1]
        due = np.full(self.num_nodes, np.inf)
        due[: self.num_depots] = self.route_limit or np.inf
        return np.zeros(self.num_nodes), due

    def _timetable(self) -> reach.Timetable:
        ready, due = self.time_bounds()
        late = due + self.slack.time
        return reach.Timetable(self.lengths, ready, late, self.service_times, self.num_depots)

    @functools.cached_property
    def stranded(self) -> list[int]:
        """The customers that can be served in time only by way of others. No env takes those."""
        is_timed = self.time_windows is not None or self.route_limit is not None
        return reach.stranded(self._timetable()) if is_timed and not self.day else []

    @functools.cached_property
    def slack(self) -> precision.Slack:
        """By how much loads and times may pass their limits, for the data's precision."""
        load = precision.relative_error(self.demands, self.pickups, self.capacity) * self.capacity
        ready, due = self.time_bounds()
        if not np.isfinite(due[0]):
            return precision.Slack(load, 0.0)
        error = max(
            precision.travel_error(self.coordinates, self.distances, self.rounding),
            precision.relative_error(self.service_times, self.time_windows, self.route_limit),
        )
        nodes = np.arange(self.num_nodes)
        trips = self.lengths([0], nodes)[0] + self.service_times + self.lengths(nodes, [0])[:, 0]
        day = float((due - ready)[: self.num_depots].max())
        return precision.Slack(load, precision.time_slack(error, day, trips, ready.max()))

    @property
    def num_nodes(self) -> int:
        return len(self.demands)

    @property
    def num_customers(self) -> int:
        return self.num_nodes - self.num_depots

    @property
    def stochastic(self) -> bool:
        return self.demand_laws is not None

    @functools.cached_property
    def features(self) -> frozenset[str]:
        """What it has beyond capacities and one depot, each by the name of its argument."""
        return validation.features_of(self.__dict__)

    @functools.cached_property
    def positions(self) -> Array:
        """The coordinates, or for a bare matrix an embedding of it in the plane."""
        if self.coordinates is not None:
            return self.coordinates
        assert self.distances is not None
        return validation.frozen(geometry.embed(self.distances))

    def lengths(self, origins: ArrayLike, destinations: ArrayLike) -> Array:
        """The distances from each of `origins` to each of `destinations`, rounding applied."""
        rows, columns = np.asarray(origins, int), np.asarray(destinations, int)
        if self.distances is None:
            exact = geometry.euclidean(self.positions[rows], self.positions[columns])
        else:
            exact = self.distances[np.ix_(rows, columns)]
        return geometry.rounded(exact, self.rounding)

    def distance_matrix(self) -> Array:
        """All distances, rounding applied. It is built anew at each call."""
        nodes = np.arange(whole("nodes in a full matrix", self.num_nodes, high=MAX_MATRIX_NODES))
        matrix = np.empty((len(nodes), len(nodes)))
        for rows in np.array_split(nodes, 1 + len(nodes) // 256):  # bounds the temporaries
            matrix[rows] = self.lengths(rows, nodes)
        return matrix

    @functools.cached_property
    def fingerprint(self) -> str:
        """A hash of the problem's data. The name and the best-known value are no part of it."""
        digest = hashlib.sha256()
        for field, value in self.arguments().items():
            if field in _LABELS or value is None:
                continue
            digest.update(field.encode())
            if field == "demand_laws":
                for law in value:
                    digest.update(np.array([law.lowest, *law.probabilities], "<f8").tobytes())
            elif isinstance(value, np.ndarray):
                digest.update((value + 0.0).astype("<f8").tobytes())  # adding 0 turns -0.0 into 0.0
            else:
                digest.update(repr(value).encode())
        return digest.hexdigest()[:16]

    def reference_for(self, routes: int) -> float | None:
        """The best-known value, unless it is tied to a smaller fleet than so many routes."""
        return None if routes > (self.best_known_fleet or routes) else self.best_known

    def arguments(self) -> dict[str, Any]:
        """The keywords that build this instance again."""
        return {field: getattr(self, field) for field in FIELDS}

    def replace(self, **changes: Any) -> "Instance":
        """A copy with other arguments or `Day` settings.

        A new `problem` drops the data that it has no place for. The best-known value is dropped
        as soon as the data differs.
        """
        require_known("instance option", changes, FIELDS + DAY_OPTIONS)
        if not changes:
            return self
        arguments = self.arguments()
        if changes.get("problem", self.problem) != self.problem:
            arguments = validation.converted(arguments, changes["problem"])
        if "demand_laws" in changes:
            arguments["demands"] = None
        elif "demands" in changes:
            arguments["demand_laws"] = None
        arguments.update({key: value for key, value in changes.items() if key in FIELDS})
        if settings := {key: value for key, value in changes.items() if key in DAY_OPTIONS}:
            if "day" not in defining_features(problem_named(arguments["problem"])):
                raise InputError(f"{next(iter(settings))} applies only to the dvrp")
            arguments["day"] = dataclasses.replace(arguments["day"] or Day(), **settings)
        copy = Instance(**arguments)
        if copy.best_known is not None and "best_known" not in changes and copy != self:
            copy.__dict__.update(best_known=None, best_known_fleet=None)
        return copy

    def subset(self, nodes: ArrayLike) -> "Instance":
        """A copy with only these nodes, in this order. The depots must stay the first."""
        kept, changes = np.asarray(nodes, int), dict[str, Any]()
        if kept[: self.num_depots].tolist() != list(range(self.num_depots)):
            raise InputError("a subset begins with all the depots")
        for field, value in self.arguments().items():
            if isinstance(value, np.ndarray):
                changes[field] = value[np.ix_(kept, kept)] if field in _MATRICES else value[kept]
        if self.demand_laws is not None:
            changes["demand_laws"] = [self.demand_laws[node] for node in kept]
        return self.replace(**changes)

    def renamed(self, name: str) -> "Instance":
        """`replace(name=name)`, without checking the data again."""
        return self.relabelled(name=name)

    def relabelled(self, **labels: Any) -> "Instance":
        """Likewise for any arguments that are no part of the problem's data."""
        require_known("label", labels, _LABELS)
        copy = object.__new__(Instance)
        copy.__dict__.update(self.__dict__, **labels)
        if copy.future_stream != self.future_stream:
            copy.__dict__.pop("_packed", None)
        return copy

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"an Instance is immutable; use instance.replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("an Instance is immutable")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Instance, **self.arguments()), ()

    def __deepcopy__(self, memo: object) -> "Instance":
        return self

    def __repr__(self) -> str:
        size = f"{self.num_customers} customers"
        return f"Instance({self.name!r}, {self.problem}, {size}, rounding={self.rounding!r})"


FIELDS = tuple(inspect.signature(Instance).parameters)
