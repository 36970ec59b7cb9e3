"""The commands that make and read evaluations, from `demo` and `evaluate` to `explain`."""

import dataclasses
import itertools
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from ..support.errors import InputError
from ..support.text import log

Texts = list[str] | None
_OBJECTIVE_HELP = "What the policies are ranked and tested by: cost, or reward for the return."


def evaluate(
    config: Annotated[
        str | None, Argument(help="A TOML file, or a name from `vrpgym list configs`.")
    ] = None,
    env: Annotated[
        Texts,
        Option(
            help="An env from `vrpgym list envs`, such as CVRP, or module:function. Repeatable."
        ),
    ] = None,
    policy: Annotated[
        Texts,
        Option(
            help="A name, 'name(key=value, ...)', module:attribute, a model's file, a pattern with * "
            "for the models of several trainings, or a folder of checkpoints or solutions. Repeatable."
        ),
    ] = None,
    customers: Annotated[
        list[int] | None,
        Option(help="Generate instances with this number of customers. Repeatable."),
    ] = None,
    suite: Annotated[
        Texts, Option(help="Use a suite from `vrpgym list suites`. Repeatable.")
    ] = None,
    file: Annotated[
        Texts, Option(help="Use an instance file or a catalogue name. Repeatable.")
    ] = None,
    instances: Annotated[
        int | None,
        Option(help="The number of instances. Default: 30 generated ones, or all given ones."),
    ] = None,
    scenarios: Annotated[
        int | None,
        Option(help="The number of scenarios per instance. Default: 5, or 1 without uncertainty."),
    ] = None,
    seeds: Annotated[
        int | None, Option(help="How often each policy runs on each scenario. Default: 1.")
    ] = None,
    seed: Annotated[
        int | None, Option(help="The seed for the instances, scenarios and policies. Default: 0.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(help="The seconds that a planner may take for each plan.")
    ] = None,
    iterations: Annotated[
        int | None, Option(help="The iterations that a planner may take for each plan.")
    ] = None,
    timeout: Annotated[
        float | None, Option(help="The seconds after which an episode fails.")
    ] = None,
    reference: Annotated[
        str | None, Option(help="The reference for gaps: auto, none, optimum or hindsight.")
    ] = None,
    objective: Annotated[str | None, Option(help=_OBJECTIVE_HELP)] = None,
    option: Annotated[Texts, Option(help="An env option as key=value. Repeatable.")] = None,
    recheck: Annotated[float, Option(help="The share of episodes that the checker replays.")] = 1.0,
    jobs: Annotated[int, Option(help="The number of worker processes.")] = 1,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    out: Annotated[
        Path | None,
        Option(help="The folder to store the run in. The same command resumes the run."),
    ] = None,
    progress: Annotated[
        bool | None, Option(help="Show a progress bar. Default: on a terminal.")
    ] = None,
) -> None:
    """Compare policies on shared instances and scenarios. The exit status is 1 if an episode fails."""
    given = dict(locals())
    from ..evaluation import evaluate as run
    from ..evaluation.configure.key_values import parse_settings

    given |= {"policies": given.pop("policy"), "files": given.pop("file")}
    given["env_options"] = parse_settings(given.pop("option") or [])
    results = run(**{key: value for key, value in given.items() if value is not None})
    _conclude(results, is_stored=out is not None)


def add(
    folder: Annotated[Path, Argument(help="A run's folder.")],
    policy: Annotated[list[str], Option(help="A policy, as for `vrpgym evaluate`. Repeatable.")],
    jobs: Annotated[int, Option(help="The number of worker processes.")] = 1,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    progress: Annotated[
        bool | None, Option(help="Show a progress bar. Default: on a terminal.")
    ] = None,
) -> None:
    """Add policies to a stored run, without running the others again."""
    from ..evaluation import load_results

    results = load_results(folder).add(policy, jobs=jobs, scheduler=scheduler, progress=progress)
    _conclude(results, is_stored=True)


def demo(
    out: Annotated[
        Path | None, Option(help="The run's folder. Default: a new one in runs/.")
    ] = None,
    jobs: Annotated[
        int | None,
        Option(help="The number of processes. Default: one per core, and at most 4.", min=1),
    ] = None,
) -> None:
    """Compare six policies on stochastic demand, and write a report."""
    from ..evaluation import evaluate as run
    from ..evaluation.configure.experiment import make_experiment
    from ..evaluation.run import warm_up
    from ..evaluation.run.workers import usable_cores
    from ..reports.formats import as_text
    from ..reports.overview import overview_of

    folders = (Path("runs", "demo" if n == 1 else f"demo-{n}") for n in itertools.count(1))
    out = out or next(one for one in folders if not one.exists())
    jobs = jobs or min(usable_cores(), 4)
    warm_up.compile_ahead(make_experiment("demo", {}), jobs)
    results = run(config="demo", out=out, jobs=jobs)
    results.report()
    print(as_text(dataclasses.replace(overview_of(results), notes=[])))
    print(
        "Cost is the distance driven, so lower is better; gap is how far that lies above a strong\n"
        "reference plan, and * marks the best policy and those that are not significantly worse.\n"
    )
    print(f"Open {(results.path / 'report.html').resolve()}")
    if results.errors:
        raise Exit(1)


def _conclude(results: Any, is_stored: bool) -> None:
    """Print the tables, and exit with status 1 if any episode failed."""
    print(results)
    if is_stored:
        print("Stored. For figures and more tables, run `vrpgym report` on the folder.")
    if results.errors:
        log(
            f"{results.errors:,} episodes failed; the `error` and `traceback` of their rows say why"
        )
        raise Exit(1)


def compile_ahead(
    config: Annotated[
        str | None, Argument(help="A TOML file, or a name from `vrpgym list configs`.")
    ] = None,
    env: Annotated[Texts, Option(help="A name from `vrpgym list envs`. Repeatable.")] = None,
    policy: Annotated[Texts, Option(help="A name from `vrpgym list methods`. Repeatable.")] = None,
    file: Annotated[
        Texts, Option(help="Compile for the features of this instance file. Repeatable.")
    ] = None,
    option: Annotated[Texts, Option(help="An env option as key=value. Repeatable.")] = None,
    jobs: Annotated[
        int | None, Option(help="The number of processes. Default: one per core.", min=1)
    ] = None,
) -> None:
    """Compile what an evaluation will need, on all cores. An evaluation itself compiles on one."""
    from ..evaluation.configure.experiment import make_experiment
    from ..evaluation.configure.key_values import parse_settings
    from ..evaluation.run import warm_up
    from ..evaluation.run.workers import usable_cores

    given: dict[str, Any] = {
        "env": env,
        "policies": policy or (None if config else ["random"]),
        "files": file,
    }
    given["env_options"] = parse_settings(option or [])
    experiment = make_experiment(config, {key: value for key, value in given.items() if value})
    warm_up.compile_ahead(experiment, jobs or usable_cores())


def report(
    folder: Annotated[Path, Argument(help="A run's folder.")],
    out: Annotated[
        Path | None, Option(help="The folder to write into. Default: the run's folder.")
    ] = None,
    objective: Annotated[str | None, Option(help=_OBJECTIVE_HELP)] = None,
) -> None:
    """Write a run's tables as CSV, Markdown and LaTeX, an HTML page, and figures as PDF and SVG."""
    from ..evaluation import load_results
    from ..reports import as_text

    results = load_results(folder, objective)
    print(as_text(results, full=True))
    for path in results.report(out):
        print(f"Wrote {path}")
    print(f"Wrote the figures into {(out or folder) / 'figures'}")


def render(
    folder: Annotated[Path, Argument(help="A run's folder.")],
    out: Annotated[
        Path | None,
        Option(help="A .png, .pdf, .svg or .gif file. Default: episode-N.png in the run's folder."),
    ] = None,
    episode: Annotated[int | None, Option(help="The episode's number in episodes.jsonl.")] = None,
    policy: Annotated[str | None, Option(help="Draw the first episode of this policy.")] = None,
    instance: Annotated[str | None, Option(help="Draw the first episode on this instance.")] = None,
) -> None:
    """Draw a stored episode."""
    from ..evaluation import load_results
    from ..rendering import Scene
    from ..rendering.output import save

    asked: dict[str, Any] = {"episode": episode, "policy": policy, "instance": instance}
    asked = {key: value for key, value in asked.items() if value is not None}
    results = load_results(folder)
    row = next((row for row in results.rows() if asked.items() <= row.items()), None)
    if row is None:
        condition = f" with {asked}" if asked else ""
        raise InputError(f"{folder} has no episode{condition}")
    out = out or folder / f"episode-{row['episode']}.png"
    save(Scene.of_env(results.replay(row)), out)
    print(f"Wrote {out}")


def explain(
    folder: Annotated[Path, Argument(help="A run's folder.")],
    policy: Annotated[list[str], Option(help="A policy's label. Give two.")],
    out: Annotated[
        Path | None,
        Option(help="A .png, .pdf or .svg file. Default: episodes-M-N.png in the run's folder."),
    ] = None,
    episode: Annotated[
        int | None,
        Option(help="Show this episode's scenario. Default: the first policy's largest loss."),
    ] = None,
    instance: Annotated[str | None, Option(help="Look only at this instance.")] = None,
    group: Annotated[str | None, Option(help="Look only at the group with this name.")] = None,
    objective: Annotated[str | None, Option(help=_OBJECTIVE_HELP)] = None,
) -> None:
    """Show two policies side by side on one scenario: maps, timelines, costs and decisions."""
    from ..evaluation import load_results

    if len(policy) != 2:
        raise InputError(f"give --policy twice, to name two policies, and not {len(policy)}")
    results = load_results(folder, objective)
    explanation = results.explain(*policy, episode=episode, instance=instance, group=group)
    first, second = (row["episode"] for row in explanation.rows)
    out = out or folder / f"episodes-{first}-{second}.png"
    explanation.save(out)
    print(explanation)
    print(f"Wrote {out}")
