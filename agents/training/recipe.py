"""Training recipes, which are the TOML files that `vrpgym train` reads."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from vrpgym.support.config_files import Config, Table, locate, read_toml
from vrpgym.support.env_ids import env_kind, has_solver
from vrpgym.support.errors import InputError, require_known
from vrpgym.support.text import PathLike

Share = Annotated[float, Field(ge=0, le=1)]
EnvKind = Annotated[str, AfterValidator(env_kind)]


class NetworkSize(Table):
    """The table `[network]` for a `PointerNetwork`."""

    width: Annotated[int, Field(gt=0, le=4096)] = 64
    layers: Annotated[int, Field(ge=0, le=64)] = 3
    heads: PositiveInt = 4

    @model_validator(mode="after")
    def _require_whole_heads(self) -> Self:
        if self.width % self.heads:
            raise InputError("width must be a multiple of heads")
        return self


class MoveNetworkSize(Table):
    """The table `[network]` for a `MoveNetwork`."""

    kind: Literal["moves"]
    width: Annotated[int, Field(gt=0, le=4096)] = 64
    rounds: Annotated[int, Field(ge=0, le=64)] = 2
    features: Literal["local", "savings", "beliefs"] = "local"


class GraphNetworkSize(Table):
    """The table `[network]` for a `VisibilityNetwork`, a `DispatchNetwork` or a `PrizeNetwork`."""

    kind: Literal["visibility", "dispatch", "prizes"]
    width: Annotated[int, Field(gt=0, le=4096)] = 32
    hops: Annotated[int, Field(ge=0, le=64)] = 4


class NamedNetwork(Table):
    """The table `[network]` for a user's own class, which is named as "module:Class"."""

    name: str
    arguments: dict[str, Any] = Field(default_factory=dict)


_SIZES: dict[str, type[Table]] = {
    "moves": MoveNetworkSize,
    "visibility": GraphNetworkSize,
    "dispatch": GraphNetworkSize,
    "prizes": GraphNetworkSize,
}


class PomoSettings(Table):
    instances: PositiveInt = 32
    rollouts: Annotated[int, Field(ge=2)] = 16
    entropy: Annotated[float, Field(ge=0)] = 0.0
    replay: bool = False


class PpoSettings(Table):
    envs: PositiveInt = 128
    horizon: PositiveInt = 32
    batch_size: Annotated[int, Field(ge=2)] = 512
    epochs: PositiveInt = 1
    gamma: Share = 1.0
    gae_lambda: Share = 0.9
    entropy: Annotated[float, Field(ge=0)] = 0.0


class CloneSettings(Table):
    teacher: str = "sisr"
    parameters: dict[str, Any] = Field(default_factory=dict)
    episodes: PositiveInt = 32


class SolutionSettings(Table):
    teacher: str = "sisr"
    parameters: dict[str, Any] = Field(default={"iterations": 10_000})
    instances: PositiveInt = 4
    episodes: PositiveInt = 32


class ColonySettings(Table):
    instances: PositiveInt = 2
    ants: Annotated[int, Field(ge=2)] = 48
    entropy: Annotated[float, Field(ge=0)] = 0.0


class HindsightSettings(Table):
    days: PositiveInt = 2
    iterations: PositiveInt = 10_000
    eagerness: PositiveFloat = 1.0


class PrizeSettings(Table):
    generator: str = "vrpgym.instances.generators.cities:draw_city"
    generator_share: Share = 0.7
    iterations: PositiveInt = 300
    gradient_steps: PositiveInt = 6


class ValidationSettings(Table):
    baseline: str = "nearest"
    instances: PositiveInt = 200
    times: PositiveInt = 10
    keep: bool = False


class OtherEnv(Table):
    """An entry of the list `also`: a further env to train on."""

    env: EnvKind
    env_options: dict[str, Any] = Field(default_factory=dict)


class Recipe(Config):
    """The settings of a training: what is trained, by which algorithm, and for how long.

    The section "Recipes" in docs/learning.md explains each key.

    Raises:
        InputError: From `load_recipe` and `train`, if a key is unknown or its value is out of range.
    """

    env: EnvKind
    algorithm: Literal["pomo", "ppo", "clone", "solutions", "colony", "hindsight", "prizes"] = (
        "pomo"
    )
    seed: Annotated[int, Field(ge=0)] = 0
    steps: PositiveInt | None = None
    minutes: PositiveFloat | None = None
    customers: Annotated[list[PositiveInt], Field(min_length=1)] = Field(default=[20])
    start_from: str | None = None
    learning_rate: PositiveFloat = 0.005
    device: str = "cpu"
    threads: PositiveInt = 1
    env_options: dict[str, Any] = Field(default_factory=dict)
    also: list[OtherEnv] = Field(default_factory=list)
    network: NetworkSize | MoveNetworkSize | GraphNetworkSize | NamedNetwork = NetworkSize()
    pomo: PomoSettings = PomoSettings()
    ppo: PpoSettings = PpoSettings()
    clone: CloneSettings = CloneSettings()
    solutions: SolutionSettings = SolutionSettings()
    colony: ColonySettings = ColonySettings()
    hindsight: HindsightSettings = HindsightSettings()
    prizes: PrizeSettings = PrizeSettings()
    validation: ValidationSettings = ValidationSettings()

    @field_validator("algorithm", mode="before")
    @classmethod
    def _in_lower_case(cls, name: Any) -> Any:
        return name.lower() if isinstance(name, str) else name

    @field_validator("network", mode="before")
    @classmethod
    def _sized_or_named(cls, given: Any) -> Table:
        if isinstance(given, Table):
            return given
        table = {"name": given} if isinstance(given, str) else given
        if not isinstance(table, dict) or not table.keys() & {"name", "kind"}:
            return NetworkSize.model_validate(table)
        if "name" in table:
            return NamedNetwork.model_validate(table)
        require_known("kind of network", [table["kind"]], _SIZES)
        return _SIZES[table["kind"]].model_validate(table)

    @field_validator("customers", mode="before")
    @classmethod
    def _as_list(cls, sizes: Any) -> Any:
        return [sizes] if isinstance(sizes, int) else sizes

    @model_validator(mode="after")
    def _require_a_plan(self) -> Self:
        if self.steps is None and self.minutes is None:
            raise InputError("a recipe needs a budget: steps or minutes")
        if self.algorithm == "ppo" and len(self.tasks()) > 1:
            raise InputError("ppo trains on one env and one number of customers")
        is_for_dispatch = self.algorithm in ("hindsight", "prizes")
        if any(has_solver(env) != is_for_dispatch for env, _ in self.tasks()):
            raise InputError(
                'Dispatch is trained by algorithm = "hindsight" or "prizes", and no other env is'
            )
        for option in ("num_customers", "normalize_reward", "instance", "instances"):
            if any(option in one.env_options for one in self._envs()):
                raise InputError(
                    f"env_options cannot set {option}: the trainer draws its instances"
                )
        return self

    def _envs(self) -> list[OtherEnv]:
        return [OtherEnv(env=self.env, env_options=self.env_options), *self.also]

    def options(self, customers: int) -> dict[str, Any]:
        """Return the options of the recipe's first env for this number of customers."""
        return {**self.env_options, "num_customers": customers}

    def tasks(self) -> list[tuple[str, dict[str, Any]]]:
        """Return the name and the options of each env at each size. Updates take them in turn."""
        return [
            (one.env, {**one.env_options, "num_customers": customers})
            for customers in self.customers
            for one in self._envs()
        ]


def load_recipe(name: PathLike, **overrides: Any) -> Recipe:
    """Read a training recipe.

    Args:
        name: A TOML file, or a name from `vrpgym list recipes`.
        overrides: Values that replace those of the file. If `steps` or `minutes` is among them, it
            replaces the file's whole budget.

    Returns:
        The checked `Recipe`.

    Raises:
        InputError: If the file cannot be read, or if a key or its value is wrong.
    """
    path = locate(name, "train")
    settings = read_toml(path)
    if str(settings.get("start_from")).endswith(".safetensors"):
        settings["start_from"] = str(path.parent / Path(settings["start_from"]))
    if overrides.keys() & {"steps", "minutes"}:
        settings.update(steps=None, minutes=None)
    return Recipe.checked(settings | overrides, path)
