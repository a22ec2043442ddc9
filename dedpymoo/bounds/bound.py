"""`lower_bound`: choose the method, keep to the time limit, report the best bound."""

import math
from dataclasses import dataclass
from numbers import Real
from time import perf_counter

from numpy.typing import ArrayLike

from dedpymoo.bounds.progress import Progress
from dedpymoo.bounds.relaxation import Relaxation
from dedpymoo.errors import InputError
from dedpymoo.model import System, audit


@dataclass(frozen=True)
class Bound:
    """A cost that no schedule undercuts, if the audit accepts it at its default tolerance.

    Attributes:
        value: In $, as `Audit.cost` is.
        method: What proved it: "merit order", "Lagrangian relaxation" or "branch and bound".
        seconds: The time it took.
        interrupted: Whether Ctrl-C cut the search short. The value holds all the same.
    """

    value: float
    method: str
    seconds: float
    interrupted: bool = False

    def gap(self, cost: float) -> float:
        """The largest fraction of `cost` that a better schedule could save.

        It is negative for a cost that the bound rules out.
        """
        excess = cost - self.value
        if cost == 0:
            return math.copysign(math.inf, excess) if excess else 0.0
        return excess / abs(cost)

    def __str__(self) -> str:
        return f"Lower bound {self.value:,.2f}, proven by {self.method} in {self.seconds:.1f} s"

    def rules_out(self, cost: float) -> bool:
        """Whether `cost` is below what any feasible schedule can reach."""
        return bool(cost < self.value)


def lower_bound(
    system: System, *, time_limit: float | None = None, schedule: ArrayLike | None = None
) -> Bound:
    """Prove a lower bound on the cost of every feasible schedule.

    Args:
        system: Lossless, or with Kron losses.
        time_limit: Seconds after which the best bound so far is returned, as it is on Ctrl-C.
            By default 8 s, rising to 35 s for large systems. Most searches converge sooner.
            Loading or compiling the kernels, on first use, is not counted.
        schedule: If it is feasible, the search stops once it is proven optimal. The bound is
            valid whatever is given here.

    Raises:
        InputError: For another loss model, or a bad time limit or schedule.
        InfeasibleCaseError: If the search happens to prove that no schedule is feasible.
    """
    started = perf_counter()
    if not isinstance(system, System):
        raise InputError(f"lower_bound needs a System, not {type(system).__name__}: load it first")
    if time_limit is None:
        time_limit = min(max(system.n_units * system.n_periods / 500, 8.0), 35.0)
    elif not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"The bound's time limit must be zero or more seconds, not {time_limit!r}")
    relaxation = Relaxation(system)
    progress = Progress(
        deadline=started + time_limit, ceiling=relaxation.ceiling * system.n_periods
    )
    if schedule is not None and (checked := audit(system, schedule)).feasible:
        progress.known = checked.cost / system.period_hours - relaxation.fixed_cost

    progress.offer(float(relaxation.merit_order.bounds.sum()), "merit order")
    interrupted = False
    try:
        _search(relaxation, progress)
    except KeyboardInterrupt:
        interrupted = True
    value, method = progress.best
    value += relaxation.fixed_cost - relaxation.rounding * system.n_periods
    return Bound(value * system.period_hours, method, perf_counter() - started, interrupted)


def _search(relaxation: Relaxation, progress: Progress) -> None:
    if progress.finished:
        return
    with progress.paused():
        from dedpymoo.bounds import dynamic, static  # Numba is slow to import

    if relaxation.system.n_periods > 1:
        dynamic.search(relaxation, progress)
    if relaxation.periods_are_independent:
        static.search(relaxation, progress)
