"""A Stable-Baselines3 `VecEnv` over the native batch."""

import time
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from vrpgym.compiled.streams import TRAINING, as_seed, derive
from vrpgym.envs import RoutingVectorEnv
from vrpgym.support.errors import InputError


class RoutingVecEnv(VecEnv):
    """`num_envs` episodes in one kernel call, with masks and `Monitor`'s episode statistics.

    Args:
        env: An env id, or its short name.
        num_envs: The size of the batch.
        options: Those of `gym.make`. `normalize_reward=True` suits mixed instances.
    """

    def __init__(self, env: str, num_envs: int = 64, **options: Any) -> None:
        if options.get("copy") is False:
            raise InputError("copy=False would overwrite what Stable-Baselines3 has yet to store")
        self.batch = RoutingVectorEnv(env, num_envs, AutoresetMode.SAME_STEP, **options)
        self.render_mode = None
        super().__init__(
            num_envs, self.batch.single_observation_space, self.batch.single_action_space
        )
        self._actions, self._lengths = np.zeros((2, num_envs), np.int64)
        self._returns, self._began = np.zeros(num_envs), time.time()

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Seeds are hashed, so that runs with neighbouring seeds share no instance."""
        slots = range(self.num_envs)
        self._seeds = [None if seed is None else derive(as_seed(seed), TRAINING, i) for i in slots]
        return self._seeds

    def reset(self) -> Any:
        if any(options != self._options[0] for options in self._options):
            raise InputError("a native batch takes the same reset options for every env")
        observation, _ = self.batch.reset(seed=self._seeds, options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        self._returns[:], self._lengths[:] = 0, 0
        return observation

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observation, rewards, terminated, truncated, info = self.batch.step(self._actions)
        ended = terminated | truncated
        self._returns += rewards
        self._lengths += 1
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for slot in np.flatnonzero(ended):
            last = info["final_info"]
            kept = (key for key in last if key[0] != "_" and last[f"_{key}"][slot])
            infos[slot] = {key: last[key][slot] for key in kept}
            episode = {
                "r": self._returns[slot],
                "l": self._lengths[slot],
                "t": time.time() - self._began,
            }
            infos[slot] |= {"terminal_observation": info["final_obs"][slot], "episode": episode}
            infos[slot]["TimeLimit.truncated"] = not terminated[slot]
        self._returns[ended], self._lengths[ended] = 0, 0
        return observation, rewards.astype(np.float32), ended, infos

    def action_masks(self) -> np.ndarray:
        return self.batch.action_masks()

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"a native batch has no env per slot to call {method_name} on")
        return list(self.action_masks()[list(self._get_indices(indices))])

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.batch, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"a native batch has no env per slot to set {attr_name} on")

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        """It does a `Monitor`'s work, so SB3 is told that it has one."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def close(self) -> None:
        self.batch.close()
