"""Random choices that several algorithms share."""

import numpy as np

from dedpymoo.model._types import Array


def distinct_others(rng: np.random.Generator, rows: np.ndarray, n: int, k: int) -> np.ndarray:
    """`k` arrays of indices below `n`, different from each other and from `rows` at each place."""
    taken = [rows]
    for _ in range(k):
        pick = rng.integers(n - len(taken), size=len(rows))
        for skipped in np.sort(taken, axis=0):
            pick += pick >= skipped
        taken.append(pick)
    return np.array(taken[1:])


def nectar(f: Array) -> Array:
    """The bee colony's quality of a food source: positive, and higher for lower `f`."""
    return np.where(f >= 0, 1 / (1 + np.abs(f)), 1 + np.abs(f))


def roulette(rng: np.random.Generator, weights: Array, size: int) -> np.ndarray:
    """`size` indices, each drawn in proportion to its weight."""
    edges = np.cumsum(weights)
    return np.searchsorted(edges[:-1], rng.random(size) * edges[-1], side="right")


def signs(rng: np.random.Generator, shape: tuple[int, ...], positive: float = 0.5) -> Array:
    """+1 with probability `positive`, else -1."""
    return (rng.random(shape) < positive) * 2.0 - 1.0
