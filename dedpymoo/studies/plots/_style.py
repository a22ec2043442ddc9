"""What the plots share: figures, colours, legends and labels."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import ScalarFormatter

from dedpymoo.errors import InputError, unknown_name
from dedpymoo.model import System

WIDTH, HEIGHT = 7.0, 3.8
_MOST_UNITS_IN_LEGEND = 20
_PAIRED = [colormaps["tab20"](i) for i in range(20)]
_COLOURS = _PAIRED[::2] + _PAIRED[1::2]
_DASHES = ("-", "--", ":", "-.")


def axes(ax: Axes | None, width: float = WIDTH, height: float = HEIGHT) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(width, height), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def row_height(n_rows: int) -> float:
    """The height of a figure that has a row for each algorithm."""
    return 1.2 + 0.28 * max(n_rows, 2)


def text(label: str, longest: int = 32) -> str:
    """A user's label as Matplotlib will show it: never a formula, and never wider than a figure."""
    if len(label) > longest:
        half = longest // 2
        label = f"{label[: half - 1]}…{label[-half:]}"
    return label.replace("$", r"\$")


def line_style(index: int) -> dict[str, Any]:
    """An algorithm's colour and dashes, the same in every plot of a study."""
    return {"color": _COLOURS[index % 10], "linestyle": _DASHES[index // 10 % len(_DASHES)]}


def legend(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    """A legend beside the axes, where it hides no data."""
    if entries:
        handles, labels = zip(*entries, strict=True)
        ax.legend(
            handles,
            labels,
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            borderaxespad=0,
            frameon=False,
            fontsize="small",
            labelspacing=0.3,
            ncols=math.ceil(len(entries) / 18),
        )


def pick_units(system: System, units: Iterable[str] | None) -> list[int]:
    names = system.unit_names if units is None else [units] if isinstance(units, str) else [*units]
    if not names:
        raise InputError("Name at least one unit")
    for name in names:
        if name not in system.unit_names:
            raise unknown_name("unit", name, system.unit_names)
    return [system.unit_names.index(name) for name in names]


def unit_colours(count: int) -> list[Any]:
    if count <= _MOST_UNITS_IN_LEGEND:
        return _COLOURS[:count]
    return list(colormaps["turbo"](np.linspace(0.05, 0.95, count)))


def unit_key(
    ax: Axes,
    names: Sequence[str],
    handles: Sequence[Any],
    others: Sequence[tuple[Artist, str]] = (),
) -> None:
    """Say which colour is which unit: a legend for a few, and a colour bar for many."""
    if len(names) <= _MOST_UNITS_IN_LEGEND:
        legend(ax, [*others, *zip(handles, map(text, names), strict=True)])
        return
    norm = BoundaryNorm(np.arange(len(names) + 1) - 0.5, len(names))
    scale = ScalarMappable(norm, ListedColormap(unit_colours(len(names))))
    bar = ax.figure.colorbar(scale, ax=ax, pad=0.02, label="Unit")
    ticks = np.linspace(0, len(names) - 1, 10).round().astype(int)
    bar.set_ticks(ticks.tolist(), labels=[text(names[i]) for i in ticks], fontsize="small")
    bar.minorticks_off()
    if others:
        ax.legend(*zip(*others, strict=True), fontsize="small", loc="upper left")


def unit_ticks(ax: Axes, names: Sequence[str]) -> None:
    """Name the units along x, as many as there is room for."""
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    step = math.ceil(len(names) / max(inches * 6, 1))
    upright = len(names) * (max(map(len, names)) + 1) <= inches * 11
    labels = [text(name) for name in names[::step]]
    ax.set_xticks(range(0, len(names), step), labels, rotation=0 if upright else 90, size="small")
    ax.set(xlim=(-0.6, len(names) - 0.4), xlabel="Unit")


class _Grouped(ScalarFormatter):
    """Whole numbers with thousands separators: no offset, and no power of ten in a corner."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        label = super().__call__(x, pos)
        whole, point, fraction = label.replace("\N{MINUS SIGN}", "-").partition(".")
        if not whole.lstrip("-").isdigit() or len(whole) < 4:
            return label
        return self.fix_minus(f"{int(whole):,}{point}{fraction}")


def plain_numbers(axis: Axis) -> None:
    formatter = _Grouped(useOffset=False, useMathText=False)
    formatter.set_powerlimits((-5, 10))
    axis.set_major_formatter(formatter)


def cost_label(system: System | None) -> str:
    if system is None:
        return "Objective"
    return r"Cost (\$/h)" if system.n_periods == system.period_hours == 1 else r"Cost (\$)"
