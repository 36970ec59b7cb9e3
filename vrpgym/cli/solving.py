"""`vrpgym solve`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..support.errors import InputError
from ..support.text import printable

if TYPE_CHECKING:
    from ..instances.model import Instance
    from ..instances.solution import Solution


def solve(
    file: Annotated[str, Argument(help="An instance file or a catalogue name.")],
    solver: Annotated[str, Option(help="A name from `vrpgym list`.")] = "sisr",
    time_limit: Annotated[float | None, Option(help="Seconds, compilation aside.")] = None,
    iterations: Annotated[int | None, Option(help="With these, a seed repeats exactly.")] = None,
    seed: int = 0,
    problem: Annotated[
        str | None, Option(help="Make another problem of the data, such as vrpsd.")
    ] = None,
    rounding: Annotated[str | None, Option(help="exact, round or truncate1.")] = None,
    scenario: Annotated[
        int | None, Option(help="DVRP: the seed of the day to solve in hindsight.")
    ] = None,
    parameter: Annotated[
        list[str] | None, Option(help="The solver's, as key=value. Repeat it.")
    ] = None,
    out: Annotated[Path | None, Option(help="Also write a .sol file.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Plan routes for one instance. Ctrl-C gives the best so far."""
    from .. import methods
    from ..evaluation.contestants import parse_settings
    from ..instances.catalogue import find
    from ..instances.formats import write_solution

    instance = find(file, problem=problem, rounding=rounding)
    limits: dict[str, Any] = {
        "time_limit": time_limit,
        "iterations": iterations,
        "seed": seed,
        "scenario": scenario,
    }
    settings = parse_settings(parameter or []) | {k: v for k, v in limits.items() if v is not None}
    if taken := settings.keys() & {"instance", "solver"}:
        raise InputError(f"unknown parameter {taken.pop()!r}")
    solution = methods.solve(instance, solver, **settings)
    facts = _facts(instance, solver, solution)
    print(json.dumps(facts) if as_json else _as_text(facts))
    if out is not None:
        write_solution(solution, out)


def _facts(instance: "Instance", solver: str, solution: "Solution") -> dict[str, Any]:
    best = instance.reference_for_plan(solution.routes) if solution.feasible else None
    kept = (
        "cost",
        "feasible",
        "violations",
        "rounding",
        "iterations",
        "seconds",
        "interrupted",
        "routes",
        "vehicle_types",
    )
    return {
        **{"instance": instance.name, "problem": instance.problem, "solver": solver},
        "cost_is": "expected" if instance.stochastic else "hindsight" if instance.day else "exact",
        **{"best_known": best, "gap_percent": best and 100 * (solution.cost / best - 1)},
        **{name: getattr(solution, name) for name in kept},
    }


def _as_text(facts: dict[str, Any]) -> str:
    kind = {"expected": "Expected cost", "hindsight": "Cost in hindsight"}.get(
        facts["cost_is"], "Cost"
    )
    lines = [
        f"Route #{n}: {' '.join(map(str, route))}" for n, route in enumerate(facts["routes"], 1)
    ]
    if facts["vehicle_types"]:
        lines.append(f"Vehicle types: {' '.join(map(str, facts['vehicle_types']))}")
    lines.append(
        f"{printable(facts['instance'])} ({facts['problem']}, rounding: {facts['rounding']}) "
        f"by {facts['solver']}, "
        f"{facts['iterations']:,} iterations in {facts['seconds']:.2f} s"
        + ", interrupted"
        * facts["interrupted"]
    )
    lines.append(
        f"{kind} {facts['cost']:.10g}, {'feasible' if facts['feasible'] else 'INFEASIBLE'}"
    )
    if facts["best_known"]:
        lines[-1] += (
            f"; {facts['gap_percent']:z.2f}% above the best known, {facts['best_known']:.10g}"
        )
    return "\n".join([*lines, *facts["violations"]])
