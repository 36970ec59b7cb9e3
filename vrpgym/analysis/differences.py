"""What sets two episodes on one scenario apart: the parts of their costs, and their decisions."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..checker import EpisodeCheck
from ..checker.plain_instance import PlainInstance
from ..core.dsvrp.mask import DsvrpAction
from ..envs import RoutingEnv
from ..instances.model import Instance
from ..instances.model.problems import DSVRP
from ..rendering import Scene

_LISTED_REQUESTS = 12


def cost_parts(instance: Instance, episode: EpisodeCheck) -> dict[str, float]:
    """Return the parts of an episode's cost, each with its weight, so that they add up to the cost."""
    day = instance.day
    parts = {
        "failures": _cost_of_failures(instance, episode),
        "fixed costs": episode.fixed_costs,
        "lost prizes": episode.lost_prizes,
        "penalties": episode.penalties,
    }
    if day is not None:
        lateness = day.lateness_weight * episode.lateness + day.late_cost * episode.late_arrivals
        parts = {"lateness": lateness, "flow time": day.flow_weight * episode.flow_time} | parts
    rest = "driving and overtime" if day is not None and day.overtime_cost else "driving"
    return {rest: episode.cost - sum(parts.values())} | parts


def _cost_of_failures(instance: Instance, episode: EpisodeCheck) -> float:
    """Return what the failures cost, with the round trips to the depot that they forced."""
    plain, total = PlainInstance(instance), 0.0
    for route, visits in enumerate(episode.visits):
        depot = visits[0].node
        for visit in (visit for visit in visits if visit.failures):
            if instance.day is None:
                shortfall = visit.failures * instance.capacity - visit.load
                total += plain.failure(depot, visit.node, int(shortfall))[2]
                continue
            vehicle = plain.types[episode.vehicle_types[route] if episode.vehicle_types else depot]
            length = plain.road_length(visit.node, depot) + plain.road_length(depot, visit.node)
            rate = vehicle.distance_cost * instance.day.distance_weight
            total += instance.failure_cost + visit.failures * length * rate
    return total


class Divergence(NamedTuple):
    """The first decision at which two episodes differ. Until then, they are the same.

    Attributes:
        decision: The number of the decision, counted from 1.
        situation: The state in which it was made, in words.
        choices: What each policy chose, in words.
        time: The time of the decision, if the instance has a clock.
        node: The node that the decision is about: where the vehicle stands, or the request.
        targets: The node that each policy drove to, or None if it did not drive.
    """

    decision: int
    situation: str
    choices: tuple[str, ...]
    time: float | None = None
    node: int | None = None
    targets: tuple[int | None, ...] = (None, None)


def first_divergence(
    first: Scene, second: Scene, env_after: Callable[[list[int]], RoutingEnv]
) -> Divergence | None:
    """Return the first decision at which the episodes differ, or None if they are the same.

    `env_after` returns the episodes' env after it has taken some actions.
    """
    pairs = enumerate(zip(first.actions, second.actions, strict=False))
    if (step := next((step for step, (a, b) in pairs if a != b), None)) is None:
        return None
    env = env_after(list(first.actions[:step]))
    state = env.view.state
    if env.view.has_solver:
        return _first_other_wave(first, second)
    if env.view.assigns_requests and (divergence := _first_other_vehicle(first, second)):
        return divergence
    choices, targets = zip(
        *(_choice(env, one.actions[step]) for one in (first, second)), strict=True
    )
    time = None if env.instance.time_windows is None else state.time
    when = "" if time is None else f" at time {time:.4g}"
    if env.instance.problem == DSVRP and state.asked >= 0:
        situation = f"request {state.asked} must be answered{when}"
        return Divergence(step + 1, situation, choices, time, state.asked, targets)
    vehicle = "the vehicle"
    if env.instance.day:
        vehicle = f"vehicle {state.fleet.active}"
    capacity = (
        env.instance.fleet[state.type].capacity if env.instance.fleet else first.instance.capacity
    )
    room = f"{capacity - state.peak_load:.4g} of its capacity of {capacity:.4g} left"
    situation = f"{vehicle} is at {_name_of(env, state.node)}{when}, with {room}"
    return Divergence(step + 1, situation, choices, time, state.node, targets)


def _name_of(env: RoutingEnv, node: int) -> str:
    if node >= env.instance.num_depots:
        return f"customer {node}"
    return "the depot" if env.instance.num_depots == 1 else f"depot {node}"


def _choice(env: RoutingEnv, action: int) -> tuple[str, int | None]:
    """Return what an action does in the env's present state, and the node that it drives to."""
    view, state, instance = env.view, env.view.state, env.instance
    if view.tour is not None:
        stop = view.tour[state.steps]
        if action:
            return f"restocks before customer {stop}", 0
        return f"drives on to customer {stop}", stop
    if not state.mask[action]:
        return f"takes the illegal action {action}", None
    extra = action - view.max_nodes
    if instance.problem == DSVRP and extra in (DsvrpAction.ACCEPT, DsvrpAction.REJECT):
        return f"{DsvrpAction(extra).name.lower()}s it", None
    if instance.day and (extra >= 0 or action == state.node):
        return "waits" if state.slice < instance.day.slices else "ends its shift", None
    if extra == view.max_vehicle_types:
        return "leaves out the remaining customers", None
    if extra >= 0:
        return f"takes a vehicle of type {extra}", None
    if max(action, state.node) < instance.num_depots:
        return (
            "sends no more with this wave" if instance.waves else f"changes to depot {action}",
            None,
        )
    return f"drives to {_name_of(env, action)}", action


def _first_other_vehicle(*scenes: Scene) -> Divergence | None:
    """Return the divergence in the Assign env, whose decisions are requests and not moves."""
    instance, releases = scenes[0].instance, scenes[0].scenario.release_times
    assert releases is not None and instance.day is not None
    prizes = instance.prizes if instance.day.answer else None
    requests = sorted(
        (releases[node], prizes is not None and math.isfinite(prizes[node]), node)
        for node in range(instance.num_depots, instance.num_nodes)
    )
    served = [{leg.target: leg.vehicle for leg in scene.episode.legs} for scene in scenes]
    for decision, (time, _, request) in enumerate(requests, 1):
        if served[0].get(request) != served[1].get(request):
            choices = tuple(
                f"gives it to vehicle {by[request]}" if request in by else "leaves it unserved"
                for by in served
            )
            situation = f"request {request} is released at time {time:.4g}"
            return Divergence(decision, situation, choices, float(time), request)
    return None


def _first_other_wave(*scenes: Scene) -> Divergence | None:
    """Return the divergence in the Dispatch env, whose decisions are waves and not moves."""
    instance = scenes[0].instance
    for index, wave in enumerate(instance.wave_numbers):
        ours, theirs = (_sent_with(wave, scene.episode) for scene in scenes)
        if ours != theirs:
            choices = _dispatch(ours, theirs), _dispatch(theirs, ours)
            return Divergence(
                index + 1, f"wave {wave} leaves", choices, scenes[0].boundaries[index]
            )
    return None


def _sent_with(wave: int, episode: EpisodeCheck) -> set[int]:
    routes = zip(episode.routes, episode.waves or (), strict=True)
    return {node for route, its_wave in routes if its_wave == wave for node in route if node}


def _dispatch(sent: set[int], by_other: set[int]) -> str:
    text = f"sends {len(sent)} request{'s' * (len(sent) != 1)}"
    if not (own := sorted(sent - by_other)):
        return text
    listed = ", ".join(map(str, own[:_LISTED_REQUESTS])) + " and more" * (
        len(own) > _LISTED_REQUESTS
    )
    return f"{text}, of which the other holds back {listed}"
