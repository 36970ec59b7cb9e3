"""The envs of a whole fleet in PettingZoo's form, with an agent for each vehicle."""

import warnings
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv

from ..support.errors import InputError
from .wrapped import routing_env_in

DISPATCHER = "dispatcher_0"
_RESET_OPTIONS = ("instance", "scenario")


class FleetEnv(AECEnv):  # type: ignore[misc]
    """An adapter that gives each decision of a Gymnasium env to the agent whose turn it is.

    All agents get every reward, and all stay until the episode ends.

    Attributes:
        gymnasium_env: The env that is played. Give it to `make_policy` and to `vrpgym.plot`.
    """

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        super().__init__()
        self.gymnasium_env, self._inner = env, routing_env_in(env)
        self._view = self._inner.view
        self.render_mode = env.render_mode
        self.metadata = {
            **env.metadata,
            "name": f"{self._inner.kind}_v0",
            "is_parallelizable": False,
        }
        assert isinstance(env.observation_space, spaces.Dict)
        parts = dict(env.observation_space.spaces)
        mask = parts.pop("action_mask")
        self._space = spaces.Dict(parts)
        self.state_space = spaces.flatten_space(self._space)
        vehicles = (parts["vehicles"].shape or (0,))[0]
        self.possible_agents = _agents(vehicles, self._view.answers_requests)
        self._observation_space = spaces.Dict(observation=self._space, action_mask=mask)
        # Each agent samples its actions from a space of its own, so that it can be seeded alone.
        actions = spaces.flatdim(mask)
        self._action_spaces = {agent: spaces.Discrete(actions) for agent in self.possible_agents}

    def observation_space(self, agent: str) -> spaces.Dict:
        return self._observation_space

    def action_space(self, agent: str) -> "spaces.Discrete[Any]":
        return self._action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Begin an episode. `options` may give its `instance` and its `scenario`."""
        known = {key: value for key, value in (options or {}).items() if key in _RESET_OPTIONS}
        if unknown := [key for key in options or {} if key not in known]:
            # PettingZoo requires that any option is accepted.
            warnings.warn(f"reset ignores the unknown options {unknown}", stacklevel=2)
        _, info = self.gymnasium_env.reset(seed=seed, options=known)
        day = self._view.instance.day
        self.agents = _agents(self._view.state.fleet.size, bool(day and day.answer))
        if not set(self.agents) <= set(self.possible_agents):
            raise InputError("this instance needs a dispatcher: make the env with answer=True")
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self._share(0.0, False, False, info)

    def step(self, action: Any) -> None:
        agent = self.agent_selection
        if self.terminations[agent] or self.truncations[agent]:
            self._was_dead_step(action)
            return
        _, reward, terminated, truncated, info = self.gymnasium_env.step(action)
        self._cumulative_rewards[agent] = 0.0
        self._share(float(reward), terminated, truncated, info)

    def _share(
        self, reward: float, terminated: bool, truncated: bool, info: dict[str, Any]
    ) -> None:
        """Tell every agent the outcome of a step, and select the agent that decides next."""
        self.rewards = dict.fromkeys(self.agents, reward)
        self.terminations = dict.fromkeys(self.agents, terminated)
        self.truncations = dict.fromkeys(self.agents, truncated)
        self.infos = {agent: dict(info) for agent in self.agents}
        self._accumulate_rewards()
        self._is_over = terminated or truncated
        vehicle = 0 if self._is_over else self._view.state.fleet.active
        self.agent_selection = DISPATCHER if vehicle < 0 else f"vehicle_{vehicle}"

    def observe(self, agent: str) -> dict[str, Any]:
        """Return the Gymnasium env's observation. An agent whose turn it is not has no legal action."""
        observation = self._inner.observe()
        mask = observation.pop("action_mask")
        may_act = agent == self.agent_selection or self._is_over
        return {"observation": observation, "action_mask": mask if may_act else np.zeros_like(mask)}

    def state(self) -> Any:
        """Return the observation as one vector, for a centralised critic."""
        return spaces.flatten(self._space, self._inner.observe())

    def render(self) -> Any:
        return self.gymnasium_env.render()

    def close(self) -> None:
        self.gymnasium_env.close()


def _agents(vehicles: int, has_dispatcher: bool) -> list[str]:
    return [f"vehicle_{number}" for number in range(vehicles)] + [DISPATCHER] * has_dispatcher
