"""What makes a batch fast: compact observations, a caller's buffer, infos and pruned kernels."""

import copy
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch
from helpers import BATCHED, KINDS, make, play, same
from hypothesis import given, settings
from hypothesis import strategies as st
from sb3_contrib import MaskablePPO
from strategies import instances

import vrpgym
from vrpgym import InputError, NodeColumn
from vrpgym.agents import AttentionPolicy, PointerNetwork, Recipe, RoutingVecEnv, as_tensors, train
from vrpgym.agents.networks.tensors import stacked
from vrpgym.instances.model.problems import PROBLEMS
from vrpgym.support.env_ids import problem_of


def assert_compact_is_the_default_without_empty_columns(kind, **options):
    whole, compact = (make(kind, compact=wanted, **options) for wanted in (False, True))
    steps, kept = [env.reset(seed=3) for env in (whole, compact)], list(compact.node_columns)
    policy = vrpgym.make_policy("random", whole)
    while not whole.view.has_ended:
        (default, *rest), (narrow, *its_rest) = steps
        assert narrow in compact.observation_space
        assert same(rest, its_rest)
        if kind != "restock":
            assert same(default | {"nodes": default["nodes"][:, kept]}, narrow)
            nodes = default["nodes"].copy()
            nodes[:, NodeColumn.VEHICLES_LEFT] -= nodes[:, NodeColumn.DEPOT]
            assert not np.delete(nodes, kept, 1).any()
        action = policy(default)
        steps = [env.step(action) for env in (whole, compact)]


@pytest.mark.kernels
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "assign"])  # it has no nodes
@settings(max_examples=25)
@given(data=st.data())
def test_a_compact_observation_loses_nothing(kind, data):
    options = {"solver_iterations": 20} if kind == "dispatch" else {}
    instance = data.draw(instances(problem_of(kind)))
    assert_compact_is_the_default_without_empty_columns(kind, instance=instance, **options)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        *((kind, {}) for kind in BATCHED),
        *(("vrp", {"variant": variant}) for variant in ("cvrp", "mdovrpmbltw", "vrptw", "vrpl")),
        ("vrpspd", {"recipe": "dethloff", "route_limit": 200}),
    ],
)
def test_nor_does_that_of_generated_instances(kind, options):
    assert_compact_is_the_default_without_empty_columns(kind, num_customers=8, **options)


def test_a_plain_cvrp_has_five_columns_and_refuses_an_instance_that_needs_more():
    env = make("cvrp", compact=True)
    assert [column.name for column in env.node_columns] == ["X", "Y", "DEPOT", "STATUS", "DEMAND"]
    with pytest.raises(InputError, match="compact"):
        env.reset(options={"instance": vrpgym.generate("cvrp", service_times=1)})


@pytest.mark.parametrize(
    ("kind", "decoding"), [*((kind, {}) for kind in PROBLEMS), ("vrptw", {"symmetries": 2})]
)
def test_the_shipped_agents_drive_alike_on_compact_observations(kind, decoding):
    envs = [make(kind, num_customers=10, compact=wanted) for wanted in (False, True)]
    assert same(*(play(env, vrpgym.make_policy("pretrained", env, **decoding)) for env in envs))


def test_the_pointer_network_says_what_it_needs_of_a_compact_observation():
    env, network = make("vrpsd", compact=True), PointerNetwork(layers=1)
    narrow, default = (stacked([one.reset(seed=0)[0]]) for one in (env, make("vrpsd")))
    with pytest.raises(InputError, match="node_columns"):
        network(as_tensors(narrow, "cpu"))
    logits = network(as_tensors(narrow, "cpu", env.node_columns))[0]
    assert torch.equal(logits, network(as_tensors(default, "cpu"))[0])


@pytest.mark.parametrize("algorithm", ["pomo", "ppo", "clone"])
def test_training_on_compact_observations_gives_the_same_weights(algorithm, tmp_path):
    recipe = Recipe(
        env="vrpspd",
        customers=5,
        algorithm=algorithm,
        steps=1,
        network={"width": 8, "layers": 1},
        pomo={"instances": 2, "rollouts": 2},
        ppo={"envs": 2, "horizon": 8, "batch_size": 16},
        clone={"teacher": "savings", "episodes": 2},
        validation={"instances": 2},
    )
    runs = (train(recipe, tmp_path / f"{c}", env_options={"compact": c}) for c in (False, True))
    assert same(*(dict(run.network.state_dict()) for run in runs))


def test_a_saved_sb3_model_remembers_its_columns(tmp_path):
    envs = RoutingVecEnv("vrptw", 2, num_customers=5, compact=True)
    MaskablePPO(AttentionPolicy, envs, n_steps=4, batch_size=8).learn(8).save(tmp_path / "a.zip")
    observation = envs.reset()
    actions, _ = MaskablePPO.load(tmp_path / "a.zip").predict(observation)
    assert observation["action_mask"][[0, 1], actions].all()


@pytest.mark.parametrize("threads", ["1", "2"])
@pytest.mark.parametrize(
    ("kind", "options"),
    [("cvrp", {"observe_distances": True}), ("restock", {}), ("waves", {"compact": True})],
)
def test_a_step_fills_the_callers_buffer(kind, options, threads, monkeypatch):
    monkeypatch.setenv("VRPGYM_THREADS", threads)
    monkeypatch.setattr("vrpgym.envs.threads._NODES_PER_THREAD", 10)
    envs, control = (
        gym.make_vec(vrpgym.ENV_IDS[kind], 4, num_customers=5, **options) for _ in range(2)
    )
    buffer, _ = envs.reset(seed=0)
    control.reset(seed=0)
    for _ in range(25):
        actions = control.action_masks().argmax(1)
        result = envs.step(actions, out=buffer)
        assert result[0] is buffer
        assert same(result, control.step(actions))


def test_a_buffer_that_does_not_fit_is_refused_before_the_step():
    envs = gym.make_vec("vrpgym/CVRP-v0", 2)
    buffer, _ = envs.reset(seed=0)
    with pytest.raises(InputError, match="out needs nodes: a writable float32"):
        envs.step([1, 1], out=buffer | {"nodes": buffer["nodes"].astype(float)})
    assert envs.view(0).state.steps == 0


def last_info(mode):
    envs = gym.make_vec("vrpgym/CVRP-v0", 2, num_customers=1, autoreset_mode=mode)
    envs.reset(seed=0)
    info = [envs.step([node, node])[4] for node in (1, 0)][-1]
    for _ in range(3):  # later steps must not change what is still unread
        envs.step(envs.action_masks().argmax(1))
    return info["final_info"] if mode == "SameStep" else info


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(
    "read",
    [
        *(dict, copy.copy, copy.deepcopy),
        lambda info: pickle.loads(pickle.dumps(info)),
        lambda info: {**info},
        lambda info: {} | info,
        lambda info: info | {},
        lambda info: info.copy(),
        lambda info: {key: info[key] for key in info},
        lambda info: json.loads(json.dumps(info, default=lambda array: array.tolist())),
    ],
)
def test_however_an_info_is_read_it_is_whole(read, mode):
    info = read(last_info(mode))
    assert list(info["routes"]) == [[[0, 1, 0]]] * 2
    assert list(info["_cost"]) == [True, True]
    assert info["cost"][0] == pytest.approx(
        2 * vrpgym.generate("cvrp", 1, 0).distance_matrix()[0, 1]
    )


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_an_info_is_a_plain_dict(mode):
    assert type(last_info(mode)) is dict


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))]
)
@pytest.mark.parametrize("options", [{"observe_distances": True}, {"observe_laws": True}])
def test_a_copied_batch_steps_like_the_original(duplicate, options):
    original, copied = (
        gym.make_vec("vrpgym/VRPSD-v0", 2, num_customers=3, autoreset_mode="SameStep", **options)
        for _ in range(2)
    )
    observation, _ = original.reset(seed=0)
    copied.reset(seed=0)
    for _ in range(14):
        copied, actions = duplicate(copied), observation["action_mask"].argmax(1)
        step = original.step(actions)
        assert same(step, copied.step(actions))
        observation = step[0]
