"""Makes the stored references, and tests that they have converged. Iteration budgets make it repeatable.

Several copies of the part `compute` can share the work, if each has another value of PART: 0/2 and 1/2.
SUITES, such as "dsvrp20 dsvrp50", limits all parts to those suites. The others' references are kept.
"""

import csv
import os
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from common import gap, remembered, run_parts, show

import vrpgym
from vrpgym.baselines.reference.optimal import optimal_cost
from vrpgym.evaluation.prepare.groups import scenario_seed
from vrpgym.evaluation.references import EDITION, stored_file
from vrpgym.instances.suites import SUITES

INSTANCES, SCENARIOS = (
    100,
    5,
)  # the first of each suite; of dynamic ones, the first under the seed 0
# Hindsight is slow.
FEWER = {"dvrp100": 30, "waves50": 30, "waves100": 30, "dsvrp20": 30, "dsvrp50": 20, "dsvrp100": 10}
_PUBLISHED = ("rf-", "euro-", "bent", "ai4tsp")  # these have published costs
STORED = [name for name in SUITES if not name.startswith(_PUBLISHED)]
NAMES = os.environ.get("SUITES", "").split() or STORED
SAMPLE = 2  # of each suite's instances get ten times the budget


def runs_for(instance: vrpgym.Instance, effort: int) -> list[dict[str, Any]]:
    """The best of these is the reference. `effort` multiplies their length, or else their number."""
    customers = instance.num_customers
    if instance.problem == "dsvrp":  # an iteration takes far longer there
        return [{"iterations": effort * customers * 400}]
    if instance.stochastic:
        # Whole tours settle early, so several runs gain more than a long one.
        count = {(1, 100): 3, (3, 100): 2, (3, 50): 4}.get((instance.num_depots, customers), 1)
        evolving = {"iterations": 1000 * customers, "population": 6, "polish": 0.3}
        others = [evolving | {"seed": seed} for seed in range(1, effort * count)]
        return [{"iterations": 500 * customers}, *others]
    if customers > 50 or (customers > 20 and instance.pickups is not None):
        return [{"iterations": effort * customers * (4000 if instance.day else 6000)}]
    iterations = effort * customers * (1000 if customers <= 20 else 2000)
    return [{"iterations": iterations, "population": 1}]


def reference(instance: vrpgym.Instance, scenario: int | None, effort: int = 1) -> list[Any]:
    """The cost, and with stochastic demand the plan, which is then driven on each scenario."""

    def measure(settings: dict[str, Any]) -> list[Any]:
        found = vrpgym.solve(instance, "sisr", scenario=scenario, **settings)
        routes = found.routes if instance.stochastic and not instance.dynamic else []
        return [found.cost, "/".join(" ".join(map(str, route)) for route in routes)]

    return min(
        list(remembered([instance.fingerprint, scenario, run], partial(measure, run)))
        for run in runs_for(instance, effort)
    )


def cases(name: str, count: int = INSTANCES) -> Iterator[tuple[vrpgym.Instance, int | None]]:
    for instance in vrpgym.suite(name)[: min(count, FEWER.get(name, count))]:
        for draw in range(SCENARIOS if instance.dynamic else 1):
            yield instance, scenario_seed(0, instance, draw) if instance.dynamic else None


def compute() -> None:
    part, parts = map(int, os.environ.get("PART", "0/1").split("/"))
    for name in (name for name in NAMES if name != "vrpsd10"):
        for instance, scenario in list(cases(name))[part::parts]:
            reference(instance, scenario)


def store() -> None:
    with stored_file(EDITION).open(newline="") as file:
        header, *stored = csv.reader(file)
    rows: list[list[Any]] = [row for row in stored if row[0] not in NAMES]
    for name in NAMES:
        for instance, scenario in cases(name):
            if name == "vrpsd10":
                kind, cost, plan = "optimum", optimal_cost(instance), ""
            else:
                kind = "hindsight" if instance.dynamic else "reference"
                cost, plan = reference(instance, scenario)
            rows.append([name, instance.fingerprint, scenario, kind, f"{cost:.9g}", plan])
    rows.sort(key=lambda row: STORED.index(row[0]))
    with stored_file(EDITION).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def convergence() -> None:
    rows = []
    for name in (name for name in NAMES if name != "vrpsd10"):
        sample = list(cases(name, SAMPLE))[
            :: SCENARIOS if name.startswith(("dvrp", "dsvrp", "waves")) else 1
        ]
        means = [np.mean([reference(*case, effort)[0] for case in sample]) for effort in (1, 10)]
        rows.append([name, -gap(means[1], means[0])])
    show("What ten times the budget gains on the mean", ["suite", "%"], rows)


if __name__ == "__main__":
    run_parts(compute, store, convergence)
