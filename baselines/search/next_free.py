"""Where and when a vehicle of the DSVRP is next free, under given factors and a given demand."""

from vrpgym.compiled import kernel
from vrpgym.core import rules
from vrpgym.core.dsvrp.mask import full_load
from vrpgym.core.dsvrp.times import arrival_time
from vrpgym.core.state import ASSIGNED, DRIVING, SERVING, State
from vrpgym.instances.packed import ProblemData


@kernel
def next_free(
    problem: ProblemData, state: State, vehicle: int, travel: float, service: float, demand: float
) -> tuple[int, float, float, float]:
    """Return a vehicle's node, time, goods and pickups once its present move is over.

    `travel` and `service` are the factors on its times, and `demand` is that of its target.
    """
    fleet = state.fleet
    node, origin, since = int(fleet.node[vehicle]), int(fleet.origin[vehicle]), fleet.since[vehicle]
    goods, collected = fleet.goods[vehicle], fleet.collected[vehicle]
    if fleet.activity[vehicle] == SERVING:
        return node, max(since + problem.service[node] * service, state.time), goods, collected
    if fleet.activity[vehicle] != DRIVING:
        return node, max(fleet.time[vehicle], state.time), goods, collected
    time = max(arrival_time(problem, origin, node, since, travel), state.time)
    full = full_load(problem, fleet.type[vehicle])
    if node < problem.depots:
        if not fleet.trips[vehicle]:
            return node, time, full, 0.0
        time = arrival_time(problem, node, origin, time, travel)
        node, goods, collected = origin, full, 0.0
    wanted = demand if state.status[node] == ASSIGNED else fleet.shortfall[vehicle]
    if problem.stochastic and wanted > goods:  # a failure, after which the vehicle fetches more
        depot = rules.depot_of(problem, fleet.type[vehicle])
        time = arrival_time(problem, node, depot, time, travel)
        time = arrival_time(problem, depot, node, time, travel)
        goods, collected = goods + full, 0.0
    end = max(time, state.ready[node]) + problem.service[node] * service
    return node, end, max(goods - wanted, 0.0), collected + problem.pickup[node]


@kernel
def can_serve_more(problem: ProblemData, state: State, vehicle: int) -> bool:
    """Return whether a vehicle is on duty, and is not on the leg that ends its only trip."""
    fleet = state.fleet
    drives_home = fleet.activity[vehicle] == DRIVING and fleet.node[vehicle] < problem.depots
    is_last_leg = drives_home and not (problem.day.reloads or fleet.trips[vehicle])
    return bool(fleet.on_duty[vehicle] and not is_last_leg)
