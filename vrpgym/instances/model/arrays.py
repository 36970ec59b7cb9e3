"""Checking the arrays of an instance or a scenario, with errors that name the node at fault."""

from typing import Any

import numpy as np

from ...support import limits
from ...support.errors import InputError
from ...support.text import format_number
from .geometry import Array


class NodeError(InputError):
    """An error in one node's data. A file's reader uses `field` and `node` to name the line."""

    def __init__(self, message: str, field: str = "", node: int = 0) -> None:
        super().__init__(message)
        self.field, self.node = field, node


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def numbers_of(name: str, values: Any) -> Array:
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "iuf":
            raise TypeError
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None
    return np.array(given, dtype=np.float64, order="C")


def finite_array(name: str, values: Any, signed: bool = False) -> Array:
    array = numbers_of(name, values)
    if array.size and not (
        (-limits.MAX_MAGNITUDE if signed else 0) <= array.min()
        and array.max() <= limits.MAX_MAGNITUDE
    ):
        rows = np.atleast_1d(array)
        refuse_first(~np.isfinite(rows), name, rows, "which is not a finite number")
        refuse_first(np.abs(rows) > limits.MAX_MAGNITUDE, name, rows, "which is too large")
        refuse_first(rows < 0, name, rows, "which is negative")
    return array


def refuse_first(wrong: Any, field: str, values: Array, cause: str) -> None:
    """Raise an error that names the first of the `values` that is marked as `wrong`."""
    if wrong.any():
        index = tuple(np.argwhere(wrong)[0])
        place = ", ".join(str(i) for i in index)
        raise NodeError(
            f"{field}[{place}] is {format_number(values[index])}, {cause}", field, int(index[0])
        )


def per_node(name: str, values: Any, nodes: int, depots: int) -> Array:
    """An array with a value for each node, from one number or from a value per node or per customer."""
    array = numbers_of(name, 0.0 if values is None else values)
    if array.ndim == 0:
        array = np.full(nodes - depots, array)
    if array.shape == (nodes - depots,):
        array = np.concatenate([np.zeros(depots), array])
    if array.shape != (nodes,):
        raise InputError(
            f"{name} must have one value per node ({nodes}) or per customer ({nodes - depots}), "
            f"not shape {array.shape}"
        )
    array = finite_array(name, array)  # only now is an index the number of a node
    refuse_first(array[:depots] != 0, name, array, "but that node is a depot")
    return frozen(array)


def windows_of(
    values: Any, nodes: int, name: str = "time_windows", too_early: str = "before the window opens"
) -> Array:
    """The time windows as a checked array with shape (nodes, 2)."""
    windows = finite_array(name, values)
    if windows.shape != (nodes, 2):
        raise InputError(f"{name} must have shape ({nodes}, 2), not {windows.shape}")
    refuse_first(windows < windows[:, :1], name, windows, too_early)
    return frozen(windows)


def per_node_or_infinite(name: str, values: Any, nodes: int, depots: int) -> Array:
    """An array as `per_node` makes it, in which a customer's value may also be infinite."""
    given = numbers_of(name, values)
    is_infinite = given == np.inf
    array = per_node(name, np.where(is_infinite, 0, given), nodes, depots).copy()
    array[depots:][np.broadcast_to(is_infinite, given.shape or nodes)[depots - nodes :]] = np.inf
    return frozen(array)
