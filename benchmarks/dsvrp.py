"""The DSVRP: the time of a step, the memory of an env, and how good the baselines are."""

import os
import tracemalloc
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from common import remembered, run_parts, show, with_interval
from stepping import of_vrpgym

import vrpgym

SEEDS, DAYS = (int(os.environ.get(name, count)) for name, count in (("SEEDS", 3), ("DAYS", 20)))


def step() -> None:
    rows = []
    for envs in (1, 64):
        rates = np.array(
            [[of_vrpgym(envs, 0.1, name) for name in ("DVRP", "DSVRP")] for _ in range(9)]
        )
        rows.append([envs, *np.median(1e6 / rates, 0), np.median(rates[:, 0] / rates[:, 1])])
    show("Microseconds per step at 100 customers", ["envs", "DVRP", "DSVRP", "ratio"], rows)


def memory() -> None:
    def allocated(customers: int, envs: int) -> int:
        tracemalloc.start()
        batch = gym.make_vec("vrpgym/DSVRP-v0", num_envs=envs, num_customers=customers)
        batch.reset(seed=0)
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return size

    allocated(20, 2)  # loads the kernels
    sizes = {n: (allocated(n, 9) - allocated(n, 3)) / 6 for n in (100, 300, 1000)}
    rows = [[customers, size / 1000, round(size / customers)] for customers, size in sizes.items()]
    show("Memory of each further env", ["customers", "kB", "bytes per customer"], rows)


def cost(
    instance: vrpgym.Instance, policy: str, scenario: int, seed: int = 0, **limits: Any
) -> float:
    """The cost of one episode, which the checker has confirmed."""

    def measure() -> float:
        if policy == "hindsight":
            return vrpgym.hindsight(instance, scenario, **limits).cost
        env = gym.make("vrpgym/DSVRP-v0", instance=instance, strict=True)
        (observation, _), ended = env.reset(seed=scenario), False
        act = vrpgym.make_policy(policy, env, seed, **limits)
        while not ended:
            observation, _, ended, _, info = env.step(act(observation))
        checked = vrpgym.check_episode(instance, scenario, env.unwrapped.actions)
        assert checked.feasible and np.isclose(checked.cost, info["cost"])
        return checked.cost

    return float(remembered([instance.fingerprint, policy, scenario, seed, limits], measure))


def bent() -> None:
    """On the days that the folder VRPGYM_DATA has."""
    days = [vrpgym.read(file) for file in sorted(Path(os.environ["VRPGYM_DATA"], "Bent").iterdir())]
    rows = []
    for policy, seconds, seeds in (("sisr", 1, 1), ("lookahead", 5, SEEDS)):
        costs = [
            [cost(day, policy, 0, seed, episode_time_limit=seconds) for day in days]
            for seed in range(seeds)
        ]
        rows.append([policy, seconds, seeds, float(np.mean(costs))])
    show(
        f"Unserved requests on {len(days)} of Bent's days",
        ["policy", "seconds", "seeds", "mean"],
        rows,
    )


def suites() -> None:
    rows = []
    for name, seconds, count in (("dsvrp20", 1, 24), ("dsvrp50", 5, 24), ("dsvrp100", 5, 12)):
        days = list(enumerate(vrpgym.suite(name)[:count]))
        myopic, ahead = (
            np.array(
                [cost(day, policy, number, episode_time_limit=seconds) for number, day in days]
            )
            for policy in ("sisr", "lookahead")
        )
        known = np.array(
            [cost(day, "hindsight", number, iterations=20_000) for number, day in days]
        )
        changes = (with_interval(100 * (ahead - other) / other.mean()) for other in (myopic, known))
        rows.append([name, count, seconds, myopic.mean(), ahead.mean(), known.mean(), *changes])
    columns = ["suite", "instances", "seconds", "sisr", "lookahead", "hindsight"]
    show("Mean cost", [*columns, "% against sisr", "% against hindsight"], rows)


def sources() -> None:
    off = {
        "requests": False,
        "stochastic_demand": False,
        "travel_noise": None,
        "service_noise": None,
        "traffic": None,
    }
    choices = {
        "none": off,
        **{name: {k: v for k, v in off.items() if k != name} for name in off},
        "all": {},
    }
    policies = {"nearest": {}, "sisr": {"iterations": 300}, "lookahead": {"iterations": 400}}
    rows = []
    for name, options in choices.items():
        days = [(seed, vrpgym.generate("dsvrp", 20, seed=seed, **options)) for seed in range(DAYS)]
        means = (
            np.mean([cost(day, p, seed, **limits) for seed, day in days])
            for p, limits in policies.items()
        )
        rows.append([name, *means])
    show("Mean cost with one source on, at 20 customers", ["source", *policies], rows)


if __name__ == "__main__":
    run_parts(step, memory, bent, suites, sources)
