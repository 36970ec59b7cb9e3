"""A policy's view cannot be written to, and does not give away the future."""

import copy

import numpy as np
import pytest
from helpers import KINDS, finish, last_legal, make, same

import vrpgym


@pytest.mark.parametrize("kind", KINDS)
def test_the_view_refuses_every_write(kind):
    env = make(kind)
    env.reset(seed=0)
    state, problem = env.view.state, env.view.problem
    for record, name in ((state, "peak_load"), (state.fleet, "active"), (problem, "capacity")):
        with pytest.raises(AttributeError, match="read-only"):
            setattr(record, name, 0)
    for array in (state.mask, state.status, problem.demand, problem.x):
        with pytest.raises(ValueError, match="read-only"):
            array[1] = 0
    scratch = copy.deepcopy(state)
    scratch.peak_load, scratch.status[1] = 5.0, 0
    policy = vrpgym.make_policy("nearest", env)
    while not env.actions:  # in Assign, the vehicles move once the known requests are assigned
        env.step(policy(env.observe()))
    assert state.steps > scratch.steps == 0


@pytest.mark.parametrize("kind", ["vrpsd", "mdvrpsd", "dvrp", "restock"])
def test_no_seed_draws_the_true_future_from_a_view(kind):
    def future(scenario):
        return scenario.time_windows if kind == "dvrp" else scenario.demands

    env = make(kind, num_customers=30)
    env.reset(seed=3)
    view = env.view
    twin = view.planning_copy(3)
    drawn = [view.draw_scenario(3), twin.scenario]
    assert same(*map(future, drawn))
    twin.reset(seed=3)
    own = make(kind, instance=copy.copy(view.instance).replace(name="mine"))
    own.reset(seed=3)
    drawn += [twin.scenario, own.scenario, vrpgym.draw_scenario(view.instance, 3)]
    assert not any(same(future(scenario), future(env.scenario)) for scenario in drawn)


@pytest.mark.parametrize("kind", ["cvrp", "vrpsd", "dvrp"])
def test_a_views_planning_copy_goes_on_from_the_same_past(kind):
    env = make(kind, num_customers=10)
    observation = env.reset(seed=0)[0]
    for _ in range(4):
        observation = env.step(last_legal(observation))[0]
    twin = env.view.planning_copy(1)
    cost = finish(twin, last_legal, observation)["cost"]
    assert vrpgym.check_episode(twin.instance, twin.scenario, twin.actions).cost == pytest.approx(
        cost
    )
    assert (twin.actions[:4], env.view.state.steps) == (env.actions, 4)


def test_a_slot_of_a_batch_has_planning_copies_too():
    envs = vrpgym.envs.RoutingVectorEnv("vrpsd", 3)
    envs.reset(seed=0)
    mask = envs.step(np.array([1, 2, 3]))[0]["action_mask"][1]
    twin = envs.view(1).planning_copy(0)
    assert (twin.view.state.node, twin.action_masks().tolist()) == (2, mask.tolist())


def test_a_hidden_request_differs_from_padding():
    nodes = make("dvrp", num_customers=10, hide_future=True, max_nodes=15).reset(seed=0)[0]["nodes"]
    assert nodes[7:].sum(axis=1).tolist() == [-1] * 4 + [0] * 4  # 40% call later


@pytest.mark.parametrize("kind", ["vrpsd", "dvrp"])
def test_a_scenario_of_another_instance_is_refused(kind):
    env = make(kind, instance=(instance := vrpgym.generate(kind, 10)))
    for other in (vrpgym.generate(kind, 9), vrpgym.generate(kind, 10, seed=1)):
        with pytest.raises(vrpgym.InputError, match="another instance"):
            env.reset(options={"scenario": vrpgym.draw_scenario(other)})
    env.reset(options={"scenario": vrpgym.draw_scenario(instance.replace(capacity=99))})
