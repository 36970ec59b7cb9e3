"""The picture of a scene: its map, and beside it the loads or the timeline."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..instances.model.problems import DSVRP
from .maps import LABELLED_NODES, draw_episode, legend_entries, mark
from .scene import Scene
from .style import DARK, GREY, RED, colour, short
from .timeline import draw_vehicle_timelines

SIZE, DPI = (9.6, 4.8), 100


def draw(scene: Scene, figure: Figure | None = None) -> Figure:
    """Draw the scene's two panels into `figure`, or into a new figure, and return it."""
    figure = figure or Figure(SIZE, DPI)
    figure.clear()
    # Fixed margins keep the frames of a video still.
    map_axes, side_axes = figure.subplots(
        1, 2, gridspec_kw={"left": 0.05, "right": 0.98, "bottom": 0.19, "top": 0.86, "wspace": 0.2}
    )
    draw_panels(scene, map_axes, side_axes)
    figure.suptitle(f"{short(scene.name)} ({scene.problem}): {scene.headline}", fontsize=11)
    entries = legend_entries(map_axes, side_axes)
    figure.legend(
        entries.values(), entries.keys(), loc="lower center", ncols=9, fontsize=8.5, columnspacing=1
    )
    return figure


def draw_panels(scene: Scene, map_axes: Axes, side_axes: Axes) -> None:
    """Draw the map, and the timeline or, if the instance has no clock, the loads."""
    draw_episode(scene, map_axes)
    by_wave = ", coloured by wave" if scene.instance.waves else ""
    embedded = " (embedded from the matrix)" if scene.instance.coordinates is None else ""
    map_axes.set_title(f"Routes{by_wave}{embedded}", fontsize=10)
    if scene.instance.problem == DSVRP:
        draw_vehicle_timelines(scene, side_axes)
    elif scene.instance.time_windows is None:
        _draw_loads(scene, side_axes)
    else:
        _draw_timeline(scene, side_axes)


def _draw_loads(scene: Scene, axes: Axes) -> None:
    instance, capacities = scene.instance, scene.capacities
    stop = 0
    limit: dict[str, Any] = {"color": DARK, "linestyle": "--", "linewidth": 1, "label": "capacity"}
    for index, (_, trips) in enumerate(scene.vehicles):
        for trip in trips:
            legs = trip[:-1] if trip[-1].node < instance.num_depots else trip
            edges = np.arange(stop, stop + len(legs) + 1)
            axes.stairs(
                [visit.load for visit in legs], edges, fill=True, color=colour(index), alpha=0.75
            )
            axes.vlines(stop, 0, instance.capacity, "white", linewidth=1.5)
            failed = [(stop + i, 0) for i, visit in enumerate(trip) if visit.failures]
            mark(axes, failed, "failure", "x", color=RED, markersize=11, mew=2, clip_on=False)
            if instance.fleet:
                axes.hlines(capacities[index], stop, stop + len(legs), **limit)
            stop += len(legs)
    if not instance.fleet:
        axes.axhline(instance.capacity, **limit)
    axes.set(xlim=(0, max(stop, instance.num_customers)), ylim=(0, 1.08 * instance.capacity))
    axes.set(xlabel="Legs, route after route", ylabel="Load on board")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_title("Load along the routes", fontsize=10)


def _draw_timeline(scene: Scene, axes: Axes) -> None:
    instance, releases = scene.instance, scene.scenario.release_times
    windows = instance.time_windows if releases is None else scene.scenario.time_windows
    assert windows is not None
    nodes = len(scene.positions)
    end = windows[0, 1]
    row = 0
    names: list[str] = []
    size = 5.0 if nodes < 60 else 2.5
    for index, (_, trips) in zip(scene.colour_indices, scene.vehicles, strict=True):
        for visit in trips[0][1:]:
            if visit.node >= instance.num_depots or visit.late:
                ready, due = windows[visit.node]
                axes.hlines(row, ready, due, GREY, linewidth=size, alpha=0.5, label="window")
                axes.plot(
                    visit.start,
                    row,
                    "o" if visit.node else "s",
                    color=colour(index),
                    markersize=size,
                    zorder=4,
                )
                if visit.late:
                    axes.hlines(row, due, visit.start, RED, linewidth=size / 2, label="lateness")
                if releases is not None and releases[visit.node]:
                    mark(
                        axes,
                        [(releases[visit.node], row)],
                        "release",
                        ">",
                        color=DARK,
                        markersize=size,
                    )
                end = max(end, visit.start)
                names.append(str(visit.node))
                row += 1
    for boundary in scene.boundaries:
        axes.axvline(boundary, color=GREY, linewidth=0.4, zorder=0)
    axes.axvline(windows[0, 1], color=DARK, linestyle="--", linewidth=1, label="end of day")
    if instance.dynamic and not scene.episode.finished:
        axes.axvline(scene.episode.time, color=colour(0), linewidth=1.5, label="now")
    labels = names if row <= LABELLED_NODES else []
    axes.set_yticks(range(len(labels)), labels, fontsize=7)
    begin = windows[: instance.num_depots, 0].min()
    axes.set(
        xlim=(begin - 0.02 * (end - begin), end + 0.03 * (end - begin)),
        ylim=(max(row, nodes - instance.num_depots), -1),
    )
    axes.set(xlabel="Time", ylabel="Customers, vehicle after vehicle")
    axes.set_title("Start of service", fontsize=10)
