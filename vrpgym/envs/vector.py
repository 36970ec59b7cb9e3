"""The native vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ..compiled.streams import as_seed
from ..core import batch as kernels
from ..support.errors import ActionError, InputError, flag, require_known, unknown, whole
from . import layout
from .ragged import RaggedArray
from .setup import Setup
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
    """`num_envs` copies of a `RoutingEnv`, stepped and reset in one kernel call.

    It returns what `SyncVectorEnv` over single envs returns, in each autoreset mode.

    With `copy=False`, the observation's `nodes` is a read-only view that the next step overwrites.
    That spares a copy which takes about as long as the step itself.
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
            raise unknown("autoreset_mode", autoreset_mode, (m.value for m in _MODES)) from None
        self._copy = flag("copy", copy)
        setup = Setup(kind, options)
        self._simulator = Simulator(setup, num_envs, _MODES[mode])
        self.kind, self.num_envs = setup.kind, int(num_envs)
        self.metadata = {"autoreset_mode": mode, "render_modes": []}
        self.single_action_space = layout.action_space(setup)
        self.single_observation_space = layout.observation_space(setup)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._has_tables = setup.observe_distances or setup.observe_laws
        self._step_limit = (
            None if max_episode_steps is None else whole("max_episode_steps", max_episode_steps, 1)
        )
        self._resets_itself = bool(self._step_limit or setup.draw)  # and not in the kernel alone
        self._steps, self._was_over = np.zeros(num_envs, np.int64), np.zeros(num_envs, bool)
        threads = (
            1 if setup.restock or self._resets_itself else thread_count(self.num_envs, setup.nodes)
        )
        self._threads = ThreadChoice(threads) if threads > 1 else None
        self._same_step = mode == AutoresetMode.SAME_STEP
        self._everywhere, self._nowhere = np.ones(num_envs, bool), np.zeros(num_envs, bool)
        self._shape, self._begun = (self.num_envs,), False
        self._final_keys = [*self._simulator.info_keys, "feasible", "routes"]
        if setup.general:
            self._final_keys.append("vehicle_types")
        self._presence_keys = [f"_{key}" for key in self._final_keys]

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        seeds = self._seeds(seed)
        if options is not None and not isinstance(options, dict):
            raise InputError(f"reset's options must be a dict, not {options!r}")
        options = dict(options or {})
        require_known("reset option", options, ("instance", "instances", "scenario", "reset_mask"))
        chosen = np.array(options.pop("reset_mask", self._everywhere))
        if chosen.shape != self._shape or chosen.dtype != bool:
            raise InputError(f"reset_mask must be a bool array of shape {self._shape}")
        if not (self._begun or chosen.all()):
            raise InputError("the first reset must reset every env")
        starts = self._starts(options)
        for slot in np.flatnonzero(chosen).tolist():
            self._simulator.reset(slot, seeds[slot], *starts[slot])
        self._steps[chosen], self._was_over[chosen] = 0, False
        self._begun = True
        masked = np.zeros(self.num_envs, np.int64)
        return self._observe(), {"masked_actions": masked, "_masked_actions": chosen}

    def _starts(self, options: dict[str, Any]) -> list[tuple[Any, Any]]:
        """Each env's instance and scenario, where the options of `reset` give them."""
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
            return [whole("seed", seed) + slot for slot in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"a list of seeds needs one per env ({self.num_envs})")
        return [None if one is None else as_seed(one) for one in seed]

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        simulator, batch = self._simulator, self._simulator.batch
        actions = np.asarray(actions)
        if actions.shape != self._shape or actions.dtype.kind not in "iu":
            raise ActionError(
                f"actions must be whole numbers of shape {self._shape}, "
                f"not {actions.dtype} of shape {actions.shape}"
            )
        if not self._begun:
            raise ResetNeeded("no episode has begun: call reset() before step()")
        actions, nodes = actions.astype(np.int64), None
        if self._threads:
            live = simulator.arrays["nodes"]
            nodes = np.empty_like(live) if self._copy else None
            ended = step_in_threads(self._threads, batch, actions, live, nodes)
        else:
            ended = kernels.step(batch, actions, 0, self.num_envs)
        if ended < 0:
            simulator.refuse(ended, actions)
        info = self._report(batch.ended.nonzero()[0].tolist()) if ended else {}
        info["masked_actions"] = simulator.masked.copy()
        info["_masked_actions"] = self._everywhere.copy()
        truncated = self._finish_step(info) if self._resets_itself else self._nowhere.copy()
        return self._observe(nodes), batch.rewards.copy(), batch.ended.copy(), truncated, info

    def _finish_step(self, info: dict[str, Any]) -> NDArray[np.bool_]:
        """What the kernel leaves to Python: the user's generator, and the step limit."""
        simulator, ended = self._simulator, self._simulator.batch.ended
        restarted = ended if self._same_step else self._was_over
        for slot in np.flatnonzero(restarted).tolist() if simulator.setup.draw else ():
            simulator.redraw(slot)
        self._steps = np.where(self._was_over, 0, self._steps + 1)
        truncated = self._steps >= (self._step_limit or np.inf)
        for slot in np.flatnonzero(truncated & ~ended).tolist():
            if self._same_step:
                self._cut_off(slot, info)
            else:
                simulator.episodes[slot].done = True
        if self._same_step:
            self._steps[ended | truncated] = 0
        else:
            self._was_over = ended | truncated
        return truncated

    def _cut_off(self, slot: int, info: dict[str, Any]) -> None:
        """Reset in the same step, and keep the last observation and info as Gymnasium does."""
        simulator = self._simulator
        last = simulator.observe(simulator.episodes[slot].picture)
        if self._has_tables:
            last |= simulator.tables(slot)
        final = {"final_obs": last, "final_info": {"masked_actions": simulator.masked.item(slot)}}
        self._add_info(info, final, slot)
        simulator.reset(slot, None, None, None)
        info["masked_actions"][slot] = 0

    def _report(self, slots: list[int]) -> dict[str, Any]:
        """The last infos of the episodes in `slots`, in Gymnasium's batched form."""
        simulator, ended = self._simulator, self._simulator.batch.ended
        totals = simulator.final_totals()
        info: dict[str, Any] = {key: totals[key] for key in simulator.info_keys}
        info["feasible"] = ended > info["extra_vehicles"]
        routes = np.empty(self.num_envs, object)
        info["routes"] = routes.view(RaggedArray)
        for slot, its_routes in zip(slots, simulator.routes(), strict=True):
            routes[slot] = its_routes
        if simulator.setup.general:
            types = np.empty(self.num_envs, object)
            info["vehicle_types"] = types.view(RaggedArray)
            for slot in slots:
                types[slot] = simulator.vehicle_types(slot)
        presence = ended[None].repeat(len(self._presence_keys), 0)
        info.update(zip(self._presence_keys, presence, strict=True))
        if not self._same_step:
            return info
        last = np.empty(self.num_envs, object)
        for slot in slots:
            last[slot] = simulator.observe(simulator.episodes[slot].last_picture)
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
        if self._simulator.setup.restock:
            return arrays["flat"].copy()
        if not self._copy:
            nodes = arrays["nodes"].view()
            nodes.setflags(write=False)
        observation = {
            "action_mask": arrays["mask"].copy(),
            "clock": arrays["clock"].copy(),
            "nodes": arrays["nodes"].copy() if nodes is None else nodes,
            "vehicles": arrays["vehicles"].copy(),
        }
        if "types" in arrays:
            observation["vehicle_types"] = arrays["types"].copy()
        if self._has_tables:
            tables = [self._simulator.tables(slot) for slot in range(self.num_envs)]
            observation |= {key: np.stack([one[key] for one in tables]) for key in tables[0]}
        return observation

    def action_masks(self) -> NDArray[np.bool_]:
        return np.array(self._simulator.arrays["mask"], bool)

    def view(self, slot: int) -> View:
        """What is known so far in one env."""
        return View(self._simulator, whole("slot", slot, high=self.num_envs - 1), RoutingEnv.around)
