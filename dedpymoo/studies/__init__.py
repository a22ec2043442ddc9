"""Solve one case, or compare algorithms over many runs. Plots are in `dedpymoo.studies.plots`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dedpymoo.studies.comparing import compare
    from dedpymoo.studies.papers.reproducing import reproduce
    from dedpymoo.studies.papers.reproduction import Reproduction
    from dedpymoo.studies.solving import Solution, solve
    from dedpymoo.studies.statistics import Ranking
    from dedpymoo.studies.study import Study, load_study
    from dedpymoo.studies.tables import format_table, write_table

__all__ = [
    "Ranking",
    "Reproduction",
    "Solution",
    "Study",
    "compare",
    "format_table",
    "load_study",
    "reproduce",
    "solve",
    "write_table",
]

# Names load on first use, so that `solve` does not pay for pandas and SciPy's statistics.
_MODULES = {
    "Ranking": "statistics",
    "Reproduction": "papers.reproduction",
    "Solution": "solving",
    "Study": "study",
    "compare": "comparing",
    "format_table": "tables",
    "load_study": "study",
    "reproduce": "papers.reproducing",
    "solve": "solving",
    "write_table": "tables",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
