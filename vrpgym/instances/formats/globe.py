"""Latitudes and longitudes as kilometres."""

import numpy as np

from ..geometry import Array

_RADIUS = 6371.0088  # the Earth's mean, in km


def _directions(latitudes: Array, longitudes: Array) -> Array:
    north, east = np.radians(latitudes), np.radians(longitudes)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def great_circles(latitudes: Array, longitudes: Array) -> Array:
    points = _directions(latitudes, longitudes)
    chords = np.array([np.linalg.norm(points - point, axis=1) for point in points])
    return np.asarray(2 * _RADIUS * np.arcsin(np.minimum(chords / 2, 1)))


def flattened(latitudes: Array, longitudes: Array) -> Array:
    """The azimuthal equidistant map about the points' centre, with north up."""
    points = _directions(latitudes, longitudes)
    x, y, z = points.sum(axis=0)
    north, east = np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
    eastward, northward, centre = _directions(
        np.array([0, north + 90, north]), np.array([east + 90, east, east])
    )
    plane = np.column_stack([points @ eastward, points @ northward])
    sines = np.linalg.norm(plane, axis=1)
    angles = np.arctan2(sines, points @ centre)
    return np.asarray(_RADIUS * plane * (angles / np.maximum(sines, 1e-300))[:, None])
