"""Record a planner's episodes as a Minari dataset for offline learning, and load them again.

It needs `pip install 'minari[hdf5]'`. Minari keeps its datasets in `~/.minari/datasets`, or in the
folder that `MINARI_DATASETS_PATH` names. The argument is the number of episodes.
"""

import itertools
import sys
import warnings

import gymnasium as gym
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer

import vrpgym


def record(env, policy, seed):
    """Play one episode. Minari wants the last observation too, so there is one more than actions."""
    observations, steps, ended = [env.reset(seed=seed)[0]], [], False
    policy.reset()
    while not ended:
        action = policy(observations[-1])
        observation, reward, terminated, truncated, _ = env.step(action)
        observations.append(observation)
        steps.append((action, reward, terminated, truncated))
        ended = terminated or truncated
    actions, rewards, terminations, truncations = map(list, zip(*steps, strict=True))
    return EpisodeBuffer(
        seed=seed,
        observations={key: np.stack([one[key] for one in observations]) for key in observation},
        actions=actions,
        rewards=rewards,
        terminations=terminations,
        truncations=truncations,
    )


def main(episodes):
    env = gym.make("vrpgym/VRPSD-v0", num_customers=20)
    policy = vrpgym.make_policy("sisr", env, iterations=1000)
    names = (f"vrpgym/vrpsd20/sisr-v{version}" for version in itertools.count())
    name = next(name for name in names if name not in minari.list_local_datasets())
    with warnings.catch_warnings():
        # Give `author`, `author_email` and `code_permalink` before you publish a dataset.
        warnings.filterwarnings("ignore", "`(author|author_email|code_permalink)` is set to None")
        minari.create_dataset_from_buffers(
            name,
            [record(env, policy, seed) for seed in range(episodes)],
            env=env,
            eval_env=env,
            algorithm_name="sisr",
            description="The tours of sisr, with optimal restocking.",
        )

    dataset = minari.load_dataset(name)
    cost = np.mean([-episode.rewards.sum() for episode in dataset])
    print(f"{name}: {len(dataset)} episodes, {dataset.total_steps} steps, mean cost {cost:.3f}")
    shapes = {key: array.shape for key, array in dataset[0].observations.items()}
    print(f"The observations of the first episode, with its action masks: {shapes}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
