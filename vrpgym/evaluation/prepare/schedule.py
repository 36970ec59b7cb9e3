"""The episodes of an experiment, their numbers, and their division into work items."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...compiled.streams import POLICY, as_seed, derive_seed
from ...methods.dispatch import single_env
from ...methods.registry import LIMITS, WEIGHTS_EDITION
from ...support.env_ids import has_tour
from ...support.errors import InputError, check_int, require_known
from ..configure.experiment import MAX_EPISODES, Experiment
from ..configure.own_env import require_uses_instance
from ..references import ReferenceChoice
from .fingerprints import fingerprint
from .groups import Group, make_groups, scenario_seed
from .policy_specs import FunctionFactory, PolicySpec, is_plain_data, policy_specs
from .stages import Stage
from .work_items import EpisodeSpec, PolicyFactory, WorkItem

# A case is one scenario of one instance. All policies play a block of cases before any goes on to
# the next block, so an unfinished run is still a fair comparison. A block is also the largest batch.
_BLOCK_SIZE = 64
_MAX_SCENARIOS_PER_PLAN = 1000
# The fractional parts of its multiples are spread evenly over any policy, seed or scenario.
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def policy_key(label: str) -> str:
    """Return the key under which a run's folder stores a policy's fingerprint."""
    return f"the policy {label!r}"


def group_key(name: str) -> str:
    """Return the key under which it stores the fingerprint of a group's env and parameters."""
    return f"the env or a parameter of the group {name!r}"


class Schedule:
    """All the episodes of an experiment. Making a schedule checks all that can be checked early.

    Args:
        experiment: The checked settings.
        recheck: The share of the episodes that the checker replays.
        groups: The groups of a stored run, if the experiment's policies are added to one.
        weights: The edition of the shipped weights that `pretrained` uses.
    """

    def __init__(
        self,
        experiment: Experiment,
        recheck: float = 1.0,
        groups: list[Group] | None = None,
        weights: int = WEIGHTS_EDITION,
    ) -> None:
        self.experiment, self._recheck, self._weights = experiment, recheck, weights
        self._is_addition = groups is not None
        self.groups = groups or [
            g for settings in experiment.groups for g in make_groups(settings, experiment.seed)
        ]
        self.policies = policy_specs(experiment.policies)
        self.fingerprints = self.current_fingerprints()  # before any of the user's policies runs
        self.factories = [self._factories(group) for group in self.groups]
        self.total = self.count_episodes(range(len(self.policies)))
        check_int("the number of episodes", self.total, high=MAX_EPISODES)
        self._require_distinct_instances()

    def current_fingerprints(self) -> dict[str, str]:
        """Return the fingerprints of the user's own functions and objects, as they are now."""
        objects: dict[str, list[object]] = {}
        for policy in self.policies:
            objects.setdefault(policy_key(policy.label), []).extend(policy.users_objects())
        for group in self.groups:
            given = group.settings.own_env, *group.settings.parameters.values()
            own = [value for value in given if not is_plain_data(value)]
            objects.setdefault(group_key(group.name), []).extend(own)
        return {key: fingerprint(values) for key, values in objects.items() if values}

    def count_episodes(self, policies: Iterable[int]) -> int:
        """Return the number of episodes that the policies with these indices play."""
        chosen = set(policies)
        return sum(
            group.size * group.scenarios * self.experiment.seeds * len(chosen & factories.keys())
            for group, factories in zip(self.groups, self.factories, strict=True)
        )

    def _policies_in(self, group: Group) -> dict[int, PolicySpec]:
        """Return the policies that run in a group, by their index."""
        policies = {
            index: policy
            for index, policy in enumerate(self.policies)
            # A policy that runs in no group is tried anyway, for the error that says why it cannot.
            if policy.runs_in(group, self._weights)
            or not any(policy.runs_in(other, self._weights) for other in self.groups)
            if policy.label not in group.settings.without
        }
        if (only := group.settings.only) is not None and not self._is_addition:
            require_known("label", only, (policy.label for policy in policies.values()))
            policies = {index: policy for index, policy in policies.items() if policy.label in only}
        labels = Counter(policy.label for policy in policies.values() if policy.training[0] == 0)
        for label, count in labels.items():
            if count > 1:
                raise InputError(f"{count} policies are called {label!r}: give each a label")
        return policies

    def _factories(self, group: Group) -> dict[int, PolicyFactory]:
        """Return the factories of a group's policies by their index, after trying them out."""
        policies, shared = self._policies_in(group), group.settings.parameters
        if not self._is_addition:
            accepted = LIMITS.union(*(policy.parameter_names() for policy in policies.values()))
            require_known("parameter", shared, accepted)
        factories = {
            index: policy.factory(group, {"edition": self._weights} | shared)
            for index, policy in policies.items()
        }
        first = group.build(0)
        if group.settings.own_env:
            require_uses_instance(group.settings.own_env, first, group.env_options)
        env = single_env(group.env_name, instance=first, **group.env_options)
        for index, policy in policies.items():
            if policy.method or policy.parameters:
                factories[index].policy(env.view, 0)
        if group.settings.reference in ("optimum", "hindsight") and not has_tour(group.env_name):
            scenario = scenario_seed(self.experiment.seed, first, 0)
            ReferenceChoice(group.settings.reference).reference(first, scenario, {})
        return factories

    def _sharing_a_table(self, name: str) -> list[Group]:
        return [group for group in self.groups if group.name == name]

    def _require_distinct_instances(self) -> None:
        """Refuse groups that have one name, and so one table, but do not fit together."""
        for name in dict.fromkeys(group.name for group in self.groups):
            groups = self._sharing_a_table(name)
            if len(groups) == 1:
                continue
            names = [group.build(index).name for group in groups for index in range(group.size)]
            designs = {(group.env_name, group.scenarios) for group in groups}
            if len(set(names)) < len(names) or len(designs) > 1:
                raise InputError(
                    f"{len(groups)} groups are called {name!r}: give each a name of its own"
                )

    def config(self) -> dict[str, Any]:
        """Return the settings as a run's folder stores them, with every default filled in."""
        return self.experiment.model_dump(exclude={"policies", "groups"}) | {
            "policies": [policy.description() for policy in self.policies],
            "groups": [group.description() for group in self.groups],
        }

    def work_items(
        self, is_stored: NDArray[np.bool_], edition: int, stages: list[Stage]
    ) -> Iterator[WorkItem]:
        """Yield the work items that have a missing episode. Every run divides the work alike.

        Args:
            is_stored: A flag for each episode, which says whether the run's folder has its row.
            edition: The edition of the stored references.
            stages: The stages whose policies are to run.
        """
        for first_number, policies in stages:
            for group, factories in zip(self.groups, self.factories, strict=True):
                own = {index: factories[index] for index in policies if index in factories}
                yield from self._work_items_of(group, own, first_number, is_stored, edition)
                first_number += group.size * group.scenarios * self.experiment.seeds * len(own)

    def _work_items_of(
        self,
        group: Group,
        factories: dict[int, PolicyFactory],
        first_number: int,
        is_stored: NDArray[np.bool_],
        edition: int,
    ) -> Iterator[WorkItem]:
        cases = group.size * group.scenarios
        passes = list(itertools.product(factories, range(self.experiment.seeds)))
        blocks = range(0, cases, _BLOCK_SIZE)
        for block, (position, (index, seed)) in itertools.product(blocks, enumerate(passes)):
            policy, factory = self.policies[index], factories[index]
            takes_seed = not isinstance(factory, FunctionFactory)
            is_planner = _is_planner(policy, factory, group)
            for span in _cases_per_item(group, block, is_planner):
                numbers = [first_number + _number(c, position, cases, len(passes)) for c in span]
                if is_stored[numbers].all():
                    continue
                numbered = zip(span, numbers, strict=True)
                yield WorkItem(
                    group=group.name,
                    env_name=group.env_name,
                    env_options=group.env_options,
                    references=ReferenceChoice(group.settings.reference, edition),
                    label=policy.label,
                    factory=factory,
                    timeout=self.experiment.timeout,
                    episodes=[self._episode(group, case, seed, n) for case, n in numbered],
                    own_env=group.settings.own_env,
                    training=policy.training,
                    takes_seed=takes_seed,
                    probes_seed=self._needs_seed_probe(group),
                )

    def _needs_seed_probe(self, group: Group) -> bool:
        """Return whether a test in this group would be valid only for a deterministic policy.

        Each instance has its own policy seeds. With one instance and one seed, all episodes share
        that seed's luck, and a test over the scenarios or the trainings would not see it.
        """
        instances = sum(other.size for other in self._sharing_a_table(group.name))
        if instances > 1 or self.experiment.seeds > 1:
            return False
        return group.scenarios > 1 or any(policy.training[1] > 1 for policy in self.policies)

    def _episode(self, group: Group, case: int, seed_index: int, number: int) -> EpisodeSpec:
        instance_index, scenario_index = divmod(case, group.scenarios)
        instance, run_seed = group.build(instance_index), self.experiment.seed
        return EpisodeSpec(
            number=number,
            instance=instance,
            scenario=scenario_seed(run_seed, instance, scenario_index),
            policy_seed=derive_seed(as_seed(run_seed), POLICY, instance_index, seed_index),
            seed_index=seed_index,
            scenario_index=scenario_index,
            is_rechecked=number * _GOLDEN_RATIO % 1 < self._recheck,
        )


def _number(case: int, position: int, cases: int, passes: int) -> int:
    """Return an episode's number within its group.

    Each policy makes one pass over a block for each seed, and `position` is the index of the pass.
    """
    block = case - case % _BLOCK_SIZE
    return block * passes + position * min(_BLOCK_SIZE, cases - block) + case - block


def _is_planner(policy: PolicySpec, factory: PolicyFactory, group: Group) -> bool:
    """Return whether a policy searches. A method that does so only in some envs says in which."""
    if "time_limit" not in policy.parameter_names():
        return False
    return not hasattr(factory, "searches_in") or bool(factory.searches_in(group.env_name))


def _cases_per_item(group: Group, block: int, is_planner: bool) -> Iterator[range]:
    """Yield the cases of each work item that begins in the block whose first case is `block`.

    A planner's work item has the scenarios of one instance, which can all use the same first plan.
    """
    cases = range(block, min(block + _BLOCK_SIZE, group.size * group.scenarios))
    if not is_planner:
        yield cases
        return
    per_plan = 1 if group.build(0).dynamic else _MAX_SCENARIOS_PER_PLAN
    for case in cases:
        scenario_index = case % group.scenarios
        if scenario_index % per_plan == 0:
            yield range(case, case + min(per_plan, group.scenarios - scenario_index))
