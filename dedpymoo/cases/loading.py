"""A case from its name or its file."""

from pathlib import Path
from typing import Any

from dedpymoo.cases.catalogue import builtin_case, case_names
from dedpymoo.model import System


def load_case(case: str | Path | System, *, demand: Any = None, losses: Any = None) -> System:
    """The System for a built-in name or a case file, with another demand or losses if given."""
    if isinstance(case, System):
        system = case
    elif case in case_names() or not Path(case).suffix:
        system = builtin_case(str(case))
    else:
        from dedpymoo.io import read_case

        system = read_case(case)
    if demand is not None:
        system = system.replace(demand_mw=demand)
    return system if losses is None else system.replace(loss=losses)
