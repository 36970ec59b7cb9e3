"""Taguchi calibration, as in section 5 of Rashidi and Zanjirani Farahani, on generated instances.

Each of the L18 array's rows sets five factors to one of three levels. A row's signal-to-noise ratio
is -10 log10 of the mean of (cost / the best cost on that instance)^2, and each factor takes the level
with the highest mean ratio. Name designs on the command line, or edit DESIGNS for your own.
"""

import sys
from typing import Any

import numpy as np
from common import remembered, show, solved

import vrpgym
from vrpgym.analysis.taguchi import L18, signal_to_noise

SECONDS = 0.3

ANTS, ALPHA, BETA = {"ants": (5, 10, 25)}, {"alpha": (0.5, 1, 2)}, {"beta": (1, 2, 4)}
RHO, Q0 = {"evaporation": (0.03, 0.1, 0.3)}, {"q0": (0.5, 0.8, 0.95)}
HEAT = {"first_temperature": (0.15, 0.4, 1.0), "last_temperature": (0.005, 0.02, 0.06)}
ZHANG = BETA | RHO | Q0 | {"gamma": (0.1, 0.5, 1), "load_share": (0.2, 0.5, 0.8)}

# name: (method, problem, fixed settings, up to five factors)
DESIGNS: dict[str, tuple[str, str, dict[str, Any], dict[str, Any]]] = {
    "acs": ("acs", "cvrp", {}, ANTS | ALPHA | BETA | RHO | Q0),
    "hacs-sa": (
        "hacs-sa",
        "cvrp",
        {},
        HEAT | Q0 | {"kicks": (3, 10, 30), "persistence": (0.1, 0.5, 0.9)},
    ),
    "sa": ("sa", "cvrp", {}, HEAT | {"reheating": (0, 1, 3)}),
    "ga": (
        "ga",
        "cvrp",
        {},
        {"population": (10, 25, 50), "crossover": (0.65, 0.8, 1), "mutation": (0.1, 0.3, 0.9)},
    ),
    "ns-aaa": (
        "ns-aaa",
        "vrpsd",
        {},
        ANTS | BETA | {"deposit": (1, 5, 25), "tries": (1, 5, 20), "set_size": (1, 3, 8)},
    ),
    "rank-mmas": ("rank-mmas", "vrpspd", {}, ZHANG),
    "rank-mmas-paper": ("rank-mmas", "vrpspd", {"preset": "paper"}, ZHANG),
    "md-ant": ("md-ant", "mdvrp", {}, ANTS | BETA | RHO | Q0 | {"borderline": (0.2, 0.5, 2)}),
    "dynamic-acs": ("dynamic-acs", "dvrp", {}, ANTS | ALPHA | BETA | RHO | Q0),
    "insertion": (
        "insertion",
        "dvrp",
        {},
        {"time_share": (0, 0.25, 0.5), "mutations": (10, 50, 200)},
    ),
}


def instances_of(problem: str) -> list[vrpgym.Instance]:
    customers = {"vrpsd": 40, "dvrp": 60, "vrpspd": 60}.get(problem, 120)
    recipe = {"recipe": "dethloff", "min_vehicles": 6} if problem == "vrpspd" else {}
    layouts = ("uniform", "clustered") * 2
    return [
        vrpgym.generate(problem, customers, seed, layout=layout, **recipe)
        for seed, layout in enumerate(layouts)
    ]


def cost_of(instance: vrpgym.Instance, method: str, settings: dict[str, Any]) -> float:
    if instance.day is None:
        return float(solved(instance, method, time_limit=SECONDS, **settings)["cost"])

    def measure() -> float:
        policy = {"name": method, "episode_time_limit": SECONDS, **settings}
        return float(
            next(
                vrpgym.evaluate(
                    "DVRP", [policy], instances=[instance], scenarios=1, progress=False
                ).rows()
            )["cost"]
        )

    return float(remembered([instance.fingerprint, method, settings], measure))


def calibrate(name: str) -> None:
    method, problem, fixed, factors = DESIGNS[name]
    instances = instances_of(problem)
    rows = [
        {factor: values[row[i]] for i, (factor, values) in enumerate(factors.items())}
        for row in L18
    ]
    costs = np.array(
        [
            [
                cost_of(i, method, fixed | row | {"seed": n} if i.day is None else fixed | row)
                for i in instances
            ]
            for n, row in enumerate(rows)
        ]
    )
    ratios = np.array([signal_to_noise(row) for row in costs / costs.min(0)])
    table = []
    for column, (factor, values) in enumerate(factors.items()):
        means = [ratios[L18[:, column] == level].mean() for level in range(3)]
        cells = [f"{value}: {mean:.3f}" for value, mean in zip(values, means, strict=True)]
        table.append([factor, *cells, str(values[int(np.argmax(means))])])
    show(
        f"{name}: mean signal-to-noise ratio in dB",
        ["factor", "level 1", "level 2", "level 3", "best"],
        table,
    )


if __name__ == "__main__":
    for design in sys.argv[1:] or DESIGNS:
        calibrate(design)
