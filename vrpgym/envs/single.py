"""The single environment, which is the base class of every env."""

import copy
import operator
from collections.abc import Sequence
from typing import Any, Self

import gymnasium
import numpy as np
from numpy.typing import NDArray

from ..checker import check_episode
from ..checker.legs import LEG_FIELDS
from ..compiled.streams import as_seed
from ..core import batch as kernels
from ..instances.model import Instance
from ..instances.uncertainty.scenario import Scenario
from ..support.errors import ActionError, InputError, require_known
from . import layout
from .columns import Columns
from .config import EnvConfig
from .futures import redraw_future
from .illegal_actions import IllegalActionCounter
from .ragged import RaggedList
from .simulator import Simulator
from .view import View


class RoutingEnv(gymnasium.Env[Any, Any]):
    """A Gymnasium env that plays one routing episode at a time.

    Each kind of env is a subclass in `vrpgym.envs.kinds`, whose docstring describes its options,
    observation, actions and reward. `RoutingEnv("cvrp")` behaves exactly as `CVRPEnv()` does.

    Args:
        kind: The kind of env, such as "cvrp". A subclass supplies its own.
        render_mode: "rgb_array", "human" or "ansi".
        options: The env's options, such as `num_customers`, `instance` or `instances`.
    """

    kind = ""
    metadata = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self, kind: str | None = None, render_mode: str | None = None, **options: Any
    ) -> None:
        if render_mode is not None:
            require_known("render_mode", [render_mode], self.metadata["render_modes"])
        self.render_mode = render_mode
        config = EnvConfig(self.kind if kind is None else kind, options)
        self._attach(Simulator(config, 1, kernels.DISABLED))

    @classmethod
    def around(cls, simulator: Simulator, actions: Sequence[int] = ()) -> Self:
        """Return an env that continues a simulator's one episode, in which `actions` have been taken."""
        env = object.__new__(cls)
        env._attach(simulator)
        env._actions = list(actions)
        env._seed_wrappers()
        env.silence_warnings()
        return env

    def _attach(self, simulator: Simulator) -> None:
        config = simulator.config
        self.kind = config.kind
        self.action_space = layout.action_space(config)
        self.observation_space = layout.observation_space(config)
        self._simulator = simulator
        self._episode = self._simulator.episodes[0]
        self._has_tables = config.observe_distances or config.observe_laws
        self._actions: list[int] = []
        self._illegal_actions = IllegalActionCounter()
        self._window: Any = None

    def _seed_wrappers(self) -> None:
        """Let the random numbers that wrappers draw from a copy follow from the copy's future."""
        super().reset(seed=int(self._episode.reset_seed))

    def silence_warnings(self) -> None:
        """Never warn of illegal actions. This is for callers that report them in their own way."""
        self._illegal_actions.is_active = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode. `options` may give its `instance` and its `scenario`."""
        given_instance, scenario = self._simulator.read_options(options)
        if seed is not None:
            super().reset(seed=as_seed(seed))
        self._simulator.reset(0, seed, given_instance, scenario)
        self._actions = []
        self._begin()
        if self.render_mode == "human":
            self.render()
        return self.observe(), self._info()

    def _begin(self) -> None:
        """Bring a new episode to its first decision. Most envs are there already."""

    def _info(self) -> dict[str, Any]:
        return self._simulator.info(0)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Apply an action, and return the five values of a Gymnasium step. No episode is truncated."""
        simulator, batch = self._simulator, self._simulator.batch
        try:
            batch.actions[0] = node = operator.index(action)
        except (TypeError, OverflowError):
            raise ActionError(f"an action is one whole number in range, not {action!r}") from None
        ended = simulator.step(batch, 0, 1)
        if ended < 0:
            simulator.refuse(ended, [node])
        self._actions.append(node)
        if self.render_mode == "human":
            self.render()
        if ended:
            info = self.final_info()
            self._illegal_actions.add(info["masked_actions"], self._episode.log.stop_count)
        else:
            info = simulator.info(0)
        return self.observe(), batch.rewards.item(0), ended == 1, False, info

    def _move(self, action: int) -> float:
        """Take one step of the underlying problem, for an env that makes the routes itself."""
        batch = self._simulator.batch
        batch.actions[0] = action
        self._simulator.step(batch, 0, 1)
        self._actions.append(action)
        return float(batch.rewards[0])

    def replay(self, actions: list[int]) -> None:
        """Take the `actions` of an earlier episode."""
        for action in actions:
            self.step(action)

    def observe(self) -> Any:
        """Return a fresh copy of the current observation."""
        observation = self._simulator.observe(self._episode.buffers)
        return observation | self._simulator.tables(0) if self._has_tables else observation

    def final_info(self) -> dict[str, Any]:
        """Return the `info` of the step that has just ended the episode."""
        simulator = self._simulator
        totals = dict(
            zip(simulator.totals.dtype.names or (), simulator.totals.item(0), strict=True)
        )
        info = {key: totals[key] for key in simulator.info_keys}
        info["feasible"] = not (totals["extra_vehicles"] or totals["missed"])
        for key, (values,) in simulator.final_infos.lists().items():
            info[key] = None if values is None else RaggedList(values)
        return info

    def action_masks(self) -> NDArray[np.bool_]:
        """Return whether each action is legal. sb3-contrib's MaskablePPO calls this method."""
        return self._episode.buffers.mask.astype(bool)

    @property
    def node_columns(self) -> Columns:
        """The columns of `obs["nodes"]`, in order. With `compact=True`, unused columns are left out."""
        return self._simulator.config.columns

    @property
    def view(self) -> View:
        """A read-only view of what is known so far. A policy may read this, but not the env itself."""
        return View(self._simulator, 0, self._with_the_same_past)

    def _with_the_same_past(self, simulator: Simulator) -> Self:
        return self.around(simulator, self._actions)

    @property
    def instance(self) -> Instance:
        """The episode's whole instance. In the DVRP it can hold data that a policy must not see."""
        return self._simulator.instance(0)

    @property
    def scenario(self) -> Scenario:
        """The episode's scenario, with its future. It is for checking and replay, and not for a policy."""
        return self._simulator.scenario(0)

    @property
    def actions(self) -> list[int]:
        """The actions of this episode so far. In Dispatch and Assign, they are the routes' moves."""
        return list(self._actions)

    @property
    def legs(self) -> NDArray[np.void]:
        """The legs that have been driven, in the order in which the vehicles were sent.

        It is a structured array with the fields `vehicle`, `origin`, `target`, `left` and `arrived`.
        The checker works the legs out from the actions, so a step pays nothing for them.
        """
        if len(self.actions) < self._episode.state.steps:
            raise InputError("a copy from a native batch does not know its earlier actions")
        view = self.view
        padding = {"max_nodes": view.max_nodes, "max_vehicle_types": view.max_vehicle_types}
        episode = check_episode(
            self.instance, self.scenario, self.actions, tour=view.tour, **padding
        )
        return np.array(episode.legs, LEG_FIELDS)

    def planning_copy(self, seed: int) -> Self:
        """Return a copy with the same past and a newly drawn future, for a policy that looks ahead."""
        env = copy.deepcopy(self)
        env.render_mode = None
        env.silence_warnings()
        redraw_future(env._simulator, as_seed(seed))
        env._seed_wrappers()
        return env

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        from ..rendering import Scene, describe

        if self.render_mode == "ansi":
            return describe(Scene.of_env(self))
        from ..rendering.output import Window, to_pixels

        if self.render_mode == "rgb_array":
            return to_pixels(Scene.of_env(self))
        self._window = self._window or Window()
        self._window.show(Scene.of_env(self), 1 / self.metadata["render_fps"])
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_window": None}
