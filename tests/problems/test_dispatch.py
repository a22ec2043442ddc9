import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from pymoo.optimize import minimize
from small_systems import random_case

from dedpymoo import InputError, audit, get_algorithm, get_problem, load_case, solve
from dedpymoo.cases import case_names, published_results
from dedpymoo.problems import DynamicDispatch, StaticDispatch

EXAMPLE = Path(__file__).parents[2] / "problems" / "fuel_contract.py"


@pytest.mark.parametrize("algorithm", ["ga", "de", "pso"])
@pytest.mark.parametrize("name", case_names())
def test_pymoos_own_algorithms_end_feasible_on_every_case(name, algorithm):
    problem = get_problem(name)
    result = minimize(problem, get_algorithm(algorithm), ("n_eval", 300), seed=1)
    report = problem.audit(result.X)
    assert report.feasible
    assert report.cost == pytest.approx(result.F[0], rel=1e-12)


@pytest.mark.parametrize("algorithm", ["ga", "de", "pso"])
def test_a_seed_repeats(algorithm):
    first, again, other = (
        minimize(get_problem("ded10"), get_algorithm(algorithm), ("n_eval", 400), seed=seed).X
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("mode", ["explicit", "slack"])
def test_the_kernels_agree_with_the_audit(seed, mode):
    problem = get_problem(random_case(seed, 4, 1 + seed % 5)[0], constraints=mode)
    X = np.random.default_rng(seed).uniform(problem.xl, problem.xu, (5, problem.n_var))
    out = problem.evaluate(X, return_as_dictionary=True)
    assert "X" not in out
    for x, F, G, H, CV in zip(X, out["F"], out["G"], out["H"], out["CV"], strict=True):
        report = problem.audit(x)
        of_units = sorted(v.amount for v in report.violations if v.unit)
        assert F[0] == pytest.approx(report.cost, rel=1e-10)
        assert report.mismatch_mw == pytest.approx(H, abs=1e-9)
        assert sorted(G[G > 0]) == pytest.approx(of_units, abs=1e-6)
        assert CV[0] == pytest.approx(sum(v.amount for v in report.violations), abs=1e-4)
        assert mode != "slack" or abs(H).max() < 1e-9


def test_the_sizes_of_ded10():
    sizes = {
        mode: (problem.n_var, problem.n_ieq_constr, problem.n_eq_constr)
        for mode in ("repair", "slack", "penalty")
        for problem in [get_problem("ded10", constraints=mode)]
    }
    assert sizes == {"repair": (240, 460, 24), "slack": (216, 508, 24), "penalty": (240, 0, 0)}
    assert type(get_problem("ed3")) is StaticDispatch
    assert type(get_problem("ed3", demand=[800, 850])) is DynamicDispatch


def test_a_penalty_is_in_the_objective_but_never_in_the_cost():
    problem, x = get_problem("ed3", constraints="penalty", penalty=100), np.array([300, 400, 140.0])
    assert problem.evaluate(x)[0] - problem.audit(x).cost == pytest.approx(1000, abs=1e-3)


def test_pymoo_does_not_accept_an_imbalance_that_the_audit_rejects():
    problem = get_problem("ed3", constraints="explicit")
    algorithm = get_algorithm("ga", sampling=np.array([[300, 400, 150 - 5e-5]]), pop_size=2)
    assert minimize(problem, algorithm, ("n_gen", 1)).X is None
    with pytest.raises(InputError, match="return_least_infeasible"):
        problem.audit(None)


def test_the_problems_audit_never_repairs():
    assert not get_problem("ed6").audit(published_results("ed6")[0].schedule).feasible


def test_a_problem_pickles():
    problem = get_problem("ed15")
    assert (
        pickle.loads(pickle.dumps(problem)).evaluate(problem.xl)[0]
        == problem.evaluate(problem.xl)[0]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [({"constraints": "repare"}, "Did you mean 'repair'"), ({"penalty": 5}, "needs constraints=")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        get_problem("ed3", **options)


def test_the_example_subclass_adds_its_cost_and_its_constraint(capsys):
    kind = runpy.run_path(str(EXAMPLE), run_name="__main__")["FuelContract"]
    assert ": feasible" in capsys.readouterr().out
    system = load_case("ded5")
    problem = kind(system, unit="G5", energy_mwh=3500)
    solution = solve(problem, "ebso", evals=3000)
    wear = 0.5 * np.abs(np.diff(solution.schedule, axis=0)).sum()
    assert solution.feasible
    assert solution.bound is None
    assert solution.schedule[:, 4].sum() <= 3500 + 1e-6
    assert solution.cost == pytest.approx(audit(system, solution.schedule).cost + wear)
    over = problem.audit(published_results("ded5")[0].schedule, tolerance=0.01).violations
    assert [violation.kind for violation in over] == ["extra_constraint_1"]
    with pytest.raises(InputError, match=r"cannot see .* FuelContract"):
        solve(problem)


def test_a_problem_and_its_system_describe_themselves():
    problem = get_problem("ed3", constraints="slack")
    assert repr(problem) == "<StaticDispatch 'ed3': 2 variables, constraints='slack'>"
    assert repr(problem.system) == "<System 'ed3': 3 units x 1 period, lossless>"


class PlainPymoo(StaticDispatch):
    """G1 pays 2 $/MWh more, and G2 may give 300 MW at most."""

    def __init__(self, system, **options):
        super().__init__(system, **options)
        self.n_ieq_constr += 1

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out, *args, **kwargs)
        out["F"] = out["F"] + 2 * X[:, 0]
        out["G"] = np.column_stack((out["G"], X[:, 1] - 300))


@pytest.mark.parametrize("algorithm", ["eo", "ga"])
def test_an_overridden_evaluate_is_searched_and_audited_with_its_terms(algorithm):
    problem = PlainPymoo(load_case("ed3"))
    result = minimize(problem, get_algorithm(algorithm), ("n_eval", 300), seed=1)
    fuel = audit(problem.system, result.X)
    assert fuel.feasible
    assert result.X[1] <= 300
    assert result.F[0] == pytest.approx(fuel.cost + 2 * result.X[0], rel=1e-12)
    assert problem.audit(result.X).cost == pytest.approx(result.F[0], rel=1e-12)
    assert solve(problem, algorithm, evals=300).cost == pytest.approx(result.F[0], rel=1e-12)
    broken = problem.audit([300, 400, 140]).violations
    assert [(v.kind, v.amount) for v in broken] == [("shortfall", 10), ("extra_constraint_1", 100)]


@pytest.mark.parametrize("mode", ["repair", "explicit", "slack", "penalty"])
def test_an_override_of_the_cost_keeps_the_penalty_out_of_the_audit(mode):
    class Doubled(DynamicDispatch):
        def _evaluate(self, X, out):
            super()._evaluate(X, out)
            out["F"] *= 2

    problem, x = Doubled(load_case("ded5"), constraints=mode), get_problem("ded5").xl
    x = problem.variables(x)
    fuel = audit(problem.system, problem.schedule(x))
    assert problem.audit(x).cost == pytest.approx(2 * fuel.cost)
    assert problem.audit(x).violations == fuel.violations
    with pytest.raises(InputError, match="extra_cost and extra_constraints"):
        solve(problem, "eo", evals=300, by_period=True)


def test_hooks_may_be_set_on_a_problem_that_is_in_use():
    problem, x = get_problem("ed3"), np.array([300, 400, 150.0])
    before = problem.evaluate(x)[0]
    problem.extra_cost = lambda schedules: schedules[:, 0, 0]
    problem.extra_constraints = lambda schedules: schedules[:, 0, 1] - 390
    F, G, _ = problem.evaluate(x)
    assert [*(F - before), *G] == pytest.approx([300, 10])


def test_an_extra_cost_that_sums_over_the_points_is_refused():
    problem = get_problem("ed3")
    problem.extra_cost = np.sum
    with pytest.raises(InputError, match="one number for each of the 2 schedules"):
        problem.evaluate(np.array([problem.xl, problem.xu]))
