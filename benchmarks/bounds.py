"""Each proven bound, its time, and the gap it leaves to a schedule that the solver finds.

python benchmarks/bounds.py [static] [dynamic] [large] [--solver-seconds S]
"""

import argparse
import time

import numpy as np

from dedpymoo import solve
from dedpymoo.bounds import lower_bound
from dedpymoo.cases import builtin_case

STATIC = ("ed3", "ed6", "ed15", "ed6-ajayi", "ed15-ajayi", "ed13", "ed40")
DYNAMIC = (
    "ded5",
    "ded5-zones",
    "ded5-lossless",
    "ded10",
    "ded10-losses",
    "ded30",
    "ded60",
    "ded100",
)


def unlike_units(n_units, days):
    """ded10 repeated, with every number of every unit moved by up to 3 %."""
    rng = np.random.default_rng(1)
    system = builtin_case("ded10").repeat(n_units // 10)
    fields = ["p_min", "p_max", "cost_const", "cost_linear", "cost_quad"]
    fields += ["valve_amp", "valve_freq", "ramp_up", "ramp_down"]
    moved = {field: getattr(system, field) * rng.uniform(0.97, 1.03, n_units) for field in fields}
    moved["p_max"] = np.maximum(moved["p_min"], moved["p_max"])
    demand = np.tile(system.demand_mw, days) * rng.uniform(0.99, 1.01, 24 * days)
    return system.replace(**moved, demand_mw=demand, name=f"{n_units} x {24 * days}")


def systems(part):
    if part == "large":
        return [unlike_units(1000, 1), unlike_units(100, 7)]
    if part == "dynamic":
        return [builtin_case(name) for name in DYNAMIC]
    at_2520 = builtin_case("ed13").replace(demand_mw=2520, name="ed13, 2520 MW")
    return [*map(builtin_case, STATIC), at_2520]


def main():
    solver_seconds = {"static": 0.5, "dynamic": 2, "large": 15}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(solver_seconds))
    parser.add_argument("--solver-seconds", type=float)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(solver_seconds):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    for name in ("ed3", "ded5"):  # load the kernels
        solve(name, time=0.1)

    print(
        "| Case | Bound | Seconds | CPU seconds | Solver's cost | Gap |\n|---|--:|--:|--:|--:|--:|"
    )
    for part in arguments.parts:
        for system in systems(part):
            started = time.process_time()
            bound = lower_bound(system)
            cpu = time.process_time() - started
            found = solve(
                system, time=arguments.solver_seconds or solver_seconds[part], bound=False
            )
            gap = f"{100 * bound.gap(found.cost):.4f} %" if found.feasible else "infeasible"
            print(
                f"| {system.name} | {bound.value:,.2f} | {bound.seconds:.3f} | {cpu:.3f} "
                f"| {found.cost:,.2f} | {gap} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
