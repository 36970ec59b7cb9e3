import functools
import itertools

import numpy as np
import pytest
from helpers import make, pairs, play, quick, square
from hypothesis import given, settings
from strategies import instances

import vrpgym
from vrpgym import Day, Noise, Scenario, Traffic
from vrpgym.baselines import colony
from vrpgym.compiled import notices

PLANNERS = ["savings", "insertion", "sisr", "acs", "focused-aco", "dynamic-acs", "lookahead"]


def test_these_tests_know_every_planner():
    others = {"random", "nearest", "monte-carlo", "pretrained"}
    assert {name for name, _ in pairs("policy", ["dsvrp"])} - others == set(PLANNERS)


def played(name, instance, **options):
    env = make("dsvrp", instance=instance, strict=True)
    return play(env, vrpgym.make_policy(name, env, **quick(name)), **options)


@pytest.mark.parametrize("name", PLANNERS)
@given(instance=instances("dsvrp", metric=True))
@settings(max_examples=15)
def test_without_noise_no_accepted_request_is_broken(name, instance):
    known = {"demands": instance.demands.round(), "demand_laws": None, "failure_cost": 0}
    changes = {"travel_noise": None, "service_noise": None, "traffic": None, "hide_future": False}
    instance = instance.replace(**known, **changes, prizes=20, answer=True, hard_windows=True)
    assert played(name, instance)["missed"] == 0


def crowded_day(seed, **changes):
    """More requests than two vehicles can serve in time. Several are released together."""
    options = {"stochastic_demand": False, "service_noise": None, "traffic": None}
    day = vrpgym.generate("dsvrp", 24, seed, travel_noise=Noise.uniform(0.7, 1.3), **options)
    settings = {"hard_windows": True, "release": "slice", "slices": 8} | changes
    return day.replace(vehicles=[1, 1], prizes=20, **settings)


@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize("distance_weight", [0, 1])
def test_with_bounded_noise_a_planner_refuses_what_it_might_miss(name, distance_weight):
    for seed in range(4):
        info = played(name, crowded_day(seed, distance_weight=distance_weight), seed=seed)
        assert info["missed"] == 0 < info["rejected"] < 20


@pytest.mark.parametrize("name", PLANNERS)
def test_a_planner_keeps_to_its_time_limit(name, monkeypatch):
    env = make("dsvrp", num_customers=12, strict=True)
    reads = itertools.count()  # 3 ms pass whenever the clock is read
    monkeypatch.setattr(notices._clock, "working_time", lambda: 0.003 * next(reads))
    assert play(env, vrpgym.make_policy(name, env, episode_time_limit=1e-9))["feasible"]
    unavoidable = next(reads)
    assert play(env, vrpgym.make_policy(name, env, episode_time_limit=12))["feasible"]
    used = next(reads) - unavoidable
    assert used <= 4000 + unavoidable
    assert name == "savings" or used > 2000


def test_a_users_own_colony_plans_the_day():
    seen = []

    def visibility(instance):
        seen.append(instance)
        return (instance.distance_matrix() + 0.001) ** -3

    own = functools.partial(
        colony.Colony, visibility=visibility, update=colony.RankMinMaxUpdate(), savings_start=False
    )
    env = make("dsvrp", num_customers=15, strict=True)
    info = play(env, own(iterations=5).policy(env.view, 0))
    checked = vrpgym.check_episode(env.instance, env.scenario, env.actions)
    assert seen and checked.feasible and checked.cost == pytest.approx(info["cost"])
    assert info["cost"] < play(env, vrpgym.make_policy("nearest", env))["cost"]


@pytest.mark.parametrize("name", PLANNERS)
def test_a_request_is_accepted_if_its_prize_pays_for_its_detour(name):
    # Node 1 is required. Node 2 then adds 4 + 5 - 3 = 6, and node 3 is worth nothing.
    for prize, cost in ((7, 12), (5, 6 + 5)):
        day = Day(answer=True, dynamic_share=0)
        info = played(name, square(vehicles=1, prizes=[np.inf, prize, 0], day=day))
        assert info["cost"] == pytest.approx(cost)


def test_a_plan_follows_the_traffic():
    # At half speed from time 4 on, node 3 is reached by time 9 only if it comes first or second.
    data = {"vehicles": 1, "time_windows": [[0, 99], [0, 99], [0, 99], [0, 9]], "demands": 1}
    instance = square(**data, traffic=Traffic([0, 4], speeds=[1, 0.5]))
    assert played("sisr", instance)["routes"] == [[0, 3, 2, 1, 0]]


def test_lookahead_stays_where_a_request_is_likely():
    # Only a vehicle that is still at node 1 reaches node 2 in time, and it may serve node 3 later.
    instance = vrpgym.Instance(
        coordinates=[[0, 0], [10, 0], [11, 0], [0, 1]],
        demands=1,
        capacity=5,
        vehicles=1,
        prizes=[np.inf, 50, np.inf],
        time_windows=[[0, 60], [0, 10], [0, 17], [0, 60]],
        request_times=[(0, 0), (14, 15), (0, 0)],
        day=Day(slices=60, release="at_once", answer=True, hard_windows=True),
    )
    day = Scenario(release_times=[0, 0, 15, 0])
    assert played("sisr", instance, scenario=day)["rejected"] == 1
    assert played("lookahead", instance, scenario=day)["rejected"] == 0


def test_hindsight_knows_the_factors():
    instance = square(
        vehicles=1, time_windows=[[0, 14]] * 4, travel_noise=vrpgym.Noise.table({1: 0.5, 9: 0.5})
    )
    legs = [(a, b, 9 if (a, b) == (0, 1) else 1) for a in range(4) for b in range(4)]
    solution = vrpgym.solve(instance, iterations=200, scenario=Scenario(travel_factors=legs))
    assert (solution.routes, solution.cost) == ([[0, 3, 2, 1, 0]], 14)
