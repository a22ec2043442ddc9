"""Plots for papers. Each function draws on `ax`, or on a new figure, and returns the axes."""

from dedpymoo.studies.plots.comparison import (
    plot_boxes,
    plot_convergence,
    plot_ranks,
    plot_unit_convergence,
)
from dedpymoo.studies.plots.dispatch import plot_cost_curves, plot_schedule, plot_units

__all__ = [
    "plot_boxes",
    "plot_convergence",
    "plot_cost_curves",
    "plot_ranks",
    "plot_schedule",
    "plot_unit_convergence",
    "plot_units",
]
