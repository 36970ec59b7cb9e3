"""The base class of the policies for waves, and the dispatch rules that sample no futures."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from vrpgym.compiled import Floats, working_time
from vrpgym.envs import View
from vrpgym.envs.policy import Policy
from vrpgym.methods.registry import configure, find_method
from vrpgym.support.errors import InputError

from ..planning.planner import Planner
from ..planning.waves import (
    Nodes,
    RoutedRequests,
    WaveExecutor,
    must_leave,
    routed_now,
    waiting_requests,
)
from ..reference.sisr import Sisr
from ..search.parameters import Count, NonNegative, Positive, ValidatedParameters

_LEAST_SHARE = 0.02  # of a wave's time is left for its routes, even if choosing ran late
_CHOOSING_SHARE, _CHOOSING_ITERATIONS = 0.3, 10  # of a wave's time; per request that waits


def inner_planner(solver: Any, parameters: dict[str, Any], env_name: str) -> Planner:
    """Return a planner, given a method's name or a planner such as a user's colony."""
    if isinstance(solver, Planner):
        return dataclasses.replace(solver, **parameters)
    planner = configure(find_method(solver, env_name, "solver"), parameters)
    if not isinstance(planner, Planner):
        raise InputError(f"solver must be a planner, such as sisr or acs, and {solver} is none")
    return planner


@dataclass(frozen=True, kw_only=True)
class Dispatcher(ValidatedParameters):
    """A policy for waves. Subclasses implement `choose`, which returns the requests that leave.

    Attributes:
        time_limit: The seconds for one wave, in which to choose and, in Waves-v0, to route.
        iterations: The iterations for a wave's routes. Without any limit, the solver's default
            applies.
        patience: The patience of each search, as for a planner.
        episode_time_limit: Seconds for a day, which its waves share evenly.
        solver: The planner that routes, by name or as an object.
        solver_parameters: The parameters of `solver`.
    """

    time_limit: Positive | None = None
    iterations: Count | None = None
    patience: Count | None = None
    episode_time_limit: Positive | None = None
    solver: Any = "sisr"
    solver_parameters: dict[str, Any] = field(default_factory=dict)

    def choose(self, view: View, seed: int) -> Nodes:
        raise NotImplementedError

    def planner(self) -> Planner:
        planner = inner_planner(self.solver, self.solver_parameters, "waves")
        planner = dataclasses.replace(planner, patience=self.patience or planner.patience)
        if self.time_limit is None and self.iterations is None:
            return planner
        return dataclasses.replace(planner, time_limit=self.time_limit, iterations=self.iterations)

    def for_each_of(self, waves: int) -> Self:
        """Return a copy whose `time_limit` is one wave's part of `episode_time_limit`."""
        if self.episode_time_limit is None:
            return self
        share = self.episode_time_limit / waves
        return dataclasses.replace(self, time_limit=min(share, self.time_limit or share))

    def policy(self, view: View, seed: int) -> Policy:
        return _Dispatching(self, view, seed)


class _Dispatching(WaveExecutor):
    def __init__(self, dispatcher: Dispatcher, view: View, seed: int) -> None:
        self.dispatcher = dispatcher
        super().__init__(dispatcher.planner(), view, seed)

    def choose(self) -> Nodes:
        began = working_time()
        dispatcher = self.dispatcher.for_each_of(len(self.view.instance.wave_numbers))
        chosen = dispatcher.choose(self.view, self.seed)
        if limit := dispatcher.time_limit:
            left = max(limit - (working_time() - began), _LEAST_SHARE * limit)
            self.planner = dataclasses.replace(dispatcher.planner(), time_limit=left)
        return chosen


@dataclass(frozen=True, kw_only=True)
class Greedy(Dispatcher):
    """A policy that sends every request with the wave that brings it."""

    def choose(self, view: View, seed: int) -> Nodes:
        return waiting_requests(view)


@dataclass(frozen=True, kw_only=True)
class Lazy(Dispatcher):
    """A policy that lets every request wait for as long as it can."""

    def choose(self, view: View, seed: int) -> Nodes:
        waiting = waiting_requests(view)
        return waiting[must_leave(view, waiting)]


@dataclass(frozen=True, kw_only=True)
class DispatchInsertion(Dispatcher):
    """Send the requests that must leave, and any other that can be inserted with a short detour.

    Attributes:
        detour: The longest detour, as a share of the mean distance between depot and requests.
    """

    detour: NonNegative = 0.35

    def choose(self, view: View, seed: int) -> Nodes:
        waiting = waiting_requests(view)
        required = must_leave(view, waiting)
        if required.all() or not required.any():
            return waiting[required]
        places = view.state.requests.place[waiting]
        limit = self.detour * view.instance.lengths([0], places).mean()
        sisr = Sisr(
            time_limit=self.time_limit and _CHOOSING_SHARE * self.time_limit,
            iterations=_CHOOSING_ITERATIONS * len(waiting),
        )
        return worth_sending(view, waiting, np.where(required, np.inf, limit), sisr, seed)


def worth_sending(view: View, requests: Nodes, prizes: Floats, sisr: Sisr, seed: int) -> Nodes:
    """Return the requests whose prizes pay for their detours on this wave's routes."""
    requests, prizes = requests[prizes > 0], prizes[prizes > 0]
    if np.isinf(prizes).all():
        return requests
    wave = routed_now(view, requests).replace(problem="vrp", prizes=prizes)
    routes = sisr.solve(wave, seed, None).routes
    return RoutedRequests.of([requests[np.array(r[1:-1]) - 1] for r in routes if len(r) > 2])
