"""The 48 variants of Berto et al., "RouteFinder: Towards Foundation Models for Vehicle Routing Problems".

Their recipe stands here twice: as a kernel for new instances, and with NumPy's frozen generator
for the published test sets, whose draws must come in the authors' order.
"""

import functools
import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..compiled import IntTable, inline, kernel
from ..compiled.streams import Random, below, uniform
from ..support.errors import InputError, require_known
from .geometry import Array
from .model import Instance
from .packed import Problem
from .precision import SINGLE

NO_BACKHAULS, ORDERED, MIXED = range(3)
TEST_SET_LENGTH = 1000
LARGEST_DEMAND = 9
_BACKHAUL_SHARE, _DAY, _LONGEST_LIMIT = 0.2, 4.6, 2.8
_SERVICE, _WIDTH = (0.15, 0.03), (0.18, 0.02)  # the least, and the range above it


class Variant(NamedTuple):
    depots: int
    open_routes: bool
    backhauls: int
    distance_limit: bool
    windows: bool

    @property
    def name(self) -> str:
        rules = ("", "b", "mb")[self.backhauls]
        rules += ("l" if self.distance_limit else "") + ("tw" if self.windows else "")
        stem = "ovrp" if self.open_routes else "vrp" if rules else "cvrp"
        return ("md" if self.depots > 1 else "") + stem + rules


_SWITCH = (False, True)
VARIANTS = {
    variant.name: variant
    for variant in itertools.starmap(
        Variant, itertools.product((1, 3), _SWITCH, range(3), _SWITCH, _SWITCH)
    )
}


def variants_named(names: object) -> list[Variant]:
    """From one name, a list of them, or "all"."""
    listed = list(names) if isinstance(names, list | tuple) else [names]
    if not listed:
        raise InputError("the list of variants is empty")
    lowered = [str(name).lower() for name in listed]
    require_known("variant", lowered, [*VARIANTS, "all"])
    return list(VARIANTS.values()) if "all" in lowered else [VARIANTS[name] for name in lowered]


def capacity_for(customers: int) -> int:
    return 30 + customers // 5


def template_for(variants: Iterable[Variant], customers: int) -> Instance:
    """An instance with the nodes of the largest variant, and every feature that any has."""
    widest = Variant(*(max(column) for column in zip(*variants, strict=True)))
    nodes = widest.depots + customers
    return Instance(
        coordinates=np.zeros((nodes, 2)),
        demands=1,
        capacity=capacity_for(customers),
        num_depots=widest.depots,
        open_routes=widest.open_routes,
        pickups=0 if widest.backhauls else None,
        deliveries_first=any(variant.backhauls == ORDERED for variant in variants),
        distance_limit=_LONGEST_LIMIT if widest.distance_limit else None,
        time_windows=np.tile([0, _DAY], (nodes, 1)) if widest.windows else None,
    )


def drawn_instance(problem: Problem, name: str) -> Instance:
    """Of a record that `draw_variant` has filled."""
    nodes = slice(problem.nodes)
    windows = np.column_stack([problem.ready[nodes], problem.due[nodes]])
    return Instance(
        name=name,
        coordinates=np.column_stack([problem.x[nodes], problem.y[nodes]]),
        demands=problem.demand[nodes],
        capacity=problem.capacity,
        num_depots=problem.depots,
        open_routes=problem.open_routes,
        pickups=problem.pickup[nodes] if problem.has_pickups else None,
        deliveries_first=problem.deliveries_first,
        distance_limit=problem.distance_limit if problem.limits_distance else None,
        time_windows=windows if problem.timed else None,
        service_times=problem.service[nodes],
    )


@inline
def _single(value: float) -> float:
    return np.float64(np.float32(value))


@kernel
def draw_variant(variants: IntTable, random: Random, problem: Problem) -> None:
    """`variants` has a `Variant` in each row, of which one is drawn first."""
    row, customers = variants[below(random, len(variants))], problem.nodes - problem.depots
    problem.depots, problem.nodes = row[0], row[0] + customers
    problem.open_routes, problem.limits_distance, problem.timed = row[1] > 0, row[3] > 0, row[4] > 0
    problem.has_pickups, problem.deliveries_first = row[2] != NO_BACKHAULS, row[2] == ORDERED
    problem.has_route_rules = problem.deliveries_first or problem.limits_distance
    farthest = 0.0
    for node in range(problem.nodes):
        x = problem.x[node] = _single(uniform(random))
        y = problem.y[node] = _single(uniform(random))
        away = math.sqrt((x - problem.x[0]) ** 2 + (y - problem.y[0]) ** 2)
        farthest = max(farthest, away)
        problem.demand[node] = problem.pickup[node] = problem.ready[node] = problem.service[
            node
        ] = 0.0
        problem.due[node] = _single(_DAY) if problem.timed else np.inf
        if node >= problem.depots:
            _draw_customer(random, problem, node, away)
    least = 2 * farthest + 1e-6
    limit = _single(least + uniform(random) * max(_LONGEST_LIMIT - least, 1e-6))
    problem.distance_limit = limit if problem.limits_distance else np.inf
    problem.distance_slack, problem.time_slack = SINGLE * limit, SINGLE * _single(_DAY)


@inline
def _draw_customer(random: Random, problem: Problem, node: int, away: float) -> None:
    amount = 1 + below(random, LARGEST_DEMAND)
    if problem.has_pickups and uniform(random) < _BACKHAUL_SHARE:
        problem.pickup[node] = amount
    else:
        problem.demand[node] = amount
    if problem.timed:
        service = _SERVICE[0] + _SERVICE[1] * uniform(random)
        width = _WIDTH[0] + _WIDTH[1] * uniform(random)
        opening = away + (_DAY - service - width - 2 * away) * uniform(random)
        problem.service[node] = _single(service)
        problem.ready[node], problem.due[node] = _single(opening), _single(opening + width)


def published_instance(variant: str, customers: int, index: int) -> Instance:
    rules, arrays = VARIANTS[variant], _test_set(variant, customers)
    data: dict[str, Any] = {field: array[index] for field, array in arrays.items()}
    return Instance(
        name=f"rf-{variant}{customers}-{index}",
        capacity=capacity_for(customers),
        num_depots=rules.depots,
        open_routes=rules.open_routes,
        deliveries_first=rules.backhauls == ORDERED,
        **data,
    )


@functools.lru_cache(maxsize=4)
def _test_set(variant: str, customers: int) -> dict[str, Array]:
    rules, random, shape = (
        VARIANTS[variant],
        np.random.RandomState(1234),
        (TEST_SET_LENGTH, customers),
    )
    places = random.uniform(0, 1, (TEST_SET_LENGTH, rules.depots + customers, 2))
    away = np.linalg.norm(places - places[:, :1], axis=-1)
    data: dict[str, Any] = {"coordinates": places}
    data["demands"] = random.randint(1, LARGEST_DEMAND + 1, shape)
    if rules.backhauls:
        is_backhaul, data["pickups"] = random.rand(*shape) < _BACKHAUL_SHARE, np.zeros(shape)
        data["pickups"][is_backhaul] = random.randint(1, LARGEST_DEMAND + 1, is_backhaul.sum())
        data["demands"][is_backhaul] = 0
    if rules.windows:
        service, width = (least + span * random.rand(*shape) for least, span in (_SERVICE, _WIDTH))
        out = away[:, rules.depots :]
        opening = out + (_DAY - service - width - 2 * out) * random.rand(*shape)
        days = np.tile([0, _DAY], (TEST_SET_LENGTH, rules.depots, 1))
        windows = np.concatenate([days, np.stack([opening, opening + width], axis=-1)], axis=1)
        data |= {"service_times": service, "time_windows": windows}
    if rules.distance_limit:
        least = 2 * away.max(axis=1) + 1e-6
        data["distance_limit"] = random.uniform(least, np.maximum(_LONGEST_LIMIT, least + 1e-6))
    return {field: array.astype(np.float32).astype(float) for field, array in data.items()}
