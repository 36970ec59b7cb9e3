"""Files of many instances, as neural routing papers store their test sets."""

import io
import pickle
import zipfile
import zlib
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ...support.errors import FormatError, InputError, require_known
from ...support.limits import MAX_FILE_BYTES
from ..geometry import Array

Arguments = dict[str, Any]  # of `Instance`
Batch = tuple[int, Callable[[int], Arguments]]

_RL4CO = ("depot", "locs", "demand", "capacity", "time_windows", "durations")
_ROUTEFINDER = (
    *("locs", "demand_linehaul", "vehicle_capacity", "speed", "num_depots", "demand_backhaul"),
    *("backhaul_class", "open_route", "time_windows", "service_time", "distance_limit"),
    "capacity_original",  # the demands are shares of it already
)
_MOST_UNPACKED = 8 * MAX_FILE_BYTES


def batch_in(content: bytes, name: object) -> Batch | None:
    """How many instances the file has, and each one's arguments. None if it is no such file."""
    if content.startswith(b"PK\x03\x04") and b".npy" in content[:1000]:
        return _from_arrays(_arrays(content, name), name)
    if content[:1] == b"\x80" and content[1:2] in (b"\2", b"\3", b"\4", b"\5"):
        return _from_pickle(content, name)
    return None


def _arrays(content: bytes, name: object) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
                raise ValueError(f"it unpacks to more than {_MOST_UNPACKED // 2**20} MiB")
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            return dict(arrays)
    except (zipfile.BadZipFile, zlib.error, ValueError, OSError, EOFError, MemoryError) as error:
        raise FormatError(f"{name}: not a readable .npz file ({error})") from None


def _from_arrays(arrays: dict[str, Array], name: object) -> Batch:
    is_routefinder = "demand_linehaul" in arrays
    known, build = (_ROUTEFINDER, _routefinder) if is_routefinder else (_RL4CO, _rl4co)
    try:
        require_known("array", arrays, known)
    except InputError as error:
        raise FormatError(f"{name}: {error}. It may change the problem") from None
    if missing := [key for key in known[: 2 if is_routefinder else 4] if key not in arrays]:
        raise FormatError(f"{name}: there is no array {missing[0]!r}")
    if arrays["locs"].ndim != 3:
        raise FormatError(f"{name}: locs must have the shape (instances, nodes, 2)")
    count = len(arrays["locs"])
    for key, array in arrays.items():
        if array.dtype.kind not in "biuf" or (array.size > 1 and len(array) != count):
            raise FormatError(f"{name}: {key} must hold numbers for each of {count} instances")
    return count, lambda i: build({k: a[i] if a.size > 1 else a for k, a in arrays.items()})


def _rl4co(row: dict[str, Array]) -> Arguments:
    demands, capacity = row["demand"].astype(float).ravel(), float(row["capacity"].item())
    amounts = demands * capacity
    # Its generator gives shares of the capacity, and its data sets give amounts.
    if demands.max() < 1 < capacity and np.allclose(amounts, amounts.round(), rtol=1e-6, atol=0):
        demands = amounts.round()
    return {
        "coordinates": np.vstack([row["depot"], row["locs"]]),
        "demands": demands,
        "capacity": capacity,
        "time_windows": row.get("time_windows"),
        "service_times": row.get("durations", 0.0),
    }


def _routefinder(row: dict[str, Array]) -> Arguments:
    def single(key: str, default: float) -> float:
        return float(row[key].item()) if key in row else default

    pickups, windows = row.get("demand_backhaul"), row.get("time_windows")
    has_pickups, limit = (
        pickups is not None and bool(pickups.any()),
        single("distance_limit", np.inf),
    )
    return {
        "coordinates": row["locs"],
        "num_depots": int(single("num_depots", 1)),
        "demands": row["demand_linehaul"].ravel(),
        "capacity": single("vehicle_capacity", 1),
        "pickups": pickups if has_pickups else None,
        "deliveries_first": has_pickups and single("backhaul_class", 1) == 1,
        "open_routes": bool(single("open_route", 0)),
        "time_windows": None if windows is None or np.isinf(windows[:, 1]).all() else windows,
        "service_times": row.get("service_time", 0.0),
        "distance_limit": limit if limit < np.inf else None,
        "speed": single("speed", 1),
    }


class _PlainUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError(f"it asks for {module}.{name}, and only plain data is read")


def _from_pickle(content: bytes, name: object) -> Batch:
    try:
        items = _PlainUnpickler(io.BytesIO(content)).load()
    except Exception as error:  # the documentation of `pickle` promises no narrower kind
        raise FormatError(f"{name}: not a readable pickle: {error}") from None
    if not isinstance(items, list | tuple):
        raise FormatError(f"{name}: expected a list of (depot, places, demands, capacity)")
    return len(items), lambda index: _kool(items[index])


def _is_flat(values: object) -> bool:
    """A small pickle can nest one list in another without end, so NumPy never sees an unchecked one."""
    return isinstance(values, list | tuple) and all(isinstance(v, int | float) for v in values)


def _kool(item: Any) -> Arguments:
    match item:
        case [depot, [*places], demands, int() | float() as capacity] if _is_flat(demands) and all(
            _is_flat(place[:3]) and len(place) == 2 for place in (depot, *places)
        ):
            return {"coordinates": [depot, *places], "demands": demands, "capacity": capacity}
    raise InputError("expected (depot, places, demands, capacity)")
