"""Which columns of `obs["nodes"]` a compact observation keeps."""

from collections.abc import Iterable
from enum import IntEnum

from ..core.feature_observation import VrpNodeColumn
from ..core.observation import NodeColumn
from ..instances.model import Instance

Columns = tuple[IntEnum, ...]

_ALWAYS = (NodeColumn.X, NodeColumn.Y, NodeColumn.DEPOT, NodeColumn.STATUS, NodeColumn.DEMAND)
_BY_FEATURE: dict[str, Columns] = {
    "pickups": (NodeColumn.PICKUP,),
    "demand_laws": (NodeColumn.DEMAND_STD,),
    "time_windows": (NodeColumn.READY, NodeColumn.DUE, NodeColumn.SERVICE),
    "route_limit": (NodeColumn.DUE,),
    "day": (NodeColumn.RELEASE,),
    "waves": (NodeColumn.RELEASE,),
    "vehicles": (NodeColumn.VEHICLES_LEFT,),
    "fleet": (NodeColumn.VEHICLES_LEFT,),
    "prizes": (VrpNodeColumn.OPTIONAL, VrpNodeColumn.PRIZE),
}


def all_columns(is_general: bool) -> Columns:
    return (*NodeColumn, *(VrpNodeColumn if is_general else ()))


def columns_used_by(instances: Iterable[Instance]) -> Columns:
    used: set[IntEnum] = set(_ALWAYS)
    for instance in instances:
        features = instance.features - ({"vehicles"} if instance.day else set())  # it has rows
        used.update(column for feature in features for column in _BY_FEATURE.get(feature, ()))
        if instance.service_times.any():
            used.add(NodeColumn.SERVICE)
        if features >= {"time_windows", "route_limit"}:
            used.add(VrpNodeColumn.ROUTE_LIMIT)
    return tuple(sorted(used))
