"""From an experiment to its rows."""

import contextlib
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.rows import Row
from ..instances.model import Instance
from ..instances.suites import SUITES, Suite
from ..methods.registry import LIMITS
from ..support.errors import FormatError, InputError, real, whole
from ..support.folders import claim
from ..support.progress import progress_bar
from ..support.text import PathLike, say
from .experiment import Experiment, GroupSettings, make_experiment
from .folder import RunFolder
from .results import Results
from .rows import as_line
from .schedule import Schedule
from .workers import run_units


def evaluate(
    env: Any = None,
    policies: Any = None,
    *,
    instances: int | str | Iterable[Any] | None = None,
    config: PathLike | None = None,
    out: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
    recheck: float = 1.0,
    **settings: Any,
) -> Results:
    """Run every policy on the same instances and scenarios.

    Args:
        env: An env id or its short name; or a function, or "module:function", that wraps one.
        policies: A list, or a dict by label. Each is a name, "name(key=value)", a dict of `name`
            and parameters, "module:attribute", a model or its path, or an obs -> action callable.
        instances: How many to use; or a suite; or instances, files and catalogue names.
        config: A TOML file or a shipped experiment. The other arguments override it.
        out: The run's folder. Calling again with the same arguments resumes it.
        jobs: Worker processes on this machine.
        scheduler: A Dask scheduler's address.
        progress: Show a bar. By default, only on a terminal.
        recheck: The share of the episodes that `check_episode` replays. Lower it only for huge runs.
        settings: Any key of a config, such as `customers`, `scenarios`, `seeds` or `seed`; a budget
            for the planners (`time_limit`, `iterations`); or an option of the env.
    """
    given = {"env": env, "policies": _as_list(policies), **_source(instances)}
    for key, value in settings.items():
        if key in LIMITS:
            given["parameters"] = given.get("parameters", {}) | {key: value}
        elif key not in (*Experiment.model_fields, *GroupSettings.model_fields, "num_customers"):
            given["env_options"] = given.get("env_options", {}) | {key: value}
        elif isinstance(value, dict):
            given[key] = given.get(key, {}) | value
        else:
            name = "customers" if key == "num_customers" else key
            if given.get(name) is not None and value is not None:
                raise InputError(f"{name} is given twice")
            given[name] = value
    experiment = make_experiment(config, {k: v for k, v in given.items() if v is not None})
    schedule, jobs = (
        Schedule(experiment, real("recheck", recheck, high=1)),
        whole("jobs", jobs, 1, 1024),
    )
    folder = RunFolder(Path(tempfile.mkdtemp(prefix="vrpgym-") if out is None else out))
    if out is None:
        weakref.finalize(folder, shutil.rmtree, folder.path, ignore_errors=True)
    with claim(folder.path):
        folder.begin(schedule.config(), schedule.groups, schedule.total)
        _run(schedule, folder, jobs, scheduler, progress)
    return Results(folder)


def _as_list(policies: Any) -> list[Any] | None:
    if isinstance(policies, Mapping):
        tables = (
            policy if isinstance(policy, Mapping) else {"name": policy}
            for policy in policies.values()
        )
        return [{**table, "label": label} for label, table in zip(policies, tables, strict=True)]
    return (
        None
        if policies is None
        else list(policies)
        if isinstance(policies, list | tuple)
        else [policies]
    )


def _source(instances: Any) -> dict[str, Any]:
    if isinstance(instances, Suite) or (isinstance(instances, str) and instances in SUITES):
        return {"suite": getattr(instances, "name", instances)}
    if isinstance(instances, Instance | str | Path):
        return {"files": [instances]}
    return (
        {"files": list(instances)} if isinstance(instances, Iterable) else {"instances": instances}
    )


def _run(
    schedule: Schedule, folder: RunFolder, jobs: int, scheduler: str | None, progress: bool | None
) -> None:
    stored = np.zeros(schedule.total, bool)
    for row in folder.rows():
        if not 0 <= row["episode"] < schedule.total:
            raise FormatError(f"{folder.rows_file} has an episode {row['episode']} of another run")
        stored[row["episode"]] = True
    finished = run_units(schedule.units(stored, folder.edition), jobs, scheduler)
    with progress_bar("episodes", schedule.total, progress) as show, contextlib.closing(finished):
        show(done := int(stored.sum()))
        told: set[tuple[str, str]] = set()
        for rows in finished:
            new = [row for row in rows if not stored[row["episode"]]]
            folder.append("".join(map(as_line, new)))
            show(done := done + len(new))
            _tell_of_errors(new, told)


def _tell_of_errors(rows: list[Row], told: set[tuple[str, str]]) -> None:
    """Each policy's first of each kind, at once. The rows keep them all."""
    for row in rows:
        policy, kind = row["policy"], (row["error"] or "").partition(":")[0]
        if kind and (policy, kind) not in told:
            told.add((policy, kind))
            where = f"episode {row['episode']}, on {row['instance']}"
            say(f"{policy} failed in {where}: {row['error']}", row.get("traceback", ""))
        if "batch_error" in row and (policy, "batch") not in told:
            told.add((policy, "batch"))
            warnings.warn(
                f"act_on_batch of {policy} failed, so its episodes ran one by one: {row['batch_error']}",
                stacklevel=4,
            )
