import pytest

from dedpymoo import InfeasibleCaseError, InputError, get_problem, load_case, solve

OPTIMUM = [[300.2669, 400, 149.7331]]  # of ed3


@pytest.mark.parametrize("algorithm", ["ebso", "ga", "pso"])
def test_the_budget_is_kept_and_the_result_audited(algorithm):
    solution = solve("ded5", algorithm, evals=333, bound=False)
    assert (solution.n_eval, solution.feasible, solution.gap) == (333, True, None)


def test_the_solvers_moves_are_not_evaluations():
    assert solve("ed6-ajayi").n_eval == 0
    with pytest.raises(InputError, match="does not count evaluations"):
        solve("ed3", evals=100)


@pytest.mark.parametrize("algorithm", ["eo", "de"])
def test_a_start_is_among_the_first_points(algorithm):
    assert solve("ed3", algorithm, evals=5, start=OPTIMUM).cost == pytest.approx(8234.07, abs=0.01)


def test_ctrl_c_gives_the_best_so_far():
    seen = []

    def impatient(stage, share, cost):
        seen.append(cost)
        if len(seen) == 4:
            raise KeyboardInterrupt

    solution = solve("ded10", "ebso", progress=impatient)
    assert (solution.interrupted, solution.feasible, solution.bound) == (True, True, None)
    assert solution.cost == pytest.approx(seen[-1])


def test_a_run_that_ends_infeasible_says_so_and_has_no_gap():
    solution = solve("ded5", "eo", evals=100, constraints="explicit")
    assert (solution.feasible, solution.gap) == (False, None)
    assert "infeasible" in repr(solution)


def test_an_infeasible_case_is_explained_before_the_search():
    with pytest.raises(InfeasibleCaseError, match="1,200 MW"):
        solve("ed3", "ga", demand=1300)


def test_the_callers_problem_is_left_alone():
    problem = get_problem("ed3")
    solve(problem, "ga", evals=100, bound=False)
    assert problem.callback is None


@pytest.mark.parametrize(
    "options",
    [{"seed": -1}, {"time": 0}, {"evals": 0}, {"evals": 5, "time": 5}, {"bound_time": -1}],
)
def test_bad_budgets_are_refused(options):
    with pytest.raises(InputError):
        solve("ed3", "ga", **options)


def test_a_budget_may_be_written_with_an_exponent():
    assert solve("ed3", "eo", evals=1e2, bound=False).n_eval == 100


@pytest.mark.parametrize(
    ("function", "typed", "meant"),
    [
        (solve, "n_eval", "evals"),
        (solve, "demand_mw", "demand"),
        (get_problem, "constraint", "constraints"),
        (load_case, "loss", "losses"),
        (load_case, "hours", "period_hours"),
    ],
)
def test_a_mistyped_option_gets_a_suggestion(function, typed, meant):
    with pytest.raises(InputError, match=f"Unknown option '{typed}'. Did you mean '{meant}'"):
        function("ed3", **{typed: 1})
