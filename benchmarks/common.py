"""What the benchmarks share: a store that makes them resumable, and their tables."""

import json
import os
import platform
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import vrpgym
from vrpgym.analysis.statistics import estimate
from vrpgym.reports.formats import Table, as_markdown

STORE = Path(os.environ.get("VRPGYM_BENCHMARKS", "runs/benchmarks"))

# Florio et al. (2023) for A-n32-k5 with five vehicles; Hoogendoorn and Spliet (2024) for the rest.
VRPSD_OPTIMA = {
    "A-n32-k5": 856.356,
    "P-n16-k8": 514.652,
    "P-n19-k2": 225.658,
    "P-n20-k2": 234.364,
    "P-n21-k2": 220.551,
    "P-n22-k2": 232.738,
    "E-n22-k4": 377.384,
    "E-n33-k4": 844.229,
}


def remembered(key: Sequence[Any], measure: Callable[[], Any]) -> Any:
    """Each measurement is made once. Delete the store to measure again."""
    path, name = STORE / f"{Path(sys.argv[0]).stem}.jsonl", json.dumps(key)
    for line in path.read_text().splitlines() if path.exists() else ():
        if line.startswith(f"[{name},") and line.endswith("]"):
            return json.loads(line)[1]
    value = measure()
    STORE.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        file.write(json.dumps([key, value]) + "\n")
    return value


def solved(instance: vrpgym.Instance, solver: str, **settings: Any) -> dict[str, Any]:
    """`vrpgym.solve` re-costs the routes with `vrpgym.check`. An infeasible plan costs infinity."""

    def measure() -> dict[str, Any]:
        found = vrpgym.solve(instance, solver, **settings)
        cost = found.cost if found.feasible else np.inf
        return {"cost": cost, "seconds": found.seconds, "iterations": found.iterations}

    return dict(remembered([instance.fingerprint, solver, settings], measure))


def gap(cost: float, reference: float | None) -> float:
    return 100 * (cost / (reference or np.nan) - 1)


def with_interval(values: Iterable[float]) -> str:
    result = estimate(np.array(list(values), float))
    return f"{result.mean:z.2f} ± {result.margin:.2f}"


def show(title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    cells = [
        [f"{cell:z.2f}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows
    ]
    print(as_markdown(Table(title, list(columns), cells)), flush=True)


def vrpsd_gaps(solver: str, seconds: float) -> None:
    rows = []
    for name, optimum in VRPSD_OPTIMA.items():
        instance, fleet = (
            vrpgym.load(name, "vrpsd", "exact"),
            {"vehicles": 5} if name[0] == "A" else {},
        )
        cost = solved(instance, solver, time_limit=seconds, expected_load_limit=True, **fleet)[
            "cost"
        ]
        rows.append([name, optimum, cost, f"{gap(cost, optimum):z.3f}"])
    show(
        f"{solver} on the published VRPSD optima, {seconds:g} s",
        ["instance", "optimum", "cost", "gap %"],
        rows,
    )


def run_parts(*parts: Callable[[], None]) -> None:
    """Those that the command line names, or all."""
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - by_name.keys():
        sys.exit(f"unknown part {unknown.pop()!r}; the parts are: {', '.join(by_name)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
