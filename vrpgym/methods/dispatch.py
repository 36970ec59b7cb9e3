"""The env `vrpgym/Dispatch-v0`. It is not in `envs`, because it finds its solver in the registry."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from ..core.state import WAITING
from ..envs import RoutingEnv
from ..envs.simulator import Simulator
from ..instances.uncertainty.waves import routing_instance
from ..support.errors import ActionError, InputError, check_int
from .assign import AssignEnv
from .registry import configure, find_method

_ITERATIONS = {"sisr": 10_000}  # any other solver has its own default


class DispatchEnv(RoutingEnv):
    """Dispatch: which requests leave now

    Requests come in through the day, and vehicles leave the depot at fixed times, called waves. The
    problem is the same as in `Waves-v0`, but a solver makes the routes. An episode has only a few
    steps, and each step asks which requests to send now and which to hold back.

    ## Options

    The options are those of `Waves-v0`, and two more.

    | Option | Default | Meaning |
    |---|---|---|
    | `solver` | `"sisr"` | The name of the solver that makes the routes of a wave. |
    | `solver_iterations` | 10,000 for `sisr` | The solver's budget for one wave. |

    This env spends its time in the solver, so it has no native batch. `gym.make_vec` gives
    Gymnasium's own vector env instead.

    ## Observation

    The observation is that of `Waves-v0`. Its `action_mask` marks the requests that are waiting.

    ## Actions

    An action has a 0 or 1 for each node, and a 1 sends that request with this wave. The requests
    that must leave are always added, and the entries of nodes that are not waiting are ignored. So
    every action is legal.

    ## Reward

    The reward is minus the length of the routes that the solver makes for the requests that leave.
    The solver's seed is fixed, so the cost of a wave depends on its requests alone. The episode ends
    after the last wave.
    """

    kind = "dispatch"

    def _attach(self, simulator: Simulator) -> None:
        super()._attach(simulator)
        self.action_space = spaces.MultiBinary(simulator.config.max_nodes)
        options = simulator.config.options
        method = find_method(options.get("solver", "sisr"), "vrptw", "solver")
        iterations = options.get("solver_iterations", _ITERATIONS.get(method.name))
        budget = {}
        if iterations is not None:
            budget["iterations"] = check_int("solver_iterations", iterations, 1)
        self._solver = configure(method, budget)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        episode, chosen = self._episode, np.asarray(action)
        if episode.done:
            raise ResetNeeded("no episode is under way: call reset() before step()")
        if chosen.shape != self.action_space.shape or not np.isin(chosen, (0, 1)).all():
            raise ActionError(
                f"an action is a 0 or 1 for each of {len(episode.state.status)} nodes"
            )
        is_waiting = episode.state.status == WAITING
        leaves = is_waiting & ((chosen == 1) | (episode.buffers.must_leave == 1))
        reward = 0.0
        for stops in self._routes(np.flatnonzero(leaves)):
            for stop in stops:
                # Where a matrix breaks the triangle inequality, the mask can be stricter than a solver.
                if not episode.state.mask[stop]:
                    reward += self._move(0)
                reward += self._move(stop)
            reward += self._move(0)
        if not episode.done:
            self._move(0)
        if self.render_mode == "human":
            self.render()
        info = self.final_info() if episode.done else {"masked_actions": 0}
        return self.observe(), reward, episode.done, False, info

    def _routes(self, requests: NDArray[np.int64]) -> list[list[int]]:
        """Return the solver's routes for these requests, without the depot."""
        if not len(requests):
            return []
        nodes, state = np.concatenate([[0], requests]), self._episode.state
        instance = routing_instance(self.instance, state.requests, nodes, state.time)
        routes = [
            nodes[route[1:-1]].tolist() for route in self._solver.solve(instance, 0, None).routes
        ]
        if sorted(stop for route in routes for stop in route) != requests.tolist():
            raise InputError("the env's solver did not serve each request of the wave once")
        return [route for route in routes if route]

    def replay(self, actions: list[int]) -> None:
        for node in actions:
            self._move(node)

    def observe(self) -> Any:
        observation = super().observe()
        observation["action_mask"][0] = 0
        return observation

    def action_masks(self) -> NDArray[np.bool_]:
        """Return the mask in sb3-contrib's form: for each node in turn, whether it may be 0 and may be 1."""
        waits = self._episode.state.status == WAITING
        return np.column_stack([self._episode.buffers.must_leave == 0, waits]).ravel()


def single_env(kind: str, **options: Any) -> RoutingEnv:
    """Return an env of any kind for vrpgym's own use, without wrappers and without warnings."""
    env_class = {DispatchEnv.kind: DispatchEnv, AssignEnv.kind: AssignEnv}.get(kind, RoutingEnv)
    env = env_class(kind, **options)
    env.silence_warnings()
    return env
