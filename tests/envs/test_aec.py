import collections
import sys

import pytest
from helpers import make, play, same
from pettingzoo.test import api_test, seed_test

import vrpgym
from vrpgym import InputError, MissingExtraError

ENVS = [
    ("DSVRP", {}),
    ("DSVRP", {"answer": False}),
    ("DVRP", {}),
    ("DVRP", {"max_episode_steps": 5}),
]


@pytest.mark.parametrize(("name", "options"), ENVS)
def test_pettingzoos_own_tests_pass(name, options):
    with pytest.warns(UserWarning, match="ignores the unknown options"):  # the test gives one
        api_test(vrpgym.aec_env(name, **options))
    seed_test(lambda: vrpgym.aec_env(name, **options))


@pytest.mark.parametrize("policy_name", ["random", "savings"])
@pytest.mark.parametrize("kind", ["dsvrp", "dvrp"])
def test_an_episode_is_that_of_the_gymnasium_env(kind, policy_name):
    env, single = vrpgym.aec_env(kind), make(kind)
    expected = play(single, vrpgym.make_policy(policy_name, single), seed=3)
    policy = vrpgym.make_policy(policy_name, env.gymnasium_env)
    returns, moves = collections.Counter(), collections.defaultdict(list)
    env.reset(seed=3)
    for agent in env.agent_iter():
        observation, reward, terminated, _, info = env.last()
        returns[agent] += reward
        if terminated:
            env.step(None)
            continue
        others = set(env.agents) - {agent}
        assert not any(env.observe(other)["action_mask"].any() for other in others)
        assert env.state() in env.state_space
        moves[agent].append(policy(observation))
        env.step(moves[agent][-1])
    assert same(info, expected)
    assert returns == pytest.approx(dict.fromkeys(env.possible_agents, -expected["cost"]))
    # The checker's legs tell, independently, which vehicle reached each customer.
    customers = range(single.instance.num_depots, single.instance.num_nodes)
    for leg in single.legs:
        assert leg["target"] not in customers or leg["target"] in moves[f"vehicle_{leg['vehicle']}"]
    answers = {single.view.max_nodes + action for action in list(vrpgym.DsvrpAction)[1:]}
    for agent, actions in moves.items():
        assert all((action in answers) == (agent == "dispatcher_0") for action in actions)
    assert ("dispatcher_0" in moves) == (kind == "dsvrp")


def test_the_agents_are_those_of_the_episodes_instance():
    env = vrpgym.aec_env("DSVRP", answer=False)
    assert env.possible_agents == [f"vehicle_{number}" for number in range(4)]
    env.reset(options={"instance": vrpgym.generate("dsvrp", 20, vehicles=1, answer=False)})
    assert env.agents == ["vehicle_0", "vehicle_1"]


def test_bad_requests_name_their_cause(monkeypatch):
    with pytest.raises(InputError, match="the DSVRP or the DVRP"):
        vrpgym.aec_env("CVRP")
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(MissingExtraError, match="'pettingzoo' extra"):
        vrpgym.aec_env("DVRP")
