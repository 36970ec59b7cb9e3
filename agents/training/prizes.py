"""Training the prizes of a wave's requests, so that collecting them imitates hindsight.

The loss is the perturbed Fenchel-Young loss of Baty, Jungel, Klein, Parmentier and Schiffer. Its
gradient needs only one search with noisy prizes: a request's prize rises if hindsight sends the
request and the search does not, and falls in the opposite case.
"""

import collections
import dataclasses
import math
from typing import TYPE_CHECKING

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from vrpgym.instances.model import Instance
from vrpgym.instances.model.solution import Solution
from vrpgym.methods import DispatchEnv
from vrpgym.methods.registry import resolve

from ..networks.base import Network
from ..networks.graphs import Graph
from ..networks.prizes import graph_of_requests, prize_unit
from .recipe import Recipe
from .trainer import Metrics, Trainer

if TYPE_CHECKING:  # in a checkout, `baselines` stands beside `vrpgym`
    from baselines.planning import waves
    from baselines.reference.sisr import Sisr
else:
    from vrpgym.baselines.planning import waves
    from vrpgym.baselines.reference.sisr import Sisr

_BUFFER_SIZE, _BATCH_SIZE = 2_000, 8  # both in waves
_NOISE = 0.15  # the standard deviation of a prize's factor
_ITERATIONS_PER_REQUEST = 7  # of the search in the loss, which goes on from the wave's last plan
_TEMPERATURE = 0.6
_QUICK = {"solver": "nearest", "solver_iterations": None}  # the env's routes are not used


@dataclasses.dataclass
class _Example:
    """One wave as a training example. The arrays have an entry for each waiting request."""

    graph: Graph
    wave: Instance
    unit: float
    required: NDArray[np.bool_]
    leaves: NDArray[np.bool_]  # in hindsight
    last_plan: Solution | None = None


class PrizeTrainer(Trainer):
    """The trainer for `algorithm = "prizes"`. Each update solves one more day in hindsight.

    Earlier waves are kept in a buffer, which is not part of a checkpoint.
    """

    def __init__(self, recipe: Recipe, network: Network) -> None:
        super().__init__(recipe, network)
        self.envs = [DispatchEnv("dispatch", **options | _QUICK) for _, options in recipe.tasks()]
        self.examples: collections.deque[_Example] = collections.deque(maxlen=_BUFFER_SIZE)

    def update(self, number: int, learning_rate: float) -> tuple[int, Metrics]:
        settings, (seed,) = self.recipe.prizes, self.seeds(number, 1)
        random, env = np.random.default_rng(seed), self.envs[number % len(self.envs)]
        if random.random() < settings.generator_share:
            env = DispatchEnv("dispatch", instance=resolve(settings.generator)(random), **_QUICK)
        steps, errors = self._collect_day(env, seed), list[float]()
        for _ in range(min(settings.gradient_steps, len(self.examples))):
            batch = random.integers(len(self.examples), size=_BATCH_SIZE)
            losses = (self._loss(self.examples[index], random, errors) for index in batch)
            self.gradient_step(losses, learning_rate)
        return steps, {"disagreement": float(np.mean(errors or 0))}

    def _loss(self, example: _Example, random: np.random.Generator, errors: list[float]) -> Tensor:
        """Return a term with the loss's gradient, and note the share of the wrong decisions."""
        prizes: Tensor = self.network(example.graph)
        noisy = prizes.detach().cpu().numpy() * random.lognormal(0, _NOISE, len(prizes))
        offered = np.where(example.required, np.inf, example.unit * noisy)
        sisr = Sisr(
            iterations=_ITERATIONS_PER_REQUEST * len(prizes),
            first_temperature=_TEMPERATURE,
            initial=example.last_plan,
            savings_start=False,
        )
        wave = example.wave.replace(problem="vrp", prizes=offered)
        example.last_plan = sisr.solve(wave, int(random.integers(2**31)), None)
        served = [stop for route in example.last_plan.routes for stop in route]
        excess = 1.0 * np.isin(np.arange(1, len(prizes) + 1), served) - example.leaves
        errors.append(float(np.abs(excess).mean()))
        weight = 1 / (_BATCH_SIZE * math.sqrt(len(prizes)))
        return weight * (prizes * torch.as_tensor(excess).to(prizes)).sum()

    def _collect_day(self, env: DispatchEnv, seed: int) -> int:
        """Play one day as hindsight would, keep its waves, and return their number."""
        env.reset(seed=seed)
        view, day, ended = env.view, env.scenario, False
        assert day.places is not None
        teacher = Sisr(iterations=self.recipe.prizes.iterations * len(day.places), population=1)
        best_waves = waves.waves_in_hindsight(teacher, env.instance, day, seed)
        while not ended:
            waiting = waves.waiting_requests(view)
            required, leaves = (
                waves.must_leave(view, waiting),
                best_waves[waiting] <= view.state.slice,
            )
            if not required.all():
                graph, wave = (
                    graph_of_requests(view, waiting, seed),
                    waves.routed_now(view, waiting),
                )
                self.examples.append(
                    _Example(graph, wave, prize_unit(view.instance), required, leaves)
                )
            ended = env.step(waves.as_choice(view, waiting[leaves]))[2]
        return len(view.instance.wave_numbers)
