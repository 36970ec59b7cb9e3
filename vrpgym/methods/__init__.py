"""Solvers and policies by name: the registry, and the calls that go through it."""

from .assign import AssignEnv
from .calls import MODEL_SUFFIXES, Reference, hindsight, is_model, make_policy, policy_maker, solve
from .dispatch import DispatchEnv

__all__ = [
    "MODEL_SUFFIXES",
    "AssignEnv",
    "DispatchEnv",
    "Reference",
    "hindsight",
    "is_model",
    "make_policy",
    "policy_maker",
    "solve",
]
