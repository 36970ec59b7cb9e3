"""The native vector environment, which steps all of its sub-envs in one compiled call."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ..compiled.streams import as_seed
from ..core import batch as kernels
from ..support.env_ids import makes_routes
from ..support.errors import (
    ActionError,
    InputError,
    check_bool,
    check_int,
    require_known,
    unknown_name_error,
)
from . import layout
from .columns import Columns
from .config import EnvConfig
from .illegal_actions import IllegalActionCounter
from .simulator import Simulator
from .single import RoutingEnv
from .threads import ThreadChoice, step_in_threads, thread_count
from .view import View

_MODES = {
    AutoresetMode.NEXT_STEP: kernels.NEXT_STEP,
    AutoresetMode.SAME_STEP: kernels.SAME_STEP,
    AutoresetMode.DISABLED: kernels.DISABLED,
}


class RoutingVectorEnv(VectorEnv[Any, Any, Any]):
    """A batch of `num_envs` routing envs, which are stepped and reset in one kernel call.

    In each autoreset mode, it returns exactly what `SyncVectorEnv` over single envs would return.

    Args:
        kind: The kind of env, such as "cvrp".
        num_envs: The number of sub-envs.
        autoreset_mode: When a sub-env whose episode has ended is reset.
        render_mode: This must be None, because a native batch does not render.
        copy: If False, the observation's `nodes` is a read-only view that the next step overwrites.
            That saves a copy which takes longer than the step itself.
        max_episode_steps: The number of steps after which an episode is truncated.
        options: The options of the single env.
    """

    def __init__(
        self,
        kind: str,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        copy: bool = True,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError("a native batch does not render: use vectorization_mode='sync'")
        try:
            mode = AutoresetMode(autoreset_mode)
        except ValueError:
            raise unknown_name_error(
                "autoreset_mode", autoreset_mode, (m.value for m in _MODES)
            ) from None
        self._copy = check_bool("copy", copy)
        config = EnvConfig(kind, options)
        if makes_routes(config.kind):
            raise InputError(
                f"{config.kind.title()} has no native batch: use vectorization_mode='sync' or 'async'"
            )
        self._simulator = Simulator(config, num_envs, _MODES[mode])
        self.kind, self.num_envs = config.kind, int(num_envs)
        self.metadata = {"autoreset_mode": mode, "render_modes": []}
        self.single_action_space = layout.action_space(config)
        self.single_observation_space = layout.observation_space(config)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._has_tables = config.observe_distances or config.observe_laws
        self._step_limit = None
        if max_episode_steps is not None:
            self._step_limit = check_int("max_episode_steps", max_episode_steps, 1)
        self._resets_in_python = bool(self._step_limit or config.user_generator)
        self._steps = np.zeros(num_envs, np.int64)
        self._was_over = np.zeros(num_envs, bool)
        threads = 1
        if not (config.has_tour or self._resets_in_python):
            threads = thread_count(self.num_envs, config.max_nodes)
        self._threads = ThreadChoice(threads) if threads > 1 else None
        self._same_step = mode == AutoresetMode.SAME_STEP
        self._all_true = np.ones(num_envs, bool)
        self._all_false = np.zeros(num_envs, bool)
        self._shape = (self.num_envs,)
        self._begun = False
        self._illegal_actions = IllegalActionCounter()

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Begin new episodes. `options` may give `instance`, `instances`, `scenario` or `reset_mask`."""
        seeds = self._seeds(seed)
        if options is not None and not isinstance(options, dict):
            raise InputError(f"reset's options must be a dict, not {options!r}")
        options = dict(options or {})
        require_known("reset option", options, ("instance", "instances", "scenario", "reset_mask"))
        chosen = np.array(options.pop("reset_mask", self._all_true))
        if chosen.shape != self._shape or chosen.dtype != bool:
            raise InputError(f"reset_mask must be a bool array of shape {self._shape}")
        if not (self._begun or chosen.all()):
            raise InputError("the first reset must reset every env")
        starts = self._read_options(options)
        for slot in np.flatnonzero(chosen).tolist():
            self._simulator.reset(slot, seeds[slot], *starts[slot])
        self._steps[chosen] = 0
        self._was_over[chosen] = False
        self._begun = True
        masked = np.zeros(self.num_envs, np.int64)
        info = {"masked_actions": masked, "_masked_actions": chosen}
        if self._simulator.config.is_dsvrp:
            info |= {"vehicle": self._simulator.active_vehicles * chosen, "_vehicle": chosen.copy()}
        return self._observe(), info

    def _read_options(self, options: dict[str, Any]) -> list[tuple[Any, Any]]:
        """Return each slot's instance and scenario, or None where the options of `reset` give none."""
        if (instances := options.pop("instances", None)) is None:
            return [self._simulator.read_options(options)] * self.num_envs
        is_list = isinstance(instances, Sequence) and not isinstance(instances, str)
        if "instance" in options or not is_list or len(instances) != self.num_envs:
            raise InputError(f"give instance, or a list of {self.num_envs} instances: one per env")
        return [self._simulator.read_options(options | {"instance": one}) for one in instances]

    def _seeds(self, seed: object) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not isinstance(seed, Sequence | np.ndarray):
            return [check_int("seed", seed) + slot for slot in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"a list of seeds needs one per env ({self.num_envs})")
        return [None if one is None else as_seed(one) for one in seed]

    def step(self, actions: Any, out: Any = None) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """Apply one action in each sub-env.

        If `out` is given, the observation is written into its arrays, which must be shaped like an
        observation's. That saves a copy for a caller who stores observations in a buffer anyway.
        """
        simulator, batch = self._simulator, self._simulator.batch
        actions = np.asarray(actions)
        if actions.shape != self._shape or actions.dtype.kind not in "iu":
            raise ActionError(
                f"actions must be whole numbers of shape {self._shape}, "
                f"not {actions.dtype} of shape {actions.shape}"
            )
        if not self._begun:
            raise ResetNeeded("no episode has begun: call reset() before step()")
        if out is not None:
            self._require_like_an_observation(out)
        batch.actions[...] = actions
        nodes = None
        if self._threads:
            live = simulator.arrays["nodes"]
            nodes = np.empty_like(live) if self._copy and out is None else None
            ended = step_in_threads(self._threads, batch, live, nodes)
        else:
            ended = simulator.step(batch, 0, self.num_envs)
        if ended < 0:
            simulator.refuse(ended, actions)
        info = self._final_info() if ended else {}
        info["masked_actions"] = batch.masked_actions.copy()
        info["_masked_actions"] = self._all_true.copy()
        truncated = self._finish_step(info) if self._resets_in_python else self._all_false.copy()
        if simulator.config.is_dsvrp:
            info["vehicle"], info["_vehicle"] = (
                simulator.active_vehicles.copy(),
                self._all_true.copy(),
            )
        observation = self._observe(nodes) if out is None else self._observe_into(out)
        return observation, batch.rewards.copy(), batch.ended.copy(), truncated, info

    def _finish_step(self, info: dict[str, Any]) -> NDArray[np.bool_]:
        """Apply the user's generator and the step limit, which the kernel cannot. Returns `truncated`."""
        simulator, ended = self._simulator, self._simulator.batch.ended
        restarted = ended if self._same_step else self._was_over
        if simulator.config.user_generator:
            for slot in np.flatnonzero(restarted).tolist():
                simulator.redraw(slot)
        self._steps = np.where(self._was_over, 0, self._steps + 1)
        truncated = self._steps >= (self._step_limit or np.inf)
        for slot in np.flatnonzero(truncated & ~ended).tolist():
            if self._same_step:
                self._truncate(slot, info)
            else:
                simulator.episodes[slot].done = True
        if self._same_step:
            self._steps[ended | truncated] = 0
        else:
            self._was_over = ended | truncated
        return truncated

    def _truncate(self, slot: int, info: dict[str, Any]) -> None:
        """Reset a truncated slot in the same step, and keep its last observation and info in `info`."""
        simulator = self._simulator
        last = simulator.observe(simulator.episodes[slot].buffers)
        if self._has_tables:
            last |= simulator.tables(slot)
        self._add_info(info, {"final_obs": last, "final_info": simulator.info(slot)}, slot)
        simulator.reset(slot, None, None, None)
        info["masked_actions"][slot] = 0

    def _final_info(self) -> dict[str, Any]:
        """Return the last infos of the episodes that have ended, in Gymnasium's batched form."""
        simulator, ended = self._simulator, self._simulator.batch.ended
        info = simulator.final_infos.batched()
        self._illegal_actions.add(
            sum(info["masked_actions"].tolist()), simulator.final_infos.stop_count
        )
        if not self._same_step:
            return info
        last = np.empty(self.num_envs, object)
        for slot in ended.nonzero()[0].tolist():
            last[slot] = simulator.observe(simulator.episodes[slot].final_buffers)
            if self._has_tables:
                last[slot] |= simulator.tables(slot, of_last_episode=True)
        return {
            "final_obs": last,
            "_final_obs": ended.copy(),
            "final_info": info,
            "_final_info": ended.copy(),
        }

    def _observe(self, nodes: Any = None) -> Any:
        arrays = self._simulator.arrays
        if self._simulator.config.has_tour:
            return arrays["flat"].copy()
        if not self._copy:
            nodes = arrays["nodes"].view()
            nodes.setflags(write=False)
        observation = {}
        for key, field in self._simulator.fields.items():
            is_ready = key == "nodes" and nodes is not None
            observation[key] = nodes if is_ready else arrays[field].copy()
        return observation | self._tables() if self._has_tables else observation

    def observe(self) -> Any:
        """Return the current observation of all envs, as `step` gave it."""
        return self._observe()

    def _tables(self) -> dict[str, Any]:
        tables = [self._simulator.tables(slot) for slot in range(self.num_envs)]
        return {key: np.stack([one[key] for one in tables]) for key in tables[0]}

    def _require_like_an_observation(self, out: Any) -> None:
        space: Any = self.observation_space
        wanted = {"out": space} if self._simulator.config.has_tour else space.spaces
        given = out if isinstance(out, dict) else {"out": out}
        for key, part in wanted.items():
            array = given.get(key)
            is_writable = isinstance(array, np.ndarray) and array.flags.writeable
            if not is_writable or array.shape != part.shape or array.dtype != part.dtype:  # type: ignore[union-attr]
                raise InputError(f"out needs {key}: a writable {part.dtype} array of {part.shape}")

    def _observe_into(self, out: Any) -> Any:
        arrays = self._simulator.arrays
        if self._simulator.config.has_tour:
            out[...] = arrays["flat"]
        for key, field in self._simulator.fields.items():
            out[key][...] = arrays[field]
        if self._has_tables:
            for key, table in self._tables().items():
                out[key][...] = table
        return out

    @property
    def node_columns(self) -> Columns:
        """The columns of `obs["nodes"]`, in order. With `compact=True`, unused columns are left out."""
        return self._simulator.config.columns

    def action_masks(self) -> NDArray[np.bool_]:
        """Return whether each action is legal, with a row for each sub-env."""
        return np.array(self._simulator.arrays["mask"], bool)

    def view(self, slot: int) -> View:
        """Return a read-only view of what is known so far in one sub-env."""
        return View(
            self._simulator, check_int("slot", slot, high=self.num_envs - 1), RoutingEnv.around
        )
