import runpy
from pathlib import Path

import minari
import pytest
from helpers import same

import vrpgym

EXAMPLE = Path(__file__).parents[1] / "examples/minari_dataset.py"


def test_the_dataset_holds_episodes_that_its_own_env_repeats(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    monkeypatch.setattr("sys.argv", [EXAMPLE.name, "2"])
    for version in (0, 1):  # a second run keeps the first dataset
        runpy.run_path(str(EXAMPLE), run_name="__main__")
        assert f"sisr-v{version}: 2 episodes" in capsys.readouterr().out
    dataset = minari.load_dataset("vrpgym/vrpsd20/sisr-v0")
    env = dataset.recover_environment()
    assert dataset.observation_space == env.observation_space
    for seed, episode in enumerate(dataset):
        seen = [env.reset(seed=seed)[0], *(env.step(action)[0] for action in episode.actions)]
        for key, stored in episode.observations.items():
            assert same(list(stored), [observation[key] for observation in seen])
        checked = vrpgym.check_episode(env.instance, env.scenario, episode.actions)
        assert checked.feasible and checked.cost == pytest.approx(-episode.rewards.sum())
