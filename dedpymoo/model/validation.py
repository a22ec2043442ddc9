"""The checks a System must pass. Each names the offender; all faults are reported at once."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from dedpymoo.errors import InputError
from dedpymoo.model.losses import LossModel

if TYPE_CHECKING:
    from dedpymoo.model.system import System

REQUIRED_FIELDS = ("p_min", "p_max", "cost_const", "cost_linear", "cost_quad")
# The optional unit fields, each with the value that means "none".
OPTIONAL_FIELDS = {
    "valve_amp": 0.0,
    "valve_freq": 0.0,
    "ramp_up": np.inf,
    "ramp_down": np.inf,
    "p_initial": np.nan,
}
UNIT_FIELDS = (*REQUIRED_FIELDS, *OPTIONAL_FIELDS)


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a system. `index` is the unit's, or the period's for `demand_mw`."""

    field: str
    index: int | None
    cause: str


class InvalidSystemError(InputError):
    """A System was given bad data. `faults` lists everything that is wrong."""

    def __init__(self, faults: Sequence[Fault], unit_names: Sequence[str] = ()) -> None:
        self.faults = tuple(faults)
        self._unit_names = tuple(unit_names)
        super().__init__("\n".join(self._describe(fault) for fault in faults))

    def _describe(self, fault: Fault) -> str:
        if fault.index is None:
            return fault.cause
        if fault.field == "demand_mw":
            return f"period {fault.index + 1}: {fault.cause}"
        return f"unit {self._unit_names[fault.index]}: {fault.cause}"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.faults, self._unit_names)


def validate(system: "System") -> None:
    """Raise InvalidSystemError unless every check passes."""
    faults = list(_check_shapes(system))
    if not faults:
        checks = (_check_numbers, _check_limits, _check_zones, _check_names, _check_loss)
        faults = [fault for check in checks for fault in check(system)]
    if faults:
        raise InvalidSystemError(faults, system.unit_names)


def _check_shapes(system: "System") -> Iterator[Fault]:
    for field, what in (("p_min", "unit"), ("demand_mw", "period")):
        values = getattr(system, field)
        if values.ndim != 1 or not values.size:
            yield Fault(field, None, f"{field} needs one number per {what}, and at least one")
            return
    for field in (*UNIT_FIELDS, "zones", "unit_names"):
        values = getattr(system, field)
        if len(values) != system.n_units or getattr(values, "ndim", 1) != 1:
            size = getattr(values, "size", len(values))
            cause = f"{field} needs one entry for each of the {system.n_units} units, not {size}"
            yield Fault(field, None, cause)


def _check_numbers(system: "System") -> Iterator[Fault]:
    for field in (*UNIT_FIELDS, "demand_mw"):
        values = getattr(system, field)
        bad = np.isinf(values) if field == "p_initial" else ~np.isfinite(values)
        if field.startswith("ramp"):
            bad[:] = False
        for i in np.flatnonzero(bad).tolist():
            yield Fault(field, i, f"{field} must be a finite number, not {values[i]}")
    for field in ("valve_amp", "valve_freq", "ramp_up", "ramp_down"):
        values = getattr(system, field)
        for i in np.flatnonzero(values < 0).tolist():
            yield Fault(field, i, f"{field} must not be negative, but is {values[i]:g}")
    if not 0 < system.period_hours < np.inf:
        cause = f"period_hours must be a positive number, not {system.period_hours:g}"
        yield Fault("period_hours", None, cause)


def _check_limits(system: "System") -> Iterator[Fault]:
    for i in np.flatnonzero(system.p_min > system.p_max).tolist():
        yield Fault("p_min", i, f"p_min {system.p_min[i]:g} is above p_max {system.p_max[i]:g}")


def _check_zones(system: "System") -> Iterator[Fault]:
    for i, zones in enumerate(system.zones):
        for low, high in zones:
            if not -np.inf < low < high < np.inf:
                yield Fault("zones", i, f"zone {low:g}-{high:g} must run from low to high")
            elif low < system.p_min[i] and system.p_max[i] < high:
                yield Fault("zones", i, f"zone {low:g}-{high:g} covers the unit's whole range")
        for (a, b), (c, d) in pairwise(zones):
            if c < b:
                yield Fault("zones", i, f"zones {a:g}-{b:g} and {c:g}-{d:g} overlap")


def _check_names(system: "System") -> Iterator[Fault]:
    seen: Counter[str] = Counter()
    for i, name in enumerate(system.unit_names):
        seen[name] += 1
        if not name.strip():
            yield Fault("unit_names", i, f"the name of unit number {i + 1} is empty")
        elif seen[name] > 1:
            yield Fault("unit_names", i, f"duplicate name {name!r}")


def _check_loss(system: "System") -> Iterator[Fault]:
    loss = system.loss
    if loss is None:
        return
    if not isinstance(loss, LossModel):
        cause = f"loss must be a KronLoss(B, B0, B00) or None, not {type(loss).__name__}"
        yield Fault("loss", None, cause)
    elif loss.n_units != system.n_units:
        cause = f"the loss data are for {loss.n_units} units, but there are {system.n_units}"
        yield Fault("loss", None, cause)
