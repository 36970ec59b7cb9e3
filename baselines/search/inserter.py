"""The settings and the working memory of greedy insertion."""

import numpy as np

from vrpgym.compiled import Floats, Ints, Record, inline

from .plan import Plan
from .task import Task


class Inserter(Record):
    blink: float  # the chance to overlook a position
    caution: float  # the weight of the guessed cost of failures
    largest: float  # no route may change to a vehicle of more capacity
    eagerness: float  # an optional customer is inserted at up to this many times its prize
    time_share: float  # DVRP: the weight of the delay to the next stop, as in Solomon's I1
    slot: int  # the best position found so far
    gap: int
    kind: int  # that the route must have for it
    score: float
    pending: Ints
    pending_count: int
    trial: Ints
    turn: float  # counts the insertions
    seen: Floats  # the last turn in which each slot was scanned


def make_inserter(task: Task, blink: float = 0.0, time_share: float = 0.0) -> Inserter:
    pending, trial = np.zeros((2, len(task.customers) + 1))
    seen = np.zeros(len(task.customers) + task.starts.underway + 2)
    return Inserter(
        blink=blink,
        caution=1.0,
        eagerness=1.0,
        largest=np.inf,
        time_share=time_share,
        pending=pending,
        trial=trial,
        seen=seen,
    )


@inline
def route_with(plan: Plan, inserter: Inserter, slot: int, gap: int, customer: int) -> Ints:
    """The slot's stops with `customer` in this gap."""
    size, trial = plan.rows.size[slot], inserter.trial
    for index in range(size):
        trial[index + (index >= gap)] = plan.rows.stops[slot, index + 1]
    trial[gap] = customer
    return trial[: size + 1]
