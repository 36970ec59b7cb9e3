"""What is known of an episode so far, and futures that are drawn from that alone."""

import numpy as np

from ..compiled.streams import PLANNING, Random, below, derive, stream, uniform
from ..core.day import show_day
from ..core.state import UNRELEASED, WAITING, State
from ..instances.model import Instance
from ..instances.packed import pack
from ..instances.requests import Requests, with_room
from ..instances.scenario import (
    Future,
    boundary,
    draw_later_waves,
    draw_scenario,
    draw_window,
    release_time,
)
from .simulator import Simulator


def known_part(instance: Instance, state: State) -> Instance:
    """Without what is hidden, and with streams of its own, so that no seed draws the true future."""
    # A generated instance is named after its seed, which is also its scenario's.
    labels = {"name": "known", "future_stream": instance.future_stream + 1}
    if instance.waves and instance.waves.seed is not None:
        return instance.replace(waves={"seed": None}, best_known=None, **labels)
    if instance.day is None:
        return instance.relabelled(**labels) if instance.stochastic or instance.waves else instance
    nodes = instance.num_nodes
    hidden = state.status[:nodes] == UNRELEASED
    closing = np.where(hidden, state.due[0], state.due[:nodes])
    windows = np.column_stack([state.ready[:nodes], closing])
    changes = {"time_windows": windows, "arrival_times": None}
    if instance.day.hide_future:
        changes["coordinates"] = np.where(
            hidden[:, None], instance.positions[0], instance.positions
        )
        changes["demands"] = np.where(hidden, 0, instance.demands)
        changes["service_times"] = np.where(hidden, 0, instance.service_times)
    return instance.replace(best_known=None, **labels, **changes)


def redraw_future(simulator: Simulator, seed: int) -> None:
    """Give the one episode of a copied simulator a new future."""
    episode, whole = simulator.episodes[0], simulator.instance(0)
    known, seed = known_part(whole, episode.state), derive(seed, PLANNING, 0)
    if known.stochastic:
        waiting = np.flatnonzero(episode.state.status == WAITING)
        drawn = draw_scenario(whole, seed).demands
        assert drawn is not None
        episode.future.demand[waiting] = drawn[waiting]
    elif known.day is not None:
        _redraw_requests(simulator, known, seed)
    elif known.waves is not None:
        episode.future.requests = continued(known, episode.state, seed)
        episode.source = simulator.host(0, known)
    simulator.reseed(0, derive(seed, PLANNING, 1))


def continued(city: Instance, state: State, seed: int, waves: int | None = None) -> Requests:
    """The requests so far, and a draw of those of so many more waves, or of all."""
    problem, first = pack(city), state.slice + 1
    end = problem.waves.count if waves is None else min(first + waves, problem.waves.count)
    future = Future(requests=with_room(state.requests, len(state.status)), random=Random())
    draw_later_waves(problem, np.uint64(seed), future, first, end)
    return future.requests


def _redraw_requests(simulator: Simulator, known: Instance, seed: int) -> None:
    """The instance may fix the hidden parts, so they come from the generators' laws instead."""
    episode, random = simulator.episodes[0], stream(seed, PLANNING)
    state, future, day = episode.state, episode.future, known.day
    assert day is not None
    horizon, hidden = float(state.due[0]), np.flatnonzero(state.status == UNRELEASED)
    earliest = boundary(state.slice, horizon, day.slices)
    next_release = boundary(state.slice + 1, horizon, day.slices)
    latest = max(day.cutoff * horizon, next_release)
    for rank, node in enumerate(hidden, 1):
        share = rank / len(hidden) if day.arrivals == "even" else 1 - uniform(random)
        arrival = earliest + share * (latest - earliest)
        future.release[node] = max(release_time(arrival, horizon, day.slices), next_release)
        future.ready[node], future.due[node] = draw_window(random, future.release[node], horizon)
    if day.hide_future and len(hidden):
        places, demands, service = (
            array.copy() for array in (known.positions, known.demands, known.service_times)
        )
        seen, frame = np.setdiff1d(np.arange(1, known.num_nodes), hidden), episode.picture
        for node in hidden:
            offset = frame.extent * np.array([uniform(random), uniform(random)])
            places[node] = np.array([frame.origin_x, frame.origin_y]) + offset
            like = seen[below(random, len(seen))] if len(seen) else 0
            demands[node], service[node] = demands[like], service[like]
        known = known.replace(coordinates=places, demands=demands, service_times=service)
    episode.source = simulator.host(0, known)
    show_day(pack(known), state, episode.picture)
