"""The requests of a day of waves, and how they are drawn from its city."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import Floats, Ints, Record, inline, kernel
from ..compiled.streams import Random, below, restart
from .legs import distance
from .model import Instance
from .packed import Problem


class Requests(Record):
    """Arrays run over an episode's nodes: the depot, and then the requests in the order drawn."""

    count: int  # with the depot
    place: Ints  # the city's node
    demand: Floats
    service: Floats
    ready: Floats
    due: Floats
    first_wave: Ints  # that brings the request
    last_wave: Ints  # with which it must leave at the latest


_ARRAYS = ("place", "demand", "service", "ready", "due", "first_wave", "last_wave")


def empty_requests(nodes: int) -> Requests:
    return Requests(**{name: np.zeros(nodes) for name in _ARRAYS})


def with_room(requests: Requests, nodes: int) -> Requests:
    """A copy that can take so many nodes."""
    copy = empty_requests(nodes)
    for name in _ARRAYS:
        getattr(copy, name)[: requests.count] = getattr(requests, name)[: requests.count]
    copy.count = requests.count
    return copy


@inline
def departure(city: Problem, wave: int) -> float:
    """When a wave's vehicles leave."""
    return float(city.ready[0] + (city.waves.first + wave + 1) * city.waves.length)


def departures(city: Problem) -> Floats:
    return np.array([departure(city, wave) for wave in range(city.waves.count)])


@kernel
def start_day(city: Problem, requests: Requests) -> None:
    """Leave only the depot."""
    requests.count, requests.ready[0], requests.due[0] = 1, city.ready[0], city.due[0]


@kernel
def add_request(
    city: Problem,
    requests: Requests,
    wave: int,
    place: int,
    demand: float,
    service: float,
    ready: float,
    due: float,
) -> bool:
    """Unless a vehicle of its own, leaving with `wave`, would be late there or at home."""
    out, back, last = distance(city, 0, place), distance(city, place, 0), wave - 1
    while last + 1 < city.waves.count:
        start = max(departure(city, last + 1) + out, ready)
        if start > due or start + service + back > city.due[0]:
            break
        last += 1
    if last < wave:
        return False
    node = requests.count
    requests.place[node], requests.demand[node], requests.service[node] = place, demand, service
    requests.ready[node], requests.due[node] = ready, due
    requests.first_wave[node], requests.last_wave[node] = wave, last
    requests.count += 1
    return True


@inline
def _pick(city: Problem, random: Random, row: int, candidate: int) -> int:
    if len(city.waves.picks):
        return int(city.waves.picks[row, candidate])
    return 1 + below(random, city.nodes - 1)


@kernel
def draw_requests(
    city: Problem, requests: Requests, random: Random, seed: np.uint64, purpose: int, wave: int
) -> None:
    """Add one wave's. Each wave has a stream of its own, so none depends on another."""
    restart(random, seed, purpose, wave)
    for candidate in range(city.waves.candidates):
        place = _pick(city, random, 4 * wave, candidate)
        window = _pick(city, random, 4 * wave + 1, candidate)
        demand = city.demand[_pick(city, random, 4 * wave + 2, candidate)]
        service = city.service[_pick(city, random, 4 * wave + 3, candidate)]
        ready, due = city.ready[window], city.due[window]
        add_request(city, requests, wave, place, demand, service, ready, due)


def routing_instance(
    city: Instance, requests: Requests, nodes: NDArray[np.int64], leaving: float
) -> Instance:
    """The VRPTW of these nodes, the depot first, for vehicles that leave at `leaving` or later."""
    places = requests.place[nodes]
    windows = np.column_stack([requests.ready[nodes], requests.due[nodes]])
    windows[0, 0] = leaving
    return Instance(
        coordinates=city.positions[places],
        distances=None if city.distances is None else city.distances[np.ix_(places, places)],
        demands=requests.demand[nodes],
        capacity=city.capacity,
        service_times=requests.service[nodes],
        time_windows=windows,
        rounding=city.rounding,
    )
