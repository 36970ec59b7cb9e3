"""The cheapest insertion of a request into one given vehicle's route, in the DSVRP."""

from vrpgym.compiled import Ints, kernel
from vrpgym.core.dsvrp.mask import full_load

from .costs import INFEASIBLE
from .dsvrp_costs import dsvrp_cost, planned_arrival
from .subproblem import Subproblem


@kernel
def insert_last(subproblem: Subproblem, vehicle: int, stops: Ints) -> float:
    """Move the last of `stops` to its cheapest position, and return the cost that it adds.

    The cost is in the instance's units, and is infinite if no position is feasible.
    """
    last = len(stops) - 1
    without = dsvrp_cost(subproblem, vehicle, stops[:last])
    best, lowest = last, dsvrp_cost(subproblem, vehicle, stops)
    for position in range(last - 1, -1, -1):
        stops[position], stops[position + 1] = stops[position + 1], stops[position]
        cost = dsvrp_cost(subproblem, vehicle, stops)
        if cost < lowest:
            best, lowest = position, cost
    for position in range(best):
        stops[position], stops[position + 1] = stops[position + 1], stops[position]
    if lowest >= INFEASIBLE or without >= INFEASIBLE:
        return float("inf")
    return float((lowest - without) * subproblem.unit)


@kernel
def route_outlook(subproblem: Subproblem, vehicle: int, stops: Ints) -> tuple[float, float, float]:
    """Return a route's slack, the end of its last service, and the goods that are then left.

    The slack is the longest delay of the route's start that makes no stop late. It is negative if a
    stop is late already.
    """
    dsvrp, starts, problem = subproblem.dsvrp, subproblem.starts, subproblem.problem
    dsvrp_cost(subproblem, vehicle, stops)  # finds the reloads
    node, depot, time = (
        int(starts.origin[vehicle]),
        int(starts.depot[vehicle]),
        starts.time[vehicle],
    )
    goods, slack, waited, lateness = dsvrp.goods[vehicle], float("inf"), 0.0, 0.0
    for position in range(len(stops)):
        stop = int(stops[position])
        if dsvrp.reloads_before[position]:
            time, node = planned_arrival(subproblem, node, depot, time), depot
            goods = full_load(dsvrp.problem, int(starts.vehicle_type[vehicle]))
        arrival = planned_arrival(subproblem, node, stop, time)
        slack = min(slack, waited + subproblem.due[stop] - arrival)
        lateness = max(lateness, arrival - subproblem.due[stop])
        waited += max(subproblem.ready[stop] - arrival, 0.0)
        time = max(arrival, subproblem.ready[stop]) + problem.service[stop]
        node, goods = stop, max(goods - problem.demand[stop], 0.0)
    return -lateness if lateness > 0 else slack, time, goods
