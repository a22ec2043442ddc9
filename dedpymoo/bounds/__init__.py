"""Proven lower bounds on the cost of a dispatch."""

from dedpymoo.bounds.bound import Bound, lower_bound

__all__ = ["Bound", "lower_bound"]
