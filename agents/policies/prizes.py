"""The policy of a `PrizeNetwork`."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import torch

from vrpgym.compiled import working_time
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

_CHOOSING_SHARE = 0.9  # of a wave's time; in Waves-v0, the rest improves the routes
_ITERATIONS_PER_REQUEST = 200  # without any limit
_FIRST_TEMPERATURE = 3.0  # a colder search keeps routes that do not pay
_ITERATIONS_PER_SECOND = 60_000  # roughly; it only sizes the population
_ITERATIONS_PER_MEMBER_AND_REQUEST = 100
_MIN_POPULATION, _MAX_POPULATION = 4, 24
# Numbers of candidates in a wave, and the factors on the prizes that were best on generated cities.
_WAVE_SIZES, _PRIZE_FACTORS = (25, 100), (1.0, 1.35)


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
        began, waiting = working_time(), waiting_requests(view)
        required = must_leave(view, waiting)
        if required.all():
            return waiting
        with torch.inference_mode():
            prizes = self.network(graph_of_requests(view, waiting, seed)).double().cpu().numpy()
        factor = np.interp(view.problem.waves.candidates, _WAVE_SIZES, _PRIZE_FACTORS)
        prizes = np.where(required, np.inf, factor * prize_unit(view.instance) * prizes)
        sisr = self._search(len(waiting), working_time() - began)
        return worth_sending(view, waiting, prizes, sisr, seed)

    def _search(self, requests: int, seconds_spent: float) -> Sisr:
        """Return the search that collects the prizes. It has a population if the budget allows one."""
        seconds, iterations = None, self.iterations
        if self.time_limit is not None:
            seconds = max(_CHOOSING_SHARE * self.time_limit - seconds_spent, 1e-6)
        elif iterations is None:
            iterations = _ITERATIONS_PER_REQUEST * requests
        expected = min(iterations or math.inf, _ITERATIONS_PER_SECOND * (seconds or math.inf))
        members = int(expected / (_ITERATIONS_PER_MEMBER_AND_REQUEST * requests))
        return Sisr(
            time_limit=seconds,
            iterations=iterations,
            first_temperature=_FIRST_TEMPERATURE,
            population=min(members, _MAX_POPULATION) if members >= _MIN_POPULATION else 1,
        )
