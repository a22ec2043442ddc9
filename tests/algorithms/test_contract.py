"""The contract, over every paper's algorithm and the plug-in."""

from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from dedpymoo.algorithms import ArrayAlgorithm, get_algorithm, testing
from dedpymoo.problems import DispatchRepair, get_problem

NAMES = [
    *("tlabc", "fdb-tlabc", "nsm-tlabc", "nsm-fdb-tlabc", "eo", "ema", "fla", "efo"),
    *("ep", "bmo", "hebmo", "mpa", "tsa", "bso", "ebso"),
    f"{Path(__file__).parents[2] / 'algorithms' / 'jaya.py'}:Jaya",
]
every_algorithm = pytest.mark.parametrize("name", NAMES, ids=lambda name: name.split(":")[-1])
SLOW = (testing.check_seed_in_another_process, testing.check_default_termination)


@every_algorithm
@pytest.mark.parametrize("check", [check for check in testing.CHECKS if check not in SLOW])
def test_contract(check, name):
    check(get_algorithm(name))


@every_algorithm
def test_default_termination(name):
    testing.check_default_termination(get_algorithm(name, pop_size=5))


def test_the_same_seed_gives_the_same_result_in_another_process():
    testing.check_seed_in_another_process(*map(get_algorithm, NAMES))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ebso", {"greedy": False}),
        ("ebso", {"reformation": False, "nonlinear_weights": False, "repulsion": False}),
        ("ebso", {"forager_share": 1.0, "scout_share": 0.0}),
        ("bso", {"greedy": False, "scout_share": 1.0}),
        ("bso", {"pop_size": 5}),
        ("nsm-fdb-tlabc", {"pop_size": 4, "limit": 0, "fdb_on": "fitness"}),
        ("tsa", {"random_divisor": True}),
        ("ep", {"span": "box"}),
        *((name, {"pop_size": 2}) for name in ("eo", "ema", "fla", "efo", "hebmo", "mpa", "tsa")),
    ],
)
def test_variants_and_smallest_populations(name, options):
    algorithm = get_algorithm(name, **options)
    testing.check_best_point_is_returned(algorithm)
    testing.check_awkward_objectives(algorithm)
    testing.check_pickle_and_resume(algorithm)


@every_algorithm
def test_a_dispatch_comes_out_feasible_and_no_worse_than_its_starting_schedule(name):
    problem = get_problem("ded5-zones")
    first = minimize(problem, get_algorithm(name), ("n_eval", 300), seed=1)
    audit = problem.audit(first.X)
    assert audit.feasible
    assert audit.cost == pytest.approx(first.F[0])
    again = minimize(problem, get_algorithm(name, sampling=audit.schedule), ("n_eval", 9), seed=2)
    assert again.F[0] <= first.F[0]


@pytest.mark.parametrize("mode", ["explicit", "slack", "penalty"])
def test_the_dispatch_repair_serves_the_other_modes(mode):
    problem = get_problem("ded5", constraints=mode)
    start = problem.schedule(problem.repair(problem.xl))
    algorithm = get_algorithm("ebso", repair=DispatchRepair(), sampling=start)
    audit = problem.audit(minimize(problem, algorithm, ("n_eval", 500), seed=1).X)
    assert audit.feasible
    assert audit.cost < problem.audit(start).cost


class Unseeded(ArrayAlgorithm):
    def propose(self):
        return self.population.X + np.random.default_rng().normal(size=self.population.X.shape)


class Stale(ArrayAlgorithm):
    def propose(self):
        self.population.X[:] *= 0.9  # moves points without evaluating them
        return self.random_points(self.pop_size)


@pytest.mark.parametrize(
    ("check", "algorithm", "message"),
    [
        (testing.check_seed, Unseeded(), "same seed changes the result"),
        (testing.check_pickle_and_resume, Unseeded(), "pickle changes the result"),
        (testing.check_best_point_is_returned, Stale(), "stale"),
        (testing.check_evaluation_budget, GA(), "1 allowed, 100 made"),
    ],
)
def test_the_checks_catch_what_they_are_for(check, algorithm, message):
    with pytest.raises(AssertionError, match=message):
        check(algorithm)


def test_check_algorithm_names_every_failure(monkeypatch):
    checks = (testing.check_seed, testing.check_repair, testing.check_ask_and_tell)
    monkeypatch.setattr(testing, "CHECKS", checks)
    with pytest.raises(AssertionError, match=r"(?s)Unseeded.*check_seed.*check_ask") as caught:
        testing.check_algorithm(Unseeded())
    assert "check_repair" not in str(caught.value)
