"""Evolutionary mating algorithm: a reconstruction.

Sulaiman, Mustaffa, Saari, Daniyal and Mirjalili, Neural Computing and Applications 35, 2023.
Neither its equations nor its code were at hand. The steps follow its abstract (random mating, a
crossover index, a predator), and their details and defaults are our choice.
"""

import numpy as np

from dedpymoo.algorithms.base import ArrayAlgorithm
from dedpymoo.algorithms.options import option
from dedpymoo.model._types import Array


class EMA(ArrayAlgorithm):
    """Evolutionary mating algorithm, reconstructed: do not cite its results as the original's.

    Args:
        cr: The chance that a child keeps a coordinate rather than copy the best point's.
        predator_rate: The chance that a child meets a predator and flees.
    """

    cr: float = option(default=0.8, low=0, high=1)
    predator_rate: float = option(default=0.2, low=0, high=1)

    def propose(self) -> Array:
        return self.flee(self.cross(self.mate()))

    def mate(self) -> Array:
        """The first half are male. Each individual has a child with one of the other sex."""
        X, n, half = self.population.X, self.pop_size, self.pop_size // 2
        males = np.concatenate((np.arange(half), self.rng.integers(half, size=n - half)))
        females = np.concatenate((self.rng.integers(half, n, size=half), np.arange(half, n)))
        variance = X.var(axis=1)
        male_leads = 1 + variance[males] - variance[females] >= 0
        first, second = X[np.where(male_leads, (males, females), (females, males))]
        return second + self.rng.standard_normal(X.shape) * (first - second)

    def cross(self, children: Array) -> Array:
        kept = self.rng.random(children.shape) < self.cr
        return kept * children + ~kept * self.best_x

    def flee(self, children: Array) -> Array:
        hunted = self.rng.random(len(children)) < self.predator_rate
        children[hunted] = self.rng.random(children[hunted].shape) * self.best_x
        return children
