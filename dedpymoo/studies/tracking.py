"""Following the best point of a run, cheaply and within its budget."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import default_config
from pymoo.core.problem import Problem

from dedpymoo.algorithms import ArrayAlgorithm, PeriodByPeriod

TRACE_POINTS = 50
_MOST_IDLE_GENERATIONS = 1000
_EQUALITY_TOLERANCE = default_config()["cv_eq"]["eps"]


class Point(NamedTuple):
    """The best point so far, from the evaluation that found it."""

    n_eval: int
    n_gen: int
    cv: float
    f: float
    x: Any


class Tracker:
    """Watches one run. Feasible points beat infeasible ones, which compare by their violation.

    This package's algorithms keep to their budget, and are asked once a generation. Any other is
    followed evaluation by evaluation, so that those past `max_evals` can be left out.
    """

    def __init__(self, problem: Problem, algorithm: Algorithm, max_evals: float) -> None:
        self.points: list[Point] = []
        self.n_eval = self.n_gen = 0
        self._max_evals = max_evals
        self._last_count = self._last_active = 0
        self._best = (math.inf, math.inf)
        self._asks = isinstance(algorithm, ArrayAlgorithm | PeriodByPeriod)
        self._algorithm_callback: Callable[..., None] = algorithm.callback
        self._problem_callback: Callable[..., None] | None = problem.callback
        algorithm.callback = self._after_generation
        if not self._asks:
            problem.callback = self._after_evaluation

    def __deepcopy__(self, memo: dict[int, Any]) -> "Tracker":
        return self  # a wrapper that copies the problem still reports here

    def trace(self) -> list[Point]:
        """The first point and at most `TRACE_POINTS` more, closer together at the start."""
        return _thin(self.points, self.n_eval, TRACE_POINTS)

    def _after_generation(self, algorithm: Algorithm) -> None:
        self._algorithm_callback(algorithm)
        if self._asks:
            self.n_eval = algorithm.evaluator.n_eval
            best = (algorithm.best_cv, algorithm.best_f)
            if (best < self._best or not self.points) and (x := algorithm.best_x) is not None:
                self._add(self.n_eval, best, x)
        elif self.n_eval >= self._max_evals:
            algorithm.termination.terminate()  # it may evaluate more than it counts
        self.n_gen += 1
        if (count := self.n_eval + algorithm.evaluator.n_eval) > self._last_count:
            self._last_count, self._last_active = count, self.n_gen
        elif self.n_gen - self._last_active > _MOST_IDLE_GENERATIONS:
            algorithm.termination.terminate()  # it would never use up its evaluations

    def _after_evaluation(self, X: Any, out: dict[str, Any]) -> None:
        if self._problem_callback is not None:
            self._problem_callback(X, out)
        if "F" not in out or self.n_eval >= self._max_evals:
            return
        f = np.ravel(out["F"])
        size, count = len(f), int(min(len(f), self._max_evals - self.n_eval))
        if not count:
            return
        cv = _violation(out, size)[:count]
        f = f[:count]
        cv[~np.isfinite(f)] = np.inf
        i = int(np.lexsort((f, cv))[0])
        if (cv[i], f[i]) < self._best or not self.points:
            self._add(self.n_eval + i + 1, (float(cv[i]), float(f[i])), _row(out.get("X", X), i))
        self.n_eval += count

    def _add(self, n_eval: int, best: tuple[float, float], x: Any) -> None:
        cv, f = best
        cv, f = self._best = (cv if cv == cv else math.inf, f if f == f else math.inf)  # not NaN
        self.points.append(Point(n_eval, self.n_gen + 1, cv, f, x.copy()))
        if len(self.points) > 10 * TRACE_POINTS:
            self.points = _thin(self.points, n_eval, 5 * TRACE_POINTS)


def _violation(out: dict[str, Any], size: int) -> np.ndarray:
    """pymoo's constraint violation of each of `size` evaluated points."""
    if "CV" in out:  # a problem's own measure
        return np.nan_to_num(np.ravel(out["CV"]), nan=np.inf, posinf=np.inf)
    cv = np.zeros(size)
    if np.size(out.get("G", ())):
        cv += np.maximum(out["G"], 0).reshape(size, -1).sum(axis=1)
    if np.size(out.get("H", ())):
        cv += np.maximum(np.abs(out["H"]) - _EQUALITY_TOLERANCE, 0).reshape(size, -1).sum(axis=1)
    cv[np.isnan(cv)] = np.inf
    return cv


def _row(X: Any, i: int) -> Any:
    """One point of a batch. pymoo passes a single point bare."""
    single = isinstance(X, dict) or (
        isinstance(X, np.ndarray) and X.ndim == 1 and X.dtype != object
    )
    point = X if single else X[i]
    return point if hasattr(point, "copy") else np.array(point)


def _thin(points: list[Point], n_eval: int, size: int) -> list[Point]:
    last = {math.ceil(size * math.sqrt(p.n_eval / max(n_eval, 1))): p for p in points[1:]}
    return [*points[:1], *last.values()]
