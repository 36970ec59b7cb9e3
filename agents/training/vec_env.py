"""An adapter from vrpgym's native batch of envs to the `VecEnv` of Stable-Baselines3."""

import time
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from vrpgym.compiled.streams import TRAINING, as_seed, derive_seed
from vrpgym.envs import RoutingVectorEnv
from vrpgym.support.errors import InputError


class RoutingVecEnv(VecEnv):
    """A Stable-Baselines3 `VecEnv` that steps all its envs in one compiled call.

    It provides action masks, and the episode statistics that a `Monitor` would add.

    Args:
        env: An env id, or its short name.
        num_envs: The number of envs in the batch.
        options: The env's options, as for `gym.make`. For instances of different scale,
            `normalize_reward=True` is a good choice.
    """

    def __init__(self, env: str, num_envs: int = 64, **options: Any) -> None:
        if callable(env):
            raise InputError(
                "a native batch cannot have your wrappers: "
                "give the function to Stable-Baselines3's make_vec_env instead"
            )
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
        """Set the seeds of the next reset. They are hashed, so nearby seeds share no instance."""
        indices = range(self.num_envs)
        self._seeds = [
            None if seed is None else derive_seed(as_seed(seed), TRAINING, i) for i in indices
        ]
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
        for index in np.flatnonzero(ended):
            last = info["final_info"]
            kept = (key for key in last if key[0] != "_" and last[f"_{key}"][index])
            infos[index] = {key: last[key][index] for key in kept}
            episode = {
                "r": self._returns[index],
                "l": self._lengths[index],
                "t": time.time() - self._began,
            }
            infos[index] |= {"terminal_observation": info["final_obs"][index], "episode": episode}
            infos[index]["TimeLimit.truncated"] = not terminated[index]
        self._returns[ended], self._lengths[ended] = 0, 0
        return observation, rewards.astype(np.float32), ended, infos

    def action_masks(self) -> np.ndarray:
        return self.batch.action_masks()

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"a native batch has no separate envs to call {method_name} on")
        return list(self.action_masks()[list(self._get_indices(indices))])

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.batch, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"a native batch has no separate envs to set {attr_name} on")

    def env_is_wrapped(
        self,
        wrapper_class: type[gymnasium.Wrapper[Any, Any, Any, Any]],
        indices: VecEnvIndices = None,
    ) -> list[bool]:
        """Report a `Monitor` and no other wrapper, because this class does a `Monitor`'s work."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def close(self) -> None:
        self.batch.close()
