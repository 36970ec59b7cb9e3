"""The figures of the HTML page."""

import numpy as np
from matplotlib.figure import Figure

from ..analysis.summary import GroupSummary, PolicySummary
from ..rendering.style import colour, short
from .tables import label

_MARKERS = "osD^vP*X<>"


def _with_costs(group: GroupSummary) -> list[tuple[int, PolicySummary]]:
    """Each keeps its number, and so its colour, in every figure."""
    return [(index, policy) for index, policy in enumerate(group.ranking()) if policy.clean]


def distributions(group: GroupSummary) -> Figure:
    """Relative to the instance, whose own scale would otherwise be all that shows."""
    policies = _with_costs(group)
    figure = Figure((7.5, 1.3 + 0.4 * len(policies)), layout="constrained")
    axes = figure.subplots()
    every = np.array([policy.costs.reshape(group.shape[0], -1) for _, policy in policies])
    means = np.nansum(every, 2) / np.maximum((~np.isnan(every)).sum(2), 1)
    best = np.where(means > 0, means, np.inf).min(0)
    for row, ((index, _), costs) in enumerate(zip(policies, every, strict=True)):
        excess = 100 * (costs[np.isfinite(best)] / best[np.isfinite(best), None] - 1)
        box = axes.boxplot(
            excess[~np.isnan(excess)], positions=[row], orientation="horizontal", widths=0.6, whis=(5, 95),
            showfliers=False, patch_artist=True, medianprops={"color": "black"},
        )  # fmt: skip
        box["boxes"][0].set(facecolor=colour(index), alpha=0.8)
    axes.set_yticks(range(len(policies)), [short(label(policy)) for _, policy in policies])
    axes.set_xlabel("Episode's cost above the best policy's mean on its instance (%)")
    axes.invert_yaxis()
    axes.grid(axis="x")
    return figure


def cost_against_time(group: GroupSummary) -> Figure:
    figure = Figure((7.5, 3.6), layout="constrained")
    axes, handles = figure.subplots(), []
    for index, policy in _with_costs(group):
        seconds, marker = max(policy.mean("seconds"), 1e-7), _MARKERS[index % len(_MARKERS)]
        handles += axes.plot(seconds, policy.cost.mean, marker, color=colour(index), markersize=8)
    axes.set(xscale="log", xlabel="Seconds of decisions per episode", ylabel="Mean cost")
    axes.grid()
    figure.legend(
        handles, [short(label(p)) for _, p in _with_costs(group)], loc="outside right upper"
    )
    return figure


def convergence(group: GroupSummary) -> Figure | None:
    policies = [(index, policy) for index, policy in _with_costs(group) if policy.traces]
    best: dict[str, float] = {}
    for row in (row for _, policy in policies for row in policy.traces):
        best[row["instance"]] = min(best.get(row["instance"], np.inf), row["trace_costs"][-1])
    if not best or min(best.values()) <= 0:
        return None
    figure = Figure((7.5, 3.6), layout="constrained")
    axes, handles = figure.subplots(), []
    for index, policy in policies:
        first = max(np.median([row["trace_seconds"][0] for row in policy.traces]), 1e-6)
        times = np.geomspace(first, max(first, *(row["seconds"] for row in policy.traces)), 80)
        curves = [
            np.take(
                row["trace_costs"],
                np.searchsorted(row["trace_seconds"], times, "right") - 1,
                mode="clip",
            )
            / best[row["instance"]]
            for row in policy.traces
        ]
        handles += axes.plot(times, 100 * (np.median(curves, axis=0) - 1), color=colour(index))
    axes.set(xscale="log", xlabel="Seconds of planning", ylabel="Plan above the best found (%)")
    axes.set_yscale("symlog", linthresh=1)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylim(bottom=-0.05)
    axes.grid()
    figure.legend(
        handles, [short(label(policy)) for _, policy in policies], loc="outside right upper"
    )
    return figure
