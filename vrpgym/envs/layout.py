"""The spaces of an env, and the arrays of an episode, as its setup sizes them."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ..compiled.streams import Random
from ..core.feature_observation import (
    VehicleTypeColumn,
    VrpClockColumn,
    VrpNodeColumn,
    VrpVehicleColumn,
)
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

PICTURE_FIELDS = {  # by the observation's key
    "action_mask": "mask",
    "clock": "clock",
    "nodes": "nodes",
    "vehicle_types": "types",
    "vehicles": "vehicles",
}
_RESTOCK_ONLY, _GENERAL_ONLY = ("regret", "optimal_cost"), ("fixed_costs", "lost_prizes")


def _box(*shape: int) -> spaces.Box:
    return spaces.Box(-BOUND, BOUND, shape, np.float32)


def _flat_size(setup: Setup) -> int:
    return len(RESTOCK_HEAD) + setup.lookahead * len(RESTOCK_STOP)


def action_space(setup: Setup) -> "spaces.Discrete[Any]":
    return spaces.Discrete(setup.actions)


def picture_shapes(setup: Setup) -> dict[str, tuple[int, ...]]:
    """By the observation's key."""
    if not setup.general:
        return {
            "nodes": (setup.nodes, len(NodeColumn)),
            "vehicles": (setup.vehicles, len(VehicleColumn)),
            "clock": (len(ClockColumn),),
        }
    return {
        "nodes": (setup.nodes, len(NodeColumn) + len(VrpNodeColumn)),
        "vehicles": (1, len(VehicleColumn) + len(VrpVehicleColumn)),
        "clock": (len(ClockColumn) + len(VrpClockColumn),),
        "vehicle_types": (max(setup.types, 1), len(VehicleTypeColumn)),
    }


def observation_space(setup: Setup) -> spaces.Space[Any]:
    if setup.restock:
        return _box(_flat_size(setup))
    parts: dict[str, spaces.Space[Any]] = {
        **{key: _box(*shape) for key, shape in picture_shapes(setup).items()},
        "action_mask": spaces.MultiBinary(setup.actions),
    }
    if setup.observe_distances:
        parts["distances"] = _box(setup.nodes, setup.nodes)
    if setup.observe_distances and setup.general:
        parts["durations"] = _box(setup.nodes, setup.nodes)
    if setup.observe_laws:
        parts["demand_laws"] = _box(setup.nodes, setup.law_width)
    return spaces.Dict(parts)


def make_picture(setup: Setup) -> Picture:
    if setup.restock:
        return Picture(flat=np.zeros(_flat_size(setup)), mask=np.ones(2))
    arrays = {
        PICTURE_FIELDS[k]: np.zeros(shape, np.float32) for k, shape in picture_shapes(setup).items()
    }
    return Picture(mask=np.zeros(setup.actions), is_general=setup.general, **arrays)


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


def make_state(setup: Setup) -> State:
    nodes, vehicles = setup.nodes, setup.vehicles
    state = State(
        status=np.zeros(nodes),
        mask=np.zeros(max(nodes, setup.actions)),
        used=np.zeros(max(nodes, vehicles, setup.types)),
        homeward=np.zeros(nodes),
        outward=np.zeros(nodes),
        fleet=Fleet(),
    )
    if setup.general:
        state.home_length = np.zeros(nodes)
    if setup.dynamic:
        state.release, state.ready, state.due = np.zeros((3, nodes))
        node, time, peak_load, on_duty = np.zeros((4, vehicles))
        state.fleet = Fleet(node=node, time=time, peak_load=peak_load, on_duty=on_duty)
    return state


def make_episode(setup: Setup, tour: Tour, keeps_last_picture: bool) -> Episode:
    nodes, dynamic = setup.nodes, setup.dynamic
    return Episode(
        done=True,
        state=make_state(setup),
        future=empty_future(nodes),
        log=Log(
            stops=np.zeros(3 * nodes),
            owners=np.zeros(2 * nodes * dynamic),
            route_ends=np.zeros(nodes),
            types=np.zeros(nodes if setup.types else 0),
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


def optional_tables(setup: Setup, instance: Instance, picture: Picture) -> dict[str, Any]:
    nodes, tables = instance.num_nodes, {}
    if setup.observe_distances:
        tables["distances"] = np.zeros((setup.nodes, setup.nodes), np.float32)
        tables["distances"][:nodes, :nodes] = np.minimum(
            instance.distance_matrix() / picture.unit, BOUND
        )
    if setup.observe_distances and setup.general:
        times = instance.travel_times(range(nodes), range(nodes)) / picture.time_unit
        tables["durations"] = np.zeros_like(tables["distances"])
        tables["durations"][:nodes, :nodes] = np.minimum(times, BOUND)
    if setup.observe_laws:
        tables["demand_laws"] = np.zeros((setup.nodes, setup.law_width), np.float32)
        for row, law in zip(tables["demand_laws"], instance.demand_laws or (), strict=False):
            row[law.lowest : law.highest + 1] = law.probabilities
    return tables


def info_keys(setup: Setup) -> list[str]:
    """The totals that an episode's last `info` reports."""
    others = (*(() if setup.restock else _RESTOCK_ONLY), *(() if setup.general else _GENERAL_ONLY))
    return [key for key in TOTALS.names or () if key not in others]
