"""The class `Results`, through which a stored run is read, reported and extended."""

import functools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from ..analysis.aggregation import summarise
from ..analysis.pairs import EpisodeKey, extreme_pairs, rows_by_key
from ..analysis.rows import Header, Objective, Row
from ..analysis.summary import GroupSummary, PolicySummary
from ..envs import RoutingEnv
from ..methods.dispatch import single_env
from ..reports import as_fragment, as_text, overview_as, write_reports
from ..reports.explanation import Explanation
from ..support.errors import InputError, check_int, require_known, unknown_name_error
from ..support.folders import lock_folder
from ..support.text import PathLike, as_path
from .configure.experiment import Experiment, as_list
from .prepare.groups import Group
from .prepare.schedule import Schedule
from .store.folder import RunFolder
from .store.header import add_policies
from .store.resume import run_missing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Results:
    """The episodes of a run, which stay on disk, and their statistics.

    `evaluate` and `load_results` return this object. Print it to see the tables, or leave it as the
    last line of a notebook's cell. `results[label]` is the `PolicySummary` of one policy.
    """

    def __init__(self, folder: RunFolder, objective: str | None = None) -> None:
        if objective is not None:
            require_known("objective", [objective], get_args(Objective))
        self._folder, self._objective = folder, objective
        self.header = self._read_header()

    def _read_header(self) -> Header:
        header = self._folder.read_header()
        if self._objective is not None:
            header["config"]["objective"] = self._objective
        return header

    @property
    def path(self) -> Path:
        """The run's folder."""
        return self._folder.path

    def rows(self) -> Iterator[Row]:
        """Return an iterator over the rows of `episodes.jsonl`, with a dict for each episode."""
        return self._folder.rows()

    def to_pandas(self) -> Any:
        """Return a data frame with one row for each episode.

        Raises:
            InputError: If pandas is not installed.
        """
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas needs pandas: pip install pandas") from None
        return pandas.DataFrame(self.rows())

    @functools.cached_property
    def groups(self) -> list[GroupSummary]:
        """The summary of each set of instances, in the order of the config."""
        return summarise(self.header, self.rows())

    @property
    def errors(self) -> int:
        """The number of episodes that raised an error, timed out, crashed or failed their check."""
        return sum(policy.errors for group in self.groups for policy in group.policies.values())

    def __getitem__(self, policy: str) -> PolicySummary:
        """Return the summary of the policy with this label. The run must have only one group."""
        if len(self.groups) > 1:
            raise InputError("this run has several groups: use results.groups[i].policies[label]")
        if policy not in self.groups[0].policies:
            raise unknown_name_error("policy", policy, self.groups[0].policies)
        return self.groups[0].policies[policy]

    def replay(self, row: Row | int) -> RoutingEnv:
        """Play a stored episode again.

        Args:
            row: One of `rows()`, or the number of an episode.

        Returns:
            An env that has taken the episode's actions, for `vrpgym.plot` or for a closer look.

        Raises:
            InputError: If the run has no episode with that number.
            FormatError: If the folder no longer has the episode's instance.
        """
        if not isinstance(row, Mapping):
            row = self._row_of_episode(row)
        if "routes" in row:
            raise InputError("the env cannot drive this given plan: plot the row's routes instead")
        instance, settings = self._folder.instance(self.header, row["group"], row["instance"])
        options = Group(settings, lambda _: instance).env_options
        env = single_env(row["env"], instance=instance, **options)
        env.reset(seed=row["scenario"])
        env.replay(row["actions"])
        return env

    def _row_of_episode(self, given: object) -> Row:
        number = check_int("an episode that is not given as a row", given)
        for row in self.rows():
            if row["episode"] == number:
                return row
        raise InputError(f"{self.path} has no episode {number}")

    def explain(
        self,
        first: str,
        second: str,
        *,
        episode: int | None = None,
        instance: str | None = None,
        group: int | str | None = None,
    ) -> Explanation:
        """Show two policies' episodes on the same scenario side by side.

        By default it is the scenario on which `first` does worst against `second`, under the run's
        objective, among those on which both episodes are clean.

        Args:
            first: The label of one policy.
            second: The label of the other policy.
            episode: The number of any policy's episode. Its scenario is then the one that is shown.
            instance: The name of an instance, to look only at its scenarios.
            group: The index or the name of a group, to look only at its scenarios.

        Returns:
            An `Explanation`. Print it, and call its `save` for the picture.

        Raises:
            InputError: If a label or a name is unknown, or an episode is missing or has failed.
            FormatError: If the folder does not hold enough to play the episodes again.
        """
        groups = self.groups if group is None else [self._group(group)]
        require_known("policy", [first, second], {p: None for g in groups for p in g.policies})
        if first == second:
            raise InputError(f"give two different policies, and not {first!r} twice")
        if episode is not None:
            if instance is not None or group is not None:
                raise InputError(
                    "an episode already has its instance and group: give only one of them"
                )
            given = EpisodeKey.of(self._row_of_episode(episode))
            keys = [
                given if label == given.policy else given._replace(policy=label, training=0)
                for label in (first, second)
            ]
        else:
            if instance is not None:
                require_known(
                    "instance", [instance], {n: None for g in groups for n in g.instances}
                )
            pairs = [pair for g in groups for pair in extreme_pairs(g, first, second, instance)]
            if not pairs:
                raise InputError(
                    f"{first} and {second} have no clean episodes on the same scenario: "
                    "to look at an infeasible or masked episode, give its number"
                )
            _, *keys = min(pairs, key=lambda pair: pair.lead)
        rows = rows_by_key(self.rows(), keys)
        for key in keys:
            if key not in rows:
                raise InputError(f"{key.policy} has not played the scenario of episode {episode}")
        return Explanation(self, *(rows[key] for key in keys))

    def _group(self, given: int | str) -> GroupSummary:
        names = [group.name for group in self.groups]
        if isinstance(given, str):
            require_known("group", [given], names)
            return self.groups[names.index(given)]
        return self.groups[check_int("group", given, 0, len(names) - 1)]

    def add(
        self,
        policies: Any,
        *,
        jobs: int = 1,
        scheduler: str | None = None,
        progress: bool | None = None,
    ) -> "Results":
        """Run more policies on this run's instances and scenarios, without running the others again.

        Args:
            policies: The new policies, in any form that `evaluate` takes. They get the run's shared
                parameters, such as its budget.
            jobs: The number of worker processes on this machine.
            scheduler: The address of a Dask scheduler, whose workers then play the episodes.
            progress: Whether to show a progress bar. By default, it is shown only on a terminal.

        Returns:
            These results, which now include the new policies.

        Raises:
            InputError: If a label is already taken, or if the run was made in a user's own env.
        """
        folder = self._folder
        with lock_folder(folder.path):
            groups, config = folder.groups(), folder.read_header()["config"]
            settings = {"policies": as_list(policies), "groups": [g.settings for g in groups]}
            experiment = Experiment.checked(config | settings)
            schedule = Schedule(experiment, groups=groups, weights=folder.weights_edition)
            stages = add_policies(folder, schedule, may_omit=True)
            self.header = self._read_header()
            self.__dict__.pop("groups", None)
            run_missing(
                schedule, stages, folder, check_int("jobs", jobs, 1, 1024), scheduler, progress
            )
        return self

    def table(
        self, format: str = "text", caption: str | None = None, label: str = "tab:results"
    ) -> str:
        """Return a table for a paper, with each method's cost, gap and time in each group.

        Args:
            format: The format of the table: "text", "markdown", "latex" or "html".
            caption: The table's caption. By default, it is the run's title.
            label: The label by which a LaTeX document refers to the table.

        Returns:
            The table. A group's best policy is bold, and so are those that a test does not find
            significantly worse. Nothing is bold where no test is possible.

        Raises:
            InputError: If the format is unknown.
        """
        return overview_as(self, format, caption, label)

    def plot(self, figure: str = "time", group: int | str = 0, ax: "Axes | None" = None) -> "Axes":
        """Draw one of the report's figures.

        Args:
            figure: The name of the figure: "distribution" for the spread of the costs, "time" for
                cost against time, "convergence" for the planners' progress, or "learning" for the
                learning curve of a folder of checkpoints.
            group: The index or the name of the group.
            ax: The matplotlib axes to draw on. By default, a new pyplot figure is made.

        Returns:
            The matplotlib axes.

        Raises:
            InputError: If the run has no such group, or nothing to show in that figure.
        """
        from ..reports.figures import plot_figure

        return plot_figure(figure, self.header, self._group(group), ax)

    def report(self, folder: PathLike | None = None) -> list[Path]:
        """Write the tables as CSV, Markdown and LaTeX, an HTML page, and figures as PDF and SVG.

        Args:
            folder: The folder to write into. By default, it is the run's own folder.

        Returns:
            The paths of the tables and of the page. The figures are in `figures/` beside them.

        Raises:
            InputError: If the folder cannot be written.
        """
        return write_reports(self, self.path if folder is None else as_path(folder))

    def __str__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_fragment(self)


def load_results(folder: PathLike, objective: str | None = None) -> Results:
    """Open the folder of a run, whether it is finished or not.

    Args:
        folder: The folder that `evaluate` was given as `out`.
        objective: What the policies are ranked and tested by, "cost" or "reward". By default, it
            is the objective that the run was made with.

    Returns:
        The run's `Results`.

    Raises:
        InputError: If the folder holds no run.
        FormatError: If the run is damaged, or needs a later vrpgym.
    """
    return Results(RunFolder(as_path(folder)), objective)
