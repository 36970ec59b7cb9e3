"""Belief propagation for the routes of the waiting customers, under their time windows.

Each customer has one predecessor, one successor and one time at which its service starts. A plan's
weight falls exponentially with its length, and the messages estimate how likely each leg is. The
method follows Bayati, Borgs, Braunstein, Chayes, Ramezanpour and Zecchina, "Statistical Mechanics
of Steiner Trees", with a time in the place of a depth. The capacity is only approximated: a leg
loses weight if the expected loads before and after it would overload the vehicle.
"""

import math

import numpy as np

from vrpgym.compiled import Floats, FloatTable, Ints, IntTable, Record, fastmath, inline, kernel

from .observed_state import FAR, ObservedState, distance_between, length

_TIMES = 8  # the times in each window; the index after the last means too late
_NEIGHBOURS = 12
_SWEEPS, _AVERAGED_SWEEPS = 12, 6
_TEMPERATURE = 0.4  # in spacings
_DEPOT_DISCOUNT = 0.75  # on the depot's legs; without it, the messages open too few routes
_OVERLOAD_COST = 12.0  # in temperatures, for an overload of one capacity
_FIRST_MESSAGE = 6.0  # times a leg's weight; from near its final size, a message settles sooner
_MAX_EXPONENT = 120.0  # so that the product of a few weights is still above zero


class Beliefs(Record):
    """The graph of the waiting customers, the messages on its arcs, and the beliefs that result.

    A customer's arcs lead to its neighbours. They hold the messages that this customer receives.
    """

    earliest: Floats  # the first of a customer's times
    latest: Floats  # the last, from which the vehicle still gets home in time
    interval: Floats  # the gap between two of its times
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
    used: Floats  # the part of its customer's total in which an arc is driven, in either direction
    entering: Floats  # the odds of all ways to reach the customer in turn, for each of its times
    leaving: Floats  # and of all ways to go on
    depot_weight: Floats
    vehicle_weight: Floats  # the weight of the leg from the active vehicle; 0 if it is illegal
    vehicle_arrival: Ints
    vehicle_odds: Floats  # the odds that a customer comes next; the last entry is the depot's
    total: Floats  # the summed weight of a customer's choices; small if it is hard to serve
    load_to: Floats  # the expected load of a customer's route, up to and with the customer
    load_from: Floats  # and from the customer on
    fit_to: Floats  # the factors by which these loads lower the weight of a leg
    fit_from: Floats
    starts: Floats  # the belief that a customer starts a route
    ends: Floats
    is_next: Floats  # the belief that a customer is the vehicle's next stop, and then the depot
    mean_is_next: Floats  # the same over the last sweeps, because the messages may oscillate


def make_beliefs(nodes: int) -> Beliefs:
    """Allocate `Beliefs` with room for this many nodes."""
    arcs, size = 2 * _NEIGHBOURS * nodes, nodes + 1
    shapes: dict[str, int | tuple[int, int]] = dict.fromkeys(Beliefs.__annotations__, size)
    shapes |= dict.fromkeys(("target", "reverse", "weight", "used"), arcs)
    shapes |= dict.fromkeys(("arrival", "as_predecessor", "as_successor"), (arcs, _TIMES + 1))
    shapes |= {"neighbours": (size, _NEIGHBOURS), "distances": _NEIGHBOURS}
    shapes |= dict.fromkeys(("entering", "leaving"), _TIMES + 1)
    return Beliefs(**{name: np.zeros(shape) for name, shape in shapes.items()})


@kernel
def propagate(state: ObservedState, beliefs: Beliefs) -> None:
    """Compute the beliefs about `state`. The sweeps go forward and backward in time, in turn."""
    count = state.waiting
    _set_customers(state, beliefs)
    _find_neighbours(state, beliefs)
    _set_arcs(state, beliefs)
    for sweep in range(_SWEEPS):
        _sweep(state, beliefs, sweep % 2 == 1)
        odds, all_odds = beliefs.vehicle_odds, 1e-200
        for i in range(count + 1):
            all_odds += odds[i]
        for i in range(count + 1):
            beliefs.is_next[i] = beliefs.starts[i] if state.at_depot else odds[i] / all_odds
            if sweep >= _SWEEPS - _AVERAGED_SWEEPS:
                beliefs.mean_is_next[i] += beliefs.is_next[i] / _AVERAGED_SWEEPS


@inline
def _weight(state: ObservedState, distance: float) -> float:
    return math.exp(-min(distance / (_TEMPERATURE * state.spacing), _MAX_EXPONENT))


@inline
def _time_index(beliefs: Beliefs, i: int, time: float) -> int:
    """Return the index of customer `i`'s time that is nearest to `time`."""
    return int(min(max(time - beliefs.earliest[i], 0.0) / beliefs.interval[i] + 0.5, _TIMES - 1))


@inline
def _middle(beliefs: Beliefs, i: int) -> float:
    return float(beliefs.earliest[i] + beliefs.latest[i]) / 2


@inline
def _fit(load: float) -> float:
    """Return a factor such that `_fit(a) * _fit(b)` is below 1 if the loads a + b do not fit."""
    return math.exp(_OVERLOAD_COST * (0.5 - min(load, 2.0)))


@inline
def _set_loads(beliefs: Beliefs, i: int, load_to: float, load_from: float) -> None:
    beliefs.load_to[i], beliefs.load_from[i] = load_to, load_from
    beliefs.fit_to[i], beliefs.fit_from[i] = _fit(load_to), _fit(load_from)


@kernel
def _set_customers(state: ObservedState, beliefs: Beliefs) -> None:
    """Set each customer's times, its place in the order, and its legs from depot and vehicle."""
    for i in range(state.waiting):
        beliefs.earliest[i] = max(state.readies[i], state.radii[i])
        closing = state.closing - state.services[i] - state.home_weight * state.radii[i]
        beliefs.latest[i] = max(min(state.dues[i], closing), beliefs.earliest[i] + 1e-6)
        beliefs.interval[i] = (beliefs.latest[i] - beliefs.earliest[i]) / (_TIMES - 1)
        beliefs.depot_weight[i] = _weight(state, _DEPOT_DISCOUNT * state.radii[i])
        can_be_next = state.legal[i] * (not state.at_depot)
        beliefs.vehicle_weight[i] = can_be_next * _weight(state, state.travels[i])
        beliefs.vehicle_arrival[i] = _time_index(beliefs, i, state.time + state.travels[i])
        beliefs.vehicle_odds[i] = _FIRST_MESSAGE * beliefs.vehicle_weight[i]
        _set_loads(beliefs, i, state.demands[i], state.demands[i])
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
    xs, ys, dues, services = state.xs, state.ys, beliefs.latest, state.services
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
    apart = distance_between(state, i, j)
    weight, there, back = _weight(state, apart), beliefs.end_arc[i], beliefs.end_arc[j]
    for t in range(_TIMES):
        beliefs.as_predecessor[there, t] = beliefs.as_predecessor[back, t] = 0
    for origin, target, arc, reverse in ((i, j, there, back), (j, i, back, there)):
        beliefs.target[arc], beliefs.reverse[arc], beliefs.weight[arc] = target, reverse, weight
        soonest = beliefs.earliest[origin] + state.services[origin] + apart
        for t in range(_TIMES):
            time = soonest + t * beliefs.interval[origin]
            index, fits = _time_index(beliefs, target, time), time <= beliefs.latest[target]
            beliefs.arrival[arc, t] = index if fits else _TIMES
            beliefs.as_successor[arc, t] = fits * _FIRST_MESSAGE * weight
            beliefs.as_predecessor[reverse, index] += fits * _FIRST_MESSAGE * weight * 2 / _TIMES


@fastmath
def _sweep(state: ObservedState, beliefs: Beliefs, backward: bool) -> None:
    """Let each customer in turn send new messages to the vehicle and to its neighbours."""
    odds, count, all_odds = beliefs.vehicle_odds, state.waiting, 0.0
    vehicle_fit = _fit(1 - state.load)
    for i in range(count + 1):
        all_odds += odds[i]
    for place in range(count):
        i = beliefs.order[count - 1 - place if backward else place]
        total, other_odds = _gather(beliefs, i), max(all_odds - odds[i], odds[count])
        reached = beliefs.vehicle_arrival[i]
        weight = beliefs.vehicle_weight[i] * min(vehicle_fit * beliefs.fit_from[i], 1.0)
        odds[i] = weight * beliefs.leaving[reached] / total
        all_odds = other_odds + odds[i]
        beliefs.entering[reached] += weight / other_odds
        beliefs.total[i] = total * all_odds / other_odds
        _believe(beliefs, i, state.demands[i], (1 - state.load) * odds[i] / all_odds)
        _send(beliefs, i)


@inline
def _arcs(beliefs: Beliefs, i: int) -> range:
    """Return a customer's arcs. They are unsigned, which saves a test for negative indices."""
    return range(np.uint64(beliefs.first_arc[i]), np.uint64(beliefs.end_arc[i]))


@fastmath
def _gather(beliefs: Beliefs, i: int) -> float:
    """Sum a customer's messages, and return the total of its choices without the vehicle."""
    before, after, depot = beliefs.as_predecessor, beliefs.as_successor, beliefs.depot_weight[i]
    total = twice = 0.0
    for t in range(_TIMES):
        entering, leaving = depot * (t == 0), depot
        for arc in _arcs(beliefs, i):
            entering, leaving = entering + before[arc, t], leaving + after[arc, t]
            twice += before[arc, t] * after[arc, t]  # a neighbour cannot both precede and follow
        beliefs.entering[t], beliefs.leaving[t] = entering, leaving
        total += entering * leaving
    return float(max(total - twice, depot * depot + 1e-12 * total))


@fastmath
def _believe(beliefs: Beliefs, i: int, demand: float, from_vehicle: float) -> None:
    """Set a customer's beliefs and expected loads. `from_vehicle` is the vehicle's part of the load."""
    before, after = beliefs.as_predecessor, beliefs.as_successor
    entering, leaving, share = beliefs.entering, beliefs.leaving, 1 / beliefs.total[i]
    load_to = load_from = all_entering = 0.0
    for arc in _arcs(beliefs, i):
        precedes = follows = 0.0
        for t in range(_TIMES):
            precedes += before[arc, t] * (leaving[t] - after[arc, t])
            follows += after[arc, t] * (entering[t] - before[arc, t])
        beliefs.used[arc], j = precedes + follows, np.uint64(beliefs.target[arc])
        load_to += precedes * beliefs.load_to[j]
        load_from += follows * beliefs.load_from[j]
    _set_loads(beliefs, i, demand + from_vehicle + share * load_to, demand + share * load_from)
    for t in range(_TIMES):
        all_entering += entering[t]
    beliefs.starts[i] = share * beliefs.depot_weight[i] * leaving[0]
    beliefs.ends[i] = share * beliefs.depot_weight[i] * all_entering


@fastmath
def _send(beliefs: Beliefs, i: int) -> None:
    """Send each neighbour a customer's odds, without what that neighbour itself has sent."""
    before, after, arrival = beliefs.as_predecessor, beliefs.as_successor, beliefs.arrival
    entering, leaving, total = beliefs.entering, beliefs.leaving, beliefs.total[i]
    fit_to, fit_from = beliefs.fit_to[i], beliefs.fit_from[i]
    for arc in _arcs(beliefs, i):
        j, back = np.uint64(beliefs.target[arc]), np.uint64(beliefs.reverse[arc])
        weight = beliefs.weight[arc] / max(total - beliefs.used[arc], 1e-10 * total)
        factor, same_arrival = weight * min(fit_to * beliefs.fit_from[j], 1.0), 0.0
        for t in range(_TIMES):  # the arrivals rise with `t`, so equal ones are adjacent
            same_arrival += entering[t] - before[arc, t]
            before[back, np.uint64(arrival[arc, t])] = factor * same_arrival
            same_arrival = same_arrival if arrival[arc, t] == arrival[arc, t + 1] else 0.0
        factor = weight * min(beliefs.fit_to[j] * fit_from, 1.0)
        for t in range(_TIMES):
            own = np.uint64(arrival[back, t])
            after[back, t] = factor * (leaving[own] - after[arc, own])
