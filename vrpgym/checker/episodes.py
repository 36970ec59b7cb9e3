"""`check_episode`: replaying an episode's actions by the rules in docs/environments.md."""

from collections.abc import Iterable, Sequence

from ..instances.model import Instance
from ..instances.model.problems import DSVRP
from ..instances.uncertainty.scenario import Scenario
from ..instances.uncertainty.sources import resolve_scenario
from ..support.errors import InputError, check_int
from .dsvrp import DsvrpReplay
from .dynamic import DynamicReplay
from .plain_instance import PlainInstance
from .replay import EpisodeCheck, Replay
from .sequential import SequentialReplay
from .waves import WavesReplay


def check_episode(
    instance: Instance,
    scenario: Scenario | int | None,
    actions: Iterable[int],
    *,
    tour: Sequence[int] | None = None,
    max_nodes: int | None = None,
    max_vehicle_types: int | None = None,
) -> EpisodeCheck:
    """Replay an episode's actions, and compute its cost independently of the env.

    A masked action is replaced by the first legal one and penalised, as in the env.

    Args:
        instance: The instance that the episode ran on.
        scenario: The episode's scenario, or its seed. It may be None if nothing is uncertain.
        actions: The actions that were given to `step`. In Dispatch and Assign, pass `env.actions`.
        tour: The customers of a Restock episode, in the order of their visits.
        max_nodes: The env's `max_nodes`, if it has room for larger instances than this one.
        max_vehicle_types: The env's `max_vehicle_types`. With `max_nodes`, it gives the numbers of
            the actions that follow the nodes in `VRP-v0` and `DSVRP-v0`.

    Returns:
        The episode's cost, its parts and its routes.

    Raises:
        InputError: If an action is out of range, or the scenario is another instance's.
    """
    plain, scenario = PlainInstance(instance), resolve_scenario(instance, scenario)
    nodes, types = instance.episode_nodes, 0 if instance.day else len(instance.fleet or ())
    nodes = nodes if max_nodes is None else check_int("max_nodes", max_nodes, nodes)
    types = (
        types
        if max_vehicle_types is None
        else check_int("max_vehicle_types", max_vehicle_types, types)
    )
    last = nodes - 1 if instance.dynamic or instance.stochastic else nodes + types
    replay: Replay
    if instance.waves:
        replay = WavesReplay(instance, scenario)
    elif instance.problem == DSVRP:
        replay = DsvrpReplay(plain, scenario, nodes)
        last = replay.reject
    elif instance.day:
        replay = DynamicReplay(plain, scenario)
    else:
        replay = SequentialReplay(plain, scenario, nodes, nodes + types)
    if tour is not None and not (
        instance.stochastic and sorted(tour) == list(range(1, plain.nodes)) == list(plain.customers)
    ):
        raise InputError("a tour is for a vrpsd, and names every customer once")
    for step, given in enumerate(actions):
        action = check_int("an action", given, high=last if tour is None else 1)
        if replay.result.finished:
            raise InputError(f"the episode ends after {step} actions, and more were given")
        for move in [action] if tour is None else _restock_moves(tour, step, action):
            replay.step(move)
    return replay.finish()


def _restock_moves(tour: Sequence[int], step: int, action: int) -> list[int]:
    """The nodes that one action of Restock drives to. Action 1 goes by way of the depot."""
    moves = [0, tour[step]] if action and step > 0 else [tour[step]]
    return [*moves, 0] if step == len(tour) - 1 else moves
