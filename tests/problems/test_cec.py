import pickle
import sys

import numpy as np
import pytest
from pymoo.optimize import minimize

from dedpymoo.algorithms import EO
from dedpymoo.errors import InputError
from dedpymoo.problems import get_cec_problem
from dedpymoo.problems.cec import _DIMENSIONS, _OPTIMA, _cec2020_f4_frame

pytest.importorskip("minionpy")

# From the organisers' C code, at the origin in 30 variables.
OFFICIAL = {
    ("cec2017", 1): 8.478697595e10,
    ("cec2017", 5): 1126.03941,
    ("cec2017", 11): 618582396.7,
    ("cec2017", 21): 3236.054341,
    ("cec2017", 30): 1.027498261e10,
    ("cec2020", 2): 12377.48916,
    ("cec2020", 3): 1660.501631,
    ("cec2020", 4): 20784984.84,
    ("cec2020", 5): 979600976.6,
    ("cec2020", 6): 23542.41973,
    ("cec2020", 7): 2758656883,
    ("cec2020", 8): 13253.25362,
    ("cec2020", 10): 9245.541054,
}


@pytest.mark.parametrize(("suite", "k"), OFFICIAL)
def test_the_value_at_the_origin_is_the_official_one(suite, k):
    value = get_cec_problem(suite, k, 30).evaluate(np.zeros(30))
    assert value == pytest.approx(OFFICIAL[suite, k], rel=1e-8)


def test_f4_of_cec2020_is_shifted_unless_asked_otherwise():
    assert get_cec_problem("cec2020", 4, 30, corrected=False).evaluate(np.zeros(30)) == 1900
    assert get_cec_problem("cec2020", 4, 30).evaluate(_cec2020_f4_frame(30)[0]) == 1900


@pytest.mark.parametrize("suite", _OPTIMA)
def test_every_function_lies_above_its_optimum_in_every_dimension(suite):
    for n_var in _DIMENSIONS[suite]:
        X = np.random.default_rng(0).uniform(-100, 100, (3, n_var))
        for k in _OPTIMA[suite]:
            problem = get_cec_problem(suite, k, n_var)
            F = problem.evaluate(X)
            assert np.isfinite(F).all(), problem.name()
            assert F.min() > problem.optimum, problem.name()


def test_a_pickled_problem_is_solved_between_evaluations_of_another():
    problem = pickle.loads(pickle.dumps(get_cec_problem("CEC2017", 3, 10)))
    other = get_cec_problem("cec2020", 2, 30)
    res = minimize(
        problem, EO(), ("n_gen", 30), seed=1, callback=lambda _: other.evaluate(np.zeros(30))
    )
    assert problem.pareto_front().item() == 300 <= res.F[0]
    assert problem.evaluate(res.X) == res.F


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("cec2071", 1, 10), "Did you mean 'cec2017'"),
        (("cec2017", 2, 10), "withdrawn"),
        (("cec2020", 11, 10), "1 to 10"),
        (("cec2017", 1, 7), "10, 30, 50, 100 variables"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        get_cec_problem(*arguments)


def test_points_of_the_wrong_width_are_refused():
    with pytest.raises(InputError, match="10 values"):
        get_cec_problem("cec2017", 1, 10).evaluate([[0.0, 0.0]])


def test_a_missing_minionpy_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "minionpy", None)
    with pytest.raises(InputError, match=r"dedpymoo\[cec\]"):
        get_cec_problem("cec2017", 1, 10)
