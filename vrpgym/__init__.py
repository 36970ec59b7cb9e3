"""Gymnasium environments, baselines and evaluation for vehicle routing.

Importing the package registers the `vrpgym/...` env ids. Everything else loads when first used.
"""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING

from .support.aliases import ALIASES, install_aliases
from .support.env_ids import ENV_IDS, register_envs
from .support.errors import ActionError, FormatError, InputError, MissingExtraError, VrpgymError
from .support.version import __version__ as __version__

if TYPE_CHECKING:
    # In a checkout `baselines` stands beside this package, where a type checker does not look.
    from .baselines.planning.given import Plans  # type: ignore[import-not-found,import-untyped,unused-ignore]
    from .checker import EpisodeCheck, check, check_episode
    from .core.dsvrp.mask import DsvrpAction
    from .core.dsvrp.observation import DsvrpClockColumn, DsvrpNodeColumn, DsvrpVehicleColumn
    from .core.feature_observation import (
        VehicleTypeColumn,
        VrpClockColumn,
        VrpNodeColumn,
        VrpVehicleColumn,
    )
    from .core.observation import ClockColumn, NodeColumn, VehicleColumn
    from .core.state import Activity
    from .envs.assignment import AssignColumn, AssignVehicleColumn
    from .envs.multi_agent import aec_env
    from .envs.policy import Policy
    from .evaluation import Results, evaluate, load_results
    from .instances.formats import read, read_solution, write, write_solution
    from .instances.formats.sequences import read_all
    from .instances.formats.timetable import timetable
    from .instances.generators import generate
    from .instances.generators.cities import draw_city
    from .instances.model import Instance
    from .instances.model.day import Day
    from .instances.model.distributions import DemandLaw
    from .instances.model.fleet import VehicleType
    from .instances.model.noise import Noise
    from .instances.model.solution import Solution
    from .instances.model.traffic import Traffic
    from .instances.model.waves import Waves
    from .instances.suites import suite
    from .instances.suites.catalogue import load
    from .instances.uncertainty.scenario import Scenario
    from .instances.uncertainty.sources import draw_scenario
    from .methods.batches import collect
    from .methods.calls import Reference, hindsight, make_policy, solve
    from .methods.registry import Method, register
    from .methods.restocking import Restocking, restocking_plan
    from .methods.steering import SearchProgress
    from .rendering.plotting import plot


_HOMES = {
    "instances.model.noise": ("Noise",),
    "instances.model.traffic": ("Traffic",),
    "core.dsvrp.mask": ("DsvrpAction",),
    "core.state": ("Activity",),
    "core.dsvrp.observation": ("DsvrpClockColumn", "DsvrpNodeColumn", "DsvrpVehicleColumn"),
    "checker": ("EpisodeCheck", "check", "check_episode"),
    "core.observation": ("ClockColumn", "NodeColumn", "VehicleColumn"),
    "core.feature_observation": (
        "VehicleTypeColumn",
        "VrpClockColumn",
        "VrpNodeColumn",
        "VrpVehicleColumn",
    ),
    "instances.model.fleet": ("VehicleType",),
    "envs.assignment": ("AssignColumn", "AssignVehicleColumn"),
    "envs.multi_agent": ("aec_env",),
    "envs.policy": ("Policy",),
    "evaluation": ("Results", "evaluate", "load_results"),
    "instances.suites.catalogue": ("load",),
    "instances.model.day": ("Day",),
    "instances.formats": ("read", "read_solution", "write", "write_solution"),
    "instances.formats.sequences": ("read_all",),
    "instances.formats.timetable": ("timetable",),
    "instances.generators": ("generate",),
    "instances.generators.cities": ("draw_city",),
    "instances.model.distributions": ("DemandLaw",),
    "instances.model": ("Instance",),
    "instances.uncertainty.scenario": ("Scenario",),
    "instances.uncertainty.sources": ("draw_scenario",),
    "instances.model.solution": ("Solution",),
    "instances.suites": ("suite",),
    "instances.model.waves": ("Waves",),
    "baselines.planning.given": ("Plans",),
    "methods.batches": ("collect",),
    "methods.calls": ("Reference", "hindsight", "make_policy", "solve"),
    "methods.registry": ("Method", "register"),
    "methods.restocking": ("Restocking", "restocking_plan"),
    "methods.steering": ("SearchProgress",),
    "rendering.plotting": ("plot",),
}

__all__ = [
    "ENV_IDS",
    "ActionError",
    "Activity",
    "AssignColumn",
    "AssignVehicleColumn",
    "ClockColumn",
    "Day",
    "DemandLaw",
    "DsvrpAction",
    "DsvrpClockColumn",
    "DsvrpNodeColumn",
    "DsvrpVehicleColumn",
    "EpisodeCheck",
    "FormatError",
    "InputError",
    "Instance",
    "Method",
    "MissingExtraError",
    "NodeColumn",
    "Noise",
    "Plans",
    "Policy",
    "Reference",
    "Restocking",
    "Results",
    "Scenario",
    "SearchProgress",
    "Solution",
    "Traffic",
    "VehicleColumn",
    "VehicleType",
    "VehicleTypeColumn",
    "VrpClockColumn",
    "VrpNodeColumn",
    "VrpVehicleColumn",
    "VrpgymError",
    "Waves",
    "aec_env",
    "check",
    "check_episode",
    "collect",
    "draw_city",
    "draw_scenario",
    "evaluate",
    "generate",
    "hindsight",
    "load",
    "load_results",
    "make_policy",
    "plot",
    "read",
    "read_all",
    "read_solution",
    "register",
    "restocking_plan",
    "solve",
    "suite",
    "timetable",
    "write",
    "write_solution",
]  # fmt: skip

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
                return globals()[name]
        if f"vrpgym.{name}" in ALIASES:
            return importlib.import_module(f"vrpgym.{name}")
        raise AttributeError(f"module 'vrpgym' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


# In a checkout, `baselines`, `agents` and `configs` stand beside this folder and not inside it.
_CHECKOUT = Path(__file__).parents[1]
if not (_CHECKOUT / "vrpgym/baselines").exists() and (_CHECKOUT / "pyproject.toml").exists():
    __path__.append(str(_CHECKOUT))

install_aliases()
register_envs()
