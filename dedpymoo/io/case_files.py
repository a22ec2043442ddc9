"""Reading a case file."""

import json
from pathlib import Path

from dedpymoo.errors import InputError
from dedpymoo.model import KronLoss, System


def read_case(path: str | Path) -> System:
    """Read a JSON case file."""
    try:
        data = json.loads(Path(path).read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    units = dict(data["units"])
    return System(
        unit_names=units.pop("name", None),
        **units,
        demand_mw=data["demand_mw"],
        loss=KronLoss(**data["loss"]) if data.get("loss") else None,
        period_hours=data.get("period_hours", 1.0),
        name=data.get("name", Path(path).stem),
        source=data.get("source", ""),
        notes=data.get("notes", ""),
    )
