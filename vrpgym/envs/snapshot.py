"""Planning copies of an env together with the wrappers that a user has put around it.

`copy.deepcopy` would not do. It keeps the true future, repeats a wrapper's random numbers, and leaves
a reward such as `lambda reward: reward * env.unwrapped.view.state.unserved` reading the true env.
"""

import contextlib
import io
import operator
import pickle
import random
import traceback
import types
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils import EzPickle

from ..compiled import Record
from ..instances.model import Instance
from ..instances.uncertainty.scenario import Scenario
from ..support.errors import InputError
from .single import RoutingEnv
from .wrapped import routing_env_in

# What takes an object's place in a copy, given the copy's unwrapped env.
Replacement = Callable[[RoutingEnv], Any]

_UNCHANGING = (type, types.ModuleType, types.CodeType, Instance, EnvSpec)
_MODEL_PACKAGES = ("torch.nn", "stable_baselines3")


class Snapshot:
    """A wrapped env as it is now, from which planning copies are made.

    Args:
        env: A single vrpgym env, wrapped or not.
        policy: A user's policy that is copied too, because it may have a memory or read the env.

    Raises:
        InputError: If a wrapper or the policy cannot be copied. The message names it.
    """

    def __init__(self, env: gymnasium.Env[Any, Any], policy: Any = None) -> None:
        self._inner = routing_env_in(env)
        self._view = self._inner.view
        layers = [env]
        while isinstance(layers[0], gymnasium.Wrapper):
            layers.insert(0, layers[0].env)
        # From the inside out, so that an error belongs to the part that is being copied.
        self._parts = [*layers, policy]
        file = io.BytesIO()
        pickler = _Pickler(file, self._inner)
        for part in self._parts:
            with _naming(part):
                pickler.dump(part)
        self._content, self._replacements = file.getvalue(), pickler.replacements

    def planning_copy(self, seed: int) -> tuple[gymnasium.Env[Any, Any], Any]:
        """Return copies of the env and the policy. The seed draws the future, the wrappers' too."""
        inner = self._view.planning_copy(seed)
        unpickler = _Unpickler(self._content, [replace(inner) for replace in self._replacements])
        copies = []
        for part in self._parts:
            with _naming(part):
                copies.append(unpickler.load())
        return copies[-2], copies[-1]

    @contextlib.contextmanager
    def sealed(self) -> Iterator[None]:
        """Refuse every use of the true env, which a copy could still reach by a global variable."""
        simulator: Any = self._inner._simulator
        own_class, simulator.__class__ = type(simulator), _SealedSimulator
        try:
            yield
        finally:
            simulator.__class__ = own_class


class _SealedSimulator:
    def __getattribute__(self, name: str) -> Any:
        owners = (frame.f_locals.get("self") for frame, _ in traceback.walk_stack(None))
        wrapper = next((one for one in owners if issubclass(type(one), gymnasium.Wrapper)), None)
        raise InputError(
            f"a copy of {'the policy' if wrapper is None else _name_of(wrapper)} reads the true env, "
            "probably through a global variable: keep the env in an attribute or an argument instead"
        )


def _name_of(part: object) -> str:
    role = "wrapper" if isinstance(part, gymnasium.Wrapper) else "policy"
    return f"the {role} {getattr(part, '__name__', type(part).__name__)}"


@contextlib.contextmanager
def _naming(part: object) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise InputError(
            f"{_name_of(part)} cannot be copied ({error}): do without it while looking ahead, or "
            "give it a __getstate__ that leaves out what cannot be copied"
        ) from error


class _Pickler(pickle.Pickler):
    """Pickles the wrappers, and notes which of the objects in them a copy must replace or share."""

    def __init__(self, file: io.BytesIO, inner: RoutingEnv) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.replacements: list[Replacement] = []
        self._numbers: dict[int, int] = {}
        self._kept: list[object] = []  # so that no other object gets the id of one of these
        self._replace(inner, lambda copy: copy)
        self._paths = {id(operator.attrgetter(path)(inner)): path for path in _live_paths(inner)}

    def _replace(self, original: object, replacement: Replacement) -> None:
        if self._numbers.setdefault(id(original), len(self._kept)) == len(self._kept):
            self._kept.append(original)
            self.replacements.append(replacement)

    def persistent_id(self, obj: Any) -> int | None:
        if id(obj) in self._paths:
            self._replace(obj, operator.attrgetter(self._paths[id(obj)]))
        elif isinstance(obj, Scenario):
            self._replace(obj, operator.attrgetter("scenario"))
        elif isinstance(obj, np.random.Generator | np.random.RandomState | random.Random):
            self._replace(obj, lambda copy: _reseeded(obj, int(copy.np_random.integers(2**32))))
        elif _is_shared(obj):
            self._replace(obj, lambda copy: obj)
        return self._numbers.get(id(obj))

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, types.FunctionType):
            self._replace(obj.__globals__, lambda copy: obj.__globals__)
            names = ("__defaults__", "__kwdefaults__", "__dict__")
            arguments = obj.__code__, obj.__globals__, obj.__name__, None, obj.__closure__
            state = {name: getattr(obj, name) for name in names}
            return types.FunctionType, arguments, state, None, None, _set_attributes
        if isinstance(obj, types.CellType):
            state = {} if obj == types.CellType() else {"cell_contents": obj.cell_contents}
            return types.CellType, (), state, None, None, _set_attributes
        if isinstance(obj, gymnasium.Wrapper) and (
            isinstance(obj, EzPickle) or not hasattr(type(obj), "__setstate__")
        ):
            # EzPickle would forget the episode, and a forwarding `__getattr__` would recurse forever.
            state = vars(obj) if isinstance(obj, EzPickle) else obj.__getstate__()  # type: ignore[assignment]
            return object.__new__, (type(obj),), state, None, None, _set_attributes
        return NotImplemented


class _Unpickler(pickle.Unpickler):
    def __init__(self, content: bytes, replaced: list[Any]) -> None:
        super().__init__(io.BytesIO(content))
        self._replaced = replaced

    def persistent_load(self, pid: int) -> Any:
        return self._replaced[pid]


def _live_paths(inner: RoutingEnv) -> Iterator[str]:
    """Yield the attributes of an env that a wrapper may hold, and that a copy has its own of."""
    yield from ("_simulator", "instance", "np_random")
    waiting = ["view.state"]
    while waiting:
        yield (path := waiting.pop())
        if isinstance(record := operator.attrgetter(path)(inner), Record):
            waiting += [f"{path}.{name}" for name in record._fields if name in vars(record)]


def _is_shared(obj: object) -> bool:
    """Return whether all copies can use the object itself, because no episode changes it."""
    if isinstance(obj, types.FunctionType):
        return "<" not in obj.__qualname__  # a lambda or a local function may hold the env
    is_model = any(base.__module__.startswith(_MODEL_PACKAGES) for base in type(obj).__mro__)
    return isinstance(obj, _UNCHANGING) or (is_model and not isinstance(obj, gymnasium.Env))


def _reseeded(generator: Any, seed: int) -> Any:
    if isinstance(generator, np.random.Generator):
        return np.random.default_rng(seed)
    return type(generator)(seed)


def _set_attributes(obj: object, state: dict[str, Any]) -> None:
    for name, value in state.items():
        object.__setattr__(obj, name, value)
