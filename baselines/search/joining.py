"""From trips to whole tours, where demand is stochastic.

A vehicle can always restock where one trip ended and the next began, so joining two never raises
the expected cost. Searching on trips first is much quicker than on tours: they are short, and
their loads tell the search where the returns are.
"""

import numpy as np

from .job import Job
from .task import Task
from .tours import KindAndStops, make_tour, routes_of


def join(task: Task, routes: list[KindAndStops], fewest: int) -> list[KindAndStops]:
    """Chain each depot's trips, nearest ends first. Only `fewest` can make depots merge too."""
    kinds, starts = np.array([kind for kind, _ in routes], int), task.starts
    heads, tails = ([stops[end] for _, stops in routes] for end in (0, -1))
    apart = task.cost[np.ix_(tails, heads)].astype(float)
    apart[starts.depot[kinds][:, None] != starts.depot[kinds]] += task.fine if fewest else np.inf
    apart[:, kinds < starts.underway] = np.inf
    following: dict[int, int] = {}
    first_of, last_of = ({index: index for index in range(len(routes))} for _ in range(2))
    for pair in np.argsort(apart, axis=None, kind="stable")[: np.isfinite(apart).sum()].tolist():
        if len(last_of) <= max(fewest, 1):
            break
        before, after = divmod(pair, len(routes))
        if before in first_of and after in last_of and first_of[before] != after:
            following[before], first, last = after, first_of.pop(before), last_of.pop(after)
            first_of[last], last_of[first] = first, last
    joined = []
    for index in sorted(last_of):
        kind, stops = routes[index][0], list(routes[index][1])
        while (index := following.get(index, -1)) >= 0:
            stops += routes[index][1]
        joined.append((kind, stops))
    return joined


def join_best(job: Job, whole_tours: Task) -> None:
    tour = make_tour(whole_tours, join(job.task, routes_of(job.best), job.task.fewest_routes))
    job.switch_to(whole_tours)
    job.adopt(tour)
    job.offer()
