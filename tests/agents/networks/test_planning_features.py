"""The features that look past a move, against plans that are enumerated or made elsewhere."""

import itertools
import math

import numpy as np
import pytest
from helpers import make

import vrpgym
from vrpgym.agents.networks.moves import belief_propagation
from vrpgym.agents.networks.moves.belief_features import compute_with_beliefs
from vrpgym.agents.networks.moves.savings_features import compute_with_savings
from vrpgym.agents.networks.tensors import stacked

pytestmark = pytest.mark.kernels


def feature_by_action(blocks, column):
    pairs = zip(blocks.actions.ravel(), blocks.moves[..., column].ravel(), strict=True)
    return {int(action): value for action, value in pairs if action < blocks.mask.shape[1]}


def driving_the_cheapest(env, compute):
    observation, ended = env.reset(seed=0)[0], False
    while not ended:
        costs = feature_by_action(compute(stacked([observation])), 0)
        observation, _, ended, _, info = env.step(min(costs, key=costs.get))
    return info["cost"]


@pytest.mark.parametrize("limit", [None, 2.9])
@pytest.mark.parametrize("seed", range(5))
def test_following_the_savings_features_is_no_worse_than_the_savings_plan(seed, limit):
    """With so few customers every move is a candidate, so the plan itself can always be followed."""
    instance = vrpgym.generate("cvrp", 11, seed=seed)
    instance = instance.replace(capacity=100, route_limit=limit) if limit else instance
    cost = driving_the_cheapest(make("cvrp", instance=instance), compute_with_savings)
    assert cost <= vrpgym.solve(instance, "savings").cost + 1e-6


def test_the_savings_features_turn_a_route_so_that_its_pickups_come_last():
    instance = vrpgym.Instance(
        coordinates=[(0, 0), (1, 0.1), (1, -0.1)], demands=[0, 1, 9], pickups=[0, 9, 1], capacity=10
    )
    observation = make("vrpspd", instance=instance).reset(seed=0)[0]
    costs = feature_by_action(compute_with_savings(stacked([observation])), 0)
    assert costs[2] == 0
    assert costs[1] > 1


def test_the_beliefs_are_exact_where_the_customers_form_a_chain():
    """Belief propagation is exact on a tree. Here 2 can follow 1 or 3, and no other pair fits."""
    places = np.array([(0, 0), (0.1, 0.1), (0.0, 0.4), (1.0, 0.0)])
    windows = [(0, 20), (2, 2.01), (5, 5.01), (2, 2.01)]
    instance = vrpgym.Instance(
        coordinates=places, demands=[0, 1, 1, 1], capacity=100, time_windows=windows
    )
    temperature = belief_propagation._TEMPERATURE / math.sqrt(3)

    def weight(routes):
        legs = [leg for route in routes for leg in itertools.pairwise([0, *route, 0])]
        discounts = [belief_propagation._DEPOT_DISCOUNT if 0 in leg else 1 for leg in legs]
        return math.exp(
            -np.dot(discounts, [math.dist(*places[list(leg)]) for leg in legs]) / temperature
        )

    weights = [weight(plan) for plan in ([[1], [2], [3]], [[1, 2], [3]], [[3, 2], [1]])]
    observation = make("vrptw", instance=instance).reset(seed=0)[0]
    beliefs = feature_by_action(compute_with_beliefs(stacked([observation])), 3)
    starts = [(beliefs[node] + 0.5) / 3 for node in (1, 2, 3)]
    assert starts == pytest.approx([1, weights[0] / sum(weights), 1], rel=1e-3)


def test_following_the_beliefs_beats_the_savings_plan_under_time_windows():
    instance = vrpgym.generate("vrptw", 80, seed=0)
    cost = driving_the_cheapest(make("vrptw", instance=instance), compute_with_beliefs)
    assert cost < vrpgym.solve(instance, "savings").cost
