"""The network that gives each waiting request of a wave a prize for leaving now.

The idea is from Baty, Jungel, Klein, Parmentier and Schiffer, "Combinatorial Optimization enriched
Machine Learning to solve the Dynamic Vehicle Routing Problem with Time Windows". A prize estimates
what the request would cost later, so a search that collects prizes decides which requests leave.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from vrpgym.compiled import Floats
from vrpgym.compiled.streams import PLANNING, derive_seed
from vrpgym.envs import View
from vrpgym.envs.futures import StateHistory
from vrpgym.instances.model import Instance
from vrpgym.instances.packed.waves import WaveRequests
from vrpgym.instances.uncertainty.waves import departures, sample_later_waves

from .base import Network, mlp
from .graphs import Graph, GraphEncoder, graph_of, nearest_columns

_NEIGHBOURS = 8
_WAIT_WEIGHT, _LATE_WEIGHT = 0.1, 2.0
_SAMPLED_REQUESTS, _MOST_FUTURES, _SAMPLED_WAVES = 600, 20, 2
_RANKS = (1, 3, 8)  # the nearest partners whose costs are features
_TYPICAL_PRIZE = 0.3  # in mean distances from the depot


class PrizeNetwork(Network):
    """A graph network that gives each waiting request a prize, in mean distances from the depot.

    It reads the waiting requests, and how well each would fit among requests drawn for the next waves.

    Args:
        width: The size of the hidden layers.
        hops: The number of rounds of message passing.
    """

    ignores_mode = True

    def __init__(self, width: int = 32, hops: int = 2) -> None:
        super().__init__()
        self.settings = {"width": width, "hops": hops, "kind": "prizes"}
        self.encoder, self.judge = GraphEncoder(37, 6, width, hops), mlp(width, width, 1)

    def forward(self, graph: Graph) -> torch.Tensor:  # type: ignore[override]
        scores: torch.Tensor = self.judge(self.encoder(graph)[0])[:, 0]
        return _TYPICAL_PRIZE * (2 * (scores / 4).tanh()).exp()


class _Requests(NamedTuple):
    """Some requests, with an entry for each in every array."""

    place: NDArray[np.int32]
    demand: Floats
    service: Floats
    ready: Floats
    due: Floats
    first_wave: NDArray[np.int32]
    last_wave: NDArray[np.int32]

    @classmethod
    def of(cls, requests: WaveRequests, nodes: NDArray[np.int64]) -> "_Requests":
        return cls(*(getattr(requests, name)[nodes] for name in cls._fields))


def prize_unit(city: Instance) -> float:
    """Return the mean distance from the depot to a city's customers."""
    return float(city.lengths([0], range(1, city.num_nodes)).mean()) or 1.0


def graph_of_requests(view: View, waiting: NDArray[np.int64], seed: int) -> Graph:
    """Return the graph of the `waiting` requests. Times are measured in waves, from this one."""
    city, wave, times = view.instance, view.state.slice, departures(view.problem)
    now, period, far = times[wave], view.problem.waves.length, prize_unit(city)
    known, (sampled, futures) = _Requests.of(view.state.requests, waiting), _sampled(view, seed)
    at_once, deferred = (known._replace(first_wave=known.place * 0 + wave + w) for w in (0, 1))
    must, radii = known.last_wave == wave, city.lengths([0], known.place)[0]
    links, later_links = (_links(city, times, some, some) for some in (at_once, deferred))
    for table in (links, later_links):
        np.fill_diagonal(table, np.inf)
    there, back = _links(city, times, deferred, sampled), _links(city, times, sampled, deferred).T
    either_way, to_sampled = np.minimum(links, links.T), np.minimum(there, back)
    to_city = city.lengths(known.place, range(1, city.num_nodes))
    urgent = sampled.last_wave == wave + 1

    def logged(lengths: Floats) -> Floats:
        return np.asarray(np.log(lengths.clip(max=2 * far) / far + 0.03) + 1.3)

    partners = {
        "sampled successor": (there, futures),
        "sampled predecessor": (back, futures),
        "urgent sampled partner": (to_sampled[:, urgent], futures),
        "partner now": (either_way, 1),
        "partner that must leave": (either_way[:, must], 1),
        "partner that can wait": (np.minimum(later_links, later_links.T), 1),
    }
    nodes: dict[str, ArrayLike] = {
        f"{name} {rank}": logged(_ranked(table, (rank - 0.5) * copies))
        for name, (table, copies) in partners.items()
        for rank in _RANKS
    }
    nodes |= {
        "must leave": 2.0 * must,
        "must leave next": 2.0 * (known.last_wave == wave + 1),
        "time to spare": (known.due - now - radii) / period - 2,
        "time to spare in the next wave": 2 * ((known.due - now - radii) / period - 1).clip(0, 1)
        - 1,
        "opening": ((known.ready - now - radii) / period).clip(-1),
        "radius": 2 * radii / far - 2,
        "load": np.log(known.demand / city.capacity + 0.01) + 2.7,
        "service": 8 * known.service / period - 1.3,
        "near customers": logged(np.quantile(to_city, 0.05, axis=1)),
        "all customers": 2 * logged(to_city.mean(axis=1)) - 1.5,
        "last wave but one": 2.0 * (wave == len(times) - 2),
        "waves left": min(len(times) - 1 - wave, 5) / 2 - 1.5,
        "mean trip": 4 * far / period - 2.4,
        "mean load": np.log(known.demand.mean() / city.capacity + 0.01) + 2.7,
        "mean service": 8 * known.service.mean() / period - 1.3,
        "requests": np.log(len(waiting) / 80),
        "requests that must leave": np.log((1 + must.sum()) / 20),
        "requests to come": np.log((1 + len(sampled.place) / futures) / 80),
        "urgent requests to come": np.log((1 + urgent.sum() / futures) / 15),
    }
    neighbours = nearest_columns(either_way.clip(max=1e3 * far), _NEIGHBOURS)
    lengths = city.lengths(known.place, known.place)
    pairs = {
        "length": logged(lengths),
        "link there": logged(links),
        "link back": logged(links.T),
        "later link there": logged(later_links),
        "later link back": logged(later_links.T),
        "way outward": 4 * (radii - radii[:, None]) / far,
    }
    edges = {name: np.take_along_axis(table, neighbours, 1) for name, table in pairs.items()}
    return graph_of(nodes, edges, neighbours)


def _sampled(view: View, seed: int) -> tuple[_Requests, int]:
    """Return the requests of the next waves in several futures together, and the number of futures."""
    state, per_future = view.state, _SAMPLED_WAVES * view.problem.waves.candidates
    futures, parts = min(math.ceil(_SAMPLED_REQUESTS / per_future), _MOST_FUTURES), []
    for future in range(futures):
        own_seed = derive_seed(seed, PLANNING, state.slice, future)
        drawn = sample_later_waves(view.instance, StateHistory(state), own_seed, _SAMPLED_WAVES)
        parts.append(_Requests.of(drawn, np.arange(state.requests.count, drawn.count)))
    return _Requests(*map(np.concatenate, zip(*parts, strict=True))), futures


def _links(city: Instance, times: Floats, first: _Requests, second: _Requests) -> Floats:
    """Return the cost of serving each of `second` right after each of `first`, with waits and delays.

    The cost is infinite for two requests that cannot leave with the same wave.
    """
    wave = np.maximum(first.first_wave[:, None], second.first_wave)
    lengths, out = city.lengths(first.place, second.place), city.lengths([0], first.place).T
    start = np.maximum(times[wave.clip(max=len(times) - 1)] + out, first.ready[:, None])
    onward = first.service[:, None] + lengths
    wait, late = second.ready - first.due[:, None] - onward, start + onward - second.due
    costs = lengths + _WAIT_WEIGHT * wait.clip(0) + _LATE_WEIGHT * late.clip(0)
    return np.where(wave <= np.minimum(first.last_wave[:, None], second.last_wave), costs, np.inf)


def _ranked(table: Floats, rank: float) -> Floats:
    """Return the entry of each row that has this many below it. It is infinite in too short a row."""
    if int(rank) >= table.shape[1]:
        return np.full(len(table), np.inf)
    return np.partition(table, int(rank), axis=1)[:, int(rank)]
