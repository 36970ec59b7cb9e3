"""The policies of an experiment, from each of the forms in which users give them."""

import functools
import hashlib
import inspect
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, cast, runtime_checkable

import numpy as np

from ...envs import View
from ...instances.model import Instance
from ...methods.calls import is_model, model_file, policy_maker
from ...methods.registry import (
    FIRST_WEIGHTS_EDITION,
    LIMITS,
    WEIGHTS_EDITION,
    Method,
    configure,
    has_extra,
    methods,
    parameter_names,
    resolve,
)
from ...support.env_ids import env_kind
from ...support.errors import InputError, MissingExtraError, check_bool, require_known
from ...support.text import read_bytes
from ..configure.key_values import parse_settings
from .fingerprints import weights_digest
from .groups import Group
from .model_files import curve_of, trainings_of
from .work_items import PolicyFactory

_NAME_WITH_PARAMETERS = re.compile(r"(.+?)\((.*=.*|)\)", re.DOTALL)


@runtime_checkable
class GivenPlans(Protocol):
    """Routes that were computed elsewhere, as `vrpgym.Plans` holds them."""

    def for_instances(self, instances: list[Instance], skipped: int) -> PolicyFactory: ...


@dataclass(frozen=True)
class PolicySpec:
    """One policy of an experiment, as the user has specified it.

    Attributes:
        label: The policy's name in the tables.
        source: A method's name, "module:attribute", a model's path, or the policy itself.
        parameters: The keyword arguments of the method or function.
        envs: The short names of the envs that it runs in. None stands for all that it handles.
        optional: Whether it is left out with a warning if the extra that it needs is missing.
        training: The index of the model among the policy's trainings, and their number. The
            trainings of one policy share a label, and a row in the tables.
        curve: The folder's label and the steps trained, if this is a checkpoint from a folder.
    """

    label: str
    source: Any
    parameters: dict[str, Any] = field(default_factory=dict)
    envs: tuple[str, ...] | None = None
    optional: bool = False
    training: tuple[int, int] = (0, 1)
    curve: tuple[str, int] | None = None

    @classmethod
    def parse(cls, given: Any) -> "PolicySpec":
        """Read a policy, a text "name(key=value, ...)", or a dict of `name` and parameters."""
        table = dict(given) if isinstance(given, Mapping) else {"name": given}
        if (source := table.pop("name", None)) is None:
            raise InputError(f"a policy's table needs a name: {given!r}")
        if isinstance(source, os.PathLike):
            source = os.fspath(source)
        is_name = isinstance(source, str) and not is_model(source)
        if is_name and (call := _NAME_WITH_PARAMETERS.fullmatch(source)):
            source, table = call[1].strip(), parse_settings(_pairs_in(call[2])) | table
        label, envs = table.pop("label", None), table.pop("envs", None)
        optional = check_bool("optional", table.pop("optional", False))
        if label is None:
            label = _default_label(source, table)
        if envs is not None and not isinstance(envs, list | tuple):
            raise InputError(f"envs must be a list, not {envs!r}")
        env_names = None if envs is None else tuple(map(env_kind, envs))
        return cls(str(label), source, table, env_names, optional)

    def expanded(self) -> list["PolicySpec"]:
        """Return a spec for each of the policy's trainings, and for each checkpoint of a folder."""
        sources = trainings_of(self.source) or [self.source]
        rows = []
        for steps, files in [] if self.method else curve_of(sources):
            label = f"{self.label} at {steps:,} steps"
            rows.append((replace(self, label=label, curve=(self.label, steps)), files))
        return [
            replace(row, source=model, training=(index, len(models)))
            for row, models in rows or [(self, sources)]
            for index, model in enumerate(models)
        ]

    @property
    def method(self) -> Method | None:
        """The registered method that the source names, if it names one."""
        return methods().get(self.source.lower()) if isinstance(self.source, str) else None

    def is_available(self) -> bool:
        """Return False, with a warning, for an optional policy whose extra is not installed."""
        extra = self.method.extra if self.method and self.optional else None
        if extra and not has_extra(extra):
            warnings.warn(f"left out: {MissingExtraError.naming(self.label, extra)}", stacklevel=1)
            return False
        return True

    def runs_in(self, group: Group, weights: int = WEIGHTS_EDITION) -> bool:
        """Return whether the policy plays in a group, in a run with this edition of the weights."""
        kind, method = group.env_name, self.method
        if self.envs:
            return kind in self.envs
        if method is None:
            return True
        edition = self.parameters.get("edition", weights)
        if method.name == "pretrained" and edition in range(FIRST_WEIGHTS_EDITION.get(kind, 1)):
            return False
        return kind in method.envs and not method.lacks(group.features, kind)

    def parameter_names(self) -> set[str]:
        """Return the parameters that the policy accepts, if it is a registered method."""
        return parameter_names(self.method) if self.method else set()

    def _is_import_path(self) -> bool:
        if not isinstance(self.source, str) or self.method or is_model(self.source):
            return False
        return ":" in self.source and not os.path.isdir(self.source)

    def _is_folder_of_plans(self) -> bool:
        if not isinstance(self.source, str) or self.method or is_model(self.source):
            return False
        return os.path.isdir(self.source)

    def parameters_with(self, shared: Mapping[str, Any]) -> dict[str, Any]:
        """Add each shared parameter that the method accepts and that the user has not set for it."""
        accepted = self.parameter_names() if shared else set()  # asking may import torch
        if self.parameters.keys() & LIMITS:  # a budget of its own replaces the whole shared budget
            accepted -= LIMITS
        return {key: value for key, value in shared.items() if key in accepted} | self.parameters

    def factory(self, group: Group, shared: Mapping[str, Any]) -> PolicyFactory:
        """Return the object that makes this policy for a group with these shared parameters."""
        parameters, source = self.parameters_with(shared), self.source
        if self._is_folder_of_plans():
            source, parameters = _plans_in(source, parameters), {}
        elif self._is_import_path():
            source = resolve(source)
        if isinstance(source, GivenPlans):
            instances = [group.build(index) for index in range(group.size)]
            source = source.for_instances(instances, group.settings.skip)
        return replace(self, source=source).factory_in(group.env_name, group.features, parameters)

    def factory_in(
        self, env_name: str, features: Iterable[str], parameters: dict[str, Any]
    ) -> PolicyFactory:
        """Return the object that makes this policy in an env, if it needs no list of instances."""
        source = resolve(self.source) if self._is_import_path() else self.source
        if isinstance(source, str) or is_model(source):
            factory: PolicyFactory = policy_maker(source, env_name, parameters, features)
            return factory
        if inspect.isclass(source):
            source, parameters = configure(Method(self.label, source), parameters), {}
        if isinstance(getattr(source, "view", None), View):
            raise InputError(f"{self.label} was made for another env: give its name instead")
        if callable(getattr(source, "policy", None)):
            if parameters:
                raise InputError(f"{self.label} is an object, and takes no {', '.join(parameters)}")
            return cast(PolicyFactory, source)
        if not callable(source):
            raise InputError(
                f"{self.label} is no policy: give a name, a model or an obs -> action callable"
            )
        return FunctionFactory(source, parameters)

    def users_objects(self) -> list[object]:
        """Return the user's functions and objects that `description` can only give a name to."""
        source = self.source
        if self._is_import_path():
            source = resolve(source)
        elif self.method and not str(self.method.target).startswith("vrpgym."):
            source = self.method.target
        objects = [value for value in self.parameters.values() if not is_plain_data(value)]
        is_known_by_content = is_model(self.source) or isinstance(self.source, GivenPlans)
        if not (isinstance(source, str) or is_known_by_content):
            objects.append(source)
        return objects

    def description(self) -> dict[str, Any]:
        """Return the policy's entry in the `run.json` of a run's folder."""
        described: dict[str, Any] = {
            "label": self.label,
            "name": self._stored_name(),
            "parameters": {key: _stored_form(value) for key, value in self.parameters.items()},
            "envs": self.envs,
        }
        if self.training[1] > 1:
            described["training"] = self.training
        if self.curve:
            described["curve"] = self.curve
        return described

    def _stored_name(self) -> str:
        """Name the source. The name of a model or of given plans includes a digest of the content."""
        source = self.source
        if not isinstance(source, str):
            named = source if hasattr(source, "__qualname__") else type(source)
            return f"{named.__module__}:{named.__qualname__}{_digest_suffix(source)}"
        if is_model(source):
            content = read_bytes(model_file(source) or source)
            return f"model {hashlib.sha256(content).hexdigest()[:16]}"
        if self.method:
            return self.method.name
        if self._is_folder_of_plans():
            return f"plans{_digest_suffix(_plans_in(source, self.parameters))}"
        return source


def policy_specs(policies: Iterable[Any]) -> list[PolicySpec]:
    """Read an experiment's policies, and leave out the optional ones whose extra is missing."""
    available = (spec for spec in map(PolicySpec.parse, policies) if spec.is_available())
    return [expanded for spec in available for expanded in spec.expanded()]


def _pairs_in(text: str) -> list[str]:
    """Split "key=value, ..." into its pairs. A value may be a policy with pairs of its own."""
    pairs: list[str] = []
    for part in re.split(r",\s*(?=\w+\s*=)", text) if text else []:
        if pairs and pairs[-1].count("(") > pairs[-1].count(")"):
            pairs[-1] += f", {part}"
        else:
            pairs.append(part)
    return pairs


def is_plain_data(value: object) -> bool:
    """Return whether `run.json` can hold a parameter's value in full."""
    if isinstance(value, list | tuple):
        return all(map(is_plain_data, value))
    if isinstance(value, dict):
        return all(map(is_plain_data, value.values()))
    return value is None or isinstance(value, str | int | float | os.PathLike)


def _default_label(source: Any, parameters: dict[str, Any]) -> str:
    name = _name_of(source)
    if name.lower() in methods():
        name = name.lower()
    settings = ", ".join(
        f"{key}={_name_of(value) if ' at 0x' in str(value) else value}"  # an address differs each run
        for key, value in parameters.items()
    )
    return f"{name}({settings})" if parameters else name


def _name_of(source: Any) -> str:
    if isinstance(source, list | tuple) and source:
        return f"{_name_of(source[0])} and others"
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return str(getattr(source, "__name__", type(source).__name__))


def _stored_form(value: Any) -> Any:
    """Return a parameter's value for `run.json`: a digest or a name, where `repr` would not do."""
    if is_model(value) and not isinstance(value, str | os.PathLike):
        return f"model {weights_digest(value)}"
    if hasattr(value, "__array__") and np.ndim(value) > 1:
        content = np.array(value.tolist(), float).tobytes()
        return f"matrix {hashlib.sha256(content).hexdigest()[:16]}"
    if inspect.isroutine(value):
        return f"{value.__module__}:{value.__qualname__}"
    return value


def _plans_in(folder: str, parameters: dict[str, Any]) -> Any:
    require_known("parameter of a folder of plans", parameters, ["seconds"])
    return resolve("vrpgym:Plans")(folder, **parameters)


def _digest_suffix(source: Any) -> str:
    if is_model(source):
        return f" {weights_digest(source)}"
    return f" {source.digest}" if hasattr(source, "for_instances") else ""


@dataclass(frozen=True)
class FunctionFactory:
    """The policy factory for a plain function from an observation to an action."""

    function: Any
    parameters: dict[str, Any]

    def policy(self, view: View, seed: int) -> Any:
        if not self.parameters:
            return self.function
        policy: Any = functools.partial(self.function, **self.parameters)
        if hasattr(self.function, "reset"):
            policy.reset = self.function.reset
        if hasattr(self.function, "act_on_batch"):
            policy.act_on_batch = functools.partial(self.function.act_on_batch, **self.parameters)
        return policy
