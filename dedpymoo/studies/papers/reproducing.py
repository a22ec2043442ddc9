"""`reproduce`: rerun a paper's experiments, audit its schedules and bound its cases."""

import math
import sys
from collections.abc import Iterable
from importlib import import_module
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import Any

from dedpymoo.errors import InputError, unknown_name
from dedpymoo.studies.budget import whole_number
from dedpymoo.studies.papers import PAPERS
from dedpymoo.studies.papers.audits import audit_table, bound_table
from dedpymoo.studies.papers.outcome import Outcome
from dedpymoo.studies.papers.protocol import Effort, Experiment, Paper
from dedpymoo.studies.papers.reproduction import Reproduction


def reproduce(
    paper: str,
    *,
    out: str | Path | None = None,
    full: bool = False,
    only: str | Iterable[str] | None = None,
    runs: int | None = None,
    budget: float | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    bound: bool = True,
    bound_time: float | None = None,
    progress: bool = True,
) -> Reproduction:
    """Rerun a paper's experiments, and set the figures that it prints beside ours.

    Args:
        paper: "ozkaya", "yildiz", "ismail", "ajayi" or "niknam".
        out: A folder for the report, its tables and plots, and each experiment's study. Runs
            that are there are not repeated, and all of them count.
        full: The paper's protocol, in place of a reduced one of two minutes or less.
        only: The experiments to run, by name.
        runs: The runs of each algorithm on each case, in place of the protocol's.
        budget: The share of the paper's evaluations or iterations that a run gets: 1 is all.
        jobs, scheduler, bound, bound_time, progress: As in `compare`.
    """
    source = get_paper(paper)
    if runs is not None:
        runs = whole_number(runs, "runs")
    for name, value in (("budget", budget), ("bound_time", bound_time)):
        if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"{name} must be a positive number, not {value!r}")
    chosen, left_out = _choose(source, only, full)
    folder = None if out is None else _claim(Path(out).expanduser(), source)

    outcomes = {}
    for number, experiment in enumerate(chosen, 1):
        usual = Effort(experiment.runs) if full else experiment.reduced
        effort = Effort(runs or usual.runs, budget or usual.budget)
        limit = experiment.limit_at(effort.budget)
        if progress:
            plan = experiment.describe(str(effort.runs), limit)
            print(f"[{number}/{len(chosen)}] {experiment.name}: {plan}", file=sys.stderr)
        study = experiment.run(
            effort, folder and folder / "studies", jobs=jobs, scheduler=scheduler, progress=progress
        )
        outcomes[experiment.name] = Outcome(experiment, study, limit)

    used = {name for outcome in outcomes.values() for name in outcome.lowest.index}
    cases = [case for case in source.cases if case in used]
    if progress and bound and cases:
        print(f"Bounding the cost of {', '.join(cases)}", file=sys.stderr)
    bounds = bound_table(cases if bound else (), bound_time, folder and folder / "bounds.json")
    result = Reproduction(source, outcomes, audit_table(source, cases), bounds, left_out)
    if folder:
        result._write(folder)
    return result


def get_paper(name: str) -> Paper:
    if (key := str(name).lower()) not in PAPERS:
        raise unknown_name("paper", name, PAPERS)
    return import_module(f"{__package__}.{key}").PAPER


def _choose(
    paper: Paper, only: str | Iterable[str] | None, full: bool
) -> tuple[list[Experiment], dict[str, str]]:
    """The experiments to run, and for each of the others why not."""
    known = {experiment.name: experiment for experiment in paper.experiments}
    asked = None if only is None else [only] if isinstance(only, str) else list(only)
    if asked == []:
        raise InputError(f"Name at least one experiment: {', '.join(known)}")
    for name in asked or ():
        if name not in known:
            raise unknown_name("experiment", name, known)
        known[name].problems()  # so that a missing package is an error before any run
    left_out = {}
    for name, experiment in known.items():
        if asked is not None:
            if name not in asked:
                left_out[name] = "not asked for"
        elif experiment.needs_cec and find_spec("minionpy") is None:
            left_out[name] = "these need pip install 'dedpymoo[cec]'"
        elif experiment.full_only and not full:
            left_out[name] = "only in the full protocol"
    return [experiment for name, experiment in known.items() if name not in left_out], left_out


def _claim(folder: Path, paper: Paper) -> Path:
    """Create the folder, or make sure that it is this paper's: its report is overwritten."""
    marker = folder / "paper.txt"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if marker.exists():
            if (owner := marker.read_text(errors="replace").strip()) != paper.name:
                raise InputError(f"{folder} holds the reproduction of {owner}: choose another")
        elif others := sorted(p.name for p in folder.iterdir() if not p.name.startswith(".")):
            raise InputError(f"{folder} holds {others[0]}: choose a new or an empty folder")
        else:
            marker.write_text(paper.name + "\n")
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"Cannot write in {folder}: {cause}") from None
    return folder
