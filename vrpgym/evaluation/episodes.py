"""Running one policy's episodes: one by one, or side by side for a policy that takes batches."""

from typing import Any

from ..analysis.rows import Row
from ..compiled import working_time
from ..envs import RoutingEnv
from ..envs.policy import FirstPlan, PlanningPolicy
from ..instances.model import Instance
from .deadline import Overtime, deadline
from .rows import Episode, Unit, failed_row, finished_row, raised_row, trace_of, traceback_of


def run_unit(unit: Unit) -> list[Row]:
    by_shape: dict[object, list[Episode]] = {}
    for episode in unit.episodes:
        by_shape.setdefault(_shape(unit, episode.instance), []).append(episode)
    rows = [row for episodes in by_shape.values() for row in _run_alike(unit, episodes)]
    return sorted(rows, key=lambda row: row["episode"])


def make_env(kind: str, instance: Instance, options: dict[str, Any]) -> RoutingEnv:
    return RoutingEnv(kind, instance=instance, **options)


def _shape(unit: Unit, instance: Instance) -> object:
    """Instances of one shape have the same spaces, and can share an env."""
    laws = unit.env_options.get("observe_laws") and max(
        law.highest for law in instance.demand_laws or ()
    )
    return instance.num_nodes, instance.day and instance.vehicles, len(instance.fleet or ()), laws


def _run_alike(unit: Unit, episodes: list[Episode]) -> list[Row]:
    """If a batch fails, its episodes run alone, so that only those at fault fail."""
    env, note = make_env(unit.kind, episodes[0].instance, unit.env_options), {}
    if len(episodes) > 1:
        try:
            if outcomes := _side_by_side(unit, episodes, env):
                return [finished_row(unit, e, *o) for e, o in zip(episodes, outcomes, strict=True)]
        except Overtime:
            note = {"batch_error": f"over the time limit of {unit.timeout:g} s"}
        except _BatchError as failure:
            note = {"batch_error": str(failure)}
    plans: dict[tuple[Instance, int], FirstPlan] = {}
    return [
        _alone(unit, e, env, plans.setdefault((e.instance, e.policy_seed), FirstPlan())) | note
        for e in episodes
    ]


def _alone(unit: Unit, episode: Episode, env: RoutingEnv, first_plan: FirstPlan) -> Row:
    observation, info = env.reset(seed=episode.scenario, options={"instance": episode.instance})
    # An episode that takes over a plan is charged the time that the plan took.
    seconds, ended, step = first_plan.seconds, False, env.step
    try:
        policy = unit.maker.policy(env.view, episode.policy_seed)
        if isinstance(policy, PlanningPolicy):
            policy.first_plan = first_plan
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
    return finished_row(unit, episode, env, info, seconds) | trace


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
