"""What a report reads of a run. `vrpgym.Results` is one."""

from typing import Any, Protocol

from ..envs import RoutingEnv
from .rows import Row
from .summary import GroupSummary


class Run(Protocol):
    header: dict[str, Any]

    @property
    def groups(self) -> list[GroupSummary]: ...

    def replay(self, row: Row) -> RoutingEnv: ...
