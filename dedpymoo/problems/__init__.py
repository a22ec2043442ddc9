"""Dispatch as pymoo problems, with explicit constraints and a repair."""

from dedpymoo.problems.dispatch import DispatchProblem, DynamicDispatch, StaticDispatch
from dedpymoo.problems.factory import get_problem
from dedpymoo.problems.repair import DispatchRepair

__all__ = [
    "DispatchProblem",
    "DispatchRepair",
    "DynamicDispatch",
    "StaticDispatch",
    "get_problem",
]
