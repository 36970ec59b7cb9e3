"""Masked PPO with TorchRL. An argument is the number of batches to collect."""

import sys

import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import GymEnv
from torchrl.modules import MaskedCategorical, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

import vrpgym
from vrpgym.agents import PointerNetwork

KEYS = ["nodes", "vehicles", "clock", "action_mask"]


class Scorer(torch.nn.Module):
    """TorchRL passes each array by itself, with or without a batch dimension."""

    def __init__(self):
        super().__init__()
        self.network = PointerNetwork(width=32, layers=1)

    def forward(self, *arrays):
        mask = arrays[-1]
        batched = arrays if mask.ndim > 1 else [array[None] for array in arrays]
        logits, value = self.network(dict(zip(KEYS, batched, strict=True)))
        return logits.reshape(mask.shape), mask.bool(), value.reshape(*mask.shape[:-1], 1)


env = GymEnv(vrpgym.ENV_IDS["cvrp"], num_customers=10, categorical_action_encoding=True)
env.set_seed(0)
scorer = Scorer()
actor = ProbabilisticActor(
    TensorDictModule(scorer, KEYS, ["logits", "mask", "_"]),
    in_keys=["logits", "mask"],
    distribution_class=MaskedCategorical,
    return_log_prob=True,
    default_interaction_type="random",
)
critic = TensorDictModule(Scorer(), KEYS, ["_", "_", "state_value"])
advantage = GAE(gamma=1.0, lmbda=0.9, value_network=critic, deactivate_vmap=True)
loss = ClipPPOLoss(actor, critic, normalize_advantage=True)
optimizer = torch.optim.Adam(loss.parameters(), lr=1e-3)

for _ in range(int([*sys.argv[1:], 50][0])):
    with torch.no_grad():
        batch = advantage(env.rollout(256, actor, break_when_any_done=False))
    for _ in range(4):
        parts = loss(batch)
        optimizer.zero_grad()
        (parts["loss_objective"] + parts["loss_critic"] + parts["loss_entropy"]).backward()
        optimizer.step()

print(vrpgym.evaluate("CVRP", {"torchrl": scorer.network, "nearest": "nearest"}, customers=10))
