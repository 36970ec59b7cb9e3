"""An instance as the kernels read it."""

import functools

import numpy as np

from ..compiled import Floats, FloatTable, Ints, IntTable, Record, Switch
from .geometry import ROUNDINGS, longest_open
from .laws import DemandLaw
from .model import Instance

UNLIMITED = 2**30
EXACT, ROUND, TRUNCATE1 = range(len(ROUNDINGS))


class Laws(Record):
    """Distinct demand laws, one per row."""

    probability: FloatTable
    lowest: Ints
    count: Ints  # of values in the row
    mean: Floats
    std: Floats


class Calendar(Record):
    """A `Day`, and which customers call during it. It is empty unless the problem is dynamic."""

    slices: int
    first_dynamic: int
    even: bool
    cutoff: float
    draw_windows: bool
    hide_future: bool
    lateness_weight: float
    flow_weight: float
    arrival: Floats  # empty unless the instance fixes them


class Schedule(Record):
    """`Waves`. Kernels count a day's waves from 0. It is empty in the other problems."""

    count: int
    first: int  # the number by which users know wave 0
    length: float
    candidates: int
    picks: IntTable  # of a fixed day, four rows a wave: whose place, window, demand and service


class Types(Record):
    """The vehicle types of a mixed fleet. Any other fleet has one type per depot, and no rows here."""

    depot: Ints
    capacity: Floats
    load_limit: Floats
    fixed_cost: Floats
    rate: Floats  # the cost of a unit of distance


class Problem(Record):
    """The features that a problem combines. Arrays run over nodes unless noted."""

    nodes: int
    depots: int
    capacity: float
    load_limit: float  # the capacity, and the slack that the data's precision calls for
    rounding: int
    has_matrix: bool
    has_pickups: bool
    timed: bool
    stochastic: bool
    dynamic: bool
    tariff: bool
    time_slack: float  # that the data's precision calls for, for every due time
    x: Floats
    y: Floats
    demand: Floats  # the mean, if stochastic
    ready: Floats
    service: Floats
    fleet: Ints  # the vehicles of each type
    pickup: Floats
    due: Floats  # a route limit is the depot's due time, as no vehicle waits; inf if none
    matrix: FloatTable
    longest: float  # entry of the matrix
    longest_open: float  # entry that is not there to forbid its arc
    law: Ints
    laws: Laws
    rate: float
    failure_cost: float
    calendar: Calendar
    waves: Schedule
    future_stream: int
    stranded: Ints  # the customers that can be served only by way of others
    # The rest is for the combinations that have no name of their own.
    varies: Switch  # a kernel draws the switches anew for each episode
    open_routes: Switch
    mixed_fleet: Switch
    has_prizes: Switch
    has_speed: Switch
    has_durations: Switch
    has_route_rules: Switch  # any of the next three
    deliveries_first: Switch
    limits_distance: Switch
    limits_duration: Switch  # a route limit together with windows
    has_departures: Switch  # each customer's route must leave between the next two times
    first_departure: Floats
    last_departure: Floats
    speed: float
    distance_limit: float
    distance_slack: float
    duration_limit: Floats  # per depot
    durations: FloatTable
    prize: Floats  # infinite for a customer that must be served
    types: Types
    dearest_rate: float


_NO_TYPES, _NO_WAVES = Types(), Schedule()


@functools.lru_cache(maxsize=64)
def pack_laws(laws: tuple[DemandLaw, ...]) -> Laws:
    probability = np.zeros((len(laws), max((len(law.probabilities) for law in laws), default=0)))
    for row, law in zip(probability, laws, strict=True):
        row[: len(law.probabilities)] = law.probabilities
    return Laws(
        probability=probability,
        lowest=[law.lowest for law in laws],
        count=[len(law.probabilities) for law in laws],
        mean=[law.mean for law in laws],
        std=[law.std for law in laws],
    )


def pack(instance: Instance) -> Problem:
    """The record of `instance`, made once. It shares the instance's arrays: never write to it."""
    if "_packed" not in instance.__dict__:
        instance.__dict__["_packed"] = _pack(instance)
    problem: Problem = instance.__dict__["_packed"]
    return problem


def _pack(instance: Instance) -> Problem:
    nodes, depots, (ready, due) = instance.num_nodes, instance.num_depots, instance.time_bounds()
    rows = {law: row for row, law in enumerate(dict.fromkeys(instance.demand_laws or ()))}
    problem = Problem(
        nodes=nodes,
        depots=depots,
        capacity=instance.capacity,
        load_limit=instance.load_limit(instance.capacity),
        time_slack=instance.slack.time,
        rounding=ROUNDINGS.index(instance.rounding),
        has_matrix=instance.distances is not None,
        has_pickups=instance.pickups is not None,
        timed=bool(np.isfinite(due[0])),
        stochastic=instance.stochastic,
        dynamic=instance.day is not None,
        x=instance.positions[:, 0],
        y=instance.positions[:, 1],
        demand=instance.demands,
        pickup=np.zeros(nodes) if instance.pickups is None else instance.pickups,
        ready=ready,
        due=due,
        service=instance.service_times,
        fleet=instance.vehicles or [UNLIMITED] * depots,
        longest_open=np.inf,
        stranded=instance.stranded,
        law=[rows[law] for law in instance.demand_laws or ()],
        laws=pack_laws(tuple(rows)),
        tariff=instance.cost == "tariff",
        rate=instance.rate,
        failure_cost=instance.failure_cost,
        future_stream=instance.future_stream,
        calendar=_pack_calendar(instance),
        waves=_pack_waves(instance),
    )
    if instance.distances is not None:
        exact = instance.rounding == "exact"
        problem.matrix = instance.distances if exact else instance.distance_matrix()
        problem.longest, problem.longest_open = problem.matrix.max(), longest_open(problem.matrix)
    _pack_variant(instance, problem)
    return problem


def _pack_variant(instance: Instance, problem: Problem) -> None:
    problem.open_routes, problem.deliveries_first = instance.open_routes, instance.deliveries_first
    problem.speed, problem.types, problem.dearest_rate = instance.speed, _NO_TYPES, 1.0
    problem.has_speed = instance.speed != 1
    if instance.distance_limit is not None:
        problem.limits_distance, problem.distance_limit = True, instance.distance_limit
        problem.distance_slack = instance.slack.distance
    if instance.time_windows is not None and instance.route_limit is not None:
        problem.limits_duration, problem.duration_limit = True, np.array(instance.route_limit)
    problem.has_route_rules = (
        problem.deliveries_first or problem.limits_distance or problem.limits_duration
    )
    if instance.durations is not None:
        problem.has_durations, problem.durations = True, instance.durations
    if instance.prizes is not None:
        problem.has_prizes, problem.prize = True, instance.prizes
    if fleet := instance.fleet:
        problem.mixed_fleet, problem.fleet = True, np.array([t.count or UNLIMITED for t in fleet])
        problem.types = Types(
            depot=[t.depot for t in fleet],
            capacity=[t.capacity for t in fleet],
            load_limit=[instance.load_limit(t.capacity) for t in fleet],
            fixed_cost=[t.fixed_cost for t in fleet],
            rate=[t.distance_cost for t in fleet],
        )
        problem.dearest_rate = problem.types.rate.max() or 1.0


def _pack_calendar(instance: Instance) -> Calendar:
    if (day := instance.day) is None:
        return Calendar()
    return Calendar(
        slices=day.slices,
        first_dynamic=instance.num_nodes - int(day.dynamic_share * instance.num_customers + 0.5),
        even=day.arrivals == "even",
        cutoff=day.cutoff,
        draw_windows=day.draw_windows,
        hide_future=day.hide_future,
        lateness_weight=day.lateness_weight,
        flow_weight=day.flow_weight,
        arrival=[] if instance.arrival_times is None else instance.arrival_times,
    )


def _pack_waves(instance: Instance) -> Schedule:
    if (waves := instance.waves) is None:
        return _NO_WAVES
    numbers = instance.wave_numbers
    schedule = Schedule(
        count=len(numbers), first=numbers[0], length=waves.length, candidates=waves.candidates
    )
    if waves.seed is not None:
        random, customers = np.random.default_rng(waves.seed), instance.num_customers
        rows = [random.integers(customers, size=waves.candidates) for _ in range(4 * len(numbers))]
        schedule.picks = 1 + np.array(rows, np.int32)
    return schedule
