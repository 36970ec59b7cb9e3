"""The method `pretrained`, which acts with the weights that come with vrpgym."""

from dataclasses import dataclass

from vrpgym.envs import View
from vrpgym.envs.policy import Policy
from vrpgym.instances.model.problems import PROBLEMS, UNCERTAIN
from vrpgym.methods.registry import WEIGHTS_EDITION
from vrpgym.support.env_ids import ENV_IDS
from vrpgym.support.errors import InputError, check_bool, check_int

from ..networks.base import Network
from ..networks.checkpoint import shipped_network
from ..networks.dispatch import DispatchNetwork
from ..networks.prizes import PrizeNetwork
from .assign import assign_policy
from .best_of_many import BestOfMany
from .by_size import BatchedBySize, BySize
from .dispatch import DispatchPolicy
from .greedy import NetworkPolicy
from .prizes import PrizeDispatcher

# The name of each env's weights in each edition. A stored run goes on with the edition that it began with.
_CURRENT = {kind: kind for kind in ENV_IDS} | {"dispatch": "waves"}
_EDITIONS = {
    1: {problem: f"{problem}-1" for problem in PROBLEMS} | {"restock": "restock"},
    2: {kind: kind for kind in (*PROBLEMS, "restock", "vrp", "dispatch")}
    | {"vrptw": "vrptw-2", "vrpspd": "vrpspd-2"},
    WEIGHTS_EDITION: _CURRENT,
}
# Up to this number of customers, edition 2 acts with the weights of edition 1.
_POINTER_MAX_CUSTOMERS = {"vrptw": 30, "vrpspd": 30}


@dataclass(frozen=True, kw_only=True)
class Pretrained:
    """The shipped agent. It acts greedily, or drives the best of several rollouts.

    The number of rollouts is the product of the samples, the starts and the symmetries.

    Attributes:
        samples: The number of rollouts for each start and symmetry. The first rollout is greedy,
            and the others are sampled.
        starts: Whether there are rollouts that begin with each customer in turn.
        symmetries: How many of the 8 reflections and quarter turns of the map are tried.
        device: The device that the network runs on.
        edition: The edition of the weights. The earlier editions are those of earlier releases.
        time_limit: With waves, the seconds for one wave. Only there does the agent search.
        episode_time_limit: With waves, the seconds for a day.
        iterations: With waves, the iterations of each search.
    """

    samples: int = 1
    starts: bool = False
    symmetries: int = 1
    device: str = "cpu"
    edition: int = WEIGHTS_EDITION
    time_limit: float | None = None
    episode_time_limit: float | None = None
    iterations: int | None = None

    def __post_init__(self) -> None:
        check_int("samples", self.samples, 1, 10_000)
        check_int("symmetries", self.symmetries, 1, 8)
        check_int("edition", self.edition, 1, WEIGHTS_EDITION)
        check_bool("starts", self.starts)

    def network_for(self, view: View) -> Network:
        """Return the network for an env. For small instances, `policy` may choose another."""
        if view.kind not in _EDITIONS[self.edition]:
            raise InputError(f"edition {self.edition} has no weights for the {view.kind}")
        return shipped_network(_EDITIONS[self.edition][view.kind], self.device)

    def searches_in(self, kind: str) -> bool:
        """Return whether the agent runs a search in this kind of env, and so has use for a limit."""
        return _EDITIONS[self.edition].get(kind) == "waves"

    def greedy(self, network: Network, view: View) -> Policy:
        return NetworkPolicy(network, view.node_columns)

    def assigning(self, view: View) -> Policy:
        """Return the policy for the Assign env, whose agent is a plain PPO model and no `Network`."""
        if view.kind not in _EDITIONS[self.edition]:
            raise InputError(f"edition {self.edition} has no weights for the {view.kind}")
        if (self.samples, self.starts, self.symmetries) != (1, False, 1):
            raise InputError("best-of-many decoding is refused in Assign: it would use the future")
        return assign_policy(view, self.device)

    def policy(self, view: View, seed: int) -> Policy:
        if view.assigns_requests:
            return self.assigning(view)
        policy = self._policy_with(self.network_for(view), view, seed)
        if not self._chooses_by_size(view):
            return policy
        small = self._policy_with(shipped_network(f"{view.kind}-1", self.device), view, seed)
        if isinstance(small, NetworkPolicy) and isinstance(policy, NetworkPolicy):
            return BatchedBySize(small, policy, _POINTER_MAX_CUSTOMERS[view.kind])
        return BySize(small, policy, _POINTER_MAX_CUSTOMERS[view.kind])

    def _chooses_by_size(self, view: View) -> bool:
        return self.edition == 2 and view.kind in _POINTER_MAX_CUSTOMERS

    def _policy_with(self, network: Network, view: View, seed: int) -> Policy:
        is_greedy = (self.samples, self.starts, self.symmetries) == (1, False, 1)
        if is_greedy and isinstance(network, DispatchNetwork):
            return DispatchPolicy(network, view)
        if is_greedy and isinstance(network, PrizeNetwork):
            return PrizeDispatcher(
                network=network,
                time_limit=self.time_limit,
                episode_time_limit=self.episode_time_limit,
                iterations=self.iterations,
            ).policy(view, seed)
        if is_greedy:
            return self.greedy(network, view)
        if view.features & UNCERTAIN:
            raise InputError(
                f"best-of-many decoding is refused on the {view.kind}: "
                "picking the best episode afterwards would use the future"
            )
        counts = self.samples, self.starts, self.symmetries
        return BestOfMany(network, NetworkPolicy(network, view.node_columns), view, seed, *counts)
