"""Small algorithms and problems for the tests of studies."""

import os
import signal
from pathlib import Path

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from dedpymoo.studies import compare


class Bowl(Problem):
    def __init__(self, shift=0.0):
        super().__init__(n_var=3, xl=-1.0, xu=1.0)
        self.shift = shift

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = ((X - self.shift) ** 2).sum(axis=1)


class Darts(Algorithm):
    """Random search. It forgets its best, and overshoots a budget that `batch` does not divide."""

    def __init__(self, batch=7):
        super().__init__()
        self.batch = batch

    def _infill(self):
        shape = (self.batch, self.problem.n_var)
        return Population.new(X=self.random_state.uniform(self.problem.xl, self.problem.xu, shape))

    _initialize_infill = _infill

    def _advance(self, infills=None, **kwargs):
        self.pop = infills


class Troubled(Darts):
    """Darts, but at one seed it raises, interrupts or dies: always, or while `flag` exists."""

    def __init__(self, trouble, at_seed, flag=None):
        super().__init__()
        self.trouble, self.at_seed, self.flag = trouble, at_seed, flag

    def _advance(self, infills=None, **kwargs):
        self.pop = infills
        if self.seed != self.at_seed or (self.flag and not Path(self.flag).exists()):
            return
        if self.flag:
            Path(self.flag).unlink()
        if self.trouble == "die":
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        raise KeyboardInterrupt if self.trouble == "interrupt" else ZeroDivisionError("no luck")


class Dial(Problem):
    """The cost is the one variable. A negative one is infeasible."""

    def __init__(self, optimum=None):
        super().__init__(n_var=1, n_ieq_constr=1, xl=-1e9, xu=1e9)
        self.optimum = optimum

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"], out["G"] = X[:, 0], -X

    def _calc_pareto_front(self):
        return self.optimum


class Scripted(Algorithm):
    """Tries `values[seed - 1]` and nothing else."""

    def __init__(self, values):
        super().__init__()
        self.values = list(values)

    def _initialize_infill(self):
        return Population.new(X=np.array([[self.values[self.seed - 1]]], dtype=float))


def quiet(problems, algorithms, **options):
    defaults = {"progress": False, "report": False, "bound": False}
    return compare(problems, algorithms, **defaults | options)


def scripted(costs, problems=None, **options):
    """A study whose runs cost what `costs` lists for each algorithm."""
    algorithms = {label: Scripted(values) for label, values in costs.items()}
    runs = len(next(iter(costs.values())))
    return quiet(problems or Dial(), algorithms, runs=runs, evals=1, **options)


def assert_same_results(ours, theirs):
    assert ours.runs.drop(columns="seconds").equals(theirs.runs.drop(columns="seconds"))
    assert ours.traces().equals(theirs.traces())
    for run in ours.runs[ours.runs["error"].isna()].itertuples():
        key = run.case, run.algorithm, run.seed
        assert np.array_equal(ours.best(*key), theirs.best(*key))
