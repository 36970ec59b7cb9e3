"""Compiling the kernels that an experiment needs before it starts, on several cores."""

import collections
import concurrent.futures
import itertools
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from ...instances.model import Instance
from ...methods.calls import solve
from ...methods.registry import LIMITS, methods, parameter_names
from ...support.errors import InputError
from ...support.text import log
from ..configure.experiment import Experiment
from ..prepare.groups import Group, make_groups
from ..prepare.policy_specs import PolicySpec, policy_specs
from ..runner import evaluate
from .workers import process_pool

_ITERATIONS = 3
_LOOKED_AT = 30  # of a group's generated instances, which are all alike


class WarmUp(NamedTuple):
    """A short run of a method on one instance. It leaves the compiled kernels in the shared cache."""

    env_name: str
    method: str
    parameters: dict[str, Any]
    instance: Instance
    env_options: dict[str, Any]

    @property
    def is_search(self) -> bool:
        """Whether the method is a solver that searches, and so begins without any of the env's kernels."""
        method = methods()[self.method]
        return method.solver and "iterations" in parameter_names(method)

    def run(self) -> "WarmUp":
        method, instance = methods()[self.method], self.instance
        parameters = dict(self.parameters)
        if "iterations" in parameter_names(method):
            parameters["iterations"] = _ITERATIONS
        if method.solver:  # first, because another process may be compiling the env
            solve(instance, method.name, scenario=0 if instance.dynamic else None, **parameters)
        if method.policy and (instance.waves or not instance.stranded):
            with warnings.catch_warnings():
                warnings.simplefilter(
                    "ignore"
                )  # they would be about the statistics of two episodes
                results = evaluate(
                    self.env_name,
                    [{"name": method.name, **parameters}],
                    instances=[instance],
                    seeds=2,  # so that a policy that acts on batches does so
                    env_options=self.env_options,
                )
            for row in results.rows():
                if row["error"]:
                    raise InputError(f"{method.name} failed on {instance.name}: {row['error']}")
        return self


def warm_ups_for(experiment: Experiment) -> list[WarmUp]:
    """Return the warm-ups for an experiment's named methods. A user's own code gets none."""
    specs = [PolicySpec("random", "random"), *policy_specs(experiment.policies)]
    warm_ups: dict[object, WarmUp] = {}
    for settings in experiment.groups:
        for group in make_groups(settings, experiment.seed):
            for instance in _examples_of(group):
                for spec in specs:
                    if spec.method is None or not spec.runs_in(group):
                        continue
                    name, parameters = spec.method.name.lower(), _plain_parameters(spec, group)
                    warm_up = WarmUp(group.env_name, name, parameters, instance, group.env_options)
                    key = group.env_name, name, repr(parameters), _traits(instance)
                    warm_ups.setdefault(key, warm_up)
    return list(warm_ups.values())


def _traits(instance: Instance) -> object:
    """Return what decides which kernels an instance needs."""
    return instance.features, instance.distances is None


def _examples_of(group: Group) -> list[Instance]:
    """Return the group's smallest instance of each combination of traits."""
    examples: dict[object, Instance] = {}
    for index in range(group.size if group.from_files else min(group.size, _LOOKED_AT)):
        instance = group.build(index)
        smallest = examples.setdefault(_traits(instance), instance)
        if instance.num_nodes < smallest.num_nodes:
            examples[_traits(instance)] = instance
    return list(examples.values())


def _plain_parameters(spec: PolicySpec, group: Group) -> dict[str, Any]:
    """Return a method's parameters without its limits, and without any that names a user's code."""
    return {
        key: value
        for key, value in spec.parameters_with(group.settings.parameters).items()
        if key not in LIMITS and isinstance(value, str | int | float) and ":" not in str(value)
    }


def compile_ahead(experiment: Experiment, jobs: int) -> None:
    """Run an experiment's warm-ups in this process and in `jobs` - 1 others, and log the progress.

    The searches share many kernels, and the envs share many others. Two processes that began at the
    same end would compile the same kernels at the same time. So this process begins with the envs,
    which an evaluation will need here anyway, and the others begin with the searches.
    """
    began, ready = time.monotonic(), itertools.count(1)
    pool = process_pool(max(jobs - 1, 1))  # its workers start with its first task

    def work(take: Callable[[], WarmUp], run: Callable[[WarmUp], object]) -> None:
        while True:
            try:
                warm_up = take()
            except IndexError:
                return
            run(warm_up)
            progress = f"{next(ready)} of {len(warm_ups)}, {time.monotonic() - began:.0f} s"
            log(f"{warm_up.method} on the {warm_up.env_name} is ready ({progress})")

    def run_in_pool(warm_up: WarmUp) -> None:
        pool.submit(warm_up.run).result()

    with concurrent.futures.ThreadPoolExecutor(jobs) as threads:
        waiting = collections.deque[WarmUp]()
        try:
            if jobs > 1:
                pool.submit(_import_this_module)  # while this process draws the instances
            warm_ups = warm_ups_for(experiment)
            log(f"compiling {', '.join(dict.fromkeys(warm_up.method for warm_up in warm_ups))}")
            waiting.extend(warm_up for warm_up in warm_ups if not warm_up.is_search)
            waiting.extend(warm_up for warm_up in reversed(warm_ups) if warm_up.is_search)
            others = [threads.submit(work, waiting.pop, run_in_pool) for _ in range(jobs - 1)]
            work(waiting.popleft, WarmUp.run)
            for other in others:
                other.result()
        finally:
            waiting.clear()
            pool.shutdown(kill_workers=True)


def _import_this_module() -> None:
    """Do nothing. A worker must import vrpgym to find this function."""
