"""What an evaluation returns."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..analysis.rows import Row
from ..analysis.summary import GroupSummary, PolicySummary, summarise
from ..envs import RoutingEnv
from ..reports import as_text, write_reports
from ..support.errors import InputError, unknown
from ..support.text import PathLike, as_path
from .episodes import make_env
from .folder import RunFolder
from .groups import Group


class Results:
    """A run's episodes, which stay on disk, and their statistics. Print it for the tables."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder, self.header = folder, folder.read_header()

    @property
    def path(self) -> Path:
        return self._folder.path

    def rows(self) -> Iterator[Row]:
        """The lines of `episodes.jsonl`."""
        return self._folder.rows()

    def to_pandas(self) -> Any:
        """One row per episode."""
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas needs pandas: pip install pandas") from None
        return pandas.DataFrame(self.rows())

    @functools.cached_property
    def groups(self) -> list[GroupSummary]:
        return summarise(self.header, self.rows())

    @property
    def errors(self) -> int:
        """The episodes in which a policy raised, ran out of time or crashed, or that failed their check."""
        return sum(policy.errors for group in self.groups for policy in group.policies.values())

    def __getitem__(self, policy: str) -> PolicySummary:
        """In a run with one group."""
        if len(self.groups) > 1:
            raise InputError("this run has several groups: use results.groups[i].policies[label]")
        if policy not in self.groups[0].policies:
            raise unknown("policy", policy, self.groups[0].policies)
        return self.groups[0].policies[policy]

    def replay(self, row: Row) -> RoutingEnv:
        """An env that has taken the row's actions."""
        instance, settings = self._folder.instance(self.header, row)
        env = make_env(row["env"], instance, Group(settings, lambda _: instance).env_options)
        env.reset(seed=row["scenario"])
        env.replay(row["actions"])
        return env

    def report(self, folder: PathLike | None = None) -> list[Path]:
        """Write the tables as CSV, Markdown and LaTeX, and an HTML page with figures."""
        return write_reports(self, self.path if folder is None else as_path(folder))

    def __str__(self) -> str:
        return as_text(self)


def load_results(folder: PathLike) -> Results:
    """Open a run's folder, finished or not."""
    return Results(RunFolder(as_path(folder)))
