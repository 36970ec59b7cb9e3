"""What episodes report when they end. A batch builds it only if someone reads it."""

import gc
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ..core.batch import Batch
from ..core.routes import Listing, list_routes
from ..core.state import TOTALS
from ..instances.solution import Route

_MANY_LISTS = 500


class Endings:
    """A copy of the episodes that ended in a batch's last step, in the order of their slots."""

    def __init__(self, batch: Batch, listing: Listing, total_bytes: Any) -> None:
        """`total_bytes` is `listing.totals`, which NumPy would copy field by field."""
        count = list_routes(batch, listing)
        self.ended, self._total_bytes = batch.ended.copy(), total_bytes[:count].copy()
        self._stops = listing.stops[: listing.stop_count].copy()
        self._route_bounds = listing.route_bounds[: listing.route_count + 1].copy()
        self._episode_bounds = listing.episode_bounds[: count + 1].copy()
        if batch.is_general or batch.has_waves:
            self._labels = listing.labels[: listing.route_count].copy()
            self._is_labelled = listing.is_labelled[:count].copy()

    def totals(self) -> Any:
        """By slot, and zero where no episode has ended."""
        rows = np.zeros((len(self.ended), TOTALS.itemsize), np.uint8)
        rows[self.ended] = self._total_bytes
        return rows.view(TOTALS)[:, 0]

    def routes(self) -> list[list[Route]]:
        routes = _pieces(self._stops.tolist(), self._route_bounds.tolist())
        return _pieces(routes, self._episode_bounds.tolist())

    def labels(self) -> list[list[int] | None]:
        """The routes' vehicle types or waves, where an episode has them."""
        pieces = _pieces(self._labels.tolist(), self._episode_bounds.tolist())
        return [p if has else None for p, has in zip(pieces, self._is_labelled, strict=True)]


def _pieces(items: list[Any], bounds: list[int]) -> list[list[Any]]:
    # Thousands of new lists would set off full garbage collections, which cost more than the step.
    pause = len(bounds) > _MANY_LISTS and gc.isenabled()
    try:
        if pause:
            gc.disable()
        return [items[start:end] for start, end in pairwise(bounds)]
    finally:
        if pause:
            gc.enable()


class LazyInfo(dict[str, Any]):
    """A dict with parts that are added, in order, when a key is missed or the whole is looked at."""

    pending: Iterable[Callable[[], dict[str, Any]]] = ()

    def _add_parts(self, until: str | None = None) -> None:
        parts = list(self.pending)
        while parts and not super().__contains__(until):
            for key, value in parts.pop(0)().items():
                super().setdefault(key, value)
        self.pending = parts

    def __missing__(self, key: str) -> Any:
        if key not in self:
            raise KeyError(key)
        return self[key]

    def __contains__(self, key: Any) -> bool:
        self._add_parts(until=key)
        return super().__contains__(key)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (list(self.items()),)


def _on_the_whole(name: str) -> Callable[..., Any]:
    def method(*arguments: Any, **keywords: Any) -> Any:
        for argument in arguments:
            if isinstance(argument, LazyInfo):
                argument._add_parts()
        return getattr(dict, name)(*arguments, **keywords)

    return method


# With an `__iter__` of its own, `dict(info)` and `**info` go through these methods too.
for _name in (
    *("__iter__", "__reversed__", "__len__", "__repr__", "__eq__", "__ne__", "__or__", "__ror__"),
    *("__delitem__", "keys", "values", "items", "pop", "popitem", "setdefault", "copy", "clear"),
):
    setattr(LazyInfo, _name, _on_the_whole(_name))
