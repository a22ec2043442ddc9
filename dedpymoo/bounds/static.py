"""Branch and bound over the units' output ranges, for a period on its own."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np

from dedpymoo.bounds.boxes import AROUND, HIGH, LOW, Period, split_boxes
from dedpymoo.bounds.losses import SplitLoss
from dedpymoo.bounds.progress import Progress
from dedpymoo.bounds.relaxation import Relaxation

_ACCURACY = 2e-9  # of a typical cost
_MAX_BYTES = 250e6  # of open boxes


def search(relaxation: Relaxation, progress: Progress) -> None:
    """Bound each period in turn, with an equal share of the time that is left."""
    if progress.finished:
        return
    demand = relaxation.system.demand_mw
    alike: dict[tuple[bool, float], list[int]] = {}
    for t, demand_mw in enumerate(demand.tolist()):
        alike.setdefault((t == 0, demand_mw), []).append(t)
    bounds = relaxation.merit_order.bounds.copy()
    period = _period(relaxation)
    with progress.paused():
        no_slots, no_values = np.empty(0, np.intp), np.empty(0)
        split_boxes(period, 0.0, 0.0, no_slots, no_slots, np.empty((0, 0, 0)), no_values, no_values)
    for done, periods in enumerate(alike.values()):
        if progress.finished:
            return
        deadline = perf_counter() + progress.seconds_left / (len(alike) - done)
        known = progress.known if len(demand) == 1 else np.inf
        for bound in _rising_bounds(relaxation, period, periods[0], known):
            bound = bound if bound < relaxation.ceiling else np.inf
            bounds[periods] = np.maximum(bounds[periods], bound)
            progress.offer(bounds.sum(), "branch and bound")
            if progress.finished or perf_counter() > deadline:
                break


def _rising_bounds(relaxation: Relaxation, period: Period, t: int, known: float) -> Iterator[float]:
    """Split the boxes with the lowest bounds, batch by batch, and yield the lowest that is left."""
    system, start = relaxation.system, relaxation.merit_order
    boxes = np.empty((1, 3, system.n_units))
    boxes[0, LOW] = relaxation.low if t else relaxation.first_low
    boxes[0, HIGH] = relaxation.high if t else relaxation.first_high
    boxes[0, AROUND] = start.outputs[t]
    bounds, prices = start.bounds[t : t + 1].copy(), start.prices[t : t + 1].copy()
    # No box is kept for outputs that cost `cutoff` or more, so no bound may exceed it.
    cutoff = min(known, relaxation.ceiling)
    work_per_box = system.n_units * (1 if relaxation.loss is None else 5 + system.n_units // 20)
    largest_batch = max(50_000 // work_per_box, 1)

    while len(waiting := np.flatnonzero(bounds < cutoff)):
        size = min(len(waiting) // 4 + 1, largest_batch)
        batch = waiting[np.argpartition(bounds[waiting], size - 1)[:size]]
        free = np.flatnonzero(bounds >= cutoff)[:size]
        if len(free) < size:
            if 2 * boxes.nbytes > _MAX_BYTES:
                return
            boxes, prices = np.concatenate((boxes, boxes)), np.tile(prices, 2)
            bounds = np.concatenate((bounds, np.full_like(bounds, np.inf)))
            continue
        cutoff = split_boxes(
            period, system.demand_mw[t], cutoff, batch, free, boxes, bounds, prices
        )
        yield min(bounds.min(), cutoff)


def _period(relaxation: Relaxation) -> Period:
    system, n = relaxation.system, relaxation.system.n_units
    ranges = [relaxation.ranges(unit) for unit in range(n)]
    twin = np.full(n, -1)
    for group in relaxation.groups:
        twin[group[1:]] = group[:-1]
    lossless = SplitLoss(np.zeros((2, n)), np.zeros((2, 0, 0)), np.zeros(n), 0.0)
    loss = relaxation.loss or lossless
    return Period(
        np.array(
            [
                system.cost_linear,
                system.cost_quad,
                system.valve_amp,
                system.valve_freq,
                system.p_min,
            ]
        ),
        np.concatenate(ranges),
        np.cumsum([0, *map(len, ranges)]),
        twin,
        *loss,
        relaxation.slack,
        relaxation.typical_price,
        _ACCURACY * relaxation.typical_cost * n,
    )
