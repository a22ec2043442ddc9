"""The network's limits on voltage, reactive power and loading, and their check after `runpp`."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dedpymoo.errors import InputError
from dedpymoo.model import Violation
from dedpymoo.network.description import Element, Net, flag, named, numbers
from dedpymoo.network.grid import Grid

BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance")


@dataclass(frozen=True)
class Limit:
    """A range for one quantity: a voltage in % of nominal, Mvar, or % of a branch's rating.

    `elements` is one bus, one branch, or the units whose reactive power adds up at a bus.
    """

    kind: str
    label: str
    elements: tuple[Element, ...]
    low: float
    high: float


def limits_of(grid: Grid, kind: str) -> list[Limit]:
    """The limits of one kind that the network states."""
    found = {"voltage": _voltage, "reactive": _reactive, "lines": _loading}[kind](grid)
    return [limit for limit in found if limit.low > -np.inf or limit.high < np.inf]


def breaches(limits: list[Limit], net: Net, period: int) -> Iterator[Violation]:
    """The limits that pandapower's results break."""
    for limit in limits:
        name, index = limit.elements[0]
        if limit.kind == "voltage":
            kind, measure, value = "voltage", "%", 100 * net.res_bus.vm_pu[index]
        elif limit.kind == "reactive":
            kind, measure = "reactive", "Mvar"
            value = sum(net[f"res_{table}"].q_mvar[i] for table, i in limit.elements)
        elif name == "impedance":
            flows = net.res_impedance.loc[index]
            ends = (
                np.hypot(flows[f"p_{end}_mw"], flows[f"q_{end}_mvar"]) for end in ("from", "to")
            )
            kind, measure, value = "loading", "%", 100 * max(ends) / net.impedance.max_s_mva[index]
        else:
            kind, measure, value = "loading", "%", net[f"res_{name}"].loading_percent[index]
        for side, excess in (("min", limit.low - value), ("max", value - limit.high)):
            if excess > 0:
                yield Violation(f"{kind}_{side}", period, limit.label, float(excess), measure)


def held_buses(grid: Grid) -> np.ndarray:
    """For each row of the bus table, whether a unit holds its voltage at a set point."""
    return np.isin(grid.position(grid.net.bus.index), [*grid.internal["ref"], *grid.internal["pv"]])


def _voltage(grid: Grid) -> Iterator[Limit]:
    buses = grid.net.bus
    live = flag(buses, "in_service") & (grid.position(buses.index) < len(grid.voltage))
    low, high = numbers(buses, "min_vm_pu", -np.inf), numbers(buses, "max_vm_pu", np.inf)
    for i in buses.index[live & ~held_buses(grid)].tolist():
        yield Limit("voltage", f"bus {i}", (("bus", i),), 100 * low[i], 100 * high[i])


def _reactive(grid: Grid) -> Iterator[Limit]:
    """Units on one bus share its reactive power as they can, so their ranges add up."""
    net = grid.net
    if (curved := flag(net.gen, "reactive_capability_curve") & net.gen.in_service).any():
        raise InputError(
            f"Not supported: the reactive capability curve of {named('gen', net.gen.index[curved])}"
        )
    low, high = (
        {name: numbers(net[name], column, default) for name in ("ext_grid", "gen")}
        for column, default in (("min_q_mvar", -np.inf), ("max_q_mvar", np.inf))
    )
    groups = defaultdict(list)
    for unit, bus in zip(grid.units, grid.unit_bus, strict=True):
        if unit[0] != "sgen":
            groups[bus].append(unit)
    for units in groups.values():
        label = f"bus {net[units[0][0]].bus[units[0][1]]}"
        least, most = (sum(side[name][i] for name, i in units) for side in (low, high))
        yield Limit("reactive", label, tuple(units), least, most)


def _loading(grid: Grid) -> Iterator[Limit]:
    for name in BRANCH_TABLES:
        table = grid.net[name]
        rated = flag(table, "in_service")
        if name in ("line", "impedance"):
            rated &= numbers(table, "max_i_ka" if name == "line" else "max_s_mva") > 0
        high = numbers(table, "max_loading_percent", 100.0)
        for i in table.index[rated].tolist():
            label = f"{name} {i}"
            if name == "impedance":
                label = f"branch {i} ({table.from_bus[i]}-{table.to_bus[i]})"
            yield Limit("lines", label, ((name, i),), -np.inf, high[i])
