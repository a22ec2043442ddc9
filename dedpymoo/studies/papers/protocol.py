"""How a paper's experiments, and the figures that it prints, are written down."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from pymoo.core.problem import Problem

from dedpymoo.algorithms import SpreadTermination
from dedpymoo.problems import get_problem
from dedpymoo.studies.comparing import compare
from dedpymoo.studies.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from dedpymoo.studies.papers.outcome import Outcome


class Printed(NamedTuple):
    """A row of one of the paper's tables. Nothing here is measured by us."""

    table: str
    best: float | None = None
    mean: float | None = None
    worst: float | None = None
    std: float | None = None
    median: float | None = None
    cost: float | None = None  # where the paper gives one run and no statistics
    iterations: int | None = None


class Effort(NamedTuple):
    """A number of runs, and the share of the paper's budget that each gets."""

    runs: int
    budget: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """One study: every algorithm on every problem.

    Attributes:
        problems: Builds the problems, by label.
        algorithms: Names and options, by label.
        runs, limit, unit: The paper's protocol. "until converged" caps the iterations at `limit`.
        reduced: What the default run affords.
        full_only: Whether the default run leaves it out.
        printed: The paper's figures, by problem and algorithm.
        tables: Further tables by title, each made from the outcome.
        plots: Any of "convergence", "boxes", "units" and "errors".
    """

    name: str
    title: str
    problems: Callable[[], Mapping[str, Problem]]
    algorithms: Mapping[str, tuple[str, Mapping[str, Any]]]
    runs: int
    limit: int
    unit: Literal["evaluations", "iterations", "iterations a period", "until converged"]
    reduced: Effort
    full_only: bool = False
    needs_cec: bool = False
    printed: Mapping[tuple[str, str], Printed] = field(default_factory=dict)
    tables: Mapping[str, Callable[["Outcome"], "pd.DataFrame"]] = field(default_factory=dict)
    plots: tuple[str, ...] = ("convergence", "boxes")
    note: str = ""

    def limit_at(self, budget: float) -> int:
        return max(round(self.limit * budget), 1)

    def describe(self, runs: str, limit: int) -> str:
        count = f"{runs} run" + "s" * (runs != "1")
        if self.unit == "until converged":
            return f"{count} until converged, within {limit:,} iterations"
        return f"{count} of {limit:,} {self.unit}"

    def run(self, effort: Effort, out: Path | None, **how: Any) -> Study:
        """Each budget has a folder of its own, so reduced and full runs can share `out`."""
        limit = self.limit_at(effort.budget)
        stop: Any = ("n_gen", limit + 1)  # pymoo counts the first sample as a generation
        if self.unit == "evaluations":
            stop = ("n_eval", limit)
        elif self.unit == "until converged":
            stop = SpreadTermination(n_max_gen=limit + 1)
        return compare(
            self.problems(),
            self.algorithms,
            runs=effort.runs,
            termination=stop,
            out=out and out / f"{self.name}-{limit}",
            bound=False,  # several experiments share a case: `reproduce` proves it once
            trace_best="units" in self.plots,
            report=False,
            **how,
        )


@dataclass(frozen=True, kw_only=True)
class Paper:
    """A paper's experiments.

    Attributes:
        name: Also the start of the keys of its `published_results`.
        cases: The built-in cases that it uses, for the audits and the bounds.
        decimals, cost_decimals: How many its printed schedules and their costs have.
        loss_tolerance: A further allowance on their balance, in MW, for data that it omits.
        notes: Where our reading, data or repair may differ from the authors'.
    """

    name: str
    citation: str
    cases: tuple[str, ...]
    decimals: int
    cost_decimals: int
    loss_tolerance: float = 0.0
    experiments: tuple[Experiment, ...]
    notes: tuple[str, ...]


def dispatch(*cases: str, modes: tuple[str, ...] = ("repair",)) -> Callable[[], dict[str, Problem]]:
    """Built-in cases in each constraint mode, labelled as `compare` labels them."""
    return lambda: {
        case + f" ({mode})" * (mode != "repair"): get_problem(case, constraints=mode)
        for case in cases
        for mode in modes
    }
