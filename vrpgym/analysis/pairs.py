"""Finding two policies' episodes on the same scenario."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .rows import Row
from .summary import GroupSummary


class EpisodeKey(NamedTuple):
    """The keys of a row that say which episode it is."""

    group: str
    policy: str
    instance: str
    draw: int
    seed: int
    training: int

    @classmethod
    def of(cls, row: Row) -> "EpisodeKey":
        return cls._make(row.get(key, 0) for key in cls._fields)


class Pair(NamedTuple):
    """Two episodes on one scenario, and how much better the first is under the run's objective."""

    lead: float
    first: EpisodeKey
    second: EpisodeKey


def extreme_pairs(
    group: GroupSummary, first: str, second: str, instance: str | None = None
) -> list[Pair]:
    """Return the clean pairs in which the first policy does best and worst against the second.

    The pair with the larger difference comes first. The list is empty if there is no clean pair.
    """
    names = [name for name in group.instances if instance in (None, name)]
    if not names or not {first, second} <= group.policies.keys():
        return []
    _, scenarios, seeds = group.shape
    chosen = [group.instances[name] for name in names]
    ours, theirs = (group.policies[label].scores[chosen] for label in (first, second))
    # Each training of the one policy meets each training of the other.
    shape = len(names), scenarios
    leads = theirs.reshape(*shape, 1, -1, seeds) - ours.reshape(*shape, -1, 1, seeds)
    leads *= -1 if group.objective == "reward" else 1
    if np.isnan(leads).all():
        return []
    pairs = []
    for index in dict.fromkeys([np.nanargmax(leads), np.nanargmin(leads)]):
        row, draw, our_training, their_training, seed = map(
            int, np.unravel_index(index, leads.shape)
        )
        key = EpisodeKey(group.name, first, names[row], draw, seed, our_training)
        other = key._replace(policy=second, training=their_training)
        pairs.append(Pair(float(leads.flat[index]), key, other))
    return sorted(pairs, key=lambda pair: -abs(pair.lead))


def rows_by_key(rows: Iterable[Row], keys: Iterable[EpisodeKey]) -> dict[EpisodeKey, Row]:
    """Return the rows that have these keys. As in the statistics, a repeated row counts only once."""
    wanted, found = set(keys), dict[EpisodeKey, Row]()
    for row in rows if wanted else ():
        if (key := EpisodeKey.of(row)) in wanted:
            found.setdefault(key, row)
    return found
