"""The Assign env: its insertions, rewards and copies, and the policies that play it."""

import copy
import itertools
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from helpers import finish, make, play, same, square
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import instances

import vrpgym
from vrpgym import AssignColumn, AssignVehicleColumn, Day, Scenario
from vrpgym.envs.assignment import split

pytestmark = pytest.mark.kernels
REJECT = 2


def day(**changes):
    """Customer 2 is required. Customers 1 and 3 call at the times 1 and 50, for prizes of 5 and 7."""
    data = {
        "vehicles": 2,
        "time_windows": [[0, 100], [0, 100], [20, 30], [0, 100]],
        "arrival_times": [0, 1, 0, 50],
        "prizes": [np.inf, 5, np.inf, 7],
        "day": Day(slices=20, release="at_once", answer=True, draw_windows=False),
    }
    return square("dsvrp", **data | changes)


def rewards(actions, instance=None, **options):
    env = make("assign", instance=instance or day(), **options)
    env.reset(seed=0)
    steps = [env.step(action) for action in actions]
    assert [step[2] for step in steps] == [False] * (len(actions) - 1) + [True]
    return [step[1] for step in steps], steps[-1][4]


def test_the_observation_has_each_vehicles_cheapest_insertion():
    env = make("assign", instance=day())
    env.reset(seed=0)
    request, vehicles = split(env.step(1)[0])
    # Customer 1 is a round trip of 3 + 3 for vehicle 0, and a detour of 3 + 4 - 5 for vehicle 1.
    assert (env.view.request, env.view.routes) == (1, [[], [2]])
    assert [one.cost for one in env.view.insertions] == pytest.approx([6, 2])
    assert request[AssignColumn.PRIZE] == pytest.approx(5 / 6)  # the mean prize is 6
    assert vehicles[:, AssignVehicleColumn.COST] == pytest.approx([1, 2 / 6])
    assert vehicles[:, AssignVehicleColumn.EXTRA_COST] == pytest.approx([4 / 6, 0])


def test_the_slack_counts_the_waits_that_a_delay_would_use_up():
    env = make("assign", instance=day(time_windows=[[0, 100], [10, 18], [20, 21], [0, 100]]))
    env.reset(seed=0)
    env.step(0)
    # It leaves at 1, reaches customer 1 at 4, waits 6, and reaches customer 2 at 14, with 7 to spare.
    first = env.view.insertions[0]
    assert (first.stops, first.slack, first.end, first.goods) == ((1, 2), 6 + 7, 20, 6 - 1 - 2)


@pytest.mark.parametrize(
    ("actions", "expected"),
    [
        ([1, 1, REJECT], [-10, -2, -7]),
        ([1, 0, REJECT], [-10, -6, -7]),
        ([0, REJECT, 1], [-10, -5, -8]),
        ([REJECT, 0, REJECT], [-10, -2, -7]),  # the required request goes to the first vehicle
    ],
)
def test_a_step_pays_for_its_insertion_or_its_rejection(actions, expected):
    paid, info = rewards(actions)
    assert paid == pytest.approx(expected)
    assert (info["cost"], info["feasible"]) == (pytest.approx(-sum(expected)), True)


def test_with_sorted_vehicles_action_0_is_the_cheapest():
    env = make("assign", instance=day(), sort_vehicles=True)
    env.reset(seed=0)
    vehicles = split(env.step(1)[0])[1]
    assert [one.vehicle for one in env.view.insertions] == [1, 0]
    assert vehicles[:, AssignVehicleColumn.COST] == pytest.approx([2 / 6, 1])
    assert env.step(0)[1] == pytest.approx(-2)


def test_choosing_a_vehicle_that_the_request_does_not_fit_rejects_it():
    one_trip = Day(slices=20, release="at_once", answer=True, draw_windows=False, reloads=False)
    instance = day(demands=[5, 2, 3], day=one_trip)
    assert rewards([0, 0, REJECT], instance)[1]["rejected"] == 2
    assert rewards([0, 1, REJECT], instance)[1]["rejected"] == 1


def test_the_routes_are_planned_again_for_a_required_request_that_fits_nowhere():
    one_trip = Day(slices=1, dynamic_share=0, reloads=False)
    instance = square("dsvrp", demands=[3, 3, 6], vehicles=2, day=one_trip)
    _, info = rewards([0, 1, 0], instance)
    assert (info["feasible"], info["cost"]) == (True, pytest.approx(12 + 8))


def test_a_day_without_requests_has_one_step():
    data = {"request_chances": 0.5, "request_times": (0, 20), "time_windows": [[0, 40]] * 4}
    env = make("assign", instance=square(vehicles=1, day=Day(slices=4), **data))
    nobody = Scenario(release_times=[0, np.inf, np.inf, np.inf])
    assert not env.reset(options={"scenario": nobody})[0].any()
    assert env.view.planning_copy(0).step(0)[1:3] == env.step(0)[1:3] == (0, True)
    with pytest.raises(ResetNeeded):
        env.step(0)


@given(instance=instances("dsvrp"), seed=st.integers(0, 999), normalize=st.booleans())
@settings(max_examples=120)
def test_any_actions_give_an_episode_that_the_checker_and_the_dsvrp_agree_with(
    instance, seed, normalize
):
    env, plain = (
        make(kind, instance=instance, strict=True, normalize_reward=normalize)
        for kind in ("assign", "dsvrp")
    )
    random, total, ended = np.random.default_rng(seed), 0.0, False
    env.reset(seed=seed), plain.reset(seed=seed)
    while not ended:
        observation, reward, ended, _, info = env.step(random.integers(env.action_space.n))
        assert observation in env.observation_space
        total += reward
    checked = vrpgym.check_episode(env.instance, env.scenario, env.actions)
    assert (checked.cost, checked.masked_actions) == (pytest.approx(info["cost"]), 0)
    assert total == pytest.approx(sum(plain.step(move)[1] for move in env.actions), abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_a_request_is_served_by_the_chosen_vehicle(seed):
    env, random, chosen = make("assign"), np.random.default_rng(seed), {}
    env.reset(seed=seed)
    while (request := env.view.request) is not None:
        chosen[request] = int(random.integers(4))
        env.step(chosen[request])
    assert {leg["target"]: leg["vehicle"] for leg in env.legs if leg["target"] >= 2} == chosen


@pytest.mark.parametrize(
    "clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))], ids=["copy", "pickle"]
)
def test_a_copy_goes_on_alike_and_alone(clone):
    env = make("assign")
    env.reset(seed=1)
    for action in range(8):
        env.step(action % 4)
    twin, routes = clone(env), env.view.routes
    policy = vrpgym.make_policy("insertion", env)
    first = finish(twin, policy, twin.observe())
    assert env.view.routes == routes
    assert same(first, finish(env, policy, env.observe()))


@pytest.mark.parametrize("action", [-1, 5, 1.5, None])
def test_a_malformed_action_is_refused(action):
    env = make("assign")
    with pytest.raises(ResetNeeded):
        env.step(0)
    env.reset(seed=0)
    with pytest.raises(vrpgym.ActionError):
        env.step(action)


@pytest.mark.parametrize(
    ("kind", "option"),
    [("assign", "compact"), ("assign", "observe_laws"), ("dsvrp", "sort_vehicles")],
)
def test_an_option_without_effect_is_refused(kind, option):
    with pytest.raises(vrpgym.InputError, match=f"no use for {option}"):
        make(kind, **{option: True})


def test_gymnasium_batches_the_env():
    envs = gym.make_vec("vrpgym/Assign-v0", 2, num_customers=8)
    envs.reset(seed=0)
    assert envs.step(np.array([0, 1]))[0] in envs.observation_space


@pytest.mark.parametrize(("name", "vehicle"), [("insertion", 0), ("nearest", 1)])
def test_insertion_takes_the_cheapest_vehicle_and_nearest_the_nearest(name, vehicle):
    # Vehicle 0 is on its way to customer 2, which is 4 from customer 1, and its detour is 2.
    # Vehicle 1 is 3 from customer 1, and its round trip is 6.
    instance = day(time_windows=[[0, 100]] * 4, prizes=[np.inf, 6.5, np.inf, 1])
    env = make("assign", instance=instance)
    assert play(env, vrpgym.make_policy(name, env))["rejected"] == 1
    assert env.legs[env.legs["target"] == 1]["vehicle"] == [vehicle]


def test_the_explanation_names_the_first_request_that_is_treated_differently():
    def taking(*actions):
        left = itertools.cycle(actions)
        return lambda _: next(left)

    policies = {"a": taking(1, 1, REJECT), "b": taking(1, REJECT, REJECT)}
    results = vrpgym.evaluate("Assign", policies, instances=[day()], scenarios=1)
    divergence = results.explain("a", "b").divergence
    assert (divergence.decision, divergence.node, divergence.time) == (2, 1, 1)
    assert divergence.choices == ("gives it to vehicle 1", "leaves it unserved")
    assert results["a"].mean("decisions") == 3


def test_lookahead_accepts_a_request_that_pays_only_together_with_a_likely_call():
    # Each customer alone costs at least 6, which is more than its prize. Both together cost 6.2.
    instance = vrpgym.Instance(
        "dsvrp",
        coordinates=[[0, 0], [3, 0], [3.1, 0]],
        demands=[1, 1],
        capacity=6,
        vehicles=1,
        prizes=[np.inf, 5.5, 5.5],
        time_windows=[[0, 100], [30, 60], [30, 60]],
        request_chances=[0, 1, 1],
        request_times=[[0, 0], [0, 0], [5, 10]],
        day=Day(slices=20, release="at_once", answer=True),
    )
    env = make("assign", instance=instance)
    costs = [
        play(env, vrpgym.make_policy(name, env))["cost"] for name in ("insertion", "lookahead")
    ]
    assert costs == pytest.approx([5.5 + 5.5, 6.2])


def test_without_time_lookahead_acts_as_insertion_does_after_its_first_decision():
    env = make("assign", instance=day(prizes=[np.inf, 1.9, np.inf, 7]))
    hurried = vrpgym.make_policy("lookahead", env, episode_time_limit=1e-9)
    assert play(env, hurried)["cost"] == play(env, vrpgym.make_policy("insertion", env))["cost"]


def test_a_planner_is_refused():
    with pytest.raises(vrpgym.InputError, match=r"sisr is no policy for the assign.*insertion"):
        vrpgym.make_policy("sisr", make("assign"))


def test_monte_carlo_plays_a_wrapped_env():
    class PaidForRejecting(gym.Wrapper):
        def step(self, action):
            observation, reward, *rest = super().step(action)
            return observation, reward + 100 * (action == REJECT), *rest

    env = PaidForRejecting(make("assign", instance=day()))
    policy = vrpgym.make_policy("monte-carlo", env, base="insertion", futures=2)
    assert play(env, policy)["rejected"] == 2
