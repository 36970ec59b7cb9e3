"""`monte-carlo` against `nearest` and `sisr`, under a reward that neither of those two knows."""

import itertools
from typing import Any

import gymnasium as gym
import numpy as np
from common import run_parts, show, with_interval

import vrpgym


class WeighByWaiting(gym.Wrapper[Any, Any, Any, Any]):
    """Weighs each move by the customers who wait. The return is minus their total waiting time."""

    def step(self, action: Any) -> Any:
        waiting = self.unwrapped.view.state.unserved
        observation, reward, *rest = super().step(action)
        return observation, reward * waiting, *rest


def reordered(instance: vrpgym.Instance, routes: list[list[int]]) -> list[list[int]]:
    """Return the routes in the directions and the order that are best for the waiting time.

    The order is by length per customer, which is Smith's rule for weighted completion times.
    """

    def arrivals(route: list[int]) -> Any:
        return np.cumsum([instance.lengths([a], [b]).item() for a, b in itertools.pairwise(route)])

    turned = [min(r, r[::-1], key=lambda route: arrivals(route)[:-1].sum()) for r in routes]
    return sorted(turned, key=lambda route: arrivals(route)[-1] / (len(route) - 2))


def compare(env: str, suite: str, instances: int, scenarios: int = 1) -> None:
    """Show each policy's waiting time above that of `monte-carlo`, paired by instance."""
    episodes = []

    def run(policies: dict[str, Any]) -> vrpgym.Results:
        results = vrpgym.evaluate(
            lambda **options: WeighByWaiting(gym.make(vrpgym.ENV_IDS[env], **options)),
            policies,
            suite=suite,
            instances=instances,
            scenarios=scenarios,
            objective="reward",
        )
        assert all(results[label].clean == instances * scenarios for label in policies)
        episodes.extend(results.rows())
        return results

    rules = run({"monte-carlo": "monte-carlo(base=nearest)", "nearest": "nearest"})
    seconds = rules["monte-carlo"].mean("seconds")
    solved = run({"sisr": {"name": "sisr", "time_limit": seconds}})
    if env == "cvrp":
        envs = map(solved.replay, solved.rows())
        plans = [reordered(one.instance, list(one.final_info()["routes"])) for one in envs]
        run({"sisr, reordered": vrpgym.Plans(plans, seconds=seconds)})

    def means(label: str, key: str) -> Any:
        values = [row[key] for row in episodes if row["policy"] == label]
        return np.reshape(values, (instances, scenarios)).mean(axis=1)

    base, rows = -means("monte-carlo", "reward"), []
    for label in dict.fromkeys(row["policy"] for row in episodes):
        waiting = -means(label, "reward")
        above = with_interval(100 * (waiting - base) / base.mean())
        rows.append(
            [label, waiting.mean(), above, *(means(label, k).mean() for k in ("cost", "seconds"))]
        )
    columns = ["policy", "waiting time", "% above monte-carlo", "distance", "seconds"]
    show(f"{suite}, {instances} instances with {scenarios} scenarios each", columns, rows)


def small() -> None:
    compare("cvrp", "cvrp20", 50)


def medium() -> None:
    compare("cvrp", "cvrp50", 15)


def stochastic() -> None:
    compare("vrpsd", "vrpsd20", 15)


if __name__ == "__main__":
    run_parts(small, medium, stochastic)
