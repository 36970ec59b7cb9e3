"""An experiment's episodes, and the units of work that they are cut into."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiled.streams import POLICY, as_seed, derive
from ..methods.registry import LIMITS
from ..support.env_ids import has_tour
from ..support.errors import InputError, require_known, whole
from .contestants import Contestant
from .episodes import make_env
from .experiment import MAX_EPISODES, Experiment
from .groups import Group, make_groups, scenario_seed
from .own_env import require_obedience
from .references import EDITION, Yardstick
from .rows import Episode, Unit

_BLOCK = 64  # episodes that all policies run before any goes on, and that a network takes at once
_MOST_SHARING = 1000  # scenarios that share one plan
_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples fall evenly on any policy, seed or scenario


class Schedule:
    """An experiment's episodes. Making one checks all that can be checked before any work."""

    def __init__(self, experiment: Experiment, recheck: float = 1.0) -> None:
        self.experiment, self._recheck = experiment, recheck
        self.groups = [
            g for settings in experiment.groups for g in make_groups(settings, experiment.seed)
        ]
        self.contestants = [c for c in map(Contestant.of, experiment.policies) if c.is_available()]
        self.makers = [self._makers(group) for group in self.groups]
        self.total = sum(
            group.size * group.scenarios * experiment.seeds * len(makers)
            for group, makers in zip(self.groups, self.makers, strict=True)
        )
        whole("the number of episodes", self.total, high=MAX_EPISODES)
        self._require_distinct_instances()

    def _makers(self, group: Group) -> dict[str, tuple[Any, bool]]:
        """By label: what makes the policy, and whether it is a planner."""
        # One that enters no group at all is tried on this one, for the error that says why.
        entrants = [
            c
            for c in self.contestants
            if c.enters(group) or not any(c.enters(g) for g in self.groups)
        ]
        entrants = [c for c in entrants if c.label not in group.settings.without]
        if (only := group.settings.only) is not None:
            require_known("label", only, (c.label for c in entrants))
            entrants = [c for c in entrants if c.label in only]
        for label, count in Counter(c.label for c in entrants).items():
            if count > 1:
                raise InputError(f"{count} policies are called {label!r}: give each a label")
        shared = group.settings.parameters
        require_known(
            "parameter", shared, {*LIMITS, *(name for c in entrants for name in c.accepted())}
        )
        makers = {c.label: (c.maker(group, shared), "time_limit" in c.accepted()) for c in entrants}
        first = group.build(0)
        if group.settings.own_env:
            require_obedience(group.settings.own_env, first, group.env_options)
        env = make_env(group.kind, first, group.env_options)
        for contestant in entrants:
            if contestant.method or contestant.parameters:
                makers[contestant.label][0].policy(env.view, 0)
        if group.settings.reference in ("optimum", "hindsight") and not has_tour(group.kind):
            scenario = scenario_seed(self.experiment.seed, first, 0)
            Yardstick(group.settings.reference).reference(first, scenario, {})
        return makers

    def _require_distinct_instances(self) -> None:
        """Groups of one name share a table."""
        for name, count in Counter(group.name for group in self.groups).items():
            alike = [group for group in self.groups if group.name == name and count > 1]
            names = [group.build(i).name for group in alike for i in range(group.size)]
            if len(set(names)) < len(names) or len({(g.kind, g.scenarios) for g in alike}) > 1:
                raise InputError(f"{count} groups are called {name!r}: give each a name of its own")

    def config(self) -> dict[str, Any]:
        return self.experiment.model_dump(exclude={"policies", "groups"}) | {
            "policies": [contestant.description() for contestant in self.contestants],
            "groups": [group.description() for group in self.groups],
        }

    def units(self, stored: NDArray[np.bool_], edition: int = EDITION) -> Iterator[Unit]:
        """Those with an episode that is not stored. They are cut alike in every run."""
        experiment, first_number = self.experiment, 0
        for group, makers in zip(self.groups, self.makers, strict=True):
            cases, yardstick = (
                group.size * group.scenarios,
                Yardstick(group.settings.reference, edition),
            )
            runs = list(itertools.product(makers, range(experiment.seeds)))
            for first, (run, (label, seed)) in itertools.product(
                range(0, cases, _BLOCK), enumerate(runs)
            ):
                maker, is_planner = makers[label]
                for span in _spans(group, first, is_planner):
                    numbers = [first_number + _number(case, run, cases, len(runs)) for case in span]
                    if not stored[numbers].all():
                        episodes = [
                            self._episode(group, c, seed, n)
                            for c, n in zip(span, numbers, strict=True)
                        ]
                        options, timeout = group.env_options, experiment.timeout
                        yield Unit(
                            group.name,
                            group.kind,
                            options,
                            yardstick,
                            label,
                            maker,
                            timeout,
                            episodes,
                            group.settings.own_env,
                        )
            first_number += cases * len(runs)

    def _episode(self, group: Group, case: int, seed: int, number: int) -> Episode:
        index, draw = divmod(case, group.scenarios)
        instance, run_seed = group.build(index), self.experiment.seed
        policy_seed = derive(as_seed(run_seed), POLICY, index, seed)
        scenario, is_rechecked = (
            scenario_seed(run_seed, instance, draw),
            number * _GOLDEN_RATIO % 1 < self._recheck,
        )
        return Episode(number, instance, scenario, policy_seed, seed, draw, is_rechecked)


def _number(case: int, run: int, cases: int, runs: int) -> int:
    """Within a group. A case is an instance and a scenario, and a run a policy and a seed."""
    first = case - case % _BLOCK
    return first * runs + run * min(_BLOCK, cases - first) + case - first


def _spans(group: Group, first: int, is_planner: bool) -> Iterator[range]:
    """The cases of each unit that begins in this block. A planner's have one instance, and one plan."""
    block = range(first, min(first + _BLOCK, group.size * group.scenarios))
    if not is_planner:
        yield block
        return
    sharing = 1 if group.build(0).dynamic else _MOST_SHARING
    for case in block:
        draw = case % group.scenarios
        if draw % sharing == 0:
            yield range(case, case + min(sharing, group.scenarios - draw))
