"""The shipped agents, which act on an instance in the same way whatever surrounds it."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import vector
from helpers import make, play, same

import vrpgym
from vrpgym.agents.networks.checkpoint import shipped_weights


@pytest.mark.parametrize("kind", ["mdvrp", "dvrp", "dsvrp"])
def test_batched_inference_drives_the_same_episodes(kind):
    results = vrpgym.evaluate(kind, ["pretrained"], customers=10, instances=4, scenarios=1)
    for row in results.rows():
        env = results.replay(row)
        assert play(env, vrpgym.make_policy("pretrained", env), row["scenario"])[
            "cost"
        ] == pytest.approx(row["cost"])


@pytest.mark.parametrize(
    ("edition", "customers", "weights"),
    [(1, 50, "vrptw-1"), (2, 20, "vrptw-1"), (2, 50, "vrptw-2"), (3, 20, "vrptw")],
)
def test_each_edition_keeps_its_weights(edition, customers, weights):
    policies = {"named": f"pretrained(edition={edition})", "file": shipped_weights(weights)}
    results = vrpgym.evaluate("VRPTW", policies, customers=customers, instances=3)
    assert same(results["named"].costs, results["file"].costs)


@pytest.mark.parametrize("edition", [2, 3])
def test_the_shipped_dispatcher_beats_sending_everything_at_once(edition):
    policies = {"pretrained": f"pretrained(edition={edition})", "greedy": "greedy"}
    results = vrpgym.evaluate(
        "Dispatch", policies, customers=40, instances=6, scenarios=1, solver_iterations=300
    )
    assert results.groups[0].leaders() == ["pretrained"]


def test_the_prize_policy_beats_sending_everything_in_a_city_with_road_times():
    city = vrpgym.draw_city(np.random.default_rng(1)).replace(waves={"candidates": 30})
    results = vrpgym.evaluate(
        "Waves", ["pretrained", "greedy"], instances=[city], scenarios=2, iterations=1000
    )
    assert results["pretrained"].cost.mean < results["greedy"].cost.mean


def test_the_dsvrp_agent_beats_the_nearest_rule():
    results = vrpgym.evaluate(
        policies=["pretrained", "nearest"], suite="dsvrp20", instances=8, scenarios=1
    )
    assert results.groups[0].leaders() == ["pretrained"]


@pytest.mark.parametrize("parameters", [{}, {"symmetries": 2}])
@pytest.mark.parametrize("problem", ["vrptw", "vrpspd"])
def test_the_weights_of_edition_2_depend_on_the_episodes_own_size(problem, parameters):
    def cost(env, instance):
        policy = vrpgym.make_policy("pretrained", env, edition=2, **parameters)
        return play(env, policy, instance=instance)["cost"]

    instances = [vrpgym.generate(problem, size) for size in (30, 31)]
    for instance in instances:
        alone, mixed = make(problem, instance=instance), make(problem, instances=instances)
        assert cost(mixed, instance) == pytest.approx(cost(alone, instance))


def batch():
    return gym.make_vec("vrpgym/CVRP-v0", 2, num_customers=8)


def actions(name, envs):
    policy, (observation, _), taken = vrpgym.make_policy(name, envs), envs.reset(seed=0), []
    for _ in range(8):
        taken.append(policy(observation).tolist())
        observation = envs.step(taken[-1])[0]
    return taken


@pytest.mark.parametrize("name", ["pretrained", "nearest", "random"])
def test_a_wrapper_of_a_batch_changes_only_what_its_mask_bars(name):
    def without_node_1(observation):
        mask = observation["action_mask"].copy()
        mask[:, 1] = 0
        return observation | {"action_mask": mask}

    shifted = vector.TransformObservation(batch(), lambda o: o | {"nodes": o["nodes"] - 3})
    flat = vector.FlattenObservation(batch())
    assert actions(name, shifted) == actions(name, flat) == actions(name, batch())
    barred = actions(name, vector.TransformObservation(batch(), without_node_1))
    assert not any(1 in step for step in barred)


def test_an_edition_without_weights_for_waves_leaves_their_group_out():
    """A stored run that began so must have the same episodes when it is resumed."""
    groups = [{"suite": "cvrp20"}, {"suite": "waves20", "env": "Waves", "scenarios": 1}]
    policies = {"old": "pretrained(edition=2)", "nearest": "nearest"}
    results = vrpgym.evaluate(policies=policies, groups=groups, instances=1)
    assert [set(group.policies) for group in results.groups] == [{"old", "nearest"}, {"nearest"}]


def test_optional_customers_are_refused_only_in_the_env_whose_agent_never_saw_them():
    instance = vrpgym.generate("cvrp", 5).replace(problem="vrp", prizes=[1.0] * 5)
    with pytest.raises(vrpgym.InputError, match="optional customers"):
        vrpgym.evaluate("VRP", ["pretrained"], instances=[instance])
