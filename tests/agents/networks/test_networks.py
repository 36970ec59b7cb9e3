"""The pointer network and the move network."""

import copy
import itertools

import numpy as np
import pytest
import torch
from helpers import make

from vrpgym import VehicleColumn
from vrpgym.agents import (
    MoveNetwork,
    PointerNetwork,
    as_tensors,
)
from vrpgym.agents.networks.tensors import stacked
from vrpgym.envs import RoutingVectorEnv
from vrpgym.instances.model.problems import PROBLEMS


def with_savings():
    return MoveNetwork(features="savings")


def with_beliefs():
    return MoveNetwork(features="beliefs")


@pytest.mark.parametrize(
    ("kind", "architecture"),
    [
        *itertools.product(PROBLEMS, [PointerNetwork, MoveNetwork, with_savings]),
        ("vrptw", with_beliefs),  # whose sweeps need windows to put the customers in an order
    ],
)
def test_a_network_ignores_the_order_of_customers_and_padding(kind, architecture):
    torch.manual_seed(0)
    network, observations = architecture(), []
    for room in (9 + 2 * kind.startswith("md"), 14):
        env = make(kind, num_customers=8, max_nodes=room)
        env.reset(seed=0)
        observations.append(env.step(4)[0])
    plain, padded = observations
    order = np.array(
        [0, 1, 2, *np.random.default_rng(0).permutation(range(3, len(plain["nodes"])))]
    )
    mixed = copy.deepcopy(plain) | {key: plain[key][order] for key in ("nodes", "action_mask")}
    mixed["vehicles"][:, VehicleColumn.NODE] = order.argsort()[
        plain["vehicles"][:, VehicleColumn.NODE].astype(int)
    ]
    first, second, third = (
        network(as_tensors(stacked([o]), "cpu"))[0][0] for o in (plain, mixed, padded)
    )
    assert torch.allclose(first[order], second, atol=1e-4)
    assert torch.allclose(first, third[: len(first)], atol=1e-4)


@pytest.mark.kernels
@pytest.mark.parametrize("customers", [1, 60])
@pytest.mark.parametrize("features", ["local", "savings", "beliefs"])
@pytest.mark.parametrize("kind", [*PROBLEMS, "vrp"])
def test_the_move_network_offers_legal_moves_in_every_state(kind, features, customers):
    torch.manual_seed(0)
    network, random = MoveNetwork(8, 1, features), np.random.default_rng(0)
    envs = RoutingVectorEnv(kind, 4, num_customers=customers)
    observation, _ = envs.reset(seed=0)
    for _ in range(2 * customers + 5):
        chances, masks = network(observation)[0].softmax(1).detach().numpy(), envs.action_masks()
        assert (chances * masks).sum(1) == pytest.approx(1)
        observation = envs.step((random.random(masks.shape) * masks).argmax(1))[0]


@pytest.mark.parametrize(
    ("kind", "features"), [("vrpspd", "savings"), ("vrptw", "beliefs"), ("dsvrp", "dsvrp")]
)
def test_the_move_network_reads_a_compact_observation_alike(kind, features):
    network, logits = MoveNetwork(8, 1, features), []
    for compact in (False, True):
        env = make(kind, num_customers=15, compact=compact)
        env.reset(seed=0)
        logits.append(network(network.inputs(stacked([env.step(3)[0]]), env.node_columns))[0])
    assert torch.equal(*logits)
