"""The env `vrpgym/Assign-v0`. It is not in `envs`, because the planners' executor drives its routes."""

import functools
import operator
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from ..envs import RoutingEnv, View
from ..envs.assignment import Insertion, observation_space, write_observation
from ..envs.simulator import Simulator
from ..envs.view import EnvMaker
from ..support.errors import ActionError
from .registry import resolve

_EXECUTOR = "vrpgym.baselines.reference.assign_execution:AssignExecutor"
_cost_of = operator.attrgetter("cost")


class AssignView(View):
    """The view of the Assign env, which also shows the request and the routes."""

    def __init__(
        self, simulator: Simulator, make_env: EnvMaker, executor: Callable[[], Any]
    ) -> None:
        super().__init__(simulator, 0, make_env)
        self.__executor, self.__is_sorted = executor, simulator.config.sort_vehicles

    @property
    def request(self) -> int | None:
        """The customer whose request is to be assigned, or None if there is none."""
        request = self.__executor().next_request()
        return None if request < 0 else int(request)

    @property
    def routes(self) -> list[list[int]]:
        """The stops that each vehicle has yet to set out for."""
        return list(self.__executor().remaining_routes())

    @property
    def insertions(self) -> list[Insertion]:
        """The cheapest insertion of the request into each vehicle's route, in the order of the actions."""
        if (request := self.request) is None:
            return []
        found = self.__executor().insertions(request)
        return sorted(found, key=_cost_of) if self.__is_sorted else list(found)


class AssignEnv(RoutingEnv):
    """Assign: which vehicle takes a request

    Requests come in through the day, and each must at once be given to a vehicle or be rejected. The
    problem is the same as in `DSVRP-v0`, but the env makes the routes. It inserts each request where
    the request is cheapest in the chosen vehicle's route, and it drives the routes as the planners do.

    A step is one request, and those that are known beforehand come first. The observation is flat and
    every action is legal, so plain DQN and PPO need no mask.

    ## Options

    The options are those of `DSVRP-v0`, except for those that change its observation, and one more.

    | Option | Default | Meaning |
    |---|---|---|
    | `sort_vehicles` | `False` | List the vehicles by the cost of the insertion, and not by number. |

    The order holds for the observation and the actions alike, so action 0 is then the cheapest vehicle.

    This env has no native batch. `gym.make_vec` gives Gymnasium's own vector env instead.

    ## Observation

    The observation begins with the entries of `AssignColumn`. Times are shares of the day, and loads
    are shares of the largest capacity. Costs are multiples of the customers' mean prize, or of the
    map's width if there are no prizes.

    | Entry | Meaning |
    |---|---|
    | `REQUIRED`, `PRIZE` | Whether the request must be served, and otherwise the cost of rejecting it. |
    | `TIME`, `READY`, `DUE` | The time of day, and the times until the request's window opens and closes. |
    | `DEMAND`, `X`, `Y` | The request's mean demand and its place. |
    | `CALLS_LEFT` | The sum of the chances of the customers who may still call, per customer. |
    | `CALLS_NEARBY` | The sum of those chances, each times exp(-5 * its distance in map widths). |

    The entries of `AssignVehicleColumn` follow for each vehicle. They describe the vehicle's route as
    it would be with the request, and are all 0 if the request does not fit.

    | Entry | Meaning |
    |---|---|
    | `FITS` | 1 if the vehicle can take the request. |
    | `COST`, `EXTRA_COST` | The cost of the insertion, and its excess over the cheapest vehicle's. |
    | `SLACK` | The longest delay that makes no stop late, or minus the greatest lateness. |
    | `DISTANCE` | The distance to the request from where the vehicle is next free, in map widths. |
    | `END`, `GOODS` | The time until the last service ends, and the goods that are then left. |
    | `STOPS` | The number of other stops on the route, in units of customers per vehicle. |
    | `USED` | 1 if the vehicle has already left its depot once. |

    The view has the same in the instance's units, as `request`, `routes` and `insertions`. On a day
    without any request, the episode has one step, whose observation is all 0.

    ## Actions

    An action is a vehicle's number, and the last action rejects the request. Choosing a vehicle that
    the request does not fit into is a rejection too. A required request cannot be rejected, and then
    goes to the cheapest vehicle.

    A request stays with its vehicle, unless a rule stands in the way. If a required request fits
    nowhere, or a route can no longer keep its hard windows, `sisr` plans all routes again.

    ## Reward

    The reward is minus the rise in the day's expected cost, which is the cost so far plus the planned
    cost of the routes. A step thus pays for its insertion or rejection at once, and for any surprise
    until the next request. The rewards add up to minus the episode's cost, as in `DSVRP-v0`.
    """

    kind = "assign"

    def _attach(self, simulator: Simulator) -> None:
        super()._attach(simulator)
        vehicles = simulator.config.max_vehicles
        self.action_space = spaces.Discrete(vehicles + 1)
        self.observation_space = observation_space(vehicles)
        self._view = AssignView(simulator, self._with_the_same_past, self._present_executor)
        self._executor: Any = None
        self._is_under_way = False
        self._prepaid = 0.0  # the costs that rewards have covered before they arose
        # A day without requests is over at `reset`, and a copy of the simulator would lose its info.
        self._info_of_empty_day: dict[str, Any] | None = None

    @property
    def view(self) -> AssignView:
        return self._view

    def _present_executor(self) -> Any:
        if self._executor is None:
            raise ResetNeeded("no episode has begun: call reset() first")
        return self._executor

    def _with_the_same_past(self, simulator: Simulator) -> Self:
        env = super()._with_the_same_past(simulator)
        env._executor = self._executor.continued_in(env.view)
        env._is_under_way, env._prepaid = self._is_under_way, self._prepaid
        env._info_of_empty_day = self._info_of_empty_day
        return env

    def _begin(self) -> None:
        self._executor = _executor_class()(self._view)
        self._is_under_way, self._prepaid = True, 0.0
        self._drive_to_next_request()
        self._info_of_empty_day = super().final_info() if self._episode.done else None

    def final_info(self) -> dict[str, Any]:
        return dict(self._info_of_empty_day or super().final_info())

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if not self._is_under_way:
            raise ResetNeeded("no episode is under way: call reset() before step()")
        vehicle, episode = self._checked(action), self._episode
        if (request := self._view.request) is not None:
            self._assign(request, vehicle)
        self._drive_to_next_request()
        self._is_under_way = not episode.done
        planned = 0.0 if episode.done else self._executor.planned_cost() / episode.reward_unit
        reward, self._prepaid = self._prepaid - planned, planned
        if self.render_mode == "human":
            self.render()
        info = self.final_info() if episode.done else self._info()
        return self.observe(), reward, episode.done, False, info

    def _checked(self, action: Any) -> int:
        try:
            vehicle = operator.index(action)
        except TypeError:
            raise ActionError(f"an action is one whole number in range, not {action!r}") from None
        if not 0 <= vehicle <= self._simulator.config.max_vehicles:
            raise ActionError(
                f"action {vehicle} is outside 0..{self._simulator.config.max_vehicles}"
            )
        return vehicle

    def _assign(self, request: int, action: int) -> None:
        executor, insertions = self._executor, self._view.insertions
        if action < len(insertions) and insertions[action].cost < np.inf:
            executor.assign(request, insertions[action])
        elif not self._episode.state.must_serve[request]:
            executor.reject(request)
        elif (cheapest := min(insertions, key=_cost_of)).cost < np.inf:
            executor.assign(request, cheapest)
        else:
            executor.make_room_for(request)

    def _drive_to_next_request(self) -> None:
        executor = self._executor
        while not self._episode.done and executor.next_request() < 0:
            self._prepaid += self._move(executor.next_move())

    def replay(self, actions: list[int]) -> None:
        """Take the `actions` of an earlier episode, of which `reset` has already taken the first."""
        for move in actions[len(self._actions) :]:
            self._prepaid += self._move(move)
        self._executor, self._is_under_way = _executor_class()(self._view), not self._episode.done

    def _info(self) -> dict[str, Any]:
        return {"masked_actions": 0}

    def observe(self) -> Any:
        observation = np.zeros(self.observation_space.shape or (), np.float32)
        view = self._view
        if (request := view.request) is not None:
            write_observation(observation, view, self._episode.buffers, request, view.insertions)
        return observation

    def action_masks(self) -> NDArray[np.bool_]:
        """Return that every action is legal."""
        return np.ones(self._simulator.config.max_vehicles + 1, bool)


@functools.cache
def _executor_class() -> Any:
    return resolve(_EXECUTOR)
