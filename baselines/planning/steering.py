"""The parameters by which a controller steers a planner, and the calls of that controller."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self, cast

import numpy as np

from vrpgym.compiled import working_time
from vrpgym.methods.steering import STOP, Decision, SearchProgress, UntimedController
from vrpgym.support.errors import InputError, check_int

from ..search.parameters import Size, ValidatedParameters
from ..search.search_state import SearchState
from .controllers import GivenController, make_controller

Settings = Mapping[str, Any]
_TEMPERATURE_FACTOR = 3.0


def _check_actions(name: str, value: object) -> tuple[Settings, ...]:
    if not (
        isinstance(value, list | tuple) and value and all(isinstance(v, Mapping) for v in value)
    ):
        raise InputError(f"{name} must be a list of dicts of settings, not {value!r}")
    return tuple(map(dict, value))


ControllerActions = Annotated[Sequence[Settings], _check_actions]


@dataclass(frozen=True, kw_only=True)
class SteeringParameters(ValidatedParameters):
    """The parameters of a planner that let a controller steer its search.

    Attributes:
        controller: A function that gets a `SearchProgress` before each stretch of iterations. It
            returns that stretch's settings as a dict or as an index into `controller_actions`, None
            to keep the planner's own settings, or "stop". It may also be "random", "bandit", a
            "module:function", or a model that was trained in `vrpgym/Search-v0` or its file.
        stretches: The number of equal parts into which the budget is divided for the controller.
        controller_actions: The settings that each index stands for. By default they are the
            planner's own list.
    """

    STEERABLE: ClassVar[tuple[str, ...]] = ()  # the parameters that a controller may set

    controller: GivenController = None
    stretches: Size = 20
    controller_actions: ControllerActions | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for settings in self.controller_actions or ():
            self.with_settings(settings)

    def default_actions(self) -> Sequence[Settings]:
        """Return the planner's own list of settings to choose among. The first changes nothing."""
        return [{}]

    def action_settings(self) -> Sequence[Settings]:
        """Return the settings that each action of a controller stands for."""
        return self.controller_actions or self.default_actions()

    def with_settings(self, settings: Settings) -> Self:
        """Return a copy without a controller that has these settings, after checking them."""
        allowed = [f.name for f in dataclasses.fields(self) if f.name in self.STEERABLE]
        for name in settings:
            if name not in allowed:
                raise InputError(
                    f"a controller cannot set {name!r} of {type(self).__name__}; it can set "
                    f"{', '.join(allowed) or 'nothing'}"
                )
        return dataclasses.replace(self, controller=None, controller_actions=None, **settings)

    def steered(self, search_state: SearchState) -> Self:
        """Return the planner with the settings of the current stretch. `search` reads them here."""
        steering = search_state.steering
        if isinstance(steering, Steering) and steering.planner is self:
            return cast(Self, steering.steered)
        return self


class Steering:
    """The controller of one search, and the settings that it chose for the current stretch."""

    def __init__(self, planner: SteeringParameters, seed: int) -> None:
        self.planner = self.steered = planner
        self._actions = planner.action_settings()
        self._controller = make_controller(planner.controller, len(self._actions), seed)
        self._last: SearchProgress | None = None

    def is_due(self, search_state: SearchState) -> bool:
        """Return whether a stretch begins now. The first always does, even if the time is up."""
        if self._last is None:
            return True
        budget = search_state.budget
        return not budget.exhausted and self._part(budget.spent) > self._part(self._last.spent)

    def _part(self, spent: float) -> int:
        return int(spent * self.planner.stretches + 1e-9)

    def consult(self, search_state: SearchState) -> None:
        """Call the controller, and apply its decision."""
        self._last, budget = self._progress(search_state), search_state.budget
        began = working_time()
        decision = self._controller(self._last)
        if isinstance(self._controller, UntimedController):
            budget.began += working_time() - began
        if isinstance(decision, str) and decision == STOP:
            budget.stopped = True
        elif settings := self._settings_of(decision):
            self.steered = self.planner.with_settings(settings)
        else:
            self.steered = self.planner

    def _settings_of(self, decision: Decision) -> Settings | None:
        if decision is None or isinstance(decision, Mapping):
            return decision
        if isinstance(decision, bool) or not isinstance(decision, int | np.integer):
            raise InputError(
                "a controller must return a dict of settings, an action's index, None or "
                f"{STOP!r}, not {decision!r}"
            )
        return self._actions[
            check_int("a controller's action", decision, 0, len(self._actions) - 1)
        ]

    def _progress(self, search_state: SearchState) -> SearchProgress:
        budget, subproblem, last = search_state.budget, search_state.subproblem, self._last
        best = search_state.trace[-1].cost if search_state.trace else math.inf
        current = search_state.plan.cost * subproblem.unit
        if last:
            return last.followed_by(budget.spent, budget.done, budget.elapsed, best, current)
        customers = len(subproblem.customers)
        return SearchProgress(
            0, budget.spent, budget.done, budget.elapsed, customers, best, best, current
        )


def combinations(first: Sequence[Settings], second: Sequence[Settings]) -> list[Settings]:
    """Return every combination of one entry, or none, from each list. The first is empty."""
    return [{**one, **other} for one, other in itertools.product([{}, *first], [{}, *second])]


def colder_and_hotter(first: float, last: float) -> list[Settings]:
    """Return the settings that divide and that multiply a whole cooling schedule by three."""
    return [
        {"first_temperature": factor * first, "last_temperature": factor * last}
        for factor in (1 / _TEMPERATURE_FACTOR, _TEMPERATURE_FACTOR)
    ]
