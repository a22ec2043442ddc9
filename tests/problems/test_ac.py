import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from network_examples import dispatched, mixed, standard
from pymoo.optimize import minimize

from dedpymoo.algorithms import algorithm_names, get_algorithm
from dedpymoo.cases import builtin_case
from dedpymoo.errors import InputError
from dedpymoo.network import system_from_network
from dedpymoo.problems import ACDispatch, get_problem

MODES = ("repair", "explicit", "slack", "penalty")


def points(problem, count, seed=0):
    return np.random.default_rng(seed).uniform(problem.xl, problem.xu, (count, problem.n_var))


def day():
    zones = [[(120, 140)], [(30, 40), (55, 60)], [], [], [], []]
    return builtin_case("ieee30").replace(
        demand_mw=[200, 260, 330, 280],
        ramp_up=[30, 15, 10, 8, 8, 8],
        ramp_down=25,
        p_initial=[100, 25, 20, 15, 15, 15],
        zones=zones,
    )


def test_the_slack_comes_from_the_power_flow_and_its_limits_are_constraints():
    problem = get_problem("ieee30", constraints="slack")
    assert isinstance(problem, ACDispatch)
    assert (problem.n_var, problem.n_ieq_constr) == (5, 2)
    x = problem.xl
    net = dispatched(standard("case_ieee30"), problem.system.loss.units, [0, *x])
    slack = net.res_ext_grid.p_mw[0]
    assert problem.schedule(x)[0] == pytest.approx([slack, *x], abs=1e-7)
    out = problem.evaluate(x, return_as_dictionary=True)
    assert out["G"] == pytest.approx([50 - slack, slack - 200], abs=1e-6)
    assert out["F"] == pytest.approx(problem.audit(x).cost)
    assert [violation.kind for violation in problem.audit(x).violations] == ["p_max"]


@pytest.mark.parametrize("mode", ["repair", "explicit", "slack"])
def test_the_violation_is_the_audits(mode):
    system = system_from_network(mixed(), enforce="voltage,reactive")
    problem = get_problem(system.replace(demand_mw=[60, 76], ramp_up=9), constraints=mode)
    X = points(problem, 3)
    out = problem.evaluate(
        X, return_values_of=["F", "G", "H", "CV", "X"], return_as_dictionary=True
    )
    assert out["G"].shape == (3, problem.n_ieq_constr)
    for k, x in enumerate(out["X"] if mode == "repair" else X):
        report = problem.audit(x)
        assert out["F"][k] == pytest.approx(report.cost)
        assert out["H"][k] == pytest.approx(report.mismatch_mw, abs=1e-6)
        assert out["CV"][k] == pytest.approx(sum(v.amount for v in report.violations), abs=1e-4)


@pytest.mark.parametrize(
    "make",
    [day, lambda: builtin_case("ieee30-p120"), lambda: system_from_network(standard("case118"))],
)
def test_the_repair_makes_points_feasible_and_leaves_those_alone(make):
    problem = get_problem(make())
    repaired = problem.repair(np.vstack((problem.xl, problem.xu, points(problem, 100))))
    explicit = get_problem(problem.system, constraints="explicit")
    assert not explicit.evaluate(repaired, return_values_of=["CV"]).any()
    assert all(problem.audit(x).feasible for x in repaired[:3])
    np.testing.assert_array_equal(problem.repair(repaired), repaired)


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(st.floats(125, 420), st.integers(0, 1000), st.sampled_from(["explicit", "slack"]))
def test_the_repair_meets_any_demand_within_reach(demand, seed, mode):
    problem = get_problem("ieee30", demand=demand, constraints=mode)
    repaired = problem.repair(points(problem, 20, seed))
    assert not problem.evaluate(repaired, return_values_of=["CV"]).any()


@pytest.mark.parametrize("mode", MODES)
def test_a_flow_that_fails_is_infeasible_and_never_a_crash(mode):
    system = builtin_case("ieee30")
    system = system.replace(demand_mw=[283.4, 5000], loss=system.loss.enforcing("all"))
    problem = get_problem(system, constraints=mode)
    result = minimize(problem, get_algorithm("ga", pop_size=4), ("n_eval", 8), seed=1)
    assert all(np.isfinite(result.pop.get(key)).all() for key in ("X", "F", "G", "H", "CV"))
    assert (result.pop.get("F" if mode == "penalty" else "CV") > 1e5).all()
    assert "power_flow" in {v.kind for v in problem.audit(result.pop[0].X).violations}


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        *((name, "repair") for name in algorithm_names() if name != "anneal"),
        *((name, "slack") for name in ("ep", "bmo", "hebmo", "de")),
    ],
)
def test_every_algorithm_finds_a_feasible_dispatch(name, mode):
    problem = get_problem("ieee30", constraints=mode)
    result = minimize(problem, get_algorithm(name), ("n_eval", 400), seed=1)
    report = problem.audit(result.X)
    assert report.feasible
    assert report.cost == pytest.approx(result.F[0])
    assert 3870.57 < report.cost < 3970


def test_copies_and_other_systems_score_alike():
    problem = get_problem("ieee30", constraints="slack")
    X = points(problem, 3)
    F = problem.evaluate(X)[0]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(problem)).evaluate(X)[0], F)
    other = problem.with_system(builtin_case("ieee30-p110"))
    expected = get_problem("ieee30-p110", constraints="slack").evaluate(X)[0]
    np.testing.assert_array_equal(other.evaluate(X)[0], expected)


def test_a_system_without_a_network_is_refused():
    with pytest.raises(InputError, match="not on an AC network"):
        ACDispatch(builtin_case("ed6"))


def test_a_subclass_may_set_what_its_constraint_needs_after_the_base_class():
    plain = get_problem("ieee30")

    class Capped(type(plain)):
        def __init__(self, system):
            super().__init__(system)
            self.cap = 150

        def extra_constraints(self, schedules):
            return schedules[:, :, 0] - self.cap

    assert Capped(plain.system).n_ieq_constr == plain.n_ieq_constr + 1
