"""The dispatch solver: annealed pair moves, spliced, then polished."""

from dedpymoo.algorithms.anneal.algorithm import Anneal

__all__ = ["Anneal"]
