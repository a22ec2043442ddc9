"""Ismail et al.: EP, BMO and their hybrid on the IEEE 30-bus system."""

from dedpymoo.studies.papers.protocol import Effort, Experiment, Paper, Printed, dispatch

_ALGORITHMS = {
    "EP": ("ep", {"pop_size": 20}),
    "BMO": ("bmo", {"pop_size": 20, "pl": 14}),
    "HEBMO": ("hebmo", {"pop_size": 20, "pl": 14}),
}
# The cost in $/h and the iterations of EP, BMO and HEBMO. Those of Table 3 stand in its text.
_PRINTED = {
    "ieee30": ((3932.1, 13), (3899.9, 51), (3874.0, 57)),
    "ieee30-p110": ((4221.9, 17), (4199.4, 68), (4189.5, 57)),
    "ieee30-p120": ((4516.8, 16), (4508.2, 55), (4493.8, 34)),
    "ieee30-q110": ((3916.2, 16), (3902.7, 61), (3883.6, 36)),
    "ieee30-q120": ((3933.3, 16), (3891.1, 62), (3878.4, 52)),
}


def _scenario(name: str, title: str, table: str, *cases: str) -> Experiment:
    return Experiment(
        name=name,
        title=f"{title} (Table {table})",
        problems=dispatch(*cases, modes=("slack",)),
        algorithms=_ALGORITHMS,
        runs=30,
        limit=1000,
        unit="until converged",
        reduced=Effort(10),
        printed={
            (f"{case} (slack)", algorithm): Printed(table, cost=cost, iterations=iterations)
            for case in cases
            for algorithm, (cost, iterations) in zip(_ALGORITHMS, _PRINTED[case], strict=True)
        },
    )


PAPER = Paper(
    name="ismail",
    citation="N. L. Ismail, I. Musirin, N. Y. Dahlan, M. H. Mansor, A. V. Senthilkumar, "
    "Implementation of HEBMO in Solving Convex Economic Dispatch Problems",
    cases=tuple(_PRINTED),
    decimals=4,
    cost_decimals=1,
    loss_tolerance=0.05,
    experiments=(
        _scenario("base", "The base case", "3", "ieee30"),
        _scenario("real", "Real load times 1.1 and 1.2", "4", "ieee30-p110", "ieee30-p120"),
        _scenario("reactive", "Reactive load times 1.1 and 1.2", "5", "ieee30-q110", "ieee30-q120"),
    ),
    notes=(
        "The paper gives one result per algorithm and no run count. We make 30 runs, and set "
        "their median cost and median iteration count beside it.",
        "The paper prints no network data. Ours is pandapower's IEEE 30-bus case, with generator "
        "voltages fixed and reactive limits not enforced, so the audit allows 0.05 MW more.",
        "Generator 1 balances the power flow, and we hold it to its limits.",
        "HEBMO's a and b are not printed, and Eq. 5 has several readings. Ours are those that "
        "came closest to the printed results, so agreement for EP and HEBMO is no independent "
        "evidence.",
        "BMO draws its mating share as its inventors' code does. The authors' may differ.",
    ),
)
