"""Whole runs against reference values from separate implementations of the same steps."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from dedpymoo.algorithms import SpreadTermination, get_algorithm
from dedpymoo.model import System
from dedpymoo.problems import get_problem


class Function(Problem):
    def __init__(self, n_var, function):
        super().__init__(n_var=n_var, xl=-100.0, xu=100.0)
        self.function = function

    def _evaluate(self, X, out):
        out["F"] = np.array(self.function(X))


def final_value(problem, name, stop, seed=1, **options):
    return minimize(problem, get_algorithm(name, **options), stop, seed=seed).F[0]


# 30 variables, 500 generations: the reference range, a decade wider each way or more if tiny.
@pytest.mark.parametrize(
    ("name", "options", "centred", "shifted"),
    [
        ("eo", {}, (7e-44, 2e-38), (4e-4, 50)),
        ("mpa", {}, (5e-25, 1e-20), (0.01, 30)),
        ("tsa", {}, (6e-24, 9e-20), (400, 2e5)),
        ("tsa", {"random_divisor": True}, (1e-204, 1e-193), (600, 2e5)),
        ("fla", {}, (8e-146, 2e-127), (0.7, 210)),
        ("ema", {}, (0, 0), (1, 310)),
        ("bmo", {}, (0, 0), (19, 18_000)),
        ("bmo", {"pl": 21}, (1e-240, 1e-205), (0.7, 1200)),
        ("efo", {"pop_size": 30}, (0.8, 210), (1.1, 270)),
    ],
)
def test_spheres(name, options, centred, shifted):
    for centre, (low, high) in ((0, centred), (np.linspace(-50, 50, 30), shifted)):
        sphere = Function(30, lambda X, centre=centre: ((X - centre) ** 2).sum(axis=1))
        assert low <= final_value(sphere, name, ("n_gen", 500), **options) <= high


@pytest.mark.parametrize(
    "name", ["tlabc", "fdb-tlabc", "nsm-tlabc", "nsm-fdb-tlabc", "bso", "ebso"]
)
def test_the_bees_find_a_shifted_optimum(name):
    sphere = Function(5, lambda X: ((X - np.linspace(-50, 50, 5)) ** 2).sum(axis=1))
    assert final_value(sphere, name, ("n_eval", 4000), pop_size=20) < 1  # chance gives hundreds


@pytest.mark.parametrize(("name", "low", "high"), [("fdb-tlabc", 1, 400), ("nsm-tlabc", 400, 2000)])
def test_tlabc_on_f11_of_cec2014(name, low, high):
    """Reported by a co-author: 46 and 939."""
    f11 = Function(10, pytest.importorskip("minionpy").CEC2014Functions(11, 10))
    assert low < final_value(f11, name, ("n_eval", 100_000)) - 1100 < high


def test_ebso_beats_bso_and_reformation_helps():
    ded10 = get_problem("ded10")
    ebso = final_value(ded10, "ebso", None)
    assert ebso < final_value(ded10, "bso", None)
    assert ebso < final_value(ded10, "ebso", None, reformation=False)


@pytest.fixture(scope="module")
def ismail():
    """Table 1 of Ismail et al., with a fixed loss. The optimum is 3,868.7."""
    system = System(
        p_min=[50, 20, 15, 10, 10, 12],
        p_max=[200, 80, 50, 35, 30, 40],
        cost_const=[240, 200, 220, 200, 220, 190],
        cost_linear=[7, 10, 8.5, 11, 10.5, 12],
        cost_quad=[0.007, 0.0095, 0.009, 0.009, 0.008, 0.0075],
        demand_mw=292.3,
    )
    return get_problem(system, constraints="slack")


@pytest.mark.parametrize(
    ("name", "generations", "cost"),
    [("ep", (13, 20), (3900, 3945)), ("hebmo", (34, 100), (3868.6, 3880))],
)
def test_ismail_s_runs_stop_near_the_paper_s_costs(ismail, name, generations, cost):
    """Printed: EP 3,932 in 13-17 iterations; HEBMO 3,874 in 34-57, where ours takes about 70."""
    runs = [minimize(ismail, get_algorithm(name), seed=seed) for seed in range(9)]
    assert generations[0] <= np.median([run.algorithm.n_gen - 1 for run in runs]) <= generations[1]
    assert cost[0] <= np.median([run.F[0] for run in runs]) <= cost[1]


def test_the_stopping_rule_serves_pymoo_s_algorithms_and_has_a_cap(ismail):
    res = minimize(ismail, DE(pop_size=10), SpreadTermination(1.0), seed=1)
    assert np.ptp(res.pop.get("F")) <= 1
    assert res.algorithm.n_gen < 1000
    assert (
        len(minimize(ismail, DE(), SpreadTermination(n_max_gen=3), save_history=True).history) == 3
    )
