"""Cities for dispatch waves that resemble those of an online grocer. Times are in seconds.

The customers live in towns of very different sizes, and the depot is usually outside of them. Most
customers choose a slot of two hours, and some accept half a day.
"""

import numpy as np

from ..model import Instance
from ..model.geometry import Array, euclidean
from ..model.waves import Waves

_HOUR = 3600.0
_DAY = 12.5 * _HOUR
_ROAD_EXPONENT = (
    0.82  # a long trip takes faster roads; a concave time keeps the triangle inequality
)


def draw_city(random: np.random.Generator) -> Instance:
    """Draw a city of 200 to 450 customers with road times, whose waves bring up to 100 requests each.

    This function is a `generator` for the Waves and Dispatch envs. Give them `max_nodes=801` too,
    because the cities differ in their numbers of waves.

    Args:
        random: The source of the random numbers.

    Returns:
        An `Instance` of the problem `waves`.

    Examples:
        >>> import numpy as np
        >>> city = vrpgym.draw_city(np.random.default_rng(0))
        >>> city.problem, city.waves.candidates
        ('waves', 100)
    """
    customers = int(random.integers(200, 451))
    places = _draw_places(random, customers)
    demands = np.ceil(random.lognormal(np.log(random.uniform(4.5, 6)), 0.42, customers))
    minutes = np.ceil(random.lognormal(np.log(random.uniform(8, 11)), 0.35, customers))
    return Instance(
        name="city",
        coordinates=places,
        distances=_road_times(random, places),
        demands=[0, *demands.clip(max=50)],
        capacity=int(random.integers(120, 181)),
        service_times=[0, *60 * minutes.clip(max=40)],
        time_windows=_draw_windows(random, customers),
        waves=Waves(length=_HOUR, candidates=100),
    )


def _draw_places(random: np.random.Generator, customers: int) -> Array:
    """Return the depot's place and the customers', whose root mean square radius is 1."""
    towns = int(random.integers(4, 25))
    shares = random.dirichlet(np.full(towns, 0.7))
    centres = random.normal(size=(towns, 2)) * (1, random.uniform(0.3, 1))
    spreads = random.uniform(0.25, 0.9) * np.sqrt(shares) + 0.04
    town = random.choice(towns, customers, p=shares)
    places = centres[town] + spreads[town, None] * random.normal(size=(customers, 2))
    places -= places.mean(axis=0)
    places /= np.sqrt((places**2).sum(axis=1).mean())
    angle, away = random.uniform(0, 2 * np.pi), random.uniform(0.2, 3.2)
    return np.vstack([[away * np.cos(angle), away * np.sin(angle)], places])


def _road_times(random: np.random.Generator, places: Array) -> Array:
    """Return whole seconds of driving. Each place takes its own time to leave and to reach."""
    times = euclidean(places, places) ** _ROAD_EXPONENT
    between_customers, from_depot = random.uniform(1200, 3000), random.uniform(1700, 2500)
    times *= min(between_customers / times[1:, 1:].mean(), from_depot / times[0].mean())
    leaving, reaching = random.exponential(10, (2, len(places)))
    leaving[0] = reaching[0] = random.uniform(100, 500)
    times = np.ceil(times + leaving[:, None] + reaching)
    np.fill_diagonal(times, 0)
    return np.asarray(times)


def _draw_windows(random: np.random.Generator, customers: int) -> Array:
    """Return the windows of the depot and the customers."""
    slots = int(random.integers(5, 7))
    first = _HOUR * random.choice([1.35, 1.5, 2.35, 2.5, 3.35], p=[0.3, 0.3, 0.15, 0.15, 0.1])
    width = random.uniform(1.9, 2.15) * _HOUR
    slot = random.choice(slots, customers, p=random.dirichlet(np.full(slots, 8)))
    opening = first + _HOUR * slot
    windows = np.column_stack([opening, opening + width])
    long_opening = first + _HOUR * random.uniform(0.5, 1.6)
    is_long = random.random(customers) < random.uniform(0.1, 0.45)
    windows[is_long] = long_opening, long_opening + _HOUR * random.uniform(4.5, 6.6)
    if first < 2 * _HOUR and random.random() < 0.4:  # a few late orders lengthen the day
        windows[: random.integers(1, 5)] = 8.4 * _HOUR, 11.8 * _HOUR
    return np.round(np.vstack([[0, _DAY], windows]))
