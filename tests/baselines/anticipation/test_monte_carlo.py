import itertools
import threading

import gymnasium as gym
import numpy as np
import pytest
from helpers import first_legal, last_legal, make, play, square
from sb3_contrib import MaskablePPO

import vrpgym
from vrpgym import InputError
from vrpgym.baselines.anticipation import monte_carlo
from vrpgym.envs.snapshot import Snapshot

# The nearest customer is alone on the left, and the three others are together on the right.
LINE = vrpgym.Instance(coordinates=[[0, 0], [-2, 0], [3, 0], [4, 0], [5, 0]], demands=1, capacity=4)


def by_waiting(env):
    """A reward that weighs each leg by the customers who wait while it is driven."""
    view = env.unwrapped.view
    return gym.wrappers.TransformReward(
        env, lambda r: r * (view.state.unserved + (view.state.node > 0))
    )


class TwoStopsATrip(gym.Wrapper):
    def reset(self, **options):
        self.stops = 0
        return super().reset(**options)

    def step(self, action):
        observation, *rest = super().step(action)
        self.stops = self.stops + 1 if action else 0
        observation["action_mask"][1:] &= self.stops < 2
        return observation, *rest


def cvrp(instance=LINE):
    return gym.make("vrpgym/CVRP-v0", instance=instance)


def routes(env, seed=0, **parameters):
    return play(env, vrpgym.make_policy("monte-carlo", env, seed, **parameters))["routes"]


def test_it_plays_the_users_reward():
    # From the left, the customers wait 2 + 7 + 8 + 9 = 26. From the right, 3 + 4 + 5 + 12 = 24.
    assert routes(cvrp()) == [[0, 1, 2, 3, 4, 0]]
    assert routes(by_waiting(cvrp())) == [[0, 2, 3, 4, 1, 0]]
    results = vrpgym.evaluate(
        lambda **options: by_waiting(gym.make("vrpgym/CVRP-v0", **options)),
        ["nearest", "monte-carlo"],
        instances=[LINE],
        objective="reward",
    )
    assert [row["reward"] for row in results.rows()] == [-26, -24]


def test_it_plans_around_the_users_rule():
    # In trips of two, the best plan pairs the two farthest customers, and `nearest` does not.
    places = [[0, 0], [3, 0], [4, 0], [5, 0]]
    instance = vrpgym.Instance(coordinates=places, demands=1, capacity=4)
    results = vrpgym.evaluate(
        lambda **options: TwoStopsATrip(gym.make("vrpgym/CVRP-v0", **options)),
        ["nearest", "monte-carlo"],
        instances=[instance],
    )
    found = [(row["cost"], row["masked_actions"]) for row in results.rows()]
    assert found == [(8 + 10, 0), (6 + 10, 0)]


@pytest.mark.parametrize("seed", range(3))
def test_without_uncertainty_it_is_never_worse_than_a_rule(seed):
    env = make("vrptw", instance=vrpgym.generate("vrptw", 8, seed=seed))
    rule, rollout = (
        play(env, vrpgym.make_policy(name, env)) for name in ("nearest", "monte-carlo")
    )
    assert rollout["cost"] <= rule["cost"]


class Counting:
    """A policy with a memory, which must count only the steps of its own episode."""

    def __init__(self, view):
        self.known = view

    def reset(self):
        self.steps = 0

    def __call__(self, observation):
        assert self.steps == self.known.state.steps
        self.steps += 1
        return first_legal(observation)


@pytest.mark.parametrize(
    "base",
    [
        lambda env: "savings",
        lambda env: "sisr(iterations=20, removed=3)",
        lambda env: {"name": "sisr", "iterations": 20},
        lambda env: "helpers:last_legal",
        lambda env: last_legal,
        lambda env: Counting(env.unwrapped.view),
        lambda env: MaskablePPO("MultiInputPolicy", env, seed=0),
    ],
)
def test_any_policy_can_be_the_base(base):
    # With two customers, they wait 1 + 2 if the nearer one is first, and otherwise 2 + 3.
    env = by_waiting(
        cvrp(vrpgym.Instance(coordinates=[[0, 0], [2, 0], [1, 0]], demands=1, capacity=2))
    )
    assert routes(env, base=base(env)) == [[0, 2, 1, 0]]


def test_a_base_with_parameters_can_be_written_as_text_and_a_function_is_named():
    policies = [
        "monte-carlo(base=sisr(iterations=5, removed=3), candidates=1)",
        {"name": "monte-carlo", "base": last_legal},
    ]
    rows = list(vrpgym.evaluate("CVRP", policies, instances=[square()]).rows())
    assert [row["policy"] for row in rows] == [policies[0], "monte-carlo(base=last_legal)"]
    assert [row["cost"] for row in rows] == [14, 14]


def test_a_wrapper_may_change_the_actions_if_the_base_knows_them():
    env = gym.wrappers.TransformAction(
        cvrp(square()), lambda a: a - 1, gym.spaces.Discrete(4, start=1)
    )
    assert routes(env, base=lambda seen: last_legal(seen) + 1) == [[0, 3, 2, 1, 0]]
    with pytest.raises(InputError, match="a base of your own"):
        vrpgym.make_policy("monte-carlo", env)


class Recording(gym.Wrapper):
    """Notes what each copy can find out about its future."""

    seen = []  # noqa: RUF012

    def reset(self, **options):
        first = super().reset(**options)
        self.scenario, self.random = self.unwrapped.scenario, np.random.default_rng(5)
        self.status = self.unwrapped.view.state.status
        return first

    def step(self, action):
        assert self.status.tolist() == self.unwrapped.view.state.status.tolist()
        if not self.unwrapped.actions:
            assert self.scenario.demands.tolist() == self.unwrapped.scenario.demands.tolist()
            future = (*self.scenario.demands, self.random.random(), self.np_random.random())
            self.seen.append((action, future))
        return super().step(action)


def test_candidates_share_futures_that_owe_nothing_to_the_true_one():
    env, tried = Recording(make("vrpsd", instance=vrpgym.generate("vrpsd", 4))), []
    for seed in (1, 2):
        Recording.seen.clear()
        policy = vrpgym.make_policy("monte-carlo", env, futures=3)
        env.step(policy(env.reset(seed=seed)[0]))
        *imagined, (_, true) = Recording.seen
        futures = {future for _, future in imagined}
        assert set(imagined) == set(itertools.product(range(1, 5), futures))
        for part in (slice(-2), -2, -1):
            assert len({future[part] for future in (*futures, true)}) == 4
        tried.append(imagined)
    assert tried[0] == tried[1]


class Locked(gym.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.lock = threading.Lock()


def test_a_wrapper_that_cannot_be_copied_is_named():
    with pytest.raises(InputError, match="the wrapper Locked cannot be copied"):
        routes(by_waiting(Locked(TwoStopsATrip(cvrp()))))


def test_a_wrapper_that_reaches_the_true_env_is_named(monkeypatch):
    monkeypatch.setitem(globals(), "TRUE", cvrp())
    env = gym.wrappers.TransformReward(TRUE, lambda r: r * TRUE.unwrapped.view.state.unserved)  # noqa: F821
    with pytest.raises(InputError, match="TransformReward reads the true env"):
        routes(env)
    assert env.unwrapped.view.state.steps == 0


def test_a_copy_has_its_own_closures_and_forwarding_wrappers():
    class Forwarding(gym.Wrapper):
        def __getattr__(self, name):
            return getattr(self.env, name)

    steps = 0

    def count(reward):
        nonlocal steps
        steps += 1
        return steps

    env = Forwarding(gym.wrappers.TransformReward(cvrp(), count))
    env.reset(seed=0), env.step(1)
    snapshot = Snapshot(env)
    assert [snapshot.planning_copy(0)[0].step(2)[1] for _ in range(2)] == [2, 2]
    assert steps == 1


@pytest.mark.parametrize(("limit", "decisions"), [("time_limit", 6), ("episode_time_limit", 1)])
def test_it_stops_when_its_clock_says_so(monkeypatch, limit, decisions):
    ticks = itertools.count()  # the clock is read once for each step in a copy
    monkeypatch.setattr(monte_carlo, "working_time", lambda: next(ticks))
    env = make("vrpsd", instance=vrpgym.generate("vrpsd", 4, capacity=60))
    assert play(env, vrpgym.make_policy("monte-carlo", env, **{limit: 200}))["feasible"]
    assert 100 < next(ticks) <= 200 * decisions + 4 * len(env.actions)
