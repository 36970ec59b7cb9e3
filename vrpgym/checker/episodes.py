"""An episode's actions, replayed by the rules in docs/environments.md."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..instances.model import Instance
from ..instances.scenario import Scenario, resolve_scenario
from ..instances.solution import Route
from ..support.errors import InputError, whole
from .facts import Facts, Visit


@dataclass
class EpisodeCheck:
    """What an episode came to. The fields mean what they do in an env's last `info`.

    Attributes:
        finished: Whether the actions reach the episode's end.
        time: DVRP: when the next vehicle is free.
        visits: Per route, each arrival with its time and load.
    """

    cost: float = 0.0
    distance: float = 0.0
    lateness: float = 0.0
    flow_time: float = 0.0
    penalties: float = 0.0
    failures: int = 0
    restocks: int = 0
    extra_vehicles: int = 0
    masked_actions: int = 0
    finished: bool = False
    time: float = 0.0
    visits: list[list[Visit]] = field(default_factory=list)

    @property
    def routes(self) -> list[Route]:
        return [[visit.node for visit in route] for route in self.visits]

    @property
    def violations(self) -> list[str]:
        unfinished = ["the episode is not finished"] * (not self.finished)
        return unfinished + [f"{self.extra_vehicles} vehicles beyond the fleet"] * bool(
            self.extra_vehicles
        )

    @property
    def feasible(self) -> bool:
        return not self.violations


def check_episode(
    instance: Instance,
    scenario: Scenario | int | None,
    actions: Iterable[int],
    *,
    tour: Sequence[int] | None = None,
) -> EpisodeCheck:
    """Replay `actions`. A masked one is replaced and penalised, as in the env.

    Args:
        instance: The episode's.
        scenario: The episode's, or its seed. None where nothing is uncertain.
        actions: Those given to `step`.
        tour: For a Restock episode, its customers in the order of their visits.
    """
    facts, future = Facts(instance), resolve_scenario(instance, scenario)
    replay = _Day(facts, future) if instance.day else _Routes(facts, future)
    if tour is not None and not (
        instance.stochastic and sorted(tour) == list(range(1, facts.nodes)) == list(facts.customers)
    ):
        raise InputError("a tour is for a vrpsd, and names every customer once")
    for step, given in enumerate(actions):
        action = whole("an action", given, high=facts.nodes - 1 if tour is None else 1)
        if replay.result.finished:
            raise InputError(f"the episode ends after {step} actions, and more were given")
        if tour is None:
            replay.act(action)
            continue
        for node in [0] * bool(action and step) + [tour[step]] + [0] * (step == len(tour) - 1):
            replay.act(node)
    return replay.close()


class _Replay:
    def __init__(self, facts: Facts, future: Scenario) -> None:
        self.facts, self.future, self.result = facts, future, EpisodeCheck()
        self.unserved = set(facts.customers)

    def is_legal(self, node: int) -> bool:
        raise NotImplementedError

    def move(self, node: int) -> None:
        raise NotImplementedError

    def act(self, node: int) -> None:
        if not self.is_legal(node):
            node = next(filter(self.is_legal, range(self.facts.nodes)))
            self.result.masked_actions += 1
            self.penalise()
        self.move(node)

    def penalise(self) -> None:
        self.result.penalties += self.facts.penalty()
        self.result.cost += self.facts.penalty()

    def close(self) -> EpisodeCheck:
        return self.result


class _Routes(_Replay):
    """One vehicle at a time."""

    def __init__(self, facts: Facts, future: Scenario) -> None:
        super().__init__(facts, future)
        self.route, self.handed_over, self.sent = [0], False, [0] * facts.depots

    def _fits(self, route: Route, customer: int) -> bool:
        return self.facts.instance.stochastic or not self.facts.faults([*route, customer, route[0]])

    def is_legal(self, node: int) -> bool:
        if node >= self.facts.depots:
            return node in self.unserved and self._fits(self.route, node)
        if len(self.route) > 1:
            return node == self.route[0]
        is_new = not self.handed_over and node != self.route[0]
        return is_new and any(self._fits([node], customer) for customer in self.unserved)

    def move(self, node: int) -> None:
        facts, result = self.facts, self.result
        self.handed_over = len(self.route) == 1 and node < facts.depots
        if not self.handed_over:
            if len(self.route) == 1:
                self._depart(self.route[0])
            length = facts.distance(self.route[-1], node)
            demand = 0 if self.future.demands is None else int(self.future.demands[node])
            result.distance += length
            result.cost += facts.price(length, demand)
            self._arrive(node, length, demand)
        self.route = [node] if node < facts.depots else [*self.route, node]
        self.unserved.discard(node)
        result.finished = node < facts.depots and not self.unserved

    def _depart(self, depot: int) -> None:
        instance, result = self.facts.instance, self.result
        self.sent[depot] += 1
        result.restocks += instance.stochastic and self.sent[depot] > 1
        result.visits.append([Visit(depot, load=instance.capacity)])
        if instance.vehicles and self.sent[depot] > instance.vehicles[depot]:
            result.extra_vehicles += 1
            self.penalise()

    def _arrive(self, node: int, length: float, demand: int) -> None:
        result, last = self.result, self.result.visits[-1][-1]
        visit = Visit(node, last.end + length, last.end + length, last.load - demand)
        if visit.load < 0:
            visit.failures, detour, price = self.facts.failure(
                self.route[0], node, int(-visit.load)
            )
            visit.load += visit.failures * self.facts.capacity
            visit.end += detour
            result.failures += 1
            result.distance += detour
            result.cost += price
        result.visits[-1].append(visit)

    def close(self) -> EpisodeCheck:
        if not self.facts.instance.stochastic:
            self.result.visits = [self.facts.drive(route) for route in self.result.routes]
        return self.result


@dataclass
class _Vehicle:
    visits: list[Visit]
    free_at: float = 0.0
    delivered: float = 0.0
    retired: bool = False

    @property
    def node(self) -> int:
        return self.visits[-1].node


class _Day(_Replay):
    """A fleet that moves at once."""

    def __init__(self, facts: Facts, future: Scenario) -> None:
        super().__init__(facts, future)
        day, size = facts.instance.day, facts.instance.vehicles
        assert day and size and future.release_times is not None and future.time_windows is not None
        self.day, self.release = day, future.release_times.tolist()
        self.windows = future.time_windows.tolist()
        self.boundaries = [self.windows[0][1] * k / day.slices for k in range(1, day.slices + 1)]
        self.fleet = [_Vehicle([Visit(0, load=facts.capacity)]) for _ in range(size[0])]

    def _on_duty(self) -> list[_Vehicle]:
        return [vehicle for vehicle in self.fleet if not vehicle.retired]

    def _active(self) -> _Vehicle:
        return min(self._on_duty(), key=lambda vehicle: vehicle.free_at)

    def is_legal(self, node: int) -> bool:
        vehicle, facts = self._active(), self.facts
        if node == vehicle.node:
            may_retire = node == 0 and (len(self._on_duty()) > 1 or not self.unserved)
            return vehicle.free_at < self.boundaries[-1] or may_retire
        known = node in self.unserved and self.release[node] <= vehicle.free_at
        return node == 0 or (known and not facts.overloads(vehicle.delivered + facts.demand[node]))

    def move(self, node: int) -> None:
        vehicle = self._active()
        if node != vehicle.node:
            self._drive(vehicle, node)
        elif ahead := [time for time in self.boundaries if time > vehicle.free_at]:
            vehicle.free_at = ahead[0]
        else:
            vehicle.retired = True
        self.result.finished = not self.unserved and not any(one.node for one in self.fleet)

    def _drive(self, vehicle: _Vehicle, node: int) -> None:
        facts, result, (ready, due) = self.facts, self.result, self.windows[node]
        result.restocks += vehicle.node == 0 and len(vehicle.visits) > 1
        length = facts.distance(vehicle.node, node)
        start = max(vehicle.free_at + length, ready)
        vehicle.free_at, late = start + facts.service[node], max(start - due, 0.0)
        vehicle.delivered = vehicle.delivered + facts.demand[node] if node else 0.0
        flow = vehicle.free_at - self.release[node] if node else 0.0
        vehicle.visits.append(
            Visit(node, start, vehicle.free_at, facts.capacity - vehicle.delivered, late)
        )
        self.unserved.discard(node)
        result.distance += length
        result.lateness += late
        result.flow_time += flow
        result.cost += length + self.day.lateness_weight * late + self.day.flow_weight * flow

    def close(self) -> EpisodeCheck:
        self.result.time = min((vehicle.free_at for vehicle in self._on_duty()), default=0.0)
        self.result.visits = [vehicle.visits for vehicle in self.fleet if len(vehicle.visits) > 1]
        return self.result
