"""The kinds of parameter that methods and their parts take."""

import dataclasses
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from vrpgym.support.errors import flag, positive, real, whole

# A parameter's annotation carries the check of its value.
Count = Annotated[int, lambda name, value: whole(name, value, 1, 10**15)]
Size = Annotated[int, lambda name, value: whole(name, value, 1, 10**4)]
SizeOrZero = Annotated[int, lambda name, value: whole(name, value, 0, 10**6)]
Share = Annotated[float, lambda name, value: real(name, value, 0, 1)]
Rate = Annotated[float, lambda name, value: positive(name, value, 1)]
Exponent = Annotated[float, lambda name, value: real(name, value, 0, 10)]
Positive = Annotated[float, positive]
NonNegative = Annotated[float, real]
Flag = Annotated[bool, flag]


@dataclass(frozen=True, kw_only=True)
class Checked:
    """A dataclass that validates its fields by their annotations."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value, options = getattr(self, field.name), (field.type, *typing.get_args(field.type))
            if value is not None or type(None) not in options:
                for option in options:
                    checks: tuple[Callable[[str, Any], Any], ...] = getattr(
                        option, "__metadata__", ()
                    )
                    for check in checks:
                        object.__setattr__(self, field.name, check(field.name, value))
