"""Bounds against searches that share no code with them, on small random systems."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.ndimage import minimum_filter1d
from scipy.optimize import linprog, minimize

from dedpymoo.bounds import lower_bound
from dedpymoo.bounds.dual import Dual
from dedpymoo.bounds.progress import Progress
from dedpymoo.bounds.relaxation import Relaxation
from dedpymoo.model import TOLERANCE_MW, KronLoss, System, audit

SEEDS = range(24)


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


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("n_units", "n_points"), [(1, 2), (2, 5000), (3, 150)])
def test_static_bound_meets_the_optimum_from_below(seed, n_units, n_points):
    system, known = random_case(seed, n_units, 1)
    gap = brute_force(system, known, n_points).cost - lower_bound(system).value
    assert 0 <= gap <= 2e-5 * size_of_costs(system)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("n_units", "n_points"), [(2, 150), (3, 6)])
def test_dynamic_bound_is_below_the_optimum(seed, n_units, n_points):
    system, known = random_case(seed, n_units, 3)
    assert lower_bound(system).value <= brute_force(system, known, n_points).cost


@pytest.mark.parametrize("seed", SEEDS)
def test_bound_covers_schedules_that_use_up_the_audits_tolerance(seed):
    """With linear costs, the cheapest such schedule solves a linear programme."""
    system, known = random_case(seed, 4, 1 + seed % 6)
    system = system.replace(
        cost_quad=0, valve_amp=0, zones=None, loss=None, demand_mw=known.sum(axis=1)
    )
    rows, limits = linear_constraints(system)
    prices = np.tile(system.cost_linear / np.abs(system.cost_linear).max(), system.n_periods)
    found = linprog(
        prices,
        rows,
        limits + 0.99 * TOLERANCE_MW,
        bounds=(None, None),
        options={"primal_feasibility_tolerance": 1e-10},
    )
    best = audit(system, found.x)
    assert best.feasible
    assert 0 <= best.cost - lower_bound(system).value <= 1e-5 * size_of_costs(system)


def linear_constraints(system, *, balance=True):
    """Limits, ramps and the lossless balance as `rows @ x <= limits`."""
    n, periods = system.n_units, system.n_periods
    eye = np.eye(n * periods)
    step = eye - np.eye(n * periods, k=-n)
    start = np.append(system.p_initial, np.zeros(n * (periods - 1)))
    total = np.kron(np.eye(periods), np.ones(n))
    blocks = [
        (eye, np.tile(system.p_max, periods)),
        (-eye, -np.tile(system.p_min, periods)),
        (step, np.tile(system.ramp_up * system.period_hours, periods) + start),
        (-step, np.tile(system.ramp_down * system.period_hours, periods) - start),
        *[(total, system.demand_mw), (-total, -system.demand_mw)] * balance,
    ]
    rows, limits = map(np.concatenate, zip(*blocks, strict=True))
    return rows[np.isfinite(limits)], limits[np.isfinite(limits)]


@pytest.mark.parametrize("seed", SEEDS[:12:2])
@pytest.mark.parametrize("n_periods", [1, 6])
def test_smooth_convex_cases_close_their_gap(seed, n_periods):
    system, known = random_case(seed, 4, n_periods)
    rng = np.random.default_rng(seed)
    root = rng.normal(0, 0.005, (4, 4))
    loss = KronLoss(root @ root.T * (seed % 4 > 0))
    system = system.replace(
        cost_const=0,
        cost_linear=rng.uniform(9, 11, 4),
        cost_quad=rng.uniform(0.001, 0.02, 4),
        valve_amp=0,
        zones=None,
        loss=loss,
        demand_mw=known.sum(axis=1) - loss(known),
    )
    rows, limits = linear_constraints(system, balance=False)
    found = minimize(
        lambda x: audit(system, x).cost / system.period_hours,
        known.ravel(),
        method="SLSQP",
        jac=lambda x: (system.cost_linear + 2 * system.cost_quad * x.reshape(-1, 4)).ravel(),
        constraints=[
            {"type": "ineq", "fun": lambda x: limits + 1e-8 - rows @ x, "jac": lambda x: -rows},
            {"type": "eq", "fun": lambda x: audit(system, x).mismatch_mw},
        ],
        options={"ftol": 1e-10, "maxiter": 200},
    )
    best = audit(system, found.x)
    assert best.feasible
    assert 0 <= lower_bound(system).gap(best.cost) <= 1e-6


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_ordering_identical_units_keeps_the_optimum(seed):
    one, known = random_case(seed, 1, 1)
    system = one.replace(loss=None, demand_mw=known[0]).repeat(3)
    gap = brute_force(system, np.tile(known, 3), 150).cost - lower_bound(system).value
    assert 0 <= gap <= 2e-5 * size_of_costs(system)


@pytest.mark.parametrize("seed", range(100))
def test_a_units_cheapest_path_is_never_overestimated_on_any_grid(seed):
    """The duality gap could hide a fault here, so compare with a dense search at random prices."""
    system, known = random_case(seed, 1, 8)
    system = system.replace(loss=None, cost_const=0, demand_mw=np.zeros(8), period_hours=1)
    prices = system.cost_linear * np.random.default_rng(seed).uniform(0.3, 1.7, 8)
    x = np.linspace(system.p_min[0], system.p_max[0], 20_001)
    cost = system.hourly_cost(x[:, None])[:, 0]
    for low, high in system.zones[0]:
        cost[(low < x) & (x < high)] = np.inf
    system = system.replace(p_initial=np.where(np.isnan(system.p_initial), np.nan, known[0]))
    rise, fall = system.ramp_up[0], system.ramp_down[0]
    step = x - system.p_initial
    reach = np.where((step > rise + 1e-6) | (-step > fall + 1e-6), np.inf, 0)
    if np.isinf(reach + cost).all():  # held at an output between the dense points
        system, reach = system.replace(p_initial=None), np.zeros_like(x)
    up, down = (int(min(ramp / (x[1] - x[0]), len(x))) for ramp in (rise, fall))
    for price in prices:
        total, width = reach + cost - price * x, up + down + 1
        reach = minimum_filter1d(total, width, mode="nearest", origin=up - width // 2)

    def least(accuracy, max_points):
        dual = Dual(Relaxation(system), Progress(), None, accuracy=accuracy, max_points=max_points)
        return dual(prices, known)[0]

    assert max(least(0.1, 5), least(1e-2, 40), least(1e-4, 300)) <= total.min()
    assert 0 <= total.min() - least(1e-7, 10_000) <= 1e-3 * size_of_costs(system)
