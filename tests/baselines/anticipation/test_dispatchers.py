"""The base class of the policies for waves."""

from dataclasses import dataclass

import numpy as np
from helpers import make

import vrpgym
from vrpgym.baselines.anticipation.dispatchers import Dispatcher, worth_sending
from vrpgym.baselines.planning.waves import waiting_requests
from vrpgym.baselines.reference.sisr import Sisr


def test_a_waves_routes_start_from_those_that_came_with_the_choice():
    """One iteration on its own could not find routes as short as the long search has."""
    city = vrpgym.draw_city(np.random.default_rng(2))
    env = make("waves", instance=city)
    observation, _ = env.reset(seed=0)
    waiting, wave = waiting_requests(env.view), env.view.state.slice
    places = env.view.state.requests.place.copy()
    prizes = np.full(len(waiting), 1e5)  # more than any detour
    chosen = worth_sending(env.view, waiting, prizes, Sisr(iterations=20_000), 0)

    @dataclass(frozen=True, kw_only=True)
    class WithRoutes(Dispatcher):
        def choose(self, view, seed):
            return chosen

    policy, driven = WithRoutes(iterations=1).policy(env.view, 0), [0]
    while env.view.state.slice == wave:
        driven.append(policy(observation))
        observation = env.step(driven[-1])[0]

    def length(nodes):
        return city.distance_matrix()[places[nodes[:-1]], places[nodes[1:]]].sum()

    assert set(driven) == {0, *waiting}
    assert length(driven) <= sum(length([0, *route, 0]) for route in chosen.routes)
