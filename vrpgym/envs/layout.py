"""The spaces of an env, and the arrays of an episode, as its setup sizes them."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ..compiled.streams import Random
from ..core.observation import BOUND, ClockColumn, NodeColumn, VehicleColumn
from ..core.recursion import highest_demand, make_recursion
from ..core.restock import RESTOCK_HEAD, RESTOCK_STOP
from ..core.routes import Listing
from ..core.state import TOTALS, Episode, Fleet, Log, Picture, State, Tour
from ..instances.model import Instance
from ..instances.packed import Problem
from ..instances.scenario import empty_future
from ..support.errors import whole
from ..support.limits import MAX_TABLE_CELLS
from .setup import Setup

_RESTOCK_ONLY = ("regret", "optimal_cost")


def _box(*shape: int) -> spaces.Box:
    return spaces.Box(-BOUND, BOUND, shape, np.float32)


def _flat_size(setup: Setup) -> int:
    return len(RESTOCK_HEAD) + setup.lookahead * len(RESTOCK_STOP)


def action_space(setup: Setup) -> "spaces.Discrete[Any]":
    return spaces.Discrete(2 if setup.restock else setup.nodes)


def observation_space(setup: Setup) -> spaces.Space[Any]:
    if setup.restock:
        return _box(_flat_size(setup))
    parts: dict[str, spaces.Space[Any]] = {
        "nodes": _box(setup.nodes, len(NodeColumn)),
        "vehicles": _box(setup.vehicles, len(VehicleColumn)),
        "clock": _box(len(ClockColumn)),
        "action_mask": spaces.MultiBinary(setup.nodes),
    }
    if setup.observe_distances:
        parts["distances"] = _box(setup.nodes, setup.nodes)
    if setup.observe_laws:
        parts["demand_laws"] = _box(setup.nodes, setup.law_width)
    return spaces.Dict(parts)


def make_picture(setup: Setup) -> Picture:
    if setup.restock:
        return Picture(flat=np.zeros(_flat_size(setup)), mask=np.ones(2))
    return Picture(
        nodes=np.zeros((setup.nodes, len(NodeColumn)), np.float32),
        vehicles=np.zeros((setup.vehicles, len(VehicleColumn))),
        clock=np.zeros(len(ClockColumn)),
        mask=np.zeros(setup.nodes),
    )


def make_tour(setup: Setup, problems: list[Problem], slots: int) -> Tour:
    """Room for the recursion on any of `problems`."""
    if not setup.restock:
        return Tour()
    capacity = int(max(problem.capacity for problem in problems))
    whole("envs x nodes x capacity", slots * setup.nodes * capacity, high=2 * MAX_TABLE_CELLS)
    return Tour(
        fixed=bool(setup.tour),
        stops=setup.tour or np.zeros(setup.nodes),
        advantage=np.zeros((setup.nodes, capacity + 1)),
        recursion=make_recursion(capacity, max(map(highest_demand, problems))),
    )


def make_state(nodes: int, vehicles: int, dynamic: bool) -> State:
    state = State(
        status=np.zeros(nodes),
        mask=np.zeros(nodes),
        used=np.zeros(max(nodes, vehicles)),
        homeward=np.zeros(nodes),
        outward=np.zeros(nodes),
        fleet=Fleet(),
    )
    if dynamic:
        state.release, state.ready, state.due = np.zeros((3, nodes))
        node, time, peak_load, on_duty = np.zeros((4, vehicles))
        state.fleet = Fleet(node=node, time=time, peak_load=peak_load, on_duty=on_duty)
    return state


def make_episode(setup: Setup, tour: Tour, keeps_last_picture: bool) -> Episode:
    nodes, dynamic = setup.nodes, setup.dynamic
    return Episode(
        done=True,
        state=make_state(nodes, setup.vehicles, dynamic),
        future=empty_future(nodes),
        log=Log(
            stops=np.zeros(3 * nodes),
            owners=np.zeros(2 * nodes * dynamic),
            route_ends=np.zeros(nodes),
        ),
        picture=make_picture(setup),
        last_picture=make_picture(setup) if keeps_last_picture else Picture(),
        tour=tour,
        totals=np.zeros(1, TOTALS),
        random=Random(),
    )


def make_listing(setup: Setup, slots: int) -> Listing:
    """Room for every slot to end at once, with a route of three stops per customer."""
    return Listing(
        stops=np.zeros(3 * slots * setup.nodes, np.int32),
        route_bounds=np.zeros(slots * setup.nodes + 1, np.int32),
        episode_bounds=np.zeros(slots + 1, np.int32),
    )


def optional_tables(setup: Setup, instance: Instance, unit: float) -> dict[str, Any]:
    nodes, tables = instance.num_nodes, {}
    if setup.observe_distances:
        tables["distances"] = np.zeros((setup.nodes, setup.nodes), np.float32)
        tables["distances"][:nodes, :nodes] = np.minimum(instance.distance_matrix() / unit, BOUND)
    if setup.observe_laws:
        tables["demand_laws"] = np.zeros((setup.nodes, setup.law_width), np.float32)
        for row, law in zip(tables["demand_laws"], instance.demand_laws or (), strict=False):
            row[law.lowest : law.highest + 1] = law.probabilities
    return tables


def info_keys(setup: Setup) -> list[str]:
    """The totals that an episode's last `info` reports."""
    return [key for key in TOTALS.names or () if setup.restock or key not in _RESTOCK_ONLY]
