"""What every numba kernel is built from: the decorators, records and random streams."""

from .jit import inline, kernel, on_compile, working_time
from .records import (
    Bytes,
    Flags,
    FlagTable,
    Floats,
    FloatTable,
    Ints,
    IntTable,
    Keys,
    Record,
    Records,
    Singles,
    SingleTable,
    Switch,
)

__all__ = [
    "Bytes",
    "FlagTable",
    "Flags",
    "FloatTable",
    "Floats",
    "IntTable",
    "Ints",
    "Keys",
    "Record",
    "Records",
    "SingleTable",
    "Singles",
    "Switch",
    "inline",
    "kernel",
    "on_compile",
    "working_time",
]
