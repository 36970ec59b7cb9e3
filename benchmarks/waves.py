"""The policies for dynamic requests, on one core: the competition's days, and the DVRP."""

from typing import Any

import numpy as np
from common import gap, remembered, run_parts, show, with_interval

import vrpgym
from vrpgym.instances.suites.euro_neurips import published_days

DAYS, LONG_DAYS = 20, 5  # the first of the final's 100


def cost_of(env: str, instance: vrpgym.Instance, name: str, **settings: Any) -> dict[str, float]:
    """One episode, which the checker has replayed."""

    def measure() -> dict[str, float]:
        policies = {name: {"name": name, **settings}}
        (row,) = vrpgym.evaluate(env, policies, instances=[instance], scenarios=1, jobs=1).rows()
        assert row["feasible"] and not row["masked_actions"], row
        return {key: row[key] for key in ("cost", "seconds", "reference")}

    return dict(remembered([instance.fingerprint, name, settings], measure))


def on_the_final(days: int, name: str, seconds: float, teams: list[str]) -> None:
    ours, theirs = [], []
    for city in vrpgym.suite("euro-neurips")[:days]:
        published = published_days()[city.name]
        cost = cost_of("Waves", city, name, time_limit=seconds)["cost"]
        ours.append(gap(cost, published["hindsight"]))
        theirs.append([gap(published[team], published["hindsight"]) for team in teams])
    rows = [
        [team, np.mean(ours), gaps.mean(), with_interval(ours - gaps), int(sum(ours < gaps))]
        for team, gaps in zip(teams, np.transpose(theirs), strict=True)
    ]
    columns = ["beside the published", "ours", "theirs", "difference", "days won"]
    show(f"{name} at {seconds:g} s a wave, {days} days, % above hindsight", columns, rows)


def simple() -> None:
    for name, seconds in (("greedy", 0.5), ("lazy", 4)):  # the lazy waves are larger
        on_the_final(DAYS, name, seconds, [name])


def icd() -> None:
    on_the_final(DAYS, "icd", 10, ["kleopatra", "icd", "second_team"])


def pretrained() -> None:
    on_the_final(DAYS, "pretrained", 10, ["kleopatra", "icd", "second_team"])


def quick_pretrained() -> None:
    on_the_final(DAYS, "pretrained", 1, ["kleopatra", "icd", "second_team"])


def long_icd() -> None:
    on_the_final(LONG_DAYS, "icd", 120, ["kleopatra", "icd", "second_team"])


def lookahead() -> None:
    runs = [
        [cost_of("DVRP", day, name, episode_time_limit=3) for name in ("lookahead", "sisr")]
        for day in vrpgym.suite("dvrp50")
    ]
    costs, seconds = (
        np.array([[r[k] for r in pair] for pair in runs]) for k in ("cost", "seconds")
    )
    margins = 100 * (costs[:, 0] - costs[:, 1]) / costs[:, 1].mean()
    hindsight = np.mean([pair[0]["reference"] for pair in runs])
    columns = ["hindsight", "lookahead", "sisr", "difference %", "seconds of lookahead", "of sisr"]
    show(
        "dvrp50, 3 s a day",
        columns,
        [[hindsight, *costs.mean(0), with_interval(margins), *seconds.mean(0)]],
    )


def short_budgets() -> None:
    names, rows = ("lookahead", "sisr", "dynamic-acs"), []
    for limit in (0.02, 0.05, 0.1, 0.2, 0.5):
        runs = [
            [cost_of("DVRP", day, name, episode_time_limit=limit) for name in names]
            for day in vrpgym.suite("dvrp100")[:30]
        ]
        costs, seconds = (
            np.array([[r[k] for r in day] for day in runs]) for k in ("cost", "seconds")
        )
        margins = 100 * -np.diff(costs, axis=1) / costs[:, 1:].mean(0)
        times = (f"{1000 * mean:.0f}" for mean in seconds.mean(0))
        rows.append([limit, *costs.mean(0), *map(with_interval, margins.T), *times])
    differences = ["lookahead - sisr %", "sisr - dynamic-acs %"]
    columns = ["limit", *names, *differences, *(f"ms of {name}" for name in names)]
    show("dvrp100 with little time", columns, rows)


if __name__ == "__main__":
    run_parts(simple, icd, pretrained, quick_pretrained, long_icd, lookahead, short_budgets)
