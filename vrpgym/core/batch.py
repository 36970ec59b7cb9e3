"""Many episodes in one call, with their seeding and autoreset. A single env is a batch of one."""

import numpy as np
from numpy.typing import NDArray

from ..compiled import Flags, Floats, Record, Records, Switch, inline, kernel
from ..compiled.streams import CHOICE, EPISODE, below, child_seed, restart
from ..instances.generators import Recipe, draw_instance
from ..instances.packed import Problem
from ..instances.scenario import draw_future
from .dynamics import act, begin
from .observation import copy_picture, cost_unit
from .restock import act_on_tour, begin_tour
from .state import Episode, Totals

NEXT_STEP, SAME_STEP, DISABLED = range(3)
OUT_OF_RANGE, MASKED, ENDED = -1, -2, -3  # why a step was refused


class Batch(Record):
    episodes: Records[Episode]
    problems: Records[Problem]  # the pool, or else a generated one per slot; then a guest per slot
    pool: int
    recipe: Recipe
    actions: int  # the size of the action space
    strict: bool
    normalize_reward: bool
    autoreset: int
    culprit: int  # the slot that a step was refused for
    blank: Totals
    rewards: Floats
    ended: Flags  # in the last step
    final: Totals  # of the episodes that ended in the last step; zero elsewhere
    is_general: Switch  # without it, no switch of an episode or a problem is on


@kernel
def draw(batch: Batch, slot: int, guest: bool) -> None:
    """Choose the next episode's seed, instance and scenario."""
    episode = batch.episodes[slot]
    episode.seed = episode.stream
    if episode.count:
        episode.seed = child_seed(episode.stream, EPISODE, episode.count)
    episode.count += 1
    if guest:
        episode.source = len(batch.problems) - len(batch.episodes) + slot
    elif batch.pool:
        restart(episode.random, episode.seed, CHOICE, 0)
        episode.source = below(episode.random, batch.pool)
    else:
        episode.source = slot
        draw_instance(batch.recipe, episode.seed, episode.random, batch.problems[slot])
    draw_future(batch.problems[episode.source], episode.seed, episode.future)


@kernel
def start(batch: Batch, slot: int) -> None:
    """Begin the episode that `draw` chose."""
    episode = batch.episodes[slot]
    problem = batch.problems[episode.source]
    episode.serial += 1
    episode.totals[0] = batch.blank[0]
    begin(problem, episode)
    if len(episode.tour.stops):
        begin_tour(problem, episode)
    episode.reward_unit = cost_unit(problem, episode.picture) if batch.normalize_reward else 1.0


@inline
def _objection(batch: Batch, episode: Episode, action: int) -> int:
    if episode.done:
        return 0 if batch.autoreset == NEXT_STEP else ENDED
    if not 0 <= action < batch.actions:
        return OUT_OF_RANGE
    return MASKED if batch.strict and not episode.state.mask[action] else 0


@inline
def _step_slot(batch: Batch, slot: int, action: int) -> None:
    episode, cost = batch.episodes[slot], 0.0
    if batch.ended[slot]:
        batch.final[slot] = batch.blank[0]
    if not episode.done:
        problem = batch.problems[episode.source]
        if len(episode.tour.stops):
            cost = act_on_tour(problem, episode, action)
        else:
            cost = act(problem, episode, action)
        episode.totals[0]["cost"] += cost
        batch.ended[slot] = episode.done
    else:
        batch.ended[slot] = False
    batch.rewards[slot] = 0.0 - cost / episode.reward_unit
    if batch.ended[slot]:
        batch.final[slot] = episode.totals[0]
        if batch.autoreset != SAME_STEP:
            return
        copy_picture(episode.picture, episode.last_picture)
    if episode.done:
        draw(batch, slot, False)
        start(batch, slot)


@kernel
def check_actions(batch: Batch, actions: NDArray[np.int64]) -> int:
    """Why the step must be refused, or 0."""
    for slot in range(len(actions)):
        objection = _objection(batch, batch.episodes[slot], actions[slot])
        if objection:
            batch.culprit = slot
            return objection
    return 0


@kernel
def step(batch: Batch, actions: NDArray[np.int64], first: int, last: int) -> int:
    """Step these slots. Returns how many episodes ended, or why nothing was done.

    Threads that share a batch out call `check_actions` first.
    """
    objection = check_actions(batch, actions) if last - first == len(actions) else 0
    if objection:
        return objection
    ended = 0
    for slot in range(first, last):
        _step_slot(batch, slot, actions[slot])
        ended += batch.ended[slot]
    return ended
