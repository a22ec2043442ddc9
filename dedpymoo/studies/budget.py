"""When a run stops."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

from pymoo.core.termination import Termination
from pymoo.termination import get_termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination

from dedpymoo.errors import InputError, unknown_name

Stop: TypeAlias = Termination | tuple[Any, ...]


@dataclass(frozen=True)
class Budget:
    """A pymoo termination. Without one, the algorithm stops by its own rule."""

    termination: Termination | None
    per_period: bool = False

    @property
    def max_evals(self) -> float:
        """Evaluations after this many do not count."""
        stop: Any = self.termination
        if type(stop) is MaximumFunctionCallTermination:
            return stop.n_max_evals or math.inf
        return math.inf

    @property
    def is_time(self) -> bool:
        return isinstance(self.termination, TimeBasedTermination)

    def __str__(self) -> str:
        stop: Any = self.termination
        if stop is None:
            return "its own stopping rule"
        if self.max_evals < math.inf:
            return f"{self.max_evals:,.0f} evaluations"
        if type(stop) is MaximumGenerationTermination:
            text = f"{stop.n_max_gen:,.0f} generations"
        else:
            text = f"{stop.max_time:g} s" if self.is_time else type(stop).__name__
        return text + " per period" * self.per_period


def read_budgets(
    labels: Sequence[str],
    evals: int | None,
    generations: int | None,
    time: float | None,
    termination: Stop | Mapping[str, Stop] | None,
) -> tuple[Budget | None, dict[str, Budget]]:
    """The budget that all share, if any, and the budgets that single algorithms are given."""
    own = {}
    if isinstance(termination, Mapping):
        for label, stop in termination.items():
            if label not in labels:
                raise unknown_name("algorithm in termination", label, labels)
            own[label] = _from_stop(stop)
        termination = None
    given = []
    if evals is not None:
        given.append(_from_stop(("n_eval", whole_number(evals, "evals"))))
    if generations is not None:
        given.append(_from_stop(("n_gen", whole_number(generations, "generations"))))
    if time is not None:
        if not isinstance(time, Real) or not 0 < time < math.inf:
            raise InputError(f"time must be a positive number of seconds, not {time!r}")
        given.append(_from_stop(("time", float(time))))
    if termination is not None:
        given.append(_from_stop(termination))
    if len(given) > 1:
        raise InputError("Give one budget only: evals, generations, time or a termination")
    return (given[0] if given else None), own


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """`value` as an int. 1e5 is a whole number."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not least <= value < math.inf or value != int(value):
        raise InputError(f"{name} must be a whole number from {least}, not {value!r}")
    return int(value)


def _from_stop(stop: Stop) -> Budget:
    if isinstance(stop, tuple):
        try:
            stop = get_termination(*stop)
        except Exception as error:  # pymoo raises a bare Exception
            raise InputError(f"Cannot use the termination {stop!r}: {error}") from None
    if not isinstance(stop, Termination):
        raise InputError(
            f"A termination is a pymoo Termination or a pair such as ('n_gen', 100), not {stop!r}"
        )
    return Budget(stop)
