"""A plug-in to copy: Jaya, which moves each point towards the best and away from the worst.

dedpymoo solve ded10 --algorithm algorithms/jaya.py:Jaya --evals 50000
"""

import numpy as np

from dedpymoo.algorithms import ArrayAlgorithm, option


class Jaya(ArrayAlgorithm):
    """Rao's Jaya (2016), with an option of our own to show how they are declared."""

    pop_size: int = 40
    rate: float = option(default=1.0, low=0, high=1)  # the chance that a coordinate moves

    def propose(self) -> np.ndarray:
        """One candidate a point. The base class clips, evaluates and keeps the better one."""
        X, f = self.population.X, self.population.f
        best, worst = X[f.argmin()], X[f.argmax()]
        r1, r2, r3 = self.rng.random((3, *X.shape))
        step = r1 * (best - np.abs(X)) - r2 * (worst - np.abs(X))
        return X + step * (r3 < self.rate)


if __name__ == "__main__":
    from dedpymoo.algorithms.testing import check_algorithm

    check_algorithm(Jaya())
    print("Jaya keeps the contract")
