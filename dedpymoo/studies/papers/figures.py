"""The papers' figures, drawn from an experiment's study."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from dedpymoo.studies import plots
from dedpymoo.studies.papers.outcome import Outcome
from dedpymoo.studies.plots._style import HEIGHT, row_height

_CEC_FUNCTIONS = ("F1", "F8", "F11", "F26")  # those of Ozkaya's Figure 1


class Plot(NamedTuple):
    name: str
    caption: str
    draw: Callable[..., Any]  # takes `ax`
    height: float = HEIGHT


def plots_of(outcome: Outcome) -> Iterator[Plot]:
    study, wanted, runs = outcome.study, outcome.experiment.plots, outcome.study.runs
    if "errors" in wanted:
        for case in _CEC_FUNCTIONS:
            draw = partial(plots.plot_convergence, study, case)
            yield Plot(f"{case}-convergence", "Median error so far, between the quartiles", draw)
    for case, of_case in runs[runs["error"].isna()].groupby("case", sort=False):
        feasible = of_case["feasible"]
        if "convergence" in wanted:
            draw = partial(plots.plot_convergence, study, case, feasible_only=feasible.mean() > 0.5)
            yield Plot(f"{case}-convergence", "Median cost so far, between the quartiles", draw)
        if "boxes" in wanted and feasible.sum() > len(study.algorithms):
            draw, height = partial(plots.plot_boxes, study, case), row_height(len(study.algorithms))
            yield Plot(f"{case}-boxes", "Final costs of the feasible runs", draw, height)
        if "units" in wanted:
            draw = partial(plots.plot_unit_convergence, study, case)
            yield Plot(f"{case}-units", "Each unit's output along the best run", draw)
