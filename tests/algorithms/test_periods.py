import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.soo.nonconvex.nelder import NelderMead
from pymoo.optimize import minimize
from pymoo.problems.single import Sphere

from dedpymoo.algorithms import EBSO, EO, PeriodByPeriod, get_algorithm
from dedpymoo.errors import InfeasibleCaseError, InputError
from dedpymoo.model import KronLoss, System
from dedpymoo.problems import DispatchRepair, DynamicDispatch, get_problem

# The cheap unit would take all of period 1, but then the dear, slow one cannot reach period 3.
TRAP = System(
    p_min=0,
    p_max=100,
    cost_const=0,
    cost_linear=[1, 10],
    cost_quad=0,
    ramp_up=[100, 20],
    ramp_down=100,
    demand_mw=[100, 120, 170],
)


def solved(problem, name="ebso", stop=("n_gen", 40), **options):
    res = minimize(problem, get_algorithm(f"{name}/period", **options), stop, seed=1)
    audit = problem.audit(res.X)
    assert audit.feasible
    assert audit.cost == pytest.approx(res.F[0])
    return audit, res.algorithm


def test_it_looks_ahead():
    audit, _ = solved(get_problem(TRAP))
    assert audit.schedule[:, 1] == pytest.approx([30, 50, 70], abs=0.05)


def test_it_steps_back_where_a_zone_hides_the_dead_end():
    """The slow unit must cross 45-75 in one ramp of 30, so from 45 exactly."""
    system = TRAP.replace(ramp_up=[100, 30], zones=[None, [(45, 75)]])
    audit, _ = solved(get_problem(system))
    assert audit.schedule[1:, 1] == pytest.approx([45, 75], abs=0.05)


@pytest.mark.parametrize("name", ["ebso", "nsm-fdb-tlabc", "ga", "de", "pso"])
@pytest.mark.parametrize("budget", [1, 30, 701])
def test_an_evaluation_budget_is_for_the_whole_run(name, budget):
    problem, sizes = get_problem(TRAP), []
    problem.callback = lambda X, out: sizes.append(len(X))
    _, run = solved(problem, name, ("n_eval", budget))
    assert sum(sizes) == run.evaluator.n_eval == budget


def test_generations_are_for_each_period():
    _, run = solved(get_problem(TRAP), "eo", ("n_gen", 5), pop_size=10)
    assert run.evaluator.n_eval == 1 + 3 * (5 * 10 + 1)
    _, run = solved(get_problem(TRAP), "eo", None, pop_size=2)
    assert run.evaluator.n_eval == 1 + 3 * (500 * 2 + 1)


def test_a_time_budget_is_shared_out(monkeypatch):
    problem, clock, ends = get_problem(TRAP), [0.0], []
    monkeypatch.setattr("time.time", lambda: clock[0])
    problem.callback = lambda X, out: clock.__setitem__(0, clock[0] + (len(X) > 1))
    minimize(problem, PeriodByPeriod(EO()), ("time", 30), callback=lambda _: ends.append(clock[0]))
    assert ends == [0, 10, 20, 30]


@pytest.mark.parametrize("case", ["ded5-zones", "ded10-losses", "ed15"])
def test_it_holds_a_feasible_schedule_after_every_period(case):
    problem, costs = get_problem(case), []

    def watch(run):
        assert problem.audit(run.best_x).feasible
        costs.append(run.best_f)

    minimize(problem, PeriodByPeriod(EBSO()), ("n_gen", 8), seed=1, callback=watch)
    assert len(costs) == problem.system.n_periods + 1
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < costs[0]


@pytest.mark.parametrize("mode", ["explicit", "slack", "penalty"])
def test_the_other_constraint_modes(mode):
    audit, _ = solved(get_problem(TRAP, constraints=mode), repair=DispatchRepair())
    assert audit.cost == pytest.approx(1740, abs=1)


@settings(derandomize=True, max_examples=12, deadline=None)
@given(seed=st.integers(0, 10_000))
def test_no_period_is_stranded_on_random_tight_systems(seed):
    rng = np.random.default_rng(seed)
    ramp = rng.uniform(5, 30, 3)
    witness = 150 + np.cumsum(rng.choice([-1, 1], (5, 1)) * rng.uniform(0.7, 1, (5, 3)) * ramp, 0)
    widest = [max(np.c_[row[:-1], row[1:]], key=np.ptp) for row in np.sort(witness, axis=0).T]
    loss = KronLoss(np.diag(rng.uniform(0, 2e-4, 3)))
    system = System(
        p_min=witness.min(axis=0) - 20,
        p_max=witness.max(axis=0) + 5,
        cost_const=0,
        cost_linear=rng.uniform(1, 20, 3),
        cost_quad=0.001,
        ramp_up=ramp,
        ramp_down=ramp,
        zones=[[(low + 1, high - 1)] for low, high in widest],
        loss=loss,
        demand_mw=witness.sum(axis=1) - loss(witness),
    )
    _, run = solved(get_problem(system), stop=("n_gen", 5))
    assert run.problem.audit(run.plan).feasible


def test_a_subclass_s_terms_see_the_whole_horizon():
    class Tariffed(DynamicDispatch):
        def extra_cost(self, schedules):
            return schedules[:, :, 0] @ [0, 20, 0]  # the cheap unit is dear in period 2

        def extra_constraints(self, schedules):
            return schedules[:, :, 0] - [60, 100, 70]

    audit, _ = solved(Tariffed(TRAP.replace(ramp_up=100)))
    assert audit.schedule[:, 0] == pytest.approx([60, 20, 70], abs=0.05)


def test_a_starting_schedule_is_never_lost():
    best = [[70, 30], [70, 50], [100, 70]]
    assert solved(get_problem(TRAP), stop=("n_gen", 1), sampling=best)[0].cost == pytest.approx(
        1740
    )


def test_it_repeats_and_resumes_from_a_pickle():
    problem = get_problem("ded5")
    expected = minimize(problem, PeriodByPeriod(EO()), ("n_gen", 3), seed=1)
    run = PeriodByPeriod(EO()).setup(problem, termination=("n_gen", 3), seed=1)
    for _ in range(9):
        run.tell(infills=run.ask())
    assert np.array_equal(pickle.loads(pickle.dumps(run)).run().X, expected.X)


def test_an_algorithm_that_evaluates_point_by_point():
    problem = get_problem(TRAP)
    res = minimize(problem, PeriodByPeriod(NelderMead()), ("n_eval", 100), seed=1)
    assert problem.audit(res.X).feasible
    assert res.algorithm.evaluator.n_eval <= 100


def test_mistakes_are_named():
    with pytest.raises(InputError, match="dispatch problem"):
        minimize(Sphere(), PeriodByPeriod(EO()))
    with pytest.raises(InputError, match="pymoo algorithm"):
        PeriodByPeriod("eo")
    with pytest.raises(InfeasibleCaseError):
        minimize(get_problem(TRAP.replace(demand_mw=[10, 190])), PeriodByPeriod(EO()))
