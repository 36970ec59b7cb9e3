"""The checked options of an env: where its instances come from, and how large its arrays are."""

import copy
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..core.dsvrp.mask import DsvrpAction
from ..instances.formats.sequences import files_in, holds_many, read_all
from ..instances.formats.spreadsheets.options import TABLE_OPTIONS
from ..instances.generators import GENERATOR_OPTIONS, Generator, make_generator
from ..instances.model import DAY_OPTIONS, FIELDS, Instance
from ..instances.model.problems import (
    DSVRP,
    GENERAL,
    OPTIONAL_DATA,
    WAVES,
    defining_features,
    describe_features,
    is_instance_of,
)
from ..instances.suites import SUITES, suite
from ..instances.suites.catalogue import find
from ..support import limits
from ..support.env_ids import assigns_requests, env_kind, has_solver, has_tour, problem_of
from ..support.errors import InputError, OptionError, check_bool, check_int, unknown_name_error
from .columns import all_columns, columns_used_by

UserGenerator = Callable[[np.random.Generator], Instance]

# The options that are rules of the env, and so apply to an instance that is given to `reset` too.
_RULE_OPTIONS = (
    "cost",
    "rate",
    "failure_cost",
    "waves",
    *DAY_OPTIONS,
    "travel_noise",
    "service_noise",
    "traffic",
)
_SOLVER_OPTIONS = ("solver", "solver_iterations")
# The options of the env itself. All others describe or change its instances.
OWN_OPTIONS = (
    *("instance", "instances", "strict", "normalize_reward", "max_nodes", "max_vehicles"),
    *("observe_distances", "observe_laws", "tour", "lookahead", "max_vehicle_types", "generator"),
    *("compact", "sort_vehicles", *_SOLVER_OPTIONS),
)
ENV_OPTIONS = tuple(
    dict.fromkeys(
        (
            *OWN_OPTIONS,
            *GENERATOR_OPTIONS,
            "rounding",
            "distances",
            *OPTIONAL_DATA[GENERAL],
            *OPTIONAL_DATA[DSVRP],
            *TABLE_OPTIONS,
        )
    )
)


def drawn_by(generator: object, seed: int) -> Instance:
    """Return the instance that a user's generator draws from this seed."""
    made = generator(np.random.default_rng(seed)) if callable(generator) else generator
    if not (callable(generator) and isinstance(made, Instance)):
        raise InputError(f"generator must be a function that returns an Instance, not {made!r}")
    return made


class EnvConfig:
    """An env's options after they have been checked. It never changes, so copies of an env share it.

    Attributes:
        kind: The kind of env, such as "cvrp".
        problem: The problem that its instances have.
        options: The options as they were given.
        changes: The options that are applied to each instance.
        pool: The env's fixed instances. It is empty if `generator` makes them.
        generator: The built-in generator, if no instances were given.
        user_generator: The user's function that draws instances, if there is one.
        features: The features that the env's own instances have.
        columns: The columns of `obs["nodes"]`.
        law_width: The number of columns of `obs["demand_laws"]`.
        tour: The tour that was given to the Restock env, without the depot.
    """

    def __init__(self, kind: str, options: dict[str, Any]) -> None:
        self.kind = env_kind(kind)
        _require_known_options(self.kind, options)
        self.options = options
        self.problem = problem_of(self.kind)
        self.is_general = self.problem == GENERAL
        self.is_dsvrp = self.problem == DSVRP
        self.has_tour = has_tour(self.kind)
        self.has_day = "day" in defining_features(self.kind)
        self.has_waves = "waves" in defining_features(self.kind)
        self.compact = self._flag("compact")
        self.sort_vehicles = self._flag("sort_vehicles")
        self.strict = self._flag("strict")
        self.normalize_reward = self._flag("normalize_reward")
        self.observe_distances = self._flag("observe_distances")
        self.observe_laws = self._flag("observe_laws")
        self.changes = {key: value for key, value in options.items() if key not in OWN_OPTIONS}
        self.generator: Generator | None = None
        self.user_generator: UserGenerator | None = options.get("generator")
        self.pool = [self._adapted(given) for given in self._given_instances()]
        if self.pool:
            self._choose_sizes(self.pool)
        else:
            self.generator = make_generator(self.problem, **self.changes)
            self.changes = {k: v for k, v in self.changes.items() if k in _RULE_OPTIONS}
            self._choose_sizes([self.generator.template])
        self._require_fitting_options()

    def _flag(self, name: str) -> bool:
        return check_bool(name, self.options.get(name, False))

    @property
    def route_label_key(self) -> str | None:
        """The key under which an episode's last `info` has a number for each route, if it has one."""
        if self.is_general or self.is_dsvrp:
            return "vehicle_types"
        return "waves" if self.has_waves else None

    def given_instance(self, given: object) -> Instance:
        """Return an instance that is given to `reset` with the env's rules applied, if it fits the env."""
        instance = self._adapted(given)
        needs = {
            "max_nodes": (instance.episode_nodes, self.max_nodes),
            "max_vehicles": (_fleet_size(instance), self.max_vehicles),
            "max_vehicle_types": (self._type_count(instance), self.max_vehicle_types),
        }
        for option, (needed, room) in needs.items():
            if needed > room:
                raise InputError(
                    f"{instance.name} does not fit into this env: make it with {option}={needed}"
                )
        if self.compact and (lacking := set(columns_used_by([instance])) - set(self.columns)):
            raise InputError(
                f"{instance.name} needs the column {min(lacking).name}, which this compact "
                "observation lacks: make the env with such an instance, or without compact"
            )
        if self.observe_laws and _law_width(instance) > self.law_width:
            raise InputError(
                f"{instance.name} has larger demands than this env's observation holds"
            )
        if self.tour and instance.num_customers != len(self.tour):
            raise InputError(f"{instance.name} does not have the customers of this env's tour")
        self._require_playable(instance)
        return instance

    def draw_with_user_generator(self, seed: int) -> Instance:
        return drawn_by(self.user_generator, seed)

    def with_only(self, instance: Instance) -> "EnvConfig":
        """Return a config with the same rules and spaces, which knows no instance but this one."""
        config = copy.copy(self)
        config.generator = config.user_generator = None
        config.pool = [instance]
        config.options = {key: self.options[key] for key in _SOLVER_OPTIONS if key in self.options}
        return config

    def _given_instances(self) -> Sequence[object]:
        one, many = self.options.get("instance"), self.options.get("instances")
        given: list[object]
        if self.user_generator is not None:
            if one is not None or many is not None:
                raise InputError("give a generator or instances, not both")
            given = [
                self.draw_with_user_generator(0)
            ]  # it decides the spaces, and no episode runs on it
        elif many is None:
            given = [] if one is None else [one]
        elif one is not None:
            raise InputError("give instance or instances, not both")
        elif not (given := self._expand(many)):
            raise InputError("instances is empty")
        require_instance_options(self.changes if given else ())
        return given

    def _expand(self, many: object) -> list[object]:
        """Return the option `instances` as a list, with suites, folders and files of many expanded."""
        if isinstance(many, str) and (many.lower() in SUITES or not holds_many(many)):
            return [many] if os.path.isfile(many) else list(suite(many))
        sources = [many] if isinstance(many, str | os.PathLike) else many
        if not isinstance(sources, Iterable):
            raise InputError("instances must be a list of instances, a file or a suite's name")
        given: list[object] = []
        for source in sources:
            is_many = isinstance(source, str | os.PathLike) and holds_many(source)
            if not is_many:
                given.append(source)
            elif os.path.isdir(source):
                # The files are not read yet, so that a spreadsheet's options are applied only once.
                for file in files_in(source):
                    given += self._expand([file])
            else:
                given += read_all(source, problem=self.problem, **self.changes)
        return given

    def _adapted(self, given: object) -> Instance:
        """Read the instance if need be, apply the env's options, and check that it has the env's problem."""
        if isinstance(given, str | os.PathLike):
            instance = find(given, problem=self.problem, **self.changes)
        elif isinstance(given, Instance):
            changes = {"problem": DSVRP} if self.is_dsvrp and given.problem != DSVRP else {}
            instance = as_city(given, self.problem).replace(**changes, **self.changes)
        else:
            raise InputError(f"expected an Instance, a file or a catalogue name, not {given!r}")
        if not is_instance_of(self.problem, instance.problem, instance.features):
            extra = instance.features - set(OPTIONAL_DATA[self.problem])
            why = f", which has no place for {describe_features(extra)}" if extra else ""
            other_env = (
                GENERAL.upper()
                if is_instance_of(GENERAL, instance.problem, instance.features)
                else instance.problem.upper()
            )
            raise InputError(
                f"{instance.name} is a {instance.problem}, and this env runs the {self.problem}{why}: "
                f"use vrpgym/{other_env}-v0, or convert it with instance.replace(problem={self.problem!r})"
            )
        return instance

    def _choose_sizes(self, instances: list[Instance]) -> None:
        """Choose the sizes of the spaces, so that they hold all of these instances."""
        self.features = defining_features(self.kind).union(*(i.features for i in instances))
        self.columns = (
            columns_used_by(instances)
            if self.compact
            else all_columns(self.is_general, self.is_dsvrp)
        )
        nodes = max(instance.episode_nodes for instance in instances)
        vehicles = max(_fleet_size(instance) for instance in instances)
        types = max(map(self._type_count, instances))
        self.max_nodes = self._size("max_nodes", nodes, limits.MAX_CUSTOMERS + limits.MAX_DEPOTS)
        self.max_vehicles = self._size("max_vehicles", vehicles, limits.MAX_FLEET)
        self.max_vehicle_types = self._size("max_vehicle_types", types, limits.MAX_VEHICLE_TYPES)
        self.action_count = 2 if self.has_tour else self.max_nodes
        if self.is_general:  # an action per vehicle type, and one that ends the episode
            self.action_count += self.max_vehicle_types + 1
        if self.is_dsvrp:
            self.action_count += len(DsvrpAction)
        self.lookahead = check_int("lookahead", self.options.get("lookahead", 8), 1, 1000)
        self.law_width = 0
        if self.observe_laws:
            generated = self.generator.laws if self.generator else ()
            self.law_width = max(
                [*map(_law_width, instances), *(law.highest + 1 for law in generated)]
            )
        self.tour = self._checked_tour(instances)
        for instance in instances:
            self._require_playable(instance)

    def _type_count(self, instance: Instance) -> int:
        """The number of vehicle types that need an action and a row of their own."""
        return len(instance.fleet or ()) if self.is_general else 0

    def _size(self, option: str, needed: int, limit: int) -> int:
        return check_int(option, self.options.get(option, needed), needed, limit)

    def _checked_tour(self, instances: list[Instance]) -> list[int]:
        if self.options.get("tour") is None:
            return []
        nodes = [check_int("a tour's node", node) for node in self.options["tour"]]
        tour = [node for node in nodes if node != 0]
        if any(sorted(tour) != list(range(1, instance.num_nodes)) for instance in instances):
            raise InputError("tour must name every customer once")
        return tour

    def _require_fitting_options(self) -> None:
        for option in _foreign_options(self.kind):
            if self.options.get(option) not in (None, False):
                raise InputError(f"the {self.kind} env has no use for {option}")
        if self.observe_distances:
            check_int("nodes in a full matrix", self.max_nodes, high=limits.MAX_MATRIX_NODES)

    def _require_playable(self, instance: Instance) -> None:
        if instance.stranded and not instance.dynamic:
            raise InputError(
                f"customer {instance.stranded[0]} of {instance.name} can be served only by "
                "way of another customer. An episode that served that one first could never end, "
                "so no env takes this instance; vrpgym.solve and vrpgym.check do"
            )
        if self.observe_distances and instance.day and instance.day.hide_future:
            raise InputError("observe_distances would show the requests that hide_future hides")

    def __deepcopy__(self, memo: object) -> "EnvConfig":
        return self


def _require_known_options(kind: str, options: Iterable[str]) -> None:
    for option in options:
        if option not in ENV_OPTIONS:
            hint = unknown_name_error("option", option, _options_of(kind))
            # TorchRL tries out keywords, and looks for Python's own words in the error.
            raise OptionError(f"{hint} (unexpected keyword argument {option!r})")


def _foreign_options(kind: str) -> list[str]:
    """The options of `OWN_OPTIONS` that only other envs take."""
    features = defining_features(kind)
    is_flat = has_tour(kind) or assigns_requests(kind)
    applies = {
        "tour": has_tour(kind),
        "lookahead": has_tour(kind),
        **dict.fromkeys(_SOLVER_OPTIONS, has_solver(kind)),
        "max_vehicles": "day" in features,
        "max_vehicle_types": problem_of(kind) == GENERAL,
        "sort_vehicles": assigns_requests(kind),
        "compact": not assigns_requests(kind),
        "observe_distances": not is_flat,
        "observe_laws": "demand_laws" in OPTIONAL_DATA[problem_of(kind)] and not is_flat,
    }
    return [option for option, fits in applies.items() if not fits]


def _options_of(kind: str) -> set[str]:
    """The options that this env takes as it is, which are the ones to suggest for a misspelt name."""
    problem, features = problem_of(kind), defining_features(kind)
    options = {*OWN_OPTIONS, "num_customers", "capacity"} - set(_foreign_options(kind))
    if problem == GENERAL:
        return options | {"variant"}
    options |= {"layout", "recipe", "service_times"}
    options |= {"vehicles", "route_limit", "num_depots", "waves"} & set(OPTIONAL_DATA[problem])
    if "num_depots" in features:
        options.add("num_depots")
    if "demand_laws" in features:
        options |= {"demand_law", "failure_cost"}
    if "day" in features:
        options |= set(DAY_OPTIONS)
    if problem == DSVRP:
        options |= {*OPTIONAL_DATA[DSVRP], "requests", "stochastic_demand", "demand_law"}
    return options


def as_city(instance: Instance, problem: str) -> Instance:
    """Return a VRPTW as the city of a problem with waves. Any other instance is returned as it is."""
    return (
        instance.replace(problem=WAVES)
        if (instance.problem, problem) == ("vrptw", WAVES)
        else instance
    )


def require_instance_options(options: Iterable[str]) -> None:
    """Refuse the options that only a generator takes, because the instances were given."""
    for option in options:
        if option not in (*FIELDS, *DAY_OPTIONS, *TABLE_OPTIONS) or option == "num_depots":
            raise InputError(f"{option} is for generated instances, and instances were given")


def _fleet_size(instance: Instance) -> int:
    return sum(kind.count or 0 for kind in instance.vehicle_types) if instance.day else 1


def _law_width(instance: Instance) -> int:
    return 1 + max((law.highest for law in instance.demand_laws or ()), default=0)
