"""The move network in the DSVRP, and the quick plan from which it reads its features."""

import numpy as np
import pytest
import torch
from helpers import make, square
from hypothesis import given, settings
from strategies import instances

import vrpgym
from vrpgym import Day, InputError
from vrpgym.agents import MoveNetwork, PointerNetwork
from vrpgym.agents.networks.moves import dsvrp_plan
from vrpgym.agents.networks.tensors import stacked

pytestmark = pytest.mark.kernels


@given(instance=instances("dsvrp"))
@settings(max_examples=60)
def test_the_network_offers_a_legal_action_in_every_state(instance):
    torch.manual_seed(0)
    network, env = MoveNetwork(8, 1, "dsvrp"), make("dsvrp", instance=instance)
    random, (observation, _) = np.random.default_rng(0), env.reset(seed=0)
    while not env.view.has_ended:
        logits, mask = network(stacked([observation]))[0][0].detach(), env.action_masks()
        assert logits.isfinite().all() and mask[logits.argmax()]
        assert logits.max() >= -10  # the logit of a candidate
        observation = env.step(random.choice(np.flatnonzero(mask)))[0]


@pytest.mark.parametrize(("capacity", "length"), [(100, 14), (2, 18)])
def test_the_plan_of_a_rectangle_goes_round_it_and_reloads(capacity, length):
    """The sides are 3 and 4. With room for two of the three customers, the nearest is served alone."""
    day = Day(slices=1, dynamic_share=0)
    instance = square(vehicles=1, demands=1, capacity=capacity, time_windows=[[0, 99]] * 4, day=day)
    observation, _ = make("dsvrp", instance=instance).reset(seed=0)
    plan = dsvrp_plan.make_plan(4, 1)
    dsvrp_plan.read_day(plan, *(observation[key] for key in ("nodes", "vehicles", "clock")))
    dsvrp_plan.plan_open_requests(plan)
    dsvrp_plan.plan_likely_requests(plan)
    assert 4 * plan.costs[0] == pytest.approx(length)  # the map is 4 wide


@pytest.mark.parametrize(
    ("kind", "network"),
    [
        ("dsvrp", MoveNetwork()),
        ("dsvrp", PointerNetwork()),
        ("cvrp", MoveNetwork(features="dsvrp")),
    ],
)
def test_a_network_for_another_env_is_refused(kind, network):
    env = make(kind)
    with pytest.raises(InputError, match="go together"):
        vrpgym.make_policy(network, env)(env.reset(seed=0)[0])
