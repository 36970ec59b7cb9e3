"""The method `monte-carlo`, a rollout policy that knows nothing of the problem but how to play it.

Tesauro and Galperin, "On-line Policy Improvement using Monte-Carlo Search".
"""

import contextlib
import itertools
import math
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np

from vrpgym.compiled import working_time
from vrpgym.compiled.streams import PLANNING, POLICY, derive_seed
from vrpgym.envs import View
from vrpgym.envs.policy import Policy
from vrpgym.envs.snapshot import Snapshot
from vrpgym.envs.wrapped import UnwrappedPolicy, adapt_to_wrappers
from vrpgym.evaluation.prepare.policy_specs import FunctionFactory, PolicySpec
from vrpgym.instances.model.problems import UNCERTAIN
from vrpgym.support.errors import InputError

from ..search.parameters import Positive, Size, ValidatedParameters
from .candidates import other_actions

_DEFAULT_FUTURES = 16
_TOLERANCE = 1e-9  # a smaller relative gain is an error of rounding


@dataclass(frozen=True, kw_only=True)
class MonteCarlo(ValidatedParameters):
    """A policy that tries actions on copies of the env, and takes the one with the best mean return.

    The copies have the user's wrappers and newly drawn futures. After the action, `base` plays each
    copy to its end. All actions are tried on the same futures.

    Attributes:
        base: The policy that is improved, in any form that `evaluate` takes.
        candidates: The number of customers that are tried beside the base's action, nearest first.
        futures: The number of futures. By default it is 1 if the instance has no uncertainty, and
            otherwise 16, or as many as a time limit allows.
        time_limit: The seconds for one decision.
        episode_time_limit: The seconds for all of an episode's decisions together.
    """

    base: Any = "nearest"
    candidates: Size = 8
    futures: Size | None = None
    time_limit: Positive | None = None
    episode_time_limit: Positive | None = None

    def policy(self, view: View, seed: int) -> Policy:
        return _MonteCarloPolicy(self, view, seed)


class _OutOfTimeError(Exception):
    pass


class _MonteCarloPolicy(Policy):
    def __init__(self, settings: MonteCarlo, view: View, seed: int) -> None:
        self.settings, self.view, self.seed = settings, view, seed
        base = PolicySpec.parse(settings.base)
        self._factory = base.factory_in(view.kind, view.features, base.parameters)
        self._base = self._factory.policy(view, seed)
        self._env: gymnasium.Env[Any, Any] | None = None
        self._episode = -1

    def on_wrapped_env(self, env: gymnasium.Env[Any, Any]) -> Policy:
        self._env, self._base = env, adapt_to_wrappers(self._base, env)
        changes_actions = env.action_space != env.unwrapped.action_space
        if changes_actions and isinstance(self._base, UnwrappedPolicy):
            raise InputError(
                "a wrapper changes the actions, so give monte-carlo a base of your own"
            )
        return self

    def reset(self) -> None:
        self._episode = -1

    def _begin_episode(self) -> None:
        self._episode = self.view.episode
        self._seconds_left = self.settings.episode_time_limit or math.inf
        self._decisions_left = len(self.view.state.status)  # until a rollout has counted them
        if hasattr(self._base, "reset"):
            self._base.reset()

    def __call__(self, observation: Any) -> Any:
        began = working_time()
        if self._episode != self.view.episode:
            self._begin_episode()
        # The rollouts get shorter as the episode goes on, so the early decisions need more time.
        share = self._seconds_left * 2 / (self._decisions_left + 2)
        self._deadline = began + min(share, self.settings.time_limit or math.inf)
        action = self._base(observation)
        if working_time() < self._deadline:
            action = self._improve(action, observation)
        self._seconds_left -= working_time() - began
        self._decisions_left = max(self._decisions_left - 1, 1)
        return action

    def _improve(self, action: Any, observation: Any) -> Any:
        """Return the best candidate. The base's `action` wins a tie."""
        seed = derive_seed(self.seed, PLANNING, self.view.state.steps)
        env = self._env or self.view.planning_copy(seed)
        actions = [action, *other_actions(env, observation, action, self.settings.candidates, seed)]
        if len(actions) == 1:
            return action
        is_function = isinstance(self._factory, FunctionFactory)
        means = self._mean_returns(
            Snapshot(env, self._base if is_function else None), actions, seed
        )
        best = 0
        for index, mean in enumerate(means):
            if mean > means[best] and not math.isclose(mean, means[best], rel_tol=_TOLERANCE):
                best = index
        return actions[best]

    def _mean_returns(self, snapshot: Snapshot, actions: list[Any], seed: int) -> list[float]:
        """Return the mean returns of the first actions, on the futures that they all have met."""
        futures = self._futures()
        returns: list[list[float]] = []
        with contextlib.suppress(_OutOfTimeError):
            for future in itertools.islice(itertools.count(), futures):
                future_seed = derive_seed(seed, PLANNING, future)
                returns.append([])
                for action in actions:
                    returns[-1].append(self._roll_out(snapshot, action, future_seed))
        if futures == 1:
            return returns[0]
        complete = [row for row in returns if len(row) == len(actions)]
        return list(np.mean(complete, axis=0)) if complete else []

    def _futures(self) -> int | None:
        """Return the number of futures, or None if only the time limits it."""
        settings = self.settings
        if settings.futures is not None:
            return settings.futures
        if not self.view.instance.features & UNCERTAIN:
            return 1
        return None if settings.time_limit or settings.episode_time_limit else _DEFAULT_FUTURES

    def _roll_out(self, snapshot: Snapshot, action: Any, seed: int) -> float:
        """Return the rewards of taking the action in a copy, and of following the base from there."""
        env, base = snapshot.planning_copy(seed)
        with snapshot.sealed():
            if base is None:
                view = env.unwrapped.view  # type: ignore[attr-defined]
                base = adapt_to_wrappers(
                    self._factory.policy(view, derive_seed(seed, POLICY, 0)), env
                )
                if hasattr(base, "reset"):
                    base.reset()
            total, decisions = 0.0, 0
            while working_time() < self._deadline:
                observation, reward, terminated, truncated, _ = env.step(action)
                total += float(reward)
                decisions += 1
                if terminated or truncated:
                    self._decisions_left = decisions
                    return total
                action = base(observation)
        raise _OutOfTimeError
