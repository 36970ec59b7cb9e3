"""The interface through which the reports read a run."""

from collections.abc import Iterator
from typing import Any, Protocol

from ..envs import RoutingEnv
from .rows import Row
from .summary import GroupSummary


class Run(Protocol):
    """The part of `vrpgym.Results` that the reports need."""

    header: dict[str, Any]

    @property
    def groups(self) -> list[GroupSummary]: ...

    def rows(self) -> Iterator[Row]: ...

    def replay(self, row: Row) -> RoutingEnv: ...
