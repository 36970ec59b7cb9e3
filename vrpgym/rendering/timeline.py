"""The timeline of each vehicle: when it drives, waits and serves."""

import math

from matplotlib.axes import Axes

from .maps import LABELLED_NODES, mark
from .scene import Scene
from .style import DARK, GREY, RED, colour


def draw_vehicle_timelines(scene: Scene, axes: Axes) -> None:
    """Draw a row for each vehicle that has left its depot, and under them the requests' releases."""
    episode, instance = scene.episode, scene.instance
    legs = [*episode.legs, *episode.legs_under_way]
    numbers = scene.vehicle_numbers
    for row, (number, visits) in enumerate(zip(numbers, episode.visits, strict=True)):
        own = [leg for leg in legs if leg.vehicle == number]
        starts, ends = [leg.left for leg in own], [leg.arrived for leg in own]
        axes.hlines(
            row, starts[0], max(ends[-1], visits[-1].end), GREY, linewidth=1, label="waiting"
        )
        axes.hlines([row] * len(own), starts, ends, colour(number), linewidth=5, label="driving")
        stops = [visit for visit in visits if visit.node >= instance.num_depots]
        services = [visit.start for visit in stops], [visit.end for visit in stops]
        axes.hlines([row] * len(stops), *services, DARK, linewidth=11, label="serving")
        mark(
            axes,
            [(v.start, row) for v in visits if v.late],
            "late",
            "o",
            color=RED,
            markersize=10,
            fillstyle="none",
        )
        mark(
            axes,
            [(v.start, row) for v in stops if v.failures],
            "failure",
            "x",
            color=RED,
            markersize=11,
            mew=2,
        )
        for visit in stops if instance.num_nodes <= LABELLED_NODES else ():
            axes.annotate(
                str(visit.node), (visit.start, row), (0, 9), textcoords="offset points", fontsize=7
            )
    releases = () if scene.scenario.release_times is None else scene.scenario.release_times
    known = [(time, len(numbers)) for time in releases if 0 < time <= episode.time]
    mark(axes, known, "release", "|", color=DARK, markersize=8)
    end = max(instance.horizon, episode.time) or 1.0
    _shade_slow_traffic(scene, axes, end)
    if instance.horizon:
        axes.axvline(instance.horizon, color=DARK, linestyle="--", linewidth=1, label="end of day")
    if not episode.finished:
        axes.axvline(episode.time, color=colour(0), linewidth=1.5, label="now")
    axes.set_yticks(range(len(numbers)), [str(number) for number in numbers], fontsize=7)
    axes.set(
        xlim=(-0.02 * end, 1.03 * end),
        ylim=(len(numbers) + 0.5, -0.7),
        xlabel="Time",
        ylabel="Vehicle",
    )
    axes.set_title("Timeline of each vehicle", fontsize=10)


def _shade_slow_traffic(scene: Scene, axes: Axes, end: float) -> None:
    if (traffic := scene.instance.traffic) is None or traffic.speeds is None:
        return
    ends = [*traffic.starts[1:], math.inf]
    for start, stop, speed in zip(traffic.starts, ends, traffic.speeds, strict=True):
        if speed < traffic.speeds.max() and start < end:
            axes.axvspan(
                start, min(stop, end), color=GREY, alpha=0.15, linewidth=0, label="slow traffic"
            )
