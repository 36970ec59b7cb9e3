"""The settings and the working memory of greedy insertion."""

import numpy as np

from vrpgym.compiled import Floats, Ints, Record

from .task import Task


class Inserter(Record):
    blink: float  # the chance to overlook a position
    caution: float  # the weight of the guessed cost of failures
    time_share: float  # DVRP: the weight of the delay to the next stop, as in Solomon's I1
    slot: int  # the best position found so far
    gap: int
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
        blink=blink, caution=1.0, time_share=time_share, pending=pending, trial=trial, seen=seen
    )
