"""Playing one episode alone."""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import gymnasium

from ...compiled import working_time
from ...envs import RoutingEnv
from ...envs.policy import FirstPlan, PlanningPolicy
from ...envs.wrapped import UnwrappedPolicy, adapt_to_wrappers, allowed_actions, routing_env_in
from ...support.env_ids import makes_routes
from ...support.errors import InputError
from ..prepare.work_items import EpisodeSpec, WorkItem
from .timeout import PolicyTimeout, time_limit


@runtime_checkable
class BlocksActions(Protocol):
    """A policy that replaces its model's illegal choice by the model's best legal action.

    Attributes:
        last_blocked: A flag for each observation of the last call: whether its choice was replaced.
    """

    last_blocked: Sequence[bool]


class Outcome(NamedTuple):
    """The result of an episode that was played to its end.

    Attributes:
        env: The unwrapped env in its final state.
        info: The info of the last step.
        reward: The sum of the rewards, as the user's wrappers gave them.
        seconds: The time that the policy took.
        decisions: How often the policy was asked for an action.
        blocked_actions: How many illegal choices of a model were replaced by legal ones.
    """

    env: RoutingEnv
    info: dict[str, Any]
    reward: float
    seconds: float
    decisions: int
    blocked_actions: int


class Failure(NamedTuple):
    """The result of an episode in which the policy raised an error or ran out of time."""

    error: BaseException
    actions: list[int]


class _UsersEnv(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Wraps a user's env, so that its episodes end with the routing env's own final info.

    An action that the routing rules allow and that the user's mask bars counts as masked.
    """

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        self._barred = 0
        self._observation, info = self.env.reset(seed=seed)  # it was made with its instance
        return self._observation, info

    def step(self, action: Any) -> Any:
        inner = routing_env_in(self)
        is_barred = inner.action_masks() & ~allowed_actions(self.env, self._observation)
        taken = len(inner.actions)
        self._observation, reward, terminated, truncated, _ = self.env.step(action)
        if not makes_routes(inner.kind) and len(inner.actions) > taken:
            self._barred += int(is_barred[inner.actions[taken]])
        if not inner.view.has_ended:
            if terminated or truncated:
                raise InputError("a wrapper ended the episode while customers were still waiting")
            return self._observation, float(reward), False, False, {}
        info = inner.final_info() | {"barred_actions": self._barred}
        return self._observation, float(reward), True, False, info


def play_alone(
    item: WorkItem, episode: EpisodeSpec, env: RoutingEnv, first_plan: FirstPlan | None = None
) -> Outcome | Failure:
    """Play an episode in `env`, or in the user's env if the work item has one.

    A planner leaves its first plan in `first_plan`, or takes over the plan that is already there.
    """
    first_plan = first_plan or FirstPlan()
    if item.own_env is None:
        return _play(item, episode, env, first_plan)
    # The env is made anew each time, so that no wrapper remembers another episode.
    with contextlib.closing(item.own_env(instance=episode.instance, **item.env_options)) as own:
        return _play(item, episode, _UsersEnv(own), first_plan)


def _play(
    item: WorkItem, episode: EpisodeSpec, env: Any, first_plan: FirstPlan
) -> Outcome | Failure:
    inner = routing_env_in(env)
    inner.silence_warnings()  # the results count illegal actions
    observation, info = env.reset(seed=episode.scenario, options={"instance": episode.instance})
    seconds = first_plan.seconds  # an episode that takes over a plan is charged the plan's time
    total_reward, decisions, blocked, ended = 0.0, 0, 0, False
    try:
        with time_limit(item.timeout):
            began = working_time()  # a policy may plan as soon as it is made, or when it is reset
            policy = _make_policy(item, episode, env, first_plan)
            if hasattr(policy, "reset"):
                policy.reset()
            seconds += working_time() - began
            model = policy.policy if isinstance(policy, UnwrappedPolicy) else policy
            blocks_actions = isinstance(model, BlocksActions)
            while not ended:
                began = working_time()
                action = policy(observation)
                seconds += working_time() - began
                observation, reward, ended, _, info = env.step(action)
                total_reward += reward
                decisions += 1
                if blocks_actions:
                    blocked += sum(model.last_blocked)
    except (Exception, SystemExit, PolicyTimeout) as error:
        return Failure(error, inner.actions)
    seconds = getattr(policy, "stated_seconds", seconds)  # a given plan states its own time
    return Outcome(inner, info, total_reward, seconds, decisions, blocked)


def _make_policy(item: WorkItem, episode: EpisodeSpec, env: Any, first_plan: FirstPlan) -> Any:
    inner = routing_env_in(env)
    policy = item.factory.policy(inner.view, episode.policy_seed)
    if isinstance(policy, PlanningPolicy):
        policy.first_plan = first_plan
    if item.own_env:
        policy = adapt_to_wrappers(policy, env.env)
    if isinstance(policy, UnwrappedPolicy) and env.action_space != inner.action_space:
        raise InputError("a wrapper changes the actions, so vrpgym's own policies cannot act")
    return policy
