"""The picture of a scene: its map, and beside it the loads or the timeline."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .scene import Scene
from .style import ALARM, FAINT, INK, colour, short

SIZE, DPI = (9.6, 4.8), 100
_LABELLED_NODES = 40


def draw(scene: Scene, figure: Figure | None = None) -> Figure:
    figure = figure or Figure(SIZE, DPI)
    figure.clear()
    # Fixed margins keep the frames of a video still.
    plan, side = figure.subplots(
        1, 2, gridspec_kw={"left": 0.05, "right": 0.98, "bottom": 0.19, "top": 0.86, "wspace": 0.2}
    )
    _draw_map(scene, plan)
    (_draw_loads if scene.instance.time_windows is None else _draw_timeline)(scene, side)
    figure.suptitle(
        f"{short(scene.name)} ({scene.instance.problem}): {scene.headline}", fontsize=11
    )
    entries = {
        name: handle
        for axes in (plan, side)
        for handle, name in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(), entries.keys(), loc="lower center", ncols=9, fontsize=8.5, columnspacing=1
    )
    return figure


def _mark(axes: Axes, points: Any, name: str, marker: str, **style: Any) -> None:
    if len(points):
        axes.plot(
            *np.transpose(points), marker, **{"label": name, "linestyle": "", "zorder": 3, **style}
        )


def _draw_map(scene: Scene, axes: Axes) -> None:
    instance, places, depots = scene.instance, scene.positions, scene.instance.num_depots
    size, visits = (
        5.0 if len(places) < 200 else 2.0,
        [v for trip in scene.episode.visits for v in trip],
    )
    for index, (_, trips) in zip(_hues(scene), scene.vehicles, strict=True):
        for trip in trips:
            ends_open = instance.open_routes and trip[-1].node < depots
            path = places[[visit.node for visit in (trip[:-1] if ends_open else trip)]]
            axes.plot(*path.T, "-o", color=colour(index), linewidth=size / 4, markersize=size)
            tip = path[0] + 0.6 * (path[1] - path[0])
            arrow = {
                "arrowstyle": "-|>",
                "color": colour(index),
                "linewidth": 0,
                "mutation_scale": 3 * size,
            }
            axes.annotate("", tip, path[0], arrowprops=arrow)
            for failed in (visit.node for visit in trip if visit.failures):
                axes.plot(*places[[trip[0].node, failed]].T, ":", color=ALARM, label="forced trip")
    hidden = set() if instance.day and not instance.day.hide_future else scene.unreleased
    if instance.pickups is not None:
        backhauls = np.flatnonzero((instance.pickups > 0) & (instance.demands == 0))
        _mark(
            axes,
            places[backhauls],
            "pickup only",
            "D",
            color=INK,
            markersize=size + 3,
            fillstyle="none",
        )
    _mark(axes, places[:depots], "depot", "s", color=INK, markersize=9)
    _mark(axes, places[scene.waiting], scene.unserved_are, "o", color=FAINT, markersize=size)
    _mark(
        axes,
        places[sorted(scene.unreleased - hidden)],
        "not released",
        "o",
        color=FAINT,
        fillstyle="none",
    )
    _mark(
        axes,
        places[[v.node for v in visits if v.failures]],
        "failure",
        "x",
        color=ALARM,
        markersize=11,
        mew=2,
    )
    _mark(
        axes,
        places[[v.node for v in visits if v.late and v.node]],
        "late",
        "o",
        color=ALARM,
        markersize=10,
        fillstyle="none",
    )
    _mark(
        axes,
        places[_restocks(scene)],
        "restock after",
        "^",
        color=INK,
        markersize=11,
        fillstyle="none",
    )
    at_place = defaultdict(list)  # requests may share one
    for node in range(len(places) if len(places) <= _LABELLED_NODES else depots * (depots > 1)):
        if node not in hidden:
            at_place[tuple(places[node])].append(str(node))
    for place, names in at_place.items():
        axes.annotate(", ".join(names), place, (5, 5), textcoords="offset points", fontsize=7)
    axes.set_aspect("equal", "datalim")
    axes.set_title(
        "Routes"
        + ", coloured by wave" * bool(instance.waves)
        + " (embedded from the matrix)" * (instance.coordinates is None),
        fontsize=10,
    )


def _hues(scene: Scene) -> list[int]:
    """Each vehicle has its own colour, or else that of its wave."""
    if scene.episode.waves is None:
        return list(range(len(scene.vehicles)))
    return [scene.instance.wave_numbers.index(wave) for wave in scene.episode.waves]


def _restocks(scene: Scene) -> list[int]:
    """The customers after which a vehicle went back to load again."""
    nodes = []
    for _, trips in scene.vehicles:
        path = [visit.node for trip in trips for visit in trip[1:]]
        nodes += [
            before
            for before, node in itertools.pairwise(path[:-1])
            if node < scene.instance.num_depots
        ]
    return nodes


def _draw_loads(scene: Scene, axes: Axes) -> None:
    instance, stop, capacities = scene.instance, 0, scene.capacities
    limit: dict[str, Any] = {"color": INK, "linestyle": "--", "linewidth": 1, "label": "capacity"}
    for index, (_, trips) in enumerate(scene.vehicles):
        for trip in trips:
            legs = trip[:-1] if trip[-1].node < instance.num_depots else trip
            edges = np.arange(stop, stop + len(legs) + 1)
            axes.stairs(
                [visit.load for visit in legs], edges, fill=True, color=colour(index), alpha=0.75
            )
            axes.vlines(stop, 0, instance.capacity, "white", linewidth=1.5)
            failed = [(stop + i, 0) for i, visit in enumerate(trip) if visit.failures]
            _mark(axes, failed, "failure", "x", color=ALARM, markersize=11, mew=2, clip_on=False)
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
    nodes, end, row, names = len(scene.positions), windows[0, 1], 0, list[str]()
    size = 5.0 if nodes < 60 else 2.5
    for index, (_, trips) in zip(_hues(scene), scene.vehicles, strict=True):
        for visit in trips[0][1:]:
            if visit.node >= instance.num_depots or visit.late:
                ready, due = windows[visit.node]
                axes.hlines(row, ready, due, FAINT, linewidth=size, alpha=0.5, label="window")
                axes.plot(
                    visit.start,
                    row,
                    "o" if visit.node else "s",
                    color=colour(index),
                    markersize=size,
                    zorder=4,
                )
                if visit.late:
                    axes.hlines(row, due, visit.start, ALARM, linewidth=size / 2, label="lateness")
                if releases is not None and releases[visit.node]:
                    _mark(
                        axes,
                        [(releases[visit.node], row)],
                        "release",
                        ">",
                        color=INK,
                        markersize=size,
                    )
                end, row, names = max(end, visit.start), row + 1, [*names, str(visit.node)]
    for boundary in scene.boundaries:
        axes.axvline(boundary, color=FAINT, linewidth=0.4, zorder=0)
    axes.axvline(windows[0, 1], color=INK, linestyle="--", linewidth=1, label="end of day")
    axes.set_yticks(*((range(row), names) if row <= _LABELLED_NODES else ([], [])), fontsize=7)
    begin = windows[: instance.num_depots, 0].min()
    axes.set(
        xlim=(begin - 0.02 * (end - begin), end + 0.03 * (end - begin)),
        ylim=(max(row, nodes - instance.num_depots), -1),
    )
    axes.set(xlabel="Time", ylabel="Customers, vehicle after vehicle")
    axes.set_title("Start of service", fontsize=10)
