"""Each named mechanism against a small worked example."""

import functools
import math

import numpy as np
import pytest
from helpers import make, play, square

import vrpgym
from vrpgym.baselines import colony
from vrpgym.baselines.colony import compound_moves, construction, visibility
from vrpgym.baselines.colony.ant import board, make_ant, step_to, wake_up
from vrpgym.baselines.papers import ga
from vrpgym.baselines.papers.sa import Annealing
from vrpgym.baselines.planning.seeding import start_slice
from vrpgym.baselines.search import descent
from vrpgym.baselines.search.job import Budget, Job
from vrpgym.baselines.search.moves import make_mover
from vrpgym.baselines.search.task import make_task
from vrpgym.baselines.search.tours import load, make_tour, routes_of, store
from vrpgym.compiled.streams import Random
from vrpgym.instances.packed import pack
from vrpgym.methods.registry import methods

pytestmark = pytest.mark.kernels
approx = functools.partial(pytest.approx, rel=1e-5)


def job_on(instance, routes=()):
    scenario = vrpgym.draw_scenario(instance) if instance.day else None
    job = Job(make_task(pack(instance), hindsight=scenario), Random(), Budget(iterations=1))
    load(job.task, job.plan, make_tour(job.task, routes))
    return job


def stops_in(job):
    tour = make_tour(job.task)
    store(job.plan, tour)
    return [stops for _, stops in routes_of(tour)]


def updated(update, hook="after_iteration"):
    """The pheromone on arcs 0-1, 1-2, 0-2 and 1-3, all 1 before, after two ants on the rectangle.

    The best drives 0-1-2-3-0 for 14, and the other 0-1-3-2-0 for 16. The reference is 28, so their
    deposits are 2 and 1.75.
    """
    task = make_task(pack(square()))
    trail = colony.Colony(update=update).lay_trail(task, np.ones((4, 4)))
    tours = [make_tour(task, [(0, stops)]) for stops in ([1, 2, 3], [1, 3, 2])]
    trail.reference, tours[0].cost, tours[1].cost = 28, 14, 16
    getattr(update, hook)(task, trail, tours, *[tours[0]] * (hook == "after_iteration"))
    assert np.array_equal(trail.pheromone, trail.pheromone.T)
    return trail.pheromone[[0, 1, 0, 1], [1, 2, 2, 3]].tolist()


def test_the_acs_update_rewards_only_the_best():
    assert updated(colony.AcsUpdate(evaporation=0.1)) == approx([0.9 + 0.2, 0.9 + 0.2, 1, 1])


def test_the_elitist_update():
    # Half stays; then each ant's deposit, and three more of the best's. The floor is 20 / 6.
    both, best = 0.5 + 2 + 1.75 + 6, 0.5 + 2 + 6
    assert updated(colony.ElitistUpdate(persistence=0.5, elitists=3)) == approx(
        [both, best, 20 / 6, 20 / 6]
    )


def test_the_rank_update_and_its_limits():
    # Ranks 1 and 2 weigh 2 and 1, and the best so far 3. The limits are 1 / 0.1 and a sixth of that.
    assert updated(colony.RankMinMaxUpdate(evaporation=0.1, ranks=3)) == approx(
        [10, 10, 2.65, 2.65]
    )
    assert updated(colony.RankMinMaxUpdate(evaporation=0.1, ranks=1)) == approx(
        [2.9, 2.9, 10 / 6, 10 / 6]
    )


def test_the_ant_weight_update():
    # One route of length 14 with 3 customers: Q/(K L) = 28 x 3 / 14, times (14 - d) / (3 x 14).
    expected = [0.5 + 0.5 * 6 * (14 - leg) / 42 for leg in (3, 4)]
    assert updated(colony.AntWeightUpdate(evaporation=0.5)) == approx([*expected, 1, 1])


def test_the_social_and_global_updates():
    update = colony.SocialUpdate(local_evaporation=0.5, evaporation=0.25, initial=0.2, floor=1.1)
    assert updated(update, "after_construction") == approx(
        [0.5 + 0.2, 0.6, 0.6, 0.6]
    )  # two ants, or one
    assert updated(update) == approx([0.75 + 0.5, 0.75 + 0.5, 1.1, 1.1])


def test_the_local_update_fades_the_arcs_that_an_ant_walks():
    task = make_task(pack(square()))
    parts = {
        "update": colony.AcsUpdate(local_evaporation=0.5, initial=0.2),
        "choice": colony.PseudoRandomChoice(q0=1),
    }
    trail, tour = colony.Colony(**parts).lay_trail(task, np.ones((4, 4))), make_tour(task)
    construction.construct(task, trail, make_ant(task), Random(), tour)
    assert routes_of(tour) == [(0, [1, 2, 3])]
    assert trail.pheromone[0].tolist() == approx([1, 0.6, 1, 0.6])


def weights_after_customer_1(instance, sight, start_load=0.0):
    """Of customer 2, which is 4 away, over that of customer 3, which is 5 away."""
    task = job_on(instance).task
    trail, ant, tour = (
        colony.Colony(visibility=sight, candidates=0).lay_trail(task),
        make_ant(task),
        make_tour(task),
    )
    wake_up(task, ant, tour)
    board(task, ant, 0)
    ant.start_load = start_load
    step_to(task, ant, tour, 1)
    weights = dict(
        zip(ant.options[: construction.weigh_moves(task, trail, ant)], ant.weights, strict=False)
    )
    return weights[2] / weights[3]


def test_the_visibilities():
    assert weights_after_customer_1(square(), colony.InverseDistance(beta=2)) == approx(25 / 16)
    # At time 3: customer 2 means a wait until 11, and is due at 13; customer 3 is due at 53.
    timed = square(time_windows=[[0, 250], [0, 250], [11, 13], [0, 53]])
    assert weights_after_customer_1(timed, colony.Urgency(beta=1)) == approx((50 * 5) / (10 * 8))
    assert weights_after_customer_1(timed, colony.InverseMoveCost(beta=1)) == approx(5 / (4 + 2))
    assert visibility.urgency(3, 11, 13, 75) == 1 / 5
    # Of a start load of 6, 5 is left. The net deliveries are 2 and -1.
    loaded = square(pickups=[0, 0, 4])
    early, late = (colony.LoadVisibility(beta=0, gamma=1, load_share=share) for share in (0.5, 0.9))
    assert weights_after_customer_1(loaded, early, 1.0) == approx((5 + 1) / (5 - 2))
    assert weights_after_customer_1(loaded, late, 1.0) == approx((5 - 1) / (5 + 2))


def test_the_pseudo_random_proportional_rule():
    task, random = make_task(pack(square())), Random()
    trail, ant = (
        colony.Colony(choice=colony.PseudoRandomChoice(q0=0.4)).lay_trail(task),
        make_ant(task),
    )
    ant.weights[:3] = 1, 3, 2
    shares = (
        np.bincount([construction.choose(trail, ant, random, 3) for _ in range(20_000)]) / 20_000
    )
    assert shares == pytest.approx([0.1, 0.4 + 0.3, 0.2], abs=0.01)


def test_the_schedules():
    greed = [
        colony.AdaptiveChoice().greed(Budget(iterations=10_000, done=y - 1)) for y in (1, 100, 9000)
    ]
    assert greed == approx([0.1, 0.5, 0.9])
    annealing = Annealing(first_temperature=1, last_temperature=0.01, reheating=2)
    assert annealing.temperature(0.5, 0) == approx(0.1)
    assert annealing.temperature(0.5, 3) == approx(0.1 * (1 + 2 * math.log(4)))
    random = Random()
    accepted = np.mean([descent.metropolis_allowance(random, 2.0) > 1 for _ in range(20_000)])
    assert accepted == pytest.approx(math.exp(-1 / 2), abs=0.01)


@pytest.mark.parametrize(
    ("move", "places", "result"),
    [
        (compound_moves.multiple_exchange, [1, 3, 5], [0, 5, 2, 1, 4, 3, 6]),
        (compound_moves.multiple_insertion, [1, 3, 5], [0, 2, 1, 4, 5, 3, 6]),
        (compound_moves.reversal, [5, 2], [0, 1, 5, 4, 3, 2, 6]),
    ],
)
def test_the_compound_moves(move, places, result):
    nodes = np.arange(7, dtype=np.int32)
    move(nodes, np.array(places, np.int32))
    assert nodes.tolist() == result


def test_order_crossover():
    mother, father, child = (
        np.array(genes, np.int32) for genes in ([1, 2, 3, 4, 5, 6], [3, 6, 5, 1, 2, 4], [0] * 6)
    )
    ga.order_crossover(mother, father, 2, 3, child)
    assert child.tolist() == [5, 1, 3, 4, 2, 6]


# Customers 1-4 lie along a road to the east, and 5-8 along one to the west.
ROADS = [[0, 0], *([x, 1] for x in (10, 20, 30, 40, -10, -20, -30, -40))]


@pytest.mark.parametrize(
    ("neighbourhood", "capacity", "start"),
    [
        ("relocate", 5, [[1, 2, 3], [5, 4, 6, 7, 8]]),
        ("swap", 4, [[1, 6, 3, 4], [5, 2, 7, 8]]),
        ("2-opt", 4, [[1, 3, 2, 4], [5, 7, 6, 8]]),
        ("2-opt*", 4, [[1, 2, 7, 8], [5, 6, 3, 4]]),
        ("or-opt", 6, [[1, 2], [5, 3, 4, 6, 7, 8]]),
        ("cross", 4, [[1, 6, 7, 4], [5, 2, 3, 8]]),
    ],
)
def test_each_neighbourhood_mends_its_own_kind_of_fault(neighbourhood, capacity, start):
    job = job_on(
        vrpgym.Instance(coordinates=ROADS, demands=1, capacity=capacity),
        [(0, stops) for stops in start],
    )
    descent.local_search(
        job.task, job.plan, make_mover(job.task, job.plan, [neighbourhood]), job.random
    )
    assert job.plan.cost * job.task.unit == pytest.approx(160, abs=0.3)  # out and back along each


def test_mutation_alone_swaps_customers_between_routes():
    job = job_on(
        vrpgym.Instance(coordinates=ROADS, demands=1, capacity=4),
        [(0, [1, 6, 3, 4]), (0, [5, 2, 7, 8])],
    )
    descent.mutate(job.task, job.plan, make_mover(job.task, job.plan, []), job.random, 200)
    assert sorted(map(sorted, stops_in(job))) == [[1, 2, 3, 4], [5, 6, 7, 8]]


def day(**data):
    data = {
        "time_windows": [[0, 100]] * 4,
        "vehicles": 2,
        "arrival_times": 0,
        "day": vrpgym.Day(),
    } | data
    return square(**data)


def test_both_seedings():
    for seeding, routes in (("fill", [[1, 2, 3]]), ("spread", [[1, 2], [3]])):
        start_slice(job := job_on(day()), seeding)
        assert stops_in(job) == routes


def test_i1_weighs_the_delay_to_the_next_stop():
    # Into 0-1-0, customer 2 adds a distance of 6 on either side. Before 1 it delays no one, as 1
    # opens only at 50; after 1 it delays the return by 6.
    job = job_on(day(time_windows=[[0, 100], [50, 90], [0, 90], [0, 90]], vehicles=1))
    job.inserter.time_share, job.task.customers, job.warm = 0.5, [1, 2], [(0, [1])]
    start_slice(job, "spread")
    assert stops_in(job) == [[2, 1]]


def test_a_request_that_fits_nowhere_stays_queued():
    env = make("dvrp", instance=day(vehicles=1, capacity=3), strict=True)
    policy = vrpgym.make_policy("insertion", env, queue=True)
    policy(env.reset(seed=0)[0])
    assert (
        sum(kind >= policy.job.task.starts.regular for kind, _ in routes_of(policy.job.best)) == 1
    )
    assert play(env, policy)["restocks"] == 1


def test_pheromone_carries_over_between_slices():
    env, tables = make("dvrp", instance=day(arrival_times=[0, 0, 50])), []
    policy, (observation, _) = vrpgym.make_policy("dynamic-acs", env), env.reset(seed=0)
    while env.view.state.unserved:
        observation = env.step(policy(observation))[0]
        tables.append((policy.job, policy.job.memory["pheromone"]))
    assert tables[0][0] is not tables[-1][0]
    assert tables[0][1] is tables[-1][1]


def test_nagalakshmis_five_trips():
    """Tables 2 and 3. Legs that the paper does not print go by way of the depot."""
    names = [4, 6, 7, 8, 9, 12, 13, 15, 16, 27]
    from_depot = np.array([0, 2.06, 1.77, 1.77, 0.57, 0.57, 1.24, 0.10, 1.46, 2.48])
    matrix = from_depot[:, None] + from_depot
    for a, b, length in ((15, 9, 0.14), (9, 7, 0.71), (12, 8, 0.14), (16, 6, 1.98)):
        matrix[names.index(a), names.index(b)] = matrix[names.index(b), names.index(a)] = length
    laws = [vrpgym.DemandLaw.uniform(d, d) for d in (10, 5, 6, 7, 10, 12, 8, 9, 12)]
    instance = vrpgym.Instance(
        "mdvrpsd", distances=matrix, demand_laws=laws, capacity=20, cost="tariff", rate=15.5
    )
    found = vrpgym.solve(instance, "nearest-depot")
    assert [[names[n] for n in route[1:-1]] for route in found.routes] == [
        [15, 9, 7],
        [12, 8],
        [16, 6],
        [13],
        [27],
    ]
    # The paper prices unrounded distances, so the sum agrees only to the printed digits.
    printed = 12.40 + 15.34 + 54.80 + 87.68 + 13.15 + 203.12 + 306.88 + 230.07 + 462.01
    assert found.cost == pytest.approx(printed, rel=1e-3)


def test_parts_combine_into_a_new_colony(monkeypatch):
    parts = {
        "choice": colony.AdaptiveChoice(),
        "update": colony.RankMinMaxUpdate(),
        "improvements": [colony.LocalSearch()],
    }
    monkeypatch.setitem(
        methods(),
        "mine",
        vrpgym.Method("mine", functools.partial(colony.Colony, **parts), solver=True),
    )
    assert vrpgym.solve(square(), "mine", iterations=2).cost == 14


def test_the_comparators_search():
    instance = vrpgym.suite("tripathi")[0]
    trace = vrpgym.solve(
        instance, "acs", preset="tripathi", iterations=100, vehicles=10, threshold=10
    ).trace
    assert trace[-1].cost < 0.99 * trace[0].cost


def test_qis_comparator_is_as_good_as_in_the_paper(data):
    assert vrpgym.solve(vrpgym.load("A-n54-k7"), "acs", preset="qi").cost <= 1.01 * 1180
