"""The scenario: one draw of everything that is not known beforehand."""

import hashlib
import math
import numbers
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..compiled import Floats, Record, inline, kernel
from ..compiled.streams import SCENARIO, Random, as_seed, restart, uniform
from ..support.errors import InputError
from ..support.limits import MAX_STOCHASTIC_LOAD
from .geometry import Array
from .model import Instance
from .packed import Laws, Problem, pack
from .precision import DOUBLE
from .validation import frozen, per_node, windows_of

_PURPOSES = 2**16  # more than there are, so that no family of futures meets another's stream


@dataclass(frozen=True, eq=False, init=False)
class Scenario:
    """What happens in one episode. Arrays run over all nodes.

    Attributes:
        demands: Stochastic problems: the demand met at each customer.
        release_times: DVRP: when each request arrives. It is released at the next slice boundary.
        time_windows: DVRP: the requests' windows, if they differ from the instance's.
        drawn_for: What a drawn scenario knows of its instance, so that another can refuse it.
    """

    demands: Array | None
    release_times: Array | None
    time_windows: Array | None
    drawn_for: str | None = None

    def __init__(
        self,
        demands: ArrayLike | None = None,
        release_times: ArrayLike | None = None,
        time_windows: ArrayLike | None = None,
    ) -> None:
        given = {"demands": demands, "release_times": release_times, "time_windows": time_windows}
        for name, values in given.items():
            try:
                self.__dict__[name] = None if values is None else frozen(np.array(values, float))
            except (TypeError, ValueError):
                raise InputError(f"a scenario's {name} must be an array of numbers") from None


class Future(Record):
    """A scenario as the kernels read it."""

    demand: Floats
    release: Floats  # always a slice boundary
    ready: Floats
    due: Floats
    random: Random


def empty_future(nodes: int) -> Future:
    demand, release, ready, due = np.zeros((4, nodes))
    return Future(demand=demand, release=release, ready=ready, due=due, random=Random())


def draw_scenario(instance: Instance, seed: int = 0) -> Scenario:
    """The scenario that `env.reset(seed=seed)` meets on `instance`."""
    future = empty_future(instance.num_nodes)
    draw_future(pack(instance), np.uint64(as_seed(seed)), future)
    return scenario_of(instance, future)


def scenario_of(instance: Instance, future: Future) -> Scenario:
    nodes = instance.num_nodes
    if instance.stochastic:
        scenario = Scenario(demands=future.demand[:nodes])
    elif instance.day:
        windows = np.column_stack([future.ready[:nodes], future.due[:nodes]])
        scenario = Scenario(release_times=future.release[:nodes], time_windows=windows)
    else:
        return Scenario()
    scenario.__dict__["drawn_for"] = _identity(instance)
    return scenario


def resolve_scenario(instance: Instance, scenario: Scenario | int | None) -> Scenario:
    """A scenario, given as itself or as its seed, checked against `instance` and filled in."""
    if scenario is None:
        if not _is_certain(instance):
            raise InputError(f"this {instance.problem} needs a scenario: a Scenario or its seed")
        scenario = 0
    if isinstance(scenario, numbers.Integral):
        return draw_scenario(instance, int(scenario))
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario or a seed, not {scenario!r}")
    dynamic = instance.day is not None
    needed = "demands" if instance.stochastic else "release_times" if dynamic else None
    for name in ("demands", "release_times", "time_windows"):
        given = getattr(scenario, name) is not None
        if name == needed and not given:
            raise InputError(f"a scenario of a {instance.problem} needs {name}")
        if given and name != needed and not (dynamic and name == "time_windows"):
            raise InputError(f"a scenario of a {instance.problem} has no place for {name}")
    if needed is None:
        return scenario
    if scenario.drawn_for not in (None, _identity(instance)):
        raise InputError(
            f"this scenario was drawn for another instance than {instance.name}. To use its "
            f"values all the same, give Scenario({needed}=scenario.{needed})"
        )
    values = per_node(needed, getattr(scenario, needed), instance.num_nodes, instance.num_depots)
    if dynamic:
        return _resolve_requests(instance, values, scenario.time_windows)
    if np.any(values % 1) or values.max() > 2 * MAX_STOCHASTIC_LOAD:
        raise InputError(
            f"a scenario's demands must be whole and at most {2 * MAX_STOCHASTIC_LOAD}"
        )
    return Scenario(demands=values)


def _identity(instance: Instance) -> str:
    """Of the customers that a scenario is about. Capacity, fleet and prices may change under it."""
    parts = [instance.demands, np.array([law.std for law in instance.demand_laws or ()])]
    if instance.time_windows is not None:
        parts.append(instance.time_windows.ravel())
    if instance.coordinates is not None:
        parts.append(instance.coordinates.ravel())
    return hashlib.sha256(np.concatenate(parts).tobytes()).hexdigest()[:16]


def _is_certain(instance: Instance) -> bool:
    if (day := instance.day) is None:
        return not instance.stochastic
    return not day.draw_windows and (instance.arrival_times is not None or day.arrivals == "even")


def _resolve_requests(instance: Instance, arrivals: Array, windows: Array | None) -> Scenario:
    assert instance.day is not None and instance.time_windows is not None
    windows = instance.time_windows if windows is None else windows_of(windows, len(arrivals))
    horizon = float(instance.time_windows[0, 1])
    if np.any(windows[0] != instance.time_windows[0]):
        raise InputError("a scenario cannot change the depot's window")
    if arrivals.max() > horizon * (1 + DOUBLE):
        raise InputError(
            f"a request arrives at {arrivals.max():g}, after the day's end {horizon:g}"
        )
    releases = [release_time(arrival, horizon, instance.day.slices) for arrival in arrivals]
    return Scenario(release_times=releases, time_windows=windows)


def load_future(future: Future, scenario: Scenario) -> None:
    """Overwrite `future` with a resolved scenario."""
    if scenario.demands is not None:
        future.demand[: len(scenario.demands)] = scenario.demands
    if scenario.release_times is not None and scenario.time_windows is not None:
        nodes = len(scenario.release_times)
        future.release[:nodes] = scenario.release_times
        future.ready[:nodes], future.due[:nodes] = scenario.time_windows.T


@inline
def boundary(index: int, horizon: float, slices: int) -> float:
    """When the `index`-th slice ends."""
    return horizon * index / slices


@kernel
def release_time(arrival: float, horizon: float, slices: int) -> float:
    index = math.ceil(arrival / horizon * slices * (1 - DOUBLE))
    return boundary(min(index, slices), horizon, slices)


@inline
def draw_demand(laws: Laws, law: int, random: Random) -> int:
    chance = uniform(random)
    for value in range(laws.count[law] - 1):
        chance -= laws.probability[law, value]
        if chance < 0:
            return int(laws.lowest[law]) + value
    return int(laws.lowest[law] + laws.count[law]) - 1


@inline
def draw_window(random: Random, arrival: float, horizon: float) -> tuple[float, float]:
    """A window of 10-30% of the day, which opens after `arrival` and, if it can, closes by 85%."""
    width = (0.1 + 0.2 * uniform(random)) * horizon
    ready = arrival + uniform(random) * max(0.85 * horizon - width - arrival, 0.0)
    return ready, ready + width


@kernel
def draw_future(problem: Problem, seed: np.uint64, future: Future) -> None:
    """Each customer has a stream of its own, so no draw depends on another or on the visits."""
    purpose = SCENARIO + _PURPOSES * problem.future_stream
    if problem.stochastic:
        for node in range(problem.nodes):
            restart(future.random, seed, purpose, node)
            future.demand[node] = draw_demand(problem.laws, problem.law[node], future.random)
    if not problem.dynamic:
        return
    calendar, horizon = problem.calendar, problem.due[0]
    for node in range(problem.nodes):
        restart(future.random, seed, purpose, node)
        arrival = 0.0
        if len(calendar.arrival):
            arrival = calendar.arrival[node]
        elif node >= calendar.first_dynamic:
            # Given their number, the arrivals of a Poisson process are independent and uniform.
            share = 1.0 - uniform(future.random)
            if calendar.even:
                callers = problem.nodes - calendar.first_dynamic
                share = (node - calendar.first_dynamic + 1) / callers
            arrival = share * calendar.cutoff * horizon
        release = future.release[node] = release_time(arrival, horizon, calendar.slices)
        future.ready[node], future.due[node] = problem.ready[node], problem.due[node]
        if calendar.draw_windows and arrival > 0:
            future.ready[node], future.due[node] = draw_window(future.random, release, horizon)
