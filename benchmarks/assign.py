"""Plain PPO on Assign-v0 after ten minutes, against `insertion`, a tuned rule and `lookahead`.

`train` writes assign.safetensors into the store. That file is shipped as the env's `pretrained`.
"""

import dataclasses
import runpy
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from common import STORE, remembered, run_parts, show, with_interval

import vrpgym
from vrpgym import AssignColumn as Request
from vrpgym import AssignVehicleColumn as Vehicle
from vrpgym.envs.assignment import split

MINUTES, TUNING_DAYS = 10, 250
GRID = {
    "stops": (0.0, 0.5, 1.0, 1.5, 2.2),
    "slack": (0.0, 1.5, 3.0),
    "threshold": (0.85, 1.0, 1.2, 1.5),
    "nearby": (0.0, 0.3),
    "distance": (0.0, 0.3),
}


@dataclasses.dataclass(frozen=True)
class Rule:
    """`insertion` with five weights. At their defaults, it is `insertion` itself."""

    stops: float = 0.0  # the charge on a route's other stops
    slack: float = 0.0  # the bonus for slack, up to 15% of the day
    distance: float = 0.0  # the charge on the vehicle's distance
    threshold: float = 1.0  # a request is accepted if it costs less than this times its prize,
    nearby: float = 0.0  # plus this for each call that is expected nearby

    def __call__(self, observation: Any) -> int:
        request, vehicles = split(observation)
        costs = np.where(vehicles[:, Vehicle.FITS] == 1, vehicles[:, Vehicle.COST], np.inf)
        limit = (
            self.threshold * request[Request.PRIZE] + self.nearby * request[Request.CALLS_NEARBY]
        )
        if not request[Request.REQUIRED] and costs.min() >= limit:
            return len(vehicles)
        costs += self.stops * vehicles[:, Vehicle.STOPS]
        costs += self.distance * vehicles[:, Vehicle.DISTANCE]
        return int((costs - self.slack * np.minimum(vehicles[:, Vehicle.SLACK], 0.15)).argmin())


def tuning_cost(rule: Rule) -> float:
    """Return a rule's mean cost on generated days, which no suite has."""

    def measure() -> float:
        env, total = gym.make("vrpgym/Assign-v0"), 0.0
        for day in range(TUNING_DAYS):
            (observation, _), ended = env.reset(seed=10**6 + day), False
            while not ended:
                observation, reward, ended, _, _ = env.step(rule(observation))
                total -= float(reward)
        return total / TUNING_DAYS

    return float(remembered(["tuning", dataclasses.asdict(rule)], measure))


def tuned(*weights: str) -> Rule:
    """Return the rule at which no change of one of these weights within its grid gains anything."""
    rule, last = Rule(), None
    while rule != last:
        last = rule
        for weight in weights:
            tried = (dataclasses.replace(rule, **{weight: value}) for value in GRID[weight])
            rule = min(tried, key=tuning_cost)
    return rule


def tune() -> None:
    rules = Rule(), tuned("threshold"), tuned(*GRID)
    show("The rules on the tuning days", ["rule", "cost"], ([r, tuning_cost(r)] for r in rules))


def train() -> None:
    from vrpgym.agents.policies.assign import AssignAgent

    example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "train_assign.py"))
    model = example["train"](MINUTES)
    STORE.mkdir(parents=True, exist_ok=True)
    facts = {"minutes": MINUTES, "steps": model.num_timesteps}
    AssignAgent.of_model(model).save(STORE / "assign.safetensors", facts)


def compare(suite: str, instances: int, scenarios: int) -> None:
    """Show each policy's cost against two others, paired by instance."""
    policies = {
        "random": "random",
        "nearest": "nearest",
        "insertion": "insertion",
        "tuned rule": tuned(*GRID),
        "pretrained": "pretrained",
        "lookahead": "lookahead",
    }

    def measured(label: str) -> dict[str, Any]:
        def measure() -> dict[str, Any]:
            sizes = {"instances": instances, "scenarios": scenarios}
            results = vrpgym.evaluate("Assign", {label: policies[label]}, suite=suite, **sizes)
            assert results[label].clean == instances * scenarios
            costs = np.reshape([row["cost"] for row in results.rows()], (instances, scenarios))
            return {"costs": costs.mean(axis=1).tolist(), "seconds": results[label].mean("seconds")}

        return dict(remembered([suite, instances, scenarios, repr(policies[label])], measure))

    found = {label: measured(label) for label in policies}
    costs, rows = {label: np.array(one["costs"]) for label, one in found.items()}, []
    for label, own in costs.items():
        bases = costs["insertion"], costs["tuned rule"]
        against = (with_interval(100 * (own - base) / base.mean()) for base in bases)
        rows.append([label, own.mean(), *against, 1000 * found[label]["seconds"]])
    columns = ["policy", "cost", "% against insertion", "% against the tuned rule", "ms a day"]
    show(f"{suite}, {instances} instances with {scenarios} scenarios each", columns, rows)


def small() -> None:
    compare("dsvrp20", 100, 5)


def medium() -> None:
    compare("dsvrp50", 50, 1)


if __name__ == "__main__":
    run_parts(train, tune, small, medium)
