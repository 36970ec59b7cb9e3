"""The scene, which is an episode so far in the form that pictures and text need."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..checker import EpisodeCheck, check_episode
from ..checker.routes import Visit
from ..instances.model import Instance
from ..instances.model.geometry import Array
from ..instances.model.problems import DSVRP
from ..instances.uncertainty.scenario import Scenario
from ..support.text import printable


class RenderedEnv(Protocol):
    """The attributes of an env that a scene reads."""

    @property
    def instance(self) -> Instance: ...

    @property
    def scenario(self) -> Scenario: ...

    @property
    def actions(self) -> list[int]: ...

    @property
    def view(self) -> Any: ...


@dataclass(frozen=True)
class Scene:
    """An episode after some actions. Everything else is derived from the checker's replay of them."""

    instance: Instance
    scenario: Scenario
    actions: Sequence[int]
    tour: Sequence[int] | None = None
    max_nodes: int | None = None
    max_vehicle_types: int | None = None

    @classmethod
    def of_env(cls, env: RenderedEnv) -> "Scene":
        view = env.view
        return cls(
            env.instance,
            env.scenario,
            env.actions,
            view.tour,
            view.max_nodes,
            view.max_vehicle_types,
        )

    @cached_property
    def episode(self) -> EpisodeCheck:
        return check_episode(
            self.instance,
            self.scenario,
            self.actions,
            tour=self.tour,
            max_nodes=self.max_nodes,
            max_vehicle_types=self.max_vehicle_types,
        )

    @cached_property
    def unreleased(self) -> set[int]:
        """The requests that have not been released. A picture must not give their times away."""
        releases = self.scenario.release_times
        if releases is None or self.episode.finished:
            return set()
        return {node for node, time in enumerate(releases) if time > self.episode.time}

    @property
    def without_call(self) -> list[int]:
        """The customers who did not call. Only a finished episode may tell."""
        if (releases := self.scenario.release_times) is None or not self.episode.finished:
            return []
        return list(np.flatnonzero(releases == np.inf).tolist())

    @property
    def positions(self) -> Array:
        """The positions of the episode's nodes. With waves, these are the requests that have come in."""
        if self.scenario.places is None:
            return self.instance.positions
        places = np.delete(self.scenario.places, sorted(self.unreleased))
        return np.take(self.instance.positions, places.astype(int), 0)

    @property
    def waiting(self) -> list[int]:
        """The customers that are known and not served."""
        gone = self.unreleased.union(*self.episode.routes, self.without_call)
        return [c for c in range(self.instance.num_depots, len(self.positions)) if c not in gone]

    @property
    def boundaries(self) -> list[float]:
        """The times at which requests are released."""
        instance, waves = self.instance, self.instance.waves
        if instance.time_windows is None:
            return []
        opening, closing = instance.time_windows[0]
        if waves and waves.length:
            return [opening + (wave + 1) * waves.length for wave in instance.wave_numbers]
        return list(np.linspace(0, closing, instance.day.slices + 1)) if instance.day else []

    @property
    def vehicles(self) -> list[tuple[str, list[list[Visit]]]]:
        """Each vehicle's name and trips. With stochastic demand, a depot has one vehicle for all trips."""
        if self.instance.day or not self.instance.stochastic:
            noun = "vehicle" if self.instance.day else "route"
            names = [f"{noun} {number + 1}" for number in range(len(self.episode.visits))]
            if self.instance.problem == DSVRP:  # as `info["vehicle"]` numbers them
                names = [f"vehicle {number}" for number in self.vehicle_numbers]
            for number, vehicle_type in enumerate(self.episode.vehicle_types or ()):
                names[number] += f" (type {vehicle_type})"
            for number, wave in enumerate(self.episode.waves or ()):
                names[number] += f" (wave {wave})"
            return [
                (name, [visits]) for name, visits in zip(names, self.episode.visits, strict=True)
            ]
        by_depot: dict[str, list[list[Visit]]] = {}
        for visits in self.episode.visits:
            by_depot.setdefault(f"vehicle of depot {visits[0].node}", []).append(visits)
        return list(by_depot.items())

    @property
    def vehicle_numbers(self) -> list[int]:
        """The numbers of the fleet's vehicles that have left their depots."""
        return sorted({leg.vehicle for leg in (*self.episode.legs, *self.episode.legs_under_way)})

    @property
    def colour_indices(self) -> list[int]:
        """The colour of each of `vehicles`. With waves, the vehicles of one wave share a colour."""
        if self.instance.day:  # so that a vehicle has the same colour in every episode
            return self.vehicle_numbers
        if self.episode.waves is None:
            return list(range(len(self.vehicles)))
        return [self.instance.wave_numbers.index(wave) for wave in self.episode.waves]

    @property
    def vehicle_positions(self) -> list[tuple[int, Array]]:
        """The colour and last stop of each vehicle under way, or else of the vehicle about to leave."""
        if self.episode.finished:
            return []
        stops = [
            (colour_index, trips[-1][-1].node)
            for colour_index, (_, trips) in zip(self.colour_indices, self.vehicles, strict=True)
        ]
        under_way = [
            (colour_index, node) for colour_index, node in stops if node >= self.instance.num_depots
        ]
        if not under_way:
            same = [
                colour_index
                for colour_index, node in stops
                if self.instance.stochastic and node == self.episode.depot
            ]
            under_way = [([*same, len(stops)][0], self.episode.depot)]
        return [(colour_index, self.positions[node]) for colour_index, node in under_way]

    @property
    def problem(self) -> str:
        return self.instance.problem if self.tour is None else "restock"

    @property
    def unserved_label(self) -> str:
        if self.episode.finished:
            return "left out"
        return "not served" if self.episode.unserved else "waiting"

    @property
    def capacities(self) -> list[float]:
        """The capacity of each of `vehicles`."""
        if fleet := self.instance.fleet:
            return [fleet[index].capacity for index in self.episode.vehicle_types or ()]
        return [self.instance.capacity] * len(self.vehicles)

    @property
    def headline(self) -> str:
        """The episode's cost and its other totals, in one line."""
        episode, instance = self.episode, self.instance
        parts = [f"cost {episode.cost:.5g}{'' if episode.finished else ' so far'}"]
        if instance.stochastic:
            parts += [f"failures {episode.failures}", f"restocks {episode.restocks}"]
        if instance.dynamic and not episode.finished:
            parts.append(f"time {episode.time:.5g}")
        if instance.day is not None:
            parts.append(f"lateness {episode.lateness:.4g}")
        if instance.waves and not episode.finished:
            parts.append(f"wave {instance.wave_numbers[self.boundaries.index(episode.time)]}")
        if instance.fleet:
            parts.append(f"fixed costs {episode.fixed_costs:.4g}")
        if instance.prizes is not None and episode.finished:
            parts.append(f"lost prizes {episode.lost_prizes:.4g}")
        if episode.unserved:
            parts.append(f"unserved {episode.unserved}")
        if episode.extra_vehicles:
            parts.append(f"extra vehicles {episode.extra_vehicles}")
        if episode.masked_actions:
            parts.append(f"masked actions {episode.masked_actions}")
        return ", ".join(parts)

    @property
    def name(self) -> str:
        """The instance's name. Until the episode ends it lacks the seed, which would reveal the future."""
        name = printable(self.instance.name)
        return name if self.episode.finished else name.partition("-seed")[0]


def describe(scene: Scene) -> str:
    """Return the scene as text, for the `ansi` render mode."""
    lines = [f"{scene.name} ({scene.problem}), step {len(scene.actions)}: {scene.headline}"]
    for name, trips in scene.vehicles:
        visits = [trips[0][0], *(visit for trip in trips for visit in trip[1:])]
        lines.append(f"{name}: {' '.join(map(_describe_visit, visits))}")
    if scene.waiting:
        lines.append(f"{scene.unserved_label}: {' '.join(map(str, scene.waiting))}")
    if scene.unreleased and not scene.instance.waves:  # with waves, even their number is unknown
        lines.append(f"not released yet: {len(scene.unreleased)}")
    return "\n".join(lines) + "\n"


def _describe_visit(visit: Visit) -> str:
    failure = "(failure)" if visit.failures else ""
    late = "(late)" if visit.late else ""
    return f"{visit.node}{failure}{late}"
