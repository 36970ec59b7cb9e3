"""A method that is given almost no time falls back on something sound."""

import pytest
from helpers import make, play

import vrpgym

NO_TIME = {"episode_time_limit": 1e-6}


def total_cost(kind, customers, name, **parameters):
    env = make(kind, num_customers=customers)
    policy = vrpgym.make_policy(name, env, **parameters)
    return sum(play(env, policy, seed)["cost"] for seed in range(12))


def test_sisr_without_time_is_level_with_the_colony_and_lookahead_with_sisr():
    colony, sisr, lookahead = (
        total_cost("dvrp", 60, name, **NO_TIME) for name in ("dynamic-acs", "sisr", "lookahead")
    )
    assert lookahead == sisr <= 1.02 * colony


@pytest.mark.parametrize("name", ["insertion", "acs"])
def test_a_day_without_time_is_still_improved_by_local_search(name):
    ours, colony = (total_cost("dvrp", 100, one, **NO_TIME) for one in (name, "dynamic-acs"))
    assert ours < 1.1 * colony


def test_icd_without_time_chooses_as_the_insertion_rule_does():
    icd, rule = (total_cost("waves", 20, name, **NO_TIME) for name in ("icd", "dispatch-insertion"))
    assert icd == rule < total_cost("waves", 20, "greedy", **NO_TIME)


@pytest.mark.parametrize("kind", ["waves", "dispatch"])
def test_the_insertion_rule_beats_sending_all_and_sending_the_least(kind):
    greedy, lazy, rule = (
        total_cost(kind, 20, name, iterations=300)
        for name in ("greedy", "lazy", "dispatch-insertion")
    )
    assert rule < 0.9 * min(greedy, lazy)
