import copy
import gc
import threading

import gymnasium as gym
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import PPO

import vrpgym
from vrpgym import ActionError, InputError

pytestmark = pytest.mark.kernels
SMALL = {"num_customers": 25, "iterations": 500, "stretches": 5}


def make(**options):
    return gym.make("vrpgym/Search-v0", **SMALL | options).unwrapped


def run(env, act, seed=3):
    """The first info, the rewards and the last info of an episode."""
    (observation, first), rewards, ended = env.reset(seed=seed), [], False
    while not ended:
        observation, reward, ended, _, last = env.step(act(observation))
        assert observation in env.observation_space
        rewards.append(reward)
    return first, rewards, last


def test_gymnasiums_checker_has_no_complaint():
    check_env(make())


@pytest.mark.parametrize(
    ("solver", "problem", "iterations"),
    [
        ("sisr", "cvrp", 500),
        ("sisr", "vrpsd", 500),
        ("acs", "dvrp", 5),
        ("sisr", "dsvrp", 500),
        ("focused-aco", "vrp", 100),
    ],
)
def test_an_episode_is_the_solvers_run_and_its_rewards_are_the_fall(solver, problem, iterations):
    env = make(solver=solver, problem=problem, iterations=iterations)
    first, rewards, last = run(env, lambda observation: 4)
    assert len(rewards) == 5
    assert sum(rewards) == pytest.approx(first["progress"].first_cost - last["cost"], abs=1e-3)
    direct = vrpgym.solve(
        vrpgym.generate(problem, 25, seed=3),
        solver,
        first["solver_seed"],
        scenario=3 if problem in ("dvrp", "dsvrp") else None,
        iterations=iterations,
        controller=lambda progress: env.actions[4],
    )
    assert last["solution"].routes == direct.routes


def test_normalised_rewards_are_percent_of_the_first_cost():
    first, rewards, last = run(make(normalize_reward=True), lambda observation: 0)
    saved = 100 * (1 - last["cost"] / first["progress"].first_cost)
    assert sum(rewards) == pytest.approx(saved, abs=1e-3) and saved > 0


def test_the_agents_time_does_not_count(monkeypatch):
    now = [1e12]  # far ahead, so that a budget that read the true clock would be spent
    for module in ("search.budget", "planning.planner", "planning.steering"):
        monkeypatch.setattr(f"vrpgym.baselines.{module}.working_time", lambda: now[0])
    env = make(time_limit=1.0)
    env.reset(seed=0)
    now[0] += 99
    assert env.step(0)[4]["progress"].iterations == 100
    env.close()


def test_a_model_trained_there_is_a_controller(tmp_path):
    env = make()
    model = PPO("MlpPolicy", env, n_steps=16, batch_size=16, seed=0, device="cpu").learn(16)
    model.save(path := tmp_path / "controller.zip")
    first, _, last = run(env, lambda observation: model.predict(observation, deterministic=True)[0])
    for controller in (model, path):
        found = vrpgym.solve(
            env.instance,
            seed=first["solver_seed"],
            iterations=500,
            stretches=5,
            controller=controller,
        )
        assert found.routes == last["solution"].routes
    policies = {
        name: {"name": "sisr", "controller": one} for name, one in (("a", model), ("b", path))
    }
    results = vrpgym.evaluate("CVRP", policies, instances=2, iterations=200, out=tmp_path / "run")
    assert results["a"].clean == results["b"].clean == 2
    with pytest.raises(InputError, match="has 9 actions, and this planner has 6"):
        vrpgym.solve(env.instance, "sa", controller=model)


def test_no_thread_outlives_its_episode():
    before, env = set(threading.enumerate()), make()
    for seed in range(3):
        env.reset(seed=seed)
    (thread,) = set(threading.enumerate()) - before
    with pytest.raises(InputError, match="cannot be copied during an episode"):
        copy.deepcopy(env)
    del env
    gc.collect()
    thread.join(60)
    assert not thread.is_alive()


def test_steps_are_checked():
    env = make()
    with pytest.raises(ResetNeeded):
        env.step(0)
    env.reset(seed=0)
    with pytest.raises(ActionError, match="from 0 to 8"):
        env.step(9)
    env.close()
    assert run(copy.deepcopy(env), lambda observation: 0)[2]["feasible"]


def test_an_error_of_the_search_reaches_the_agent():
    with pytest.raises(InputError, match="constrain only stochastic plans"):
        make(solver_parameters={"vehicles": 2}).reset(seed=0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"solver": "savings"}, "no settings to choose among"),
        ({"solver": "ns-aaa"}, "no solver for the cvrp"),
        ({"actions": [{}, {"ants": 3}]}, "cannot set 'ants'"),
        ({"solver_parameters": {"controller": "bandit"}}, "takes no other"),
        ({"num_custmers": 5}, "did you mean 'num_customers'"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        make(**options)
