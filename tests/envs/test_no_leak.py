"""Two scenarios that differ only in the future look the same until that future arrives."""

import numpy as np
import pytest
from helpers import finish, make, pairs, quick, same

import vrpgym
from vrpgym import Scenario
from vrpgym.support.env_ids import problem_of


def history(name, kind, instance, scenario, has_arrived):
    env = make(kind, instance=instance)
    policy, seen = vrpgym.make_policy(name, env, 3, **quick(name)), []
    step = env.reset(seed=0, options={"scenario": scenario})
    while not has_arrived(env):
        seen.append((step, action := policy(step[0]), env.view.instance.fingerprint))
        step = env.step(action)
    return seen


@pytest.mark.parametrize(("name", "kind"), pairs("policy", ["vrpsd", "mdvrpsd", "restock"]))
def test_demands_are_unseen_until_arrival(name, kind):
    instance = vrpgym.generate(problem_of(kind), 8, seed=2, capacity=12)
    demands = vrpgym.draw_scenario(instance, 1).demands
    env = make(kind, instance=instance)
    routes = finish(env, vrpgym.make_policy(name, env, 3, **quick(name)), env.reset(seed=1)[0])[
        "routes"
    ]
    late = [node for route in routes for node in route[1:-1]][5:]
    other = demands + 7 * np.isin(range(len(demands)), late)
    first, second = (
        history(name, kind, instance, Scenario(d), lambda env: env.view.state.unserved < 3)
        for d in (demands, other)
    )
    assert len(first) > 5
    assert same(first, second)


@pytest.mark.parametrize("hide_future", [False, True])
@pytest.mark.parametrize(("name", "kind"), pairs("policy", ["dvrp"]))
def test_requests_are_unseen_until_release(name, kind, hide_future):
    base = vrpgym.generate("dvrp", 9, hide_future=hide_future, draw_windows=False)
    histories = []
    for shift in (0, 1):
        late = shift * (np.arange(10) >= 7)
        changes = {"arrival_times": np.array([0, 0, 0, 0, 0, 0.5, 1, 3, 3, 4]) + late}
        changes["time_windows"] = base.time_windows + late[:, None]
        if hide_future:
            changes |= {
                "coordinates": base.coordinates + 5 * late[:, None],
                "demands": base.demands + 9 * late,
            }
        histories.append(
            history(
                name, kind, base.replace(**changes), None, lambda env: env.view.state.time >= 2.99
            )
        )
    assert len(histories[0]) > 5
    assert same(*histories)


@pytest.mark.parametrize(("name", "kind"), pairs("policy", ["dsvrp"]))
@pytest.mark.parametrize("steps", [0, 10, 20])
def test_a_dsvrp_policy_acts_alike_in_any_future_that_agrees_with_the_past(name, kind, steps):
    instance = vrpgym.generate(kind, 12, seed=1)
    env, true = make(kind, instance=instance), vrpgym.draw_scenario(instance, 5)
    policy = vrpgym.make_policy(name, env, 3, **quick(name))
    observation, _ = env.reset(seed=0, options={"scenario": true})
    for _ in range(steps):
        observation, *_ = env.step(policy(observation))
    other = env.view.draw_scenario(9)
    for field in ("release_times", "demands", "service_factors", "travel_seed"):
        assert not same(getattr(other, field), getattr(true, field))
    first, second = (
        history(name, kind, instance, scenario, lambda env: len(env.actions) > steps)
        for scenario in (true, other)
    )
    assert same(first, second)


@pytest.mark.parametrize(("name", "kind"), pairs("policy", ["dsvrp"]))
def test_a_dsvrp_policy_does_not_know_a_hidden_customers_place(name, kind):
    base = vrpgym.generate("dvrp", 9, hide_future=True, draw_windows=False).replace(
        arrival_times=[0, 0, 0, 0, 0, 0.5, 1, 3, 3, 4], travel_noise=vrpgym.Noise.lognormal(0.2)
    )
    late = np.arange(10) >= 7
    moved = base.replace(coordinates=base.coordinates + 5 * late[:, None])
    first, second = (
        history(name, kind, instance, None, lambda env: env.view.state.time >= 2.99)
        for instance in (base, moved)
    )
    assert len(first) > 5
    assert same(first, second)


@pytest.mark.parametrize(("name", "kind"), pairs("policy", ["dsvrp"]))
def test_a_dsvrp_policy_does_not_read_the_calls_that_an_instance_fixes(name, kind):
    # As on Bent's days, driving is free and the instance has both the chances and the true calls.
    base = vrpgym.generate(kind, 14, seed=1).replace(distance_weight=0, vehicles=[1, 1])
    calls = vrpgym.draw_scenario(base, 0).release_times
    later = np.sort(calls[np.isfinite(calls)])[-2]
    first, second = (
        history(
            name,
            kind,
            base.replace(arrival_times=times),
            None,
            lambda env: env.view.state.time >= later,
        )
        for times in (calls, np.where(calls >= later, np.inf, calls))
    )
    assert len(first) > 5
    assert same(first, second[: len(first)])


def spliced(early, late, time):
    """The requests of one day until `time`, and those of another after it."""
    parts = ("demands", "release_times", "time_windows", "places", "service_times")
    before, after = early.release_times <= time, late.release_times > time
    return Scenario(
        *(np.concatenate([getattr(early, p)[before], getattr(late, p)[after]]) for p in parts)
    )


@pytest.mark.parametrize(("name", "kind"), pairs("policy", ["waves", "dispatch"]))
def test_a_waves_requests_are_unseen_until_it_comes(name, kind):
    city = vrpgym.generate("waves", 12)
    first, second = (vrpgym.draw_scenario(city, seed) for seed in (1, 2))
    histories = [
        history(name, kind, city, day, lambda env: env.view.state.slice == 3)
        for day in (first, spliced(first, second, 3))
    ]
    assert len(histories[0]) >= 3
    assert same(*histories)


def test_the_view_of_waves_holds_no_later_request_even_of_an_earlier_episode():
    env = make("waves", instance=vrpgym.generate("waves", 12))
    finish(env, vrpgym.make_policy("nearest", env), env.reset(seed=1)[0])
    observation, _ = env.reset(seed=1)
    known = env.view.state.requests
    assert known.count == np.sum(env.scenario.release_times <= 1) < len(env.scenario.places)
    for array in (known.place, known.demand, known.due, known.last_wave, observation["nodes"]):
        assert not array[known.count :].any()


@pytest.mark.parametrize("kind", ["vrpsd", "dvrp", "restock", "waves", "dispatch"])
def test_a_planning_copy_keeps_the_past_and_draws_its_own_future(kind):
    instance, futures = vrpgym.generate(problem_of(kind), 12), []
    field = "release_times" if kind == "dvrp" else "demands"
    for seed in (1, 2):
        env = make(kind, instance=instance)
        env.reset(seed=seed)
        twin = env.planning_copy(seed=1)
        assert not same(getattr(twin.scenario, field), getattr(env.scenario, field))
        is_hidden = twin.scenario.release_times > 1 if instance.waves else slice(None)
        futures.append(getattr(twin.scenario, field)[is_hidden])
        finish(twin, vrpgym.make_policy("random", twin), None)
        assert env.view.state.steps == 0
    assert same(*futures)


def test_a_scenario_does_not_depend_on_the_order_of_visits():
    env, scenarios = make("vrpsd"), []
    for seed in (0, 1):
        finish(env, vrpgym.make_policy("random", env, seed), env.reset(seed=5)[0])
        scenarios.append(env.scenario.demands)
    assert same(*scenarios)


@pytest.mark.parametrize("dynamic_share", [1.0, 0.9, 0.5])
@pytest.mark.parametrize("scale", [1, 50])
def test_imagined_requests_are_like_the_true_ones(dynamic_share, scale):
    base = vrpgym.generate("dvrp", 20, hide_future=True, dynamic_share=dynamic_share)
    places = base.coordinates.copy()
    places[0] = 0.5
    instance = base.replace(coordinates=scale * places, time_windows=scale * base.time_windows)
    env = make("dvrp", instance=instance)
    env.reset(seed=0)
    imagined = env.view.planning_copy(0).instance
    hidden = imagined.coordinates[env.view.state.status == -1] / scale
    assert (abs(hidden - 0.5) <= 0.5).all(axis=1).mean() >= 0.6
    assert (hidden.std(axis=0) > 0.15).all() and imagined.demands[1:].all()


@pytest.mark.parametrize("name", [name for name, _ in pairs("policy", ["assign"])])
def test_assign_acts_alike_in_every_future_that_agrees_with_the_past(name):
    def first_steps(env, scenario):
        policy = vrpgym.make_policy(name, env, 3, **quick(name))
        seen = [env.reset(seed=0, options={"scenario": scenario})[0]]
        for _ in range(7):
            seen += [action := policy(seen[-1]), *env.step(action)[1::-1]]
        return [*seen, policy(seen[-1]), env.view.routes, env.view.insertions]

    instance = vrpgym.generate("dsvrp", 16, seed=1)
    env, other = make("assign", instance=instance), make("assign", instance=instance)
    past = first_steps(env, vrpgym.draw_scenario(instance, 1))
    future, copy = env.view.draw_scenario(5), env.view.planning_copy(5)
    assert env.view.state.time > 0 and env.view.state.unreleased
    assert not same(future.release_times, env.scenario.release_times)
    assert same(first_steps(other, future), past)
    assert same(copy.observe(), env.observe())
    assert same(copy.step(0)[:2], other.step(0)[:2])
