"""The policy of a `PrizeNetwork`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import torch

from vrpgym.envs import View
from vrpgym.envs.policy import Policy
from vrpgym.support.errors import InputError

from ..networks.prizes import PrizeNetwork, graph_of_requests, prize_unit

if TYPE_CHECKING:  # in a checkout, `baselines` stands beside `vrpgym`
    from baselines.anticipation.dispatchers import Dispatcher, worth_sending
    from baselines.planning.waves import Nodes, must_leave, waiting_requests
    from baselines.reference.sisr import Sisr
else:
    from vrpgym.baselines.anticipation.dispatchers import Dispatcher, worth_sending
    from vrpgym.baselines.planning.waves import Nodes, must_leave, waiting_requests
    from vrpgym.baselines.reference.sisr import Sisr

_CHOOSING_SHARE = 0.65  # of a wave's time, if the policy makes the routes too
_ITERATIONS_PER_REQUEST = 200  # without any limit
# Numbers of candidates in a wave, and the factors on the prizes that were best on generated cities.
_FACTORS = (25, 100), (1.0, 1.2)


@dataclass(frozen=True, kw_only=True)
class PrizeDispatcher(Dispatcher):
    """A policy for waves in which a network sets prizes, and `sisr` sends the requests that pay.

    Attributes:
        network: The network that gives each waiting request its prize.
    """

    network: PrizeNetwork = field(repr=False)

    def policy(self, view: View, seed: int) -> Policy:
        if "waves" not in view.features:
            raise InputError("these weights set prizes, and are for Waves-v0 and Dispatch-v0")
        return super().policy(view, seed)

    def choose(self, view: View, seed: int) -> Nodes:
        waiting = waiting_requests(view)
        required = must_leave(view, waiting)
        if required.all():
            return waiting
        with torch.inference_mode():
            prizes = self.network(graph_of_requests(view, waiting, seed)).double().cpu().numpy()
        factor = np.interp(view.problem.waves.candidates, *_FACTORS)
        prizes = np.where(required, np.inf, factor * prize_unit(view.instance) * prizes)
        if self.time_limit is None:
            sisr = Sisr(iterations=self.iterations or _ITERATIONS_PER_REQUEST * len(waiting))
        else:
            share = 0.9 if view.has_solver else _CHOOSING_SHARE
            sisr = Sisr(time_limit=share * self.time_limit, iterations=self.iterations)
        return worth_sending(view, waiting, prizes, sisr, seed)
