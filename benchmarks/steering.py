"""`focused-aco` beside `sisr`, and controllers of `sisr`. The methods take turns on each instance.

The part `public` needs the X instances and Leuven1. The part `controllers` needs the `agents` extra,
and trains for MINUTES of processor time, by default 20, unless the store holds the model already.
"""

import os
import time
from typing import Any

import gymnasium
import numpy as np
from common import STORE, gap, remembered, run_parts, show, solved, with_interval

import vrpgym

SEEDS, MINUTES = range(int(os.environ.get("SEEDS", 3))), float(os.environ.get("MINUTES", 20))
PUBLIC = "X-n251-k28 X-n303-k21 X-n401-k29 X-n502-k39 X-n701-k44 X-n1001-k43 Leuven1"
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "sisr": ("sisr", {}),
    "focused-aco": ("focused-aco", {}),
    "focused-aco, alpha=0": ("focused-aco", {"alpha": 0}),
}
CUSTOMERS, ITERATIONS, EQUAL_SECONDS = 200, 20_000, 0.05  # of the controllers' runs
MODEL = STORE / "controller.zip"


def _costs(instance: vrpgym.Instance, **limits: Any) -> list[float]:
    return [solved(instance, name, **own, **limits)["cost"] for name, own in METHODS.values()]


def public() -> None:
    rows = []
    for instance in map(vrpgym.load, PUBLIC.split()):
        costs = np.mean([_costs(instance, time_limit=10, seed=seed) for seed in SEEDS], axis=0)
        rows.append([instance.name, *(gap(cost, instance.best_known) for cost in costs)])
    rows.append(["mean", *np.mean([row[1:] for row in rows], axis=0)])
    show(f"Gap to the best known cost in %, 10 s, {len(SEEDS)} seeds", ["instance", *METHODS], rows)


def pickups() -> None:
    costs = np.array([_costs(i, time_limit=2) for i in vrpgym.suite("vrpspd100")[:20]])
    excess = 100 * (costs / costs[:, :1] - 1)
    rows = [[name, with_interval(column)] for name, column in zip(METHODS, excess.T, strict=True)]
    show("Cost above sisr's in %, 20 of vrpspd100, 2 s", ["method", "above sisr"], rows[1:])


def _train() -> dict[str, float]:
    from stable_baselines3 import PPO

    # Under an iteration budget, PPO would merely learn to choose the slowest iterations.
    budget = {"num_customers": CUSTOMERS, "time_limit": EQUAL_SECONDS}
    env = gymnasium.make("vrpgym/Search-v0", normalize_reward=True, **budget)
    model = PPO("MlpPolicy", env, gamma=1.0, seed=0, device="cpu")
    began = time.process_time()
    while time.process_time() - began < 60 * MINUTES:
        model.learn(model.n_steps, reset_num_timesteps=False)
    env.close()
    STORE.mkdir(parents=True, exist_ok=True)
    model.save(MODEL)
    return {"steps": model.num_timesteps, "processor seconds": time.process_time() - began}


def training() -> None:
    print(remembered(["training", MINUTES], _train))


def controllers() -> None:
    training()
    given = {"default": "default", "random": "random", "bandit": "bandit", "PPO": str(MODEL)}
    columns = {}
    for customers, limit in (
        (CUSTOMERS, {"iterations": ITERATIONS}),
        (CUSTOMERS, {"time_limit": EQUAL_SECONDS}),
        (500, {"time_limit": 0.5}),
    ):
        # The training's instances have seeds that its env draws at random from a far larger range.
        seeds = range(1, 201 if customers == CUSTOMERS else 41)
        instances = (vrpgym.generate("cvrp", customers, seed) for seed in seeds)
        costs = np.array(
            [
                [solved(i, "sisr", controller=one, **limit)["cost"] for one in given.values()]
                for i in instances
            ]
        )
        title = f"{len(seeds)} instances of {customers}, {limit}"
        columns[title] = [with_interval(excess) for excess in 100 * (costs / costs[:, :1] - 1).T]
    rows = list(zip(given, *columns.values(), strict=True))
    show("Cost above that of sisr's default settings in %", ["controller", *columns], rows[1:])


if __name__ == "__main__":
    run_parts(public, pickups, training, controllers)
