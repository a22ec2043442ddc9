"""AC evaluation against pandapower's runpp, and derived B-coefficients against the AC model.

Run: python benchmarks/network.py
"""

import time
import warnings
from unittest import mock

import numpy as np
import pandapower as pp
import pandapower.networks

import dedpymoo
from dedpymoo.cases import builtin_case
from dedpymoo.model import System, audit
from dedpymoo.network import derive_kron, newton, settle_kron, system_from_network
from dedpymoo.problems import get_problem

POPULATION, CHECKED, ROUNDS = 100, 10, 3


def seconds(work, *arguments) -> float:
    """The least CPU time of a few runs, after one to warm up."""
    times = []
    for _ in range(ROUNDS + 1):
        began = time.process_time()
        work(*arguments)
        times.append(time.process_time() - began)
    return min(times[1:])


def evaluation(label: str, system: System) -> None:
    net, problem = system.loss.to_pandapower(), get_problem(system, constraints="slack")
    random = np.random.default_rng(1)
    X = problem.repair(random.uniform(problem.xl, problem.xu, (POPULATION, problem.n_var)))

    def runpp(**options) -> list[float]:
        slack = []
        for x in X[:CHECKED]:
            net.gen["p_mw"] = x
            pp.runpp(net, **options)
            slack.append(net.res_ext_grid.p_mw.iloc[0])
        return slack

    exact = runpp(tolerance_mva=1e-11, lightsim2grid=False)
    reference = seconds(runpp) / CHECKED

    def row(what: str, problem, batches: list[np.ndarray]) -> None:
        each = seconds(lambda: [problem.evaluate(b) for b in batches]) / sum(map(len, batches))
        error = (
            abs(np.array([problem.schedule(x)[0, 0] for x in X[:CHECKED]]) - exact).max()
            if problem.n_var == X.shape[1]
            else None
        )
        shown = "" if error is None else f"{error:.0e}"
        print(
            f"| {label} | {what} | {1e6 * each:,.0f} | {1e6 * reference:,.0f} "
            f"| {reference / each:,.0f} | {shown} |"
        )

    halves = [X, X[::-1].copy()]  # the problem remembers its last batch
    row("100 points a call", problem, halves)
    row("1 point a call", problem, list(X[:, None]))
    repairing = get_problem(system)
    shape = (2, POPULATION, repairing.n_var)
    row(
        "100 random points, repaired",
        repairing,
        list(random.uniform(repairing.xl, repairing.xu, shape)),
    )
    with mock.patch.object(newton, "compiled_newton", return_value=None):
        row("100 points, without lightsim2grid", problem, halves)


def coefficients(name: str) -> None:
    net = getattr(pandapower.networks, name)()
    system = system_from_network(net)
    own, best = derive_kron(net), derive_kron(system)
    began = time.process_time()
    optimum = dedpymoo.solve(system).cost
    took = time.process_time() - began

    def dispatch(kron: System) -> np.ndarray:
        return dedpymoo.solve(kron, bound=False).schedule

    # One derivation at the network's own dispatch, and no more.
    once = dispatch(system.replace(loss=own.loss)).copy()
    once[:, system.loss.slack] -= audit(system, once).mismatch_mw
    settled = settle_kron(system, dispatch)
    excess = [100 * (audit(system, p).cost / optimum - 1) for p in (once, settled.schedule)]
    at_point = max(abs(fit.loss(fit.outputs_mw) - fit.loss_mw) for fit in (own, best))
    print(
        f"| {name} | {at_point:.0e} | {100 * own.error():.2g} | {100 * best.error():.2g} "
        f"| {optimum:,.2f} | {took:.1f} | {excess[0]:.0e} | {excess[1]:.0e} ({settled.rounds}) |"
    )


def main() -> None:
    warnings.simplefilter("ignore", DeprecationWarning)  # pandapower's, about its own networks
    print("| Network | Evaluation | µs a point | runpp, µs | Ratio | Difference, MW |")
    evaluation("ieee30", builtin_case("ieee30"))
    evaluation("case118", system_from_network(pandapower.networks.case118()))
    dedpymoo.solve("ieee30")  # load the kernels
    print(
        "\n| Network | Error at the point, MW | At ±20 % of its own dispatch, % "
        "| At ±20 % of the optimum, % | AC optimum, $/h | Solved in, s "
        "| Derived once, % above | Settled, % above (rounds) |"
    )
    for name in ("case_ieee30", "case30", "case57", "case118"):
        coefficients(name)


if __name__ == "__main__":
    main()
