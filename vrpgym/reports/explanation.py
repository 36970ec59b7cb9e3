"""The explanation of why two policies did differently on one scenario."""

import io
import math
from typing import TYPE_CHECKING

from ..analysis.differences import Divergence, cost_parts, first_divergence
from ..analysis.rows import Row
from ..analysis.run import Run
from ..rendering import Scene
from ..support.errors import FormatError, InputError
from ..support.text import PathLike, as_path, write_atomically
from . import formats
from .cells import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COUNTS = {
    "failures": "failures",
    "restocks": "restocks",
    "late_arrivals": "late arrivals",
    "rejected": "rejected requests",
    "unserved": "unserved requests",
    "masked_actions": "masked actions",
}


class Explanation:
    """Two policies' episodes on the same scenario, side by side.

    Print it to see the parts of the costs and the first decision at which the policies differ. As the
    last line of a notebook's cell, it shows the picture too.

    Attributes:
        rows: The two episodes' rows.
        parts: The parts of the cost, each with what the two episodes paid. They add up to the costs.
        divergence: The first decision at which the episodes differ, or None if they are the same.
    """

    def __init__(self, results: Run, first: Row, second: Row) -> None:
        self.rows = first, second
        self._labels = first["policy"], second["policy"]
        self._scenes = [_scene_of(results, row) for row in self.rows]
        ours, theirs = (cost_parts(scene.instance, scene.episode) for scene in self._scenes)
        self.parts: dict[str, tuple[float, float]] = {
            name: (ours[name], theirs[name])
            for index, name in enumerate(ours)
            if index == 0 or ours[name] or theirs[name]
        }
        self.divergence: Divergence | None = first_divergence(
            self._scenes[0], self._scenes[1], lambda past: results.replay(first | {"actions": past})
        )

    @property
    def title(self) -> str:
        first, second = self.rows
        where = f"{first['instance']} (episodes {first['episode']} and {second['episode']})"
        return f"{first['policy']} against {second['policy']} on {where}"

    def _sentence(self) -> str:
        if (divergence := self.divergence) is None:
            return "The two policies make the same decisions."
        choices = map("{} {}".format, self._labels, divergence.choices)
        return (
            f"They first differ at decision {divergence.decision}, when {divergence.situation}: "
            f"{'; '.join(choices)}."
        )

    def table(self) -> formats.Table:
        """Return the parts of the two costs, and below them the other totals of the episodes."""
        first, second = self.rows
        scale = max(first["cost"], second["cost"])

        def line(name: str, ours: float, theirs: float, like: float = scale) -> list[str]:
            return [name, *(number(value, like) for value in (ours, theirs, ours - theirs))]

        lines = [line("cost", first["cost"], second["cost"])]
        lines += [line(f"cost of {name}", *values) for name, values in self.parts.items()]
        if "reward" in first or "reward" in second:
            stored = (row.get("reward", -row["cost"]) for row in self.rows)
            ours, theirs = (math.nan if value is None else value for value in stored)
            lines.append(line("return", ours, theirs, ours))
            lines.append(
                line("return plus cost", ours + first["cost"], theirs + second["cost"], ours)
            )
        for name, noun in _COUNTS.items():
            ours, theirs = (getattr(scene.episode, name) for scene in self._scenes)
            if ours or theirs:
                counts = map(str, (ours, theirs, ours - theirs))
                lines.append([f"number of {noun}", *counts])
        notes = [
            f"The episode of {label} is infeasible: {violation}."
            for label, scene in zip(self._labels, self._scenes, strict=True)
            for violation in scene.episode.violations
        ]
        return formats.Table(
            self.title, ["", *self._labels, "difference"], lines, [self._sentence(), *notes]
        )

    def figure(self) -> "Figure":
        """Return a matplotlib figure with both maps, both timelines and the parts of the costs.

        An instance without a clock has the loads along the routes in place of a timeline.
        """
        from .side_by_side import draw_side_by_side

        return draw_side_by_side(self._labels, self._scenes, self.parts, self.divergence)

    def save(self, path: PathLike) -> None:
        """Write the figure to a PNG, PDF or SVG file."""
        from ..rendering.style import plain_style

        suffix, content = as_path(path).suffix.lower(), io.BytesIO()
        if suffix not in (".png", ".pdf", ".svg"):
            raise InputError(f"{path}: the picture's name must end in .png, .pdf or .svg")
        with plain_style():
            self.figure().savefig(content, format=suffix[1:])
        write_atomically(path, content.getvalue())

    def __str__(self) -> str:
        return formats.as_text(self.table())

    def _repr_html_(self) -> str:
        from ..rendering.output import as_data_url

        picture = f'<img src="{as_data_url(self.figure())}" alt="The two episodes side by side">'
        return formats.as_html(self.table()) + picture


def _scene_of(results: Run, row: Row) -> Scene:
    """Return a stored episode, after making sure that it is the one that was evaluated."""
    which = f"episode {row['episode']} of {row['policy']}"
    if row.get("error"):
        raise InputError(f"{which} failed, so it has no cost to explain: {row['error']}")
    scene = Scene.of_env(results.replay(row))
    if not (scene.episode.finished and math.isclose(scene.episode.cost, row["cost"], rel_tol=1e-6)):
        raise FormatError(
            f"the stored actions of {which} do not lead to its stored cost of {row['cost']:g}, so "
            "the folder does not hold enough to explain it: run the episode again"
        )
    return scene
