"""Masked PPO with Tianshou. An argument is the number of batches to collect."""

import sys

import gymnasium as gym
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.utils.torch_utils import policy_within_training_step

import vrpgym
from vrpgym.agents import PointerNetwork, as_tensors


class Actor(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.network = PointerNetwork(width=32, layers=1)

    def forward(self, observation, state=None, info=None):
        """The network reads the observation's mask, and excludes what that bars."""
        return self.network(as_tensors(dict(observation.items()), "cpu"))[0], state


class Critic(Actor):
    def forward(self, observation):
        return self.network(as_tensors(dict(observation.items()), "cpu"))[1]


envs = DummyVectorEnv([lambda: gym.make("vrpgym/CVRP-v0", num_customers=10, strict=True)] * 8)
actor = Actor()
policy = ProbabilisticActorPolicy(
    actor=actor,
    dist_fn=lambda logits: torch.distributions.Categorical(logits=logits),
    action_space=envs.action_space[0],
    action_scaling=False,
)
ppo = PPO(policy=policy, critic=Critic(), optim=AdamOptimizerFactory(lr=1e-3), gamma=1.0)
collector = Collector(ppo, envs, VectorReplayBuffer(256, len(envs)))
collector.reset()

with policy_within_training_step(policy):
    for _ in range(int([*sys.argv[1:], 50][0])):
        collector.collect(n_step=256)
        ppo.update(collector.buffer, batch_size=256, repeat=4)
        collector.reset_buffer(keep_statistics=True)

print(vrpgym.evaluate("CVRP", {"tianshou": actor.network, "nearest": "nearest"}, customers=10))
