"""Belief propagation for the routes of the waiting customers, under their time windows.

Each customer has one predecessor, one successor and one time at which its service starts. A plan's
weight falls exponentially with its length, and the messages estimate how likely each leg is. The
method follows Bayati, Borgs, Braunstein, Chayes, Ramezanpour and Zecchina, "Statistical Mechanics
of Steiner Trees", with a time in the place of a depth. It ignores the loads.
"""

import math

import numpy as np

from vrpgym.compiled import Floats, FloatTable, Ints, IntTable, Record, fastmath, inline, kernel

from .observed_state import FAR, ObservedState, length

TIMES = 8  # the times in each window; the index after the last means too late
_NEIGHBOURS = 10
_SWEEPS, _AVERAGED_SWEEPS = 12, 6
_TEMPERATURE = 0.35  # in spacings
_DEPOT_DISCOUNT = 0.8  # on the depot's legs, because the loads will need more routes
_FIRST_MESSAGE = 10.0  # times a leg's weight; from near its final size, a message settles sooner
_MAX_EXPONENT = 120.0  # so that the product of a few weights is still above zero


class Beliefs(Record):
    """The graph of the waiting customers, the messages on its arcs, and the beliefs that result.

    A customer's arcs lead to its neighbours. They hold the messages that this customer receives.
    """

    earliest: Floats  # the first of a customer's times
    interval: Floats  # between its times
    order: Ints  # the customers, by the middles of their windows
    neighbours: IntTable
    distances: Floats  # scratch space for finding the neighbours
    first_arc: Ints
    end_arc: Ints
    target: Ints
    reverse: Ints  # the arc that leads back
    weight: Floats
    arrival: IntTable  # the target's time, for each time of the customer
    as_predecessor: FloatTable  # the odds that the target precedes, for each time of the customer
    as_successor: FloatTable  # the odds that it follows
    sums: FloatTable  # scratch space
    depot_weight: Floats
    vehicle_weight: Floats  # of the leg from the active vehicle, and 0 if that move is illegal
    vehicle_arrival: Ints
    vehicle_odds: Floats  # that a customer is the vehicle's next stop; the last is the depot's
    total: Floats  # of a customer's choices, which is small if the customer is hard to serve
    starts: Floats  # the belief that a customer starts a route
    ends: Floats
    is_next: Floats  # the belief that a customer is the vehicle's next stop, and then the depot
    mean_is_next: Floats  # the same over the last sweeps, because the messages may oscillate


def make_beliefs(nodes: int) -> Beliefs:
    """Allocate `Beliefs` with room for this many nodes."""
    arcs, size = 2 * _NEIGHBOURS * nodes, nodes + 1
    shapes: dict[str, int | tuple[int, int]] = dict.fromkeys(Beliefs.__annotations__, size)
    shapes |= dict.fromkeys(("target", "reverse", "weight"), arcs)
    shapes |= dict.fromkeys(("arrival", "as_predecessor", "as_successor"), (arcs, TIMES + 1))
    shapes |= {"neighbours": (size, _NEIGHBOURS), "distances": _NEIGHBOURS, "sums": (2, TIMES + 1)}
    return Beliefs(**{name: np.zeros(shape) for name, shape in shapes.items()})


@kernel
def propagate(state: ObservedState, beliefs: Beliefs) -> None:
    """Compute the beliefs about `state`. The sweeps go forward and backward in time, in turn."""
    count = state.waiting
    _set_customers(state, beliefs)
    _find_neighbours(state, beliefs)
    _set_arcs(state, beliefs)
    for sweep in range(_SWEEPS):
        _sweep(beliefs, count, sweep % 2 == 1)
        odds, all_odds = beliefs.starts if state.at_depot else beliefs.vehicle_odds, 1e-200
        for i in range(count + (not state.at_depot)):
            all_odds += odds[i]
        for i in range(count + 1):
            beliefs.is_next[i] = odds[i] if state.at_depot else odds[i] / all_odds
            if sweep >= _SWEEPS - _AVERAGED_SWEEPS:
                beliefs.mean_is_next[i] += beliefs.is_next[i] / _AVERAGED_SWEEPS


@inline
def _weight(state: ObservedState, distance: float) -> float:
    return math.exp(-min(distance / (_TEMPERATURE * state.spacing), _MAX_EXPONENT))


@inline
def _time_index(beliefs: Beliefs, i: int, time: float) -> int:
    """Return the index of customer `i`'s time that is nearest to `time`."""
    return int(min(max(time - beliefs.earliest[i], 0.0) / beliefs.interval[i] + 0.5, TIMES - 1))


@inline
def _middle(beliefs: Beliefs, i: int) -> float:
    return float(beliefs.earliest[i] + beliefs.interval[i] * (TIMES - 1) / 2)


@kernel
def _set_customers(state: ObservedState, beliefs: Beliefs) -> None:
    """Set each customer's times, its place in the order, and its legs from depot and vehicle."""
    for i in range(state.waiting):
        beliefs.earliest[i] = max(state.readies[i], state.radii[i])
        beliefs.interval[i] = max(state.dues[i] - beliefs.earliest[i], 1e-6) / (TIMES - 1)
        beliefs.depot_weight[i] = _weight(state, _DEPOT_DISCOUNT * state.radii[i])
        can_be_next = state.legal[i] * (not state.at_depot)
        beliefs.vehicle_weight[i] = can_be_next * _weight(state, state.travels[i])
        beliefs.vehicle_arrival[i] = _time_index(beliefs, i, state.time + state.travels[i])
        beliefs.vehicle_odds[i] = _FIRST_MESSAGE * beliefs.vehicle_weight[i]
        beliefs.mean_is_next[i], place = 0, i
        while place and _middle(beliefs, beliefs.order[place - 1]) > _middle(beliefs, i):
            beliefs.order[place] = beliefs.order[place - 1]
            place -= 1
        beliefs.order[place] = i
    beliefs.vehicle_odds[state.waiting] = _weight(state, _DEPOT_DISCOUNT * state.to_home)
    beliefs.starts[state.waiting] = beliefs.mean_is_next[state.waiting] = 0


@fastmath
def _find_neighbours(state: ObservedState, beliefs: Beliefs) -> None:
    """List for each customer the nearest ones that can precede or follow it, padded with -1."""
    xs, ys, dues, services = state.xs, state.ys, state.dues, state.services
    earliest, distances = beliefs.earliest, beliefs.distances
    for i in range(state.waiting):
        found = beliefs.neighbours[i]
        for place in range(_NEIGHBOURS):
            found[place], distances[place] = -1, FAR
        for j in range(state.waiting):
            apart = length(xs[i] - xs[j], ys[i] - ys[j])
            spare = max(dues[j] - earliest[i] - services[i], dues[i] - earliest[j] - services[j])
            if (apart < distances[_NEIGHBOURS - 1]) & (apart <= spare) & (i != j):
                place = _NEIGHBOURS - 1
                while place and distances[place - 1] > apart:
                    found[place], distances[place] = found[place - 1], distances[place - 1]
                    place -= 1
                found[place], distances[place] = j, apart


@inline
def _adds_pair(beliefs: Beliefs, i: int, j: int) -> bool:
    """Return whether `i` adds the arcs to and from its neighbour `j`, so that only one of them does."""
    is_mutual = False
    for place in range(_NEIGHBOURS):
        is_mutual |= beliefs.neighbours[j, place] == i
    return j >= 0 and (i < j or not is_mutual)


@kernel
def _set_arcs(state: ObservedState, beliefs: Beliefs) -> None:
    """Join the neighbours by arcs in both directions. Each customer's arcs lie together."""
    first, end, count = beliefs.first_arc, beliefs.end_arc, state.waiting
    for i in range(count):
        end[i] = 0
    for i in range(count):
        for j in beliefs.neighbours[i]:
            if _adds_pair(beliefs, i, j):
                end[i], end[j] = end[i] + 1, end[j] + 1
    arcs = 0
    for i in range(count):
        first[i], end[i], arcs = arcs, arcs, arcs + end[i]
    for i in range(count):
        for j in beliefs.neighbours[i]:
            if _adds_pair(beliefs, i, j):
                _set_pair(state, beliefs, i, j)
                end[i], end[j] = end[i] + 1, end[j] + 1


@fastmath
def _set_pair(state: ObservedState, beliefs: Beliefs, i: int, j: int) -> None:
    """Set the next free arcs of two customers, with their first messages."""
    apart = length(state.xs[i] - state.xs[j], state.ys[i] - state.ys[j])
    weight, there, back = _weight(state, apart), beliefs.end_arc[i], beliefs.end_arc[j]
    for t in range(TIMES):
        beliefs.as_predecessor[there, t] = beliefs.as_predecessor[back, t] = 0
    for origin, target, arc, reverse in ((i, j, there, back), (j, i, back, there)):
        beliefs.target[arc], beliefs.reverse[arc], beliefs.weight[arc] = target, reverse, weight
        soonest = beliefs.earliest[origin] + state.services[origin] + apart
        for t in range(TIMES):
            time = soonest + t * beliefs.interval[origin]
            index, fits = _time_index(beliefs, target, time), time <= state.dues[target]
            beliefs.arrival[arc, t] = index if fits else TIMES
            beliefs.as_successor[arc, t] = fits * _FIRST_MESSAGE * weight
            beliefs.as_predecessor[reverse, index] += fits * _FIRST_MESSAGE * weight * 2 / TIMES


@fastmath
def _sweep(beliefs: Beliefs, count: int, backward: bool) -> None:
    """Let each customer in turn send new messages to its neighbours and to the vehicle."""
    before, after, arrival = beliefs.as_predecessor, beliefs.as_successor, beliefs.arrival
    reverse, weight, odds = beliefs.reverse, beliefs.weight, beliefs.vehicle_odds
    entering, leaving = beliefs.sums[0], beliefs.sums[1]
    all_odds = 0.0
    for i in range(count + 1):
        all_odds += odds[i]
    for place in range(count):
        i = beliefs.order[count - 1 - place if backward else place]
        depot, reached = beliefs.depot_weight[i], beliefs.vehicle_arrival[i]
        first, end = np.uint64(beliefs.first_arc[i]), np.uint64(beliefs.end_arc[i])
        total = twice = 0.0
        for t in range(TIMES):
            coming, going = depot * (t == 0), depot
            for arc in range(first, end):
                coming, going = coming + before[arc, t], going + after[arc, t]
                twice += before[arc, t] * after[arc, t]  # a neighbour cannot precede and follow
            entering[t], leaving[t] = coming, going
            total += coming * going
        total = max(total - twice, depot * depot + 1e-12 * total)
        other_odds = max(all_odds - odds[i], odds[count])
        odds[i] = beliefs.vehicle_weight[i] * leaving[reached] / total
        all_odds, from_vehicle = other_odds + odds[i], beliefs.vehicle_weight[i] / other_odds
        entering[reached] += from_vehicle
        total += from_vehicle * leaving[reached]
        ending = 0.0
        for t in range(TIMES):
            ending += entering[t] * depot
        beliefs.total[i], beliefs.ends[i] = total, ending / total
        beliefs.starts[i] = depot * leaving[0] / total
        for arc in range(first, end):
            without, back = total, np.uint64(reverse[arc])  # the total without this neighbour
            for t in range(TIMES):
                without -= before[arc, t] * (leaving[t] - after[arc, t])
                without -= after[arc, t] * (entering[t] - before[arc, t])
            factor, same_arrival = weight[arc] / max(without, 1e-10 * total), 0.0
            for t in range(TIMES):  # the arrivals rise with `t`, so equal ones are adjacent
                same_arrival += entering[t] - before[arc, t]
                before[back, np.uint64(arrival[arc, t])] = factor * same_arrival
                same_arrival = same_arrival if arrival[arc, t] == arrival[arc, t + 1] else 0.0
            for t in range(TIMES):
                own = np.uint64(arrival[back, t])
                after[back, t] = factor * (leaving[own] - after[arc, own])
