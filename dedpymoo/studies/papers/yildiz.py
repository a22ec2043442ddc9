"""Yildiz et al. (2024): electric fish optimisation on Gaing's 6 and 15 units."""

from dedpymoo.studies.papers.protocol import Effort, Experiment, Paper, Printed, dispatch

PAPER = Paper(
    name="yildiz",
    citation="Y. Arıkan Yıldız, Ö. P. Akkaş, M. Saka, M. Çoban, İ. Eke, Electric fish "  # noqa: RUF001
    "optimization for economic load dispatch problem, Niğde Ömer Halisdemir University Journal "
    "of Engineering Sciences, 2024, doi:10.28948/ngumuh.1390037",
    cases=("ed6", "ed15"),
    decimals=4,
    cost_decimals=2,
    experiments=(
        Experiment(
            name="ed6",
            title="6 units, 200 fish (Tables 1 and 2, Figures 1 and 2)",
            problems=dispatch("ed6"),
            algorithms={"EFO": ("efo", {"pop_size": 200})},
            runs=30,
            limit=400,
            unit="iterations",
            reduced=Effort(10),
            printed={("ed6", "EFO"): Printed("2", 15446.64, 15448.08, 15450.82, 1.07, 15447.91)},
            plots=("convergence", "units"),
        ),
        Experiment(
            name="ed15",
            title="15 units, 500 fish (Tables 3 and 4, Figures 3 and 4)",
            problems=dispatch("ed15"),
            algorithms={"EFO": ("efo", {"pop_size": 500})},
            runs=30,
            limit=1000,
            unit="iterations",
            reduced=Effort(3),
            printed={("ed15", "EFO"): Printed("4", 32692.30, 32967.23, 33041.86, 60.32, 32982.51)},
            plots=("convergence", "units"),
        ),
    ),
    notes=(
        "The paper takes its data from another study and prints no loss coefficients. We use "
        "Gaing's; a copy that differs would explain a printed schedule that is short of power.",
        "The paper does not say how it meets the constraints. We repair every point, which may "
        "account for a smaller spread than the printed one.",
        "EFO's alpha and k are not printed: ours come from an adaptation of the inventors' code.",
    ),
)
