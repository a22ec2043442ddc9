"""Small random systems, and a brute-force search that shares no code with the product's."""

from itertools import pairwise

import numpy as np

from dedpymoo.model import KronLoss, System, audit


def random_case(seed, n_units, n_periods):
    """An awkward system built around a schedule that is feasible in it, and that schedule."""
    rng = np.random.default_rng([seed, n_units, n_periods])

    def some(share, values, otherwise):
        return np.where(rng.random(n_units) < share, values, otherwise)

    def uniform(low, high):
        return rng.uniform(low, high, n_units)

    hours, currency = rng.choice([0.25, 1, 1, 2]), rng.choice([1e-4, 1, 1, 1e5])
    p_min = uniform(-10, 50)
    p_max = p_min + some(0.9, uniform(20, 100), 0)
    p_max[-1] += 10
    rise = some(0.8, some(0.85, uniform(3, 40), 0), np.inf)
    fall = some(0.5, rise, some(0.8, some(0.85, uniform(3, 40), 0), np.inf))
    p = [uniform(p_min, p_max)]
    for _ in range(n_periods - 1):
        p.append(uniform(np.maximum(p_min, p[-1] - fall), np.minimum(p_max, p[-1] + rise)))
    p = np.array(p)
    zones = []
    for i in range(n_units):
        edges = np.sort([*rng.uniform(p_min[i] - 10, p_max[i] + 10, 3), p_min[i], p_max[i]])
        pairs = [(a, b) for a, b in pairwise(edges) if a < b]
        free = [(a, b) for a, b in pairs if not ((a < p[:, i]) & (p[:, i] < b)).any()]
        zones.append([zone for zone in free if rng.random() < 0.3])
    loss = None
    if rng.random() < 0.5:
        matrix = rng.normal(0, 1e-4, (n_units, n_units)) + np.diag(uniform(0, 3e-4))
        loss = KronLoss(matrix, uniform(-0.02, 0.02), rng.uniform(-1, 1))
    system = System(
        p_min=p_min,
        p_max=p_max,
        cost_const=currency * uniform(-50, 200),
        cost_linear=currency * (uniform(5, 15) - rng.choice([0, 0, 10, 25])),
        cost_quad=currency * some(0.8, uniform(-0.02, 0.06), 0),
        valve_amp=currency * some(0.6, uniform(10, 150), 0),
        valve_freq=uniform(0.03, 0.2),
        ramp_up=rise / hours,
        ramp_down=fall / hours,
        p_initial=some(0.5, p[0] + uniform(-np.minimum(rise, 60), np.minimum(fall, 60)), np.nan),
        zones=zones,
        loss=loss,
        period_hours=hours,
        demand_mw=p.sum(axis=1) - (loss(p) if loss else 0),
    )
    assert audit(system, p).feasible
    return system, p


def dispatches(system, demand, known, n_points):
    """Balanced dispatches: all units but one on a grid or at a corner of their cost or range."""
    axes = []
    for i in range(system.n_units):
        valves = system.p_min[i] + np.arange(8) * np.pi / system.valve_freq[i]
        steps = np.array([system.ramp_up[i], -system.ramp_down[i]]) * system.period_hours
        corners = [
            *valves,
            *np.ravel(system.zones[i]),
            *(system.p_initial[i] + steps),
            *known[:, i],
        ]
        axis = np.append(np.linspace(system.p_min[i], system.p_max[i], n_points), corners)
        axes.append(np.unique(axis[(system.p_min[i] <= axis) & (axis <= system.p_max[i])]))
    found = []
    for free in range(system.n_units):
        mesh = np.meshgrid(*axes[:free], [0.0], *axes[free + 1 :])
        p = np.column_stack([axis.ravel() for axis in mesh])
        for _ in range(25 if system.loss else 1):
            p[:, free] += demand + (system.loss(p) if system.loss else 0) - p.sum(axis=1)
        found.append(p)
    p = np.concatenate(found)
    allowed = ((system.p_min - 1e-9 <= p) & (p <= system.p_max + 1e-9)).all(axis=1)
    for i, zones in enumerate(system.zones):
        for low, high in zones:
            allowed &= (p[:, i] <= low + 1e-9) | (high - 1e-9 <= p[:, i])
    return p[allowed]


def brute_force(system, known, n_points):
    """The audit of the cheapest ramp-feasible chain of `dispatches`."""
    rise, fall = (system.period_hours * r + 1e-9 for r in (system.ramp_up, system.ramp_down))
    chains, costs = system.p_initial[None, None], np.zeros(1)
    for demand in system.demand_mw:
        p = dispatches(system, demand, known, n_points)
        step = p[:, None] - chains[:, -1]
        before = np.where(((step > rise) | (-step > fall)).any(axis=2), np.inf, costs)
        chains = np.concatenate((chains[before.argmin(axis=1)], p[:, None]), axis=1)
        costs = before.min(axis=1) + system.hourly_cost(p).sum(axis=1)
    best = audit(system, chains[costs.argmin(), 1:])
    assert best.feasible
    return best


def size_of_costs(system):
    return np.abs(system.cost_linear * system.p_max).sum() * system.period_hours * system.n_periods
