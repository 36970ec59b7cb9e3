"""The view, which is all that a policy may know of an env."""

from collections.abc import Callable, Sequence
from typing import Any

import gymnasium

from ..compiled.streams import as_seed
from ..core.state import State
from ..instances.model import Instance
from ..instances.packed import ProblemData, pack
from ..instances.uncertainty.requests import shows_windows_early
from ..instances.uncertainty.scenario import Scenario
from ..instances.uncertainty.sources import known_instance
from ..instances.uncertainty.waves import unpack_requests
from ..support.env_ids import assigns_requests, has_solver
from .futures import StateHistory, redraw_future
from .simulator import Simulator

EnvMaker = Callable[[Simulator], gymnasium.Env[Any, Any]]


class View:
    """A live, read-only view of one env. It shows what is known so far, and nothing of the future.

    Attributes:
        kind: The kind of env, such as "cvrp".
        has_tour: Whether the order of the visits is given, as in the Restock env.
        has_solver: Whether the env plans the routes itself, so that an action only says which requests
            leave, as in the Dispatch env.
        assigns_requests: Whether an action gives a request to a vehicle, as in the Assign env.
        node_columns: The columns of the observation's `nodes`.
        features: The features that the env's own instances have. They are known before `reset`.
        max_nodes: The number of rows of the observation's `nodes`.
        max_vehicle_types: The number of vehicle types that the env has room for. In VRP-v0, action
            `max_nodes + t` takes a vehicle of type t, and `max_nodes + max_vehicle_types` ends the episode.
    """

    def __init__(self, simulator: Simulator, slot: int, make_env: EnvMaker) -> None:
        config = simulator.config
        self.kind = config.kind
        self.has_tour = config.has_tour
        self.has_solver = has_solver(config.kind)
        self.assigns_requests = assigns_requests(config.kind)
        self.features = config.features
        self.node_columns = config.columns
        self.max_nodes = config.max_nodes
        self.max_vehicle_types = config.max_vehicle_types
        self.__simulator = simulator
        self.__slot = slot
        self.__make_env = make_env
        self.__known: tuple[object, Instance] | None = None

    @property
    def state(self) -> State:
        """The state of the vehicles and the customers. `copy.deepcopy` gives a writable copy of it."""
        return self.__simulator.episodes[self.__slot].state.read_only

    @property
    def episode(self) -> int:
        """The number of the current episode, by which a policy can tell that a new one has begun."""
        return self.__simulator.episodes[self.__slot].number

    @property
    def has_ended(self) -> bool:
        return bool(self.__simulator.episodes[self.__slot].done)

    @property
    def sizes(self) -> set[tuple[int, float]]:
        """The numbers of customers and the capacities of the env's own instances, even before `reset`."""
        return {(instance.num_customers, instance.capacity) for instance in self.__own_instances()}

    @property
    def answers_requests(self) -> bool:
        """Whether any of the env's own instances has requests to accept or reject, even before `reset`."""
        return any(instance.day and instance.day.answer for instance in self.__own_instances())

    def __own_instances(self) -> Sequence[Instance]:
        config = self.__simulator.config
        return [config.generator.template] if config.generator else config.pool

    @property
    def instance(self) -> Instance:
        """The instance without its hidden data. An unreleased request's window is the whole day.

        With waves, it is the city from which requests are drawn. A seed that fixes the requests is left out.
        """
        moment = self.episode, self.__releases()
        if self.__known is None or self.__known[0] != moment:
            instance = self.__simulator.instance(self.__slot)
            self.__known = moment, known_instance(instance, StateHistory(self.state))
        return self.__known[1]

    def __releases(self) -> int:
        """A number that changes whenever a release has changed what is known of the instance."""
        config = self.__simulator.config
        if not config.is_dsvrp:
            return self.state.slice if config.has_day else 0
        day = self.__simulator.problem(self.__slot).day
        return 0 if shows_windows_early(day) else self.state.unreleased

    @property
    def problem(self) -> ProblemData:
        """The view's `instance` in the packed form that kernels read."""
        problem = self.__simulator.problem(self.__slot)
        has_spare_room = len(problem.x) > problem.nodes  # for a variant with more depots
        hides_something = problem.dynamic or "waves" in self.features
        return (pack(self.instance) if hides_something or has_spare_room else problem).read_only

    @property
    def requests(self) -> Scenario | None:
        """The requests that the waves have brought so far. `state.status` tells which of them wait."""
        if "waves" not in self.features:
            return None
        return unpack_requests(self.instance, self.state.requests)

    @property
    def tour(self) -> list[int] | None:
        """The Restock env's customers in the order of their visits, or None in any other env."""
        if not self.has_tour:
            return None
        stops = self.__simulator.episodes[self.__slot].tour.stops
        return list(stops[: self.problem.nodes - 1].tolist())

    def draw_scenario(self, seed: int) -> Scenario:
        """Draw a scenario that agrees with everything that has happened so far."""
        return self.__copy(seed).scenario(0).unlabelled()

    def planning_copy(self, seed: int) -> Any:
        """Return a single env in the current state, whose future is `draw_scenario(seed)`.

        The copy holds no instance but the view's, so not even its `reset` can reach the true future.
        """
        return self.__make_env(self.__copy(seed))

    def __copy(self, seed: int) -> Simulator:
        simulator = self.__simulator.copy_of(self.__slot, self.instance)
        redraw_future(simulator, as_seed(seed))
        return simulator
