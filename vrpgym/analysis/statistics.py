"""The statistics of a comparison. The unit is the instance: its episodes are not independent."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ..instances.geometry import Array

CONFIDENCE = 0.95
TAIL = 0.1  # of the episodes, for CVaR
# With fewer, the estimate is too low by more than 3% of its distance from the mean, for normal costs.
CVAR_SCENARIOS = 50
_TIE = 1e-9


class Estimate(NamedTuple):
    """A mean, and the half-width of its 95% t interval. That is NaN with fewer than two values."""

    mean: float
    margin: float
    size: int

    @property
    def interval(self) -> tuple[float, float]:
        return self.mean - self.margin, self.mean + self.margin


def estimate(values: Array) -> Estimate:
    """NaN stands for a missing value."""
    known = values[~np.isnan(values)]
    if len(known) < 2:
        return Estimate(float(known[0]) if len(known) else math.nan, math.nan, len(known))
    quantile = special.stdtrit(len(known) - 1, (1 + CONFIDENCE) / 2)
    return Estimate(
        float(known.mean()), float(quantile * known.std(ddof=1) / len(known) ** 0.5), len(known)
    )


def unit_means(costs: Array) -> Array:
    """From (instances, scenarios, seeds) to a mean per instance; for a lone instance, per scenario."""
    table = costs[0] if len(costs) == 1 else costs.reshape(len(costs), -1)
    counts = (~np.isnan(table)).sum(1)
    return np.where(counts, np.nansum(table, 1) / np.maximum(counts, 1), np.nan)


def cvar(costs: Array) -> float:
    """The mean of the worst tenth of each instance's episodes, averaged over instances."""
    tails = []
    for episodes in costs.reshape(len(costs), -1):
        worst_first = -np.sort(-episodes[~np.isnan(episodes)])
        if len(worst_first):
            weights = np.clip(TAIL * len(worst_first) - np.arange(len(worst_first)), 0, 1)
            tails.append(weights @ worst_first / weights.sum())
    return float(np.mean(tails)) if tails else math.nan


class Paired(NamedTuple):
    """One policy's cost minus another's. A win is an instance on which the first is cheaper."""

    difference: Estimate
    percent: Estimate  # of the second's cost, instance by instance
    p_value: float
    wins: int
    ties: int
    losses: int


def paired(first: Array, second: Array) -> Paired:
    """A paired t-test on the episodes that both have."""
    differences = unit_means(first - second)
    differences[np.abs(differences) <= _TIE * np.abs(unit_means(first))] = 0
    known, difference = differences[~np.isnan(differences)], estimate(differences)
    p_value = math.nan
    if len(known) > 1:
        error = known.std(ddof=1) / len(known) ** 0.5
        t = abs(difference.mean) / error if error else math.inf if difference.mean else 0.0
        p_value = float(2 * special.stdtr(len(known) - 1, -t))
    base = unit_means(second + 0 * first)
    percent = estimate(100 * differences / np.where(base > 0, base, np.nan))
    return Paired(
        difference,
        percent,
        p_value,
        int((known < 0).sum()),
        int((known == 0).sum()),
        int((known > 0).sum()),
    )


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction, which holds the chance of any false finding at the level tested."""
    adjusted, highest = list(p_values), 0.0
    order = sorted(
        (i for i, p in enumerate(p_values) if not math.isnan(p)), key=p_values.__getitem__
    )
    for rank, index in enumerate(order):
        highest = adjusted[index] = min(max(highest, (len(order) - rank) * p_values[index]), 1.0)
    return adjusted
