"""A crossover of two plans, after Nagata and Kobayashi's selective route exchange."""

from vrpgym.compiled.streams import Random, random_index

from .subproblem import Subproblem
from .tours import TypedRoute


def exchange_routes(
    subproblem: Subproblem, random: Random, donor: list[TypedRoute], receiver: list[TypedRoute]
) -> list[TypedRoute]:
    """Return a child of two plans.

    The routes of `donor` around a random customer replace the routes of `receiver` that overlap
    them most. The child lacks the customers that only the replaced routes served. With prizes, it
    may have one route more or fewer, because an annealing seldom opens or closes a route.
    """
    apart = subproblem.cost[subproblem.customers[random_index(random, len(subproblem.customers))]]
    has_prizes = subproblem.problem.has_prizes
    fewest = 1 if has_prizes or len(donor) <= 4 else 2
    count = fewest + random_index(random, max(len(donor) // 2, 1))
    given = sorted(donor, key=lambda route: apart[route[1]].mean(dtype=float))[:count]
    served = {customer for _, stops in given for customer in stops}
    by_overlap = sorted(receiver, key=lambda r: len(served.intersection(r[1])) / len(r[1]))
    kept = (
        len(receiver) - len(given) + ((0, 0, -1, 1)[random_index(random, 4)] if has_prizes else 0)
    )
    child = [
        (route_type, [customer for customer in stops if customer not in served])
        for route_type, stops in by_overlap[: max(kept, 0)]
    ]
    busy = {route_type for route_type, _ in child}
    free = [
        route_type for route_type in range(subproblem.starts.underway) if route_type not in busy
    ]
    for route_type, stops in given:
        if route_type >= subproblem.starts.underway:
            child.append((route_type, stops))
        elif free:  # a vehicle under way has one route, so another may have to drive this one
            child.append((free.pop(free.index(route_type) if route_type in free else 0), stops))
    return child
