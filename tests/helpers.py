import itertools
import subprocess
import sys

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv

import vrpgym
from vrpgym.instances.model.problems import FEATURES, OPTIONAL_DATA, UNCERTAIN
from vrpgym.methods.registry import methods
from vrpgym.support.env_ids import makes_routes

KINDS = list(vrpgym.ENV_IDS)
BATCHED = [kind for kind in KINDS if not makes_routes(kind)]
PROBLEMS = [kind for kind in BATCHED if kind != "restock"]
GENERATED_FEATURES = {  # of the envs whose instances may have more than the defining features
    "vrp": FEATURES.keys() - UNCERTAIN,
    "dsvrp": FEATURES.keys() & OPTIONAL_DATA["dsvrp"],
}
QUICK = {
    "sisr": 300,
    "focused-aco": 40,
    "rollout": 300,
    "reoptimize": 300,
    "pyvrp": 30,
    "lookahead": 100,
    "greedy": 100,
    "lazy": 100,
    "dispatch-insertion": 100,
}


def make(kind, **options):
    return gym.make(vrpgym.ENV_IDS[kind], **options).unwrapped


def pairs(role, kinds=KINDS):
    """Every (method, env kind) in which the method has this role, on any instance of the env."""
    return [
        (method.name, kind)
        for method in methods().values()
        for kind in method.envs
        if getattr(method, role) and kind in kinds
        if not method.lacks(GENERATED_FEATURES.get(kind, ()))
    ]


def quick(name):
    if name == "monte-carlo":
        return {"futures": 2, "candidates": 1}
    few_futures = {"futures": 3} if name in ("icd", "lookahead") else {}
    return {"iterations": QUICK.get(name, 3), **few_futures}


def finish(env, policy, observation):
    ended = False
    while not ended:
        observation, _, ended, _, info = env.step(policy(observation))
    return info


def play(env, policy, seed=0, **options):
    observation, _ = env.reset(seed=seed, options=options)
    policy.reset()
    return finish(env, policy, observation)


def drive(env, actions, **options):
    """The last info after these actions."""
    env.reset(seed=0, options=options)
    return [env.step(action) for action in actions][-1][4]


def actions_of(routes):
    actions, depot = [], 0
    for route in routes:
        actions += route[route[0] == depot :]
        depot = route[0]
    return actions


def square(problem=None, **data):
    """The depot and three customers on the corners of a 3 x 4 rectangle, whose diagonal is 5."""
    data = {"demands": [1, 2, 3], "capacity": 6} | data
    return vrpgym.Instance(problem, coordinates=[[0, 0], [3, 0], [3, 4], [0, 4]], **data)


def every_plan(instance):
    """Every ordered list of routes that serves each customer once."""
    depots = range(instance.num_depots)
    for order in itertools.permutations(range(instance.num_depots, instance.num_nodes)):
        for cuts in itertools.product((False, True), repeat=len(order) - 1):
            parts = np.split(order, 1 + np.flatnonzero(cuts))
            for homes in itertools.product(depots, repeat=len(parts)):
                yield [
                    [home, *part.tolist(), home] for home, part in zip(homes, parts, strict=True)
                ]


def same(first, second):
    """Deep equality of observations and infos."""
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(same(first[k], second[k]) for k in first)
    if isinstance(first, list | tuple) or getattr(first, "dtype", None) == np.dtype(object):
        return len(first) == len(second) and all(map(same, first, second))
    return np.array_equal(first, second)


def command(*arguments):
    return [sys.executable, "-m", "vrpgym", *map(str, arguments)]


def run_python(code, **keywords):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stderr
    return done.stdout


def without_timings(rows):
    return [{key: value for key, value in row.items() if "seconds" not in key} for row in rows]


def first_legal(observation):
    return int(observation["action_mask"].argmax())


def last_legal(observation):
    return int(observation["action_mask"].nonzero()[0][-1])


def assert_batch_equals_sync(kind, mode, size=3, steps=70, **options):
    native = gym.make_vec(vrpgym.ENV_IDS[kind], num_envs=size, autoreset_mode=mode, **options)
    sync = SyncVectorEnv([lambda: make(kind, **options)] * size, autoreset_mode=mode)
    random, ends = np.random.default_rng(0), 0
    assert same(native.reset(seed=7), sync.reset(seed=7))
    for _ in range(steps):
        masks = native.action_masks()
        actions = (random.random(masks.shape) + 0.9 * masks).argmax(1)  # a few are masked
        result = native.step(actions)
        assert same(result, sync.step(actions))
        ends += result[2].sum()
        if mode == AutoresetMode.DISABLED and result[2].any():
            assert same(*(envs.reset(options={"reset_mask": result[2]}) for envs in (native, sync)))
    assert ends >= size
