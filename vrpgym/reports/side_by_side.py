"""The picture of two episodes on one scenario."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.differences import Divergence
from ..rendering import Scene
from ..rendering.maps import legend_entries, mark
from ..rendering.picture import DPI, draw_panels
from ..rendering.style import DARK, GREY, RED, plain_style, short
from .cells import number

_SIZE = 11, 9.5
_HIGHLIGHT, _NAME = "#ffd92f", "first difference"
_PART_COLOURS = GREY, RED, "#5b7fa6", DARK, "#e7ba52", "#7b4173", "#637939"
# Fixed margins, because a layout engine would take longer than the drawing.
_MARGINS = {"left": 0.06, "right": 0.98, "wspace": 0.16}


def draw_side_by_side(
    labels: Sequence[str],
    scenes: Sequence[Scene],
    parts: dict[str, tuple[float, float]],
    divergence: Divergence | None,
) -> Figure:
    """Draw a column for each episode, and below them the parts of their costs."""
    with plain_style():
        figure = Figure(_SIZE, DPI)
        grid = {"top": 0.94, "bottom": 0.255, "hspace": 0.2, "height_ratios": (3, 2), **_MARGINS}
        maps, sides = figure.subplots(2, 2, gridspec_kw=grid)
        for index, scene in enumerate(scenes):
            draw_panels(scene, maps[index], sides[index])
            cost = number(scene.episode.cost, max(one.episode.cost for one in scenes))
            title = f"{short(labels[index])}: cost {cost}\n{maps[index].get_title()}"
            maps[index].set_title(title, fontsize=10)
            if divergence is not None:
                _highlight(divergence, divergence.targets[index], scene, maps[index], sides[index])
        left, right = zip(*(axes.get_xlim() for axes in sides), strict=True)
        for axes in sides:
            axes.set_xlim(min(left), max(right))
        entries = legend_entries(*maps, *sides)
        style = {"ncols": 9, "fontsize": 8.5, "columnspacing": 1}
        figure.legend(
            entries.values(), entries.keys(), loc="center", bbox_to_anchor=(0.5, 0.18), **style
        )
        _draw_parts(labels, parts, figure.add_axes((0.22, 0.05, 0.56, 0.085)))
    return figure


def _highlight(
    divergence: Divergence, target: int | None, scene: Scene, map_axes: Axes, side_axes: Axes
) -> None:
    style: dict[str, Any] = {"color": _HIGHLIGHT, "zorder": 1}
    if divergence.node is not None:
        mark(map_axes, scene.positions[[divergence.node]], _NAME, "o", markersize=19, **style)
        if target is not None:
            map_axes.plot(*scene.positions[[divergence.node, target]].T, linewidth=8, **style)
    if divergence.time is not None:
        side_axes.axvline(divergence.time, linewidth=4, label=_NAME, **style)


def _draw_parts(labels: Sequence[str], parts: dict[str, tuple[float, float]], axes: Axes) -> None:
    ends = np.zeros(2)
    for (name, values), colour in zip(parts.items(), _PART_COLOURS, strict=False):
        bars = axes.barh([0, 1], values, 0.7, ends, color=colour, label=name)
        ends = ends + values
    axes.bar_label(bars, [number(end, ends.max()) for end in ends], padding=3, fontsize=9)
    axes.set_yticks([0, 1], [short(label, 28) for label in labels], fontsize=9)
    axes.set(xlim=(0, 1.1 * ends.max() or 1), ylim=(1.6, -0.6), xlabel="Cost")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.4), fontsize=8.5)
