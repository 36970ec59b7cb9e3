"""Draws the manual's picture of each env, and its animation. Name envs to draw only those.

The picture that explains an episode is drawn with that of the DSVRP.
"""

import math
import sys
from pathlib import Path

import gymnasium as gym

import vrpgym
from vrpgym.rendering import Scene
from vrpgym.rendering.output import save

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
OPTIONS = {"vrp": {"variant": "mdovrpbtw"}}
STEPS = {
    "dvrp": 24,
    "waves": 20,
    "dsvrp": 36,
    "assign": 45,
}  # these are shown while their day is under way
POLICIES = {"dispatch": "lazy", "dsvrp": "nearest", "assign": "insertion"}


def played(kind: str, steps: int | None = None) -> Scene:
    env = gym.make(vrpgym.ENV_IDS[kind], **OPTIONS.get(kind, {})).unwrapped
    budget = {} if kind in ("dsvrp", "assign") else {"iterations": 2000}
    policy = vrpgym.make_policy(POLICIES.get(kind, "sisr"), env, **budget)
    observation, _ = env.reset(seed=3)
    while not env.view.has_ended and len(env.actions) < (steps or math.inf):
        observation = env.step(policy(observation))[0]
    return Scene.of_env(env)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for kind in sys.argv[1:] or vrpgym.ENV_IDS:
        save(played(kind, STEPS.get(kind)), FOLDER / f"{kind}.png")
        if kind == "dsvrp":
            results = vrpgym.evaluate(kind, ["nearest", "savings"], customers=14, instances=3)
            results.explain("nearest", "savings").save(FOLDER / "explanation.png")
    if not sys.argv[1:]:
        save(played("vrpsd"), FOLDER / "episode.gif")
