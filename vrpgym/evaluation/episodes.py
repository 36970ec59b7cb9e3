"""Running one policy's episodes: one by one, or side by side for a policy that takes batches."""

from typing import Any

import gymnasium

from ..analysis.rows import Row
from ..compiled import working_time
from ..envs import RoutingEnv
from ..envs.columns import columns_used_by
from ..envs.policy import FirstPlan, PlanningPolicy
from ..envs.wrapped import Unwrapping, allowed_actions, on_env, routing_env_in
from ..instances.model import Instance
from ..methods.dispatch import single_env
from ..support.errors import InputError
from .deadline import Overtime, deadline
from .rows import Episode, Unit, failed_row, finished_row, raised_row, trace_of, traceback_of


def run_unit(unit: Unit) -> list[Row]:
    by_shape: dict[object, list[Episode]] = {}
    for episode in unit.episodes:
        by_shape.setdefault(_shape(unit, episode.instance), []).append(episode)
    rows = [row for episodes in by_shape.values() for row in _run_alike(unit, episodes)]
    return sorted(rows, key=lambda row: row["episode"])


def make_env(kind: str, instance: Instance, options: dict[str, Any]) -> RoutingEnv:
    return single_env(kind, instance=instance, **options)


def _shape(unit: Unit, instance: Instance) -> object:
    """Instances of one shape have the same spaces, and can share an env."""
    laws = unit.env_options.get("observe_laws") and max(
        law.highest for law in instance.demand_laws or ()
    )
    columns = unit.env_options.get("compact") and columns_used_by([instance])
    return (
        instance.episode_nodes,
        instance.day and instance.vehicles,
        len(instance.fleet or ()),
        laws,
        columns,
    )


def _run_alike(unit: Unit, episodes: list[Episode]) -> list[Row]:
    """If a batch fails, its episodes run alone, so that only those at fault fail."""
    env, note = make_env(unit.kind, episodes[0].instance, unit.env_options), {}
    if len(episodes) > 1 and not unit.own_env:
        try:
            if outcomes := _side_by_side(unit, episodes, env):
                return [finished_row(unit, e, *o) for e, o in zip(episodes, outcomes, strict=True)]
        except Overtime:
            note = {"batch_error": f"over the time limit of {unit.timeout:g} s"}
        except _BatchError as failure:
            note = {"batch_error": str(failure)}
    plans: dict[tuple[Instance, int], FirstPlan] = {}
    rows = []
    for episode in episodes:
        first_plan = plans.setdefault((episode.instance, episode.policy_seed), FirstPlan())
        if unit.own_env:  # a new one each time, so that no wrapper remembers another episode
            with unit.own_env(instance=episode.instance, **unit.env_options) as own:
                rows.append(_alone(unit, episode, _Scoring(own), first_plan))
        else:
            rows.append(_alone(unit, episode, env, first_plan) | note)
    return rows


class _Scoring(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Around a user's env: sums its rewards, and counts the legal actions that its mask bars."""

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        self.reward, self.barred = 0.0, 0
        self._observation, info = self.env.reset(seed=seed)  # it was made with its instance
        return self._observation, info

    def step(self, action: Any) -> Any:
        inner = routing_env_in(self)
        is_barred = inner.action_masks() & ~allowed_actions(self.env, self._observation)
        taken = len(inner.actions)
        self._observation, reward, terminated, truncated, _ = self.env.step(action)
        self.reward += float(reward)
        if not inner.view.has_solver:
            self.barred += sum(int(is_barred[first]) for first in inner.actions[taken:][:1])
        if (terminated or truncated) and not inner.view.has_ended:
            raise InputError("a wrapper ended the episode while customers were still waiting")
        ended = inner.view.has_ended
        return self._observation, reward, ended, False, inner.final_info() if ended else {}


def _alone(unit: Unit, episode: Episode, outer: Any, first_plan: FirstPlan) -> Row:
    env = routing_env_in(outer)
    observation, info = outer.reset(seed=episode.scenario, options={"instance": episode.instance})
    # An episode that takes over a plan is charged the time that the plan took.
    seconds, ended, step = first_plan.seconds, False, outer.step
    try:
        policy = unit.maker.policy(env.view, episode.policy_seed)
        if isinstance(policy, PlanningPolicy):
            policy.first_plan = first_plan
        if unit.own_env:
            policy = on_env(policy, outer.env)
        if isinstance(policy, Unwrapping) and outer.action_space != env.action_space:
            raise InputError("a wrapper changes the actions, so vrpgym's own policies cannot act")
        with deadline(unit.timeout):
            if hasattr(policy, "reset"):
                seconds -= working_time()
                policy.reset()
                seconds += working_time()
            while not ended:
                began = working_time()
                action = policy(observation)
                seconds += working_time() - began
                observation, _, ended, _, info = step(action)
    except Overtime:
        return failed_row(unit, episode, f"over the time limit of {unit.timeout:g} s", env.actions)
    except (Exception, SystemExit) as error:
        return raised_row(unit, episode, error, env.actions)
    trace = trace_of(first_plan.trace) if episode.draw == 0 else {}
    row = finished_row(unit, episode, env, info, getattr(policy, "stated_seconds", seconds)) | trace
    if unit.own_env and not row["error"]:
        row |= {"reward": outer.reward, "masked_actions": row["masked_actions"] + outer.barred}
    return row


class _BatchError(Exception):
    """`act_on_batch` has raised, or has given no valid actions. The message is its traceback."""


def _side_by_side(
    unit: Unit, episodes: list[Episode], first_env: RoutingEnv
) -> list[tuple[RoutingEnv, dict[str, Any], float]]:
    """Each episode's env, last info and share of the time. Empty if the policy takes no batches."""
    first_env.reset(seed=episodes[0].scenario)
    try:
        policy = unit.maker.policy(first_env.view, episodes[0].policy_seed)
    except (Exception, SystemExit):  # it is made again for each episode, which then shows the error
        return []
    if not hasattr(policy, "act_on_batch"):
        return []
    envs = [first_env, *(make_env(unit.kind, e.instance, unit.env_options) for e in episodes[1:])]
    observations = [env.reset(seed=e.scenario)[0] for env, e in zip(envs, episodes, strict=True)]
    infos: dict[int, Any] = {}
    seconds = 0.0
    try:
        with deadline(unit.timeout and unit.timeout * len(envs)):
            if hasattr(policy, "reset"):
                policy.reset()
            while len(infos) < len(envs):
                began = working_time()
                actions = policy.act_on_batch(observations)
                seconds += working_time() - began
                if len(actions) != len(envs):
                    raise ValueError(f"{len(actions)} actions for {len(envs)} observations")
                for slot in set(range(len(envs))) - infos.keys():
                    observations[slot], _, ended, _, info = envs[slot].step(actions[slot])
                    if ended:
                        infos[slot] = info
    except (Exception, SystemExit) as error:
        raise _BatchError(traceback_of(error)) from None
    return [(env, infos[slot], seconds / len(envs)) for slot, env in enumerate(envs)]
