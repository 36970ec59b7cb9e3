"""A scene as pixels, in a window, or in a file."""

import base64
import dataclasses
import io
import warnings
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from ..support.errors import InputError
from ..support.text import PathLike, as_path, write_atomically
from .picture import DPI, SIZE, draw
from .scene import Scene
from .style import plain_style

_MAX_FRAMES = 60
_FRAME_MS, _LAST_FRAME_MS = 250, 2500


def to_pixels(scene: Scene) -> NDArray[np.uint8]:
    with plain_style():
        canvas: Any = FigureCanvasAgg(draw(scene))
        canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def as_data_url(figure: Figure) -> str:
    """Return a figure as a PNG picture that an HTML page can hold."""
    image = io.BytesIO()
    with plain_style():
        figure.savefig(image, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


class Window:
    """The window of the `human` render mode. Without a screen, it draws but shows nothing."""

    def __init__(self) -> None:
        from matplotlib import pyplot

        self._pyplot = pyplot
        self._figure = pyplot.figure(figsize=SIZE, dpi=DPI)

    def show(self, scene: Scene, seconds: float) -> None:
        with plain_style():
            warnings.filterwarnings("ignore", ".*non-interactive")
            draw(scene, self._figure)
            if self._figure.canvas.required_interactive_framework:
                self._pyplot.pause(seconds)
            else:
                self._pyplot.show(block=False)

    def close(self) -> None:
        self._pyplot.close(self._figure)


def save(scene: Scene, path: PathLike) -> None:
    """Write the scene to a PNG, PDF or SVG file, or its steps so far to an animated GIF."""
    suffix, content = as_path(path).suffix.lower(), io.BytesIO()
    if suffix == ".png":
        Image.fromarray(to_pixels(scene)).save(content, "PNG", optimize=True)
    elif suffix in (".pdf", ".svg"):
        with plain_style():
            draw(scene).savefig(content, format=suffix[1:])
    elif suffix == ".gif":
        steps = np.unique(np.linspace(0, len(scene.actions), _MAX_FRAMES).round().astype(int))
        scenes = (dataclasses.replace(scene, actions=scene.actions[:step]) for step in steps)
        first, *rest = (Image.fromarray(to_pixels(one)).quantize(128) for one in scenes)
        durations = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
        first.save(content, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    else:
        raise InputError(f"{path}: a picture's name must end in .png, .pdf, .svg or .gif")
    write_atomically(path, content.getvalue())
