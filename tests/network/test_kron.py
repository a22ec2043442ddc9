import numpy as np
import pytest
from network_examples import dispatched, standard
from scipy.optimize import minimize

from dedpymoo.cases import builtin_case
from dedpymoo.errors import InputError
from dedpymoo.model import audit
from dedpymoo.network import derive_kron, settle_kron, system_from_network
from dedpymoo.network.optimum import smooth_optimum

NETWORKS = ("case_ieee30", "case57", "case118")


def slsqp(system):
    loss, scale = system.loss, system.demand_mw[0]
    result = minimize(
        lambda p: system.hourly_cost(p).sum() / scale,
        (system.p_min + system.p_max) / 2,
        jac=lambda p: (system.cost_linear + 2 * system.cost_quad * p) / scale,
        bounds=np.c_[system.p_min, system.p_max],
        constraints={
            "type": "eq",
            "fun": lambda p: p.sum() - loss(p) - scale,
            "jac": lambda p: 1 - loss.gradient(p),
        },
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    return result.x


@pytest.mark.parametrize("name", NETWORKS)
def test_the_formula_is_exact_at_its_point_and_close_around_it(name):
    net = standard(name)
    fit = derive_kron(net)
    for move, tolerance in ((1.0, 1e-8), (0.8, 0.02), (1.2, 0.02)):
        outputs = fit.outputs_mw * move
        solved = dispatched(net, fit.network.units, outputs)
        outputs[0] = solved.res_ext_grid.p_mw[0]
        exact = solved.res_line.pl_mw.sum() + solved.res_trafo.pl_mw.sum()
        assert fit.loss(outputs) == pytest.approx(exact, rel=tolerance)
    assert fit.error(0.0) < 1e-8 < fit.error(0.2) < 0.02


@pytest.mark.parametrize("name", NETWORKS)
def test_deriving_again_settles_on_the_ac_optimum(name):
    system = system_from_network(standard(name))
    outcome = settle_kron(system, slsqp, tolerance=0.05)
    report = audit(system, outcome.schedule)
    assert outcome.settled
    assert report.feasible
    assert report.cost == pytest.approx(smooth_optimum(system).rank[1], rel=1e-7)
    assert derive_kron(system).error() < 0.02


def test_a_dispatch_that_keeps_moving_is_not_called_settled():
    draws = np.random.default_rng(0)
    outcome = settle_kron(builtin_case("ieee30"), lambda s: draws.uniform(20, 30, 6), max_rounds=3)
    assert (outcome.settled, outcome.rounds) == (False, 3)


def test_the_formula_follows_the_load():
    system = builtin_case("ieee30")
    fit = derive_kron(system, [0, 40, 30, 20, 20, 20], demand_mw=250)
    assert fit.outputs_mw[1:].tolist() == [40, 30, 20, 20, 20]
    for scale in (0.7, 1.3):
        outputs = fit.outputs_mw * scale
        report = audit(system.replace(demand_mw=250 * scale), outputs)
        outputs[0] -= report.mismatch_mw[0]
        assert fit.loss(outputs) == pytest.approx(report.loss_mw[0], rel=0.01)


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        ("ed6", {}, "not on an AC network"),
        ("ieee30", {"outputs_mw": [1, 2]}, "6 finite outputs"),
        ("ieee30", {"demand_mw": 5000}, "does not converge"),
    ],
)
def test_a_bad_operating_point_is_refused(case, options, message):
    with pytest.raises(InputError, match=message):
        derive_kron(builtin_case(case), **options)
