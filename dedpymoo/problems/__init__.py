"""Dispatch as pymoo problems, with explicit constraints and a repair."""

from dedpymoo.problems.ac import ACDispatch
from dedpymoo.problems.cec import get_cec_problem
from dedpymoo.problems.dispatch import DispatchProblem, DynamicDispatch, StaticDispatch
from dedpymoo.problems.factory import get_problem
from dedpymoo.problems.repair import DispatchRepair

__all__ = [
    "ACDispatch",
    "DispatchProblem",
    "DispatchRepair",
    "DynamicDispatch",
    "StaticDispatch",
    "get_cec_problem",
    "get_problem",
]
