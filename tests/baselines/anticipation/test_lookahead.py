import numpy as np
import pytest
from helpers import make, play

import vrpgym
from vrpgym import Day, InputError, Noise, Scenario

pytestmark = pytest.mark.kernels


def on_a_line(places, **data):
    coordinates = [[place, 0] for place in (0, *places)]
    return vrpgym.Instance(coordinates=coordinates, demands=1, capacity=9, vehicles=1, **data)


def played(name, instance, **options):
    env = make("dsvrp", instance=instance, strict=True)
    return play(env, vrpgym.make_policy(name, env, iterations=300), **options)


def with_a_later_request(place, prizes, window):
    """Node 1 is at 10 and calls at once. Node 2 is sure to call at about time 5."""
    return on_a_line(
        [10, place],
        prizes=prizes,
        time_windows=[[0, 100], window, window],
        request_times=[(0, 0), (4, 5)],
        day=Day(slices=20, release="at_once", answer=True, hard_windows=True),
    )


def test_it_accepts_a_request_that_pays_only_with_one_to_come():
    # Alone, node 1 costs 20 for a prize of 15. Node 2 is worth a trip, and node 1 is on its way.
    instance = with_a_later_request(11, [15, 90], [0, 80])
    assert played("sisr", instance)["cost"] == 22 + 15
    assert played("lookahead", instance)["cost"] == 22


def test_it_rejects_a_request_that_would_displace_a_better_one():
    # The windows leave time for only one of the two.
    instance = with_a_later_request(-10, [25, 200], [0, 16])
    assert played("sisr", instance)["cost"] == 20 + 200
    assert played("lookahead", instance)["cost"] == 20 + 25


def test_plans_can_be_valued_without_acting():
    env = make("dsvrp", instance=with_a_later_request(11, [15, 90], [0, 80]))
    env.reset(seed=0)
    costs = vrpgym.make_policy("lookahead", env).mean_costs([[(0, [1])], []])
    assert costs == pytest.approx([22, 22 + 15])


def test_a_plans_value_is_its_mean_over_the_random_times():
    # The leg of 10 takes 5 or 15, so half of the arrivals are 3 late. Mean times show no lateness.
    data = {"time_windows": [[0, 99], [0, 12]], "day": Day(dynamic_share=0, lateness_weight=1)}
    instance = on_a_line([10], travel_noise=Noise.table({0.5: 0.5, 1.5: 0.5}), **data)
    env = make("dsvrp", instance=instance)
    env.reset(seed=0, options={"scenario": Scenario(travel_factors=[(0, 1, 0.5)])})
    costs = vrpgym.make_policy("lookahead", env, futures=200).mean_costs([[(0, [1])]])
    assert costs == pytest.approx([20 + 1.5], abs=0.1)


@pytest.mark.parametrize("kind", ["dvrp", "dsvrp"])
def test_a_controller_can_watch_steer_and_stop(kind):
    env, seen = make(kind, num_customers=40, strict=True), []

    def actions(**parameters):
        policy = vrpgym.make_policy("lookahead", env, iterations=400, futures=4, **parameters)
        assert play(env, policy)["feasible"]
        return list(env.actions)

    unsteered = actions()
    assert actions(controller=seen.append, stretches=4) == unsteered
    assert {progress.stretch for progress in seen} == {0, 1, 2, 3}
    assert np.isfinite([progress.best_cost for progress in seen]).all()
    settings = {"removed": 2.0, "blink": 0.3}
    by_index = actions(controller=lambda _: 1, controller_actions=[{}, settings])
    assert actions(controller=lambda _: settings) == by_index != unsteered
    seen.clear()
    actions(controller=lambda progress: seen.append(progress) or "stop")
    assert len(seen) > 3 and {progress.stretch for progress in seen} == {0}
    actions(controller="bandit")


def test_a_controller_may_set_only_what_sisr_has():
    with pytest.raises(InputError, match="cannot set 'futures'"):
        vrpgym.make_policy("lookahead", make("dvrp"), controller_actions=[{"futures": 2}])
