"""A feasible case always gets a schedule; on small cases the verdict matches brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dedpymoo.cases import builtin_case
from dedpymoo.errors import InfeasibleCaseError
from dedpymoo.model import KronLoss, System, audit
from dedpymoo.model.feasibility import feasible_schedule

COSTS = {"cost_const": 0, "cost_linear": 1, "cost_quad": 0}


def system_around_a_schedule(seed, units, periods, *, zones, losses, tight):
    """Random limits, and the demand that a random walk within them meets.

    A tight walk moves all units together at their full ramps, so little else is feasible.
    """
    random = np.random.default_rng(seed)
    p_min = random.uniform(0, 100, units)
    span = random.uniform(20, 300, units) * (random.random(units) > 0.1)
    up, down = span * random.uniform(0.05, 0.6, (2, units))
    walk = [p_min + span * random.random(units)]
    for _ in range(periods):
        share = random.choice([-1.0, 1.0]) if tight else random.uniform(-1, 1, units)
        share = np.where(random.random(units) < 0.9, share, random.uniform(-1, 1, units))
        step = share * np.where(share > 0, up, down)
        walk.append(np.clip(walk[-1] + step, p_min, p_min + span))
    walk = np.array(walk)
    gaps = [[] for _ in range(units)]
    for i in range(units * zones):
        points = np.unique([p_min[i], *walk[:, i], p_min[i] + span[i]])
        wide = [(a, b) for a, b in itertools.pairwise(points) if b - a > 1]
        for k in random.permutation(len(wide))[:3]:
            margin = (wide[k][1] - wide[k][0]) * random.choice([0, 0.2]) * random.random(2)
            gaps[i].append((wide[k][0] + margin[0], wide[k][1] - margin[1]))
    loss = None
    if losses:  # indefinite and asymmetric
        B = (random.normal(0, 1, (units, units)) + np.eye(units)) * 1e-4 / units
        loss = KronLoss(B, random.normal(0, 1e-3, units), random.random())
    hours = random.choice([1.0, 0.5])
    system = System(
        p_min=p_min,
        p_max=p_min + span,
        ramp_up=up / hours,
        ramp_down=down / hours,
        p_initial=walk[0] if random.random() < 0.5 else None,
        zones=gaps,
        loss=loss,
        period_hours=hours,
        demand_mw=walk[1:].sum(axis=1) - (loss(walk[1:]) if loss else 0),
        **COSTS,
    )
    assert audit(system, walk[1:], tolerance=1e-9).feasible
    return system


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(
    st.integers(0, 2**32),
    st.integers(1, 5),
    st.integers(1, 8),
    st.booleans(),
    st.booleans(),
    st.booleans(),
)
def test_a_feasible_case_gets_an_exact_schedule(seed, units, periods, zones, losses, tight):
    system = system_around_a_schedule(seed, units, periods, zones=zones, losses=losses, tight=tight)
    assert audit(system, feasible_schedule(system), tolerance=1e-9).feasible


def whole_number_system(seed):
    """Two lossless units: if such a case is feasible, it is so in whole MW."""
    random = np.random.default_rng(seed)
    lows = random.integers(1, 8, 2)
    return System(
        p_min=[0, 0],
        p_max=[10, 10],
        ramp_up=random.integers(1, 7, 2),
        ramp_down=random.integers(1, 7, 2),
        p_initial=random.integers(0, 11, 2) if seed % 2 else None,
        zones=[[(low, low + random.integers(1, 5))] if seed % 3 else [] for low in lows],
        demand_mw=np.clip(10 + np.cumsum(random.integers(-6, 7, random.integers(1, 7))), 0, 21),
        **COSTS,
    )


def first_unreachable_period(system):
    """By following every whole-number state."""
    allowed = [
        [p for p in range(11) if not any(low < p < high for low, high in zones)]
        for zones in system.zones
    ]
    states = np.array([system.p_initial])
    for t, demand in enumerate(system.demand_mw):
        options = np.array([p for p in itertools.product(*allowed) if sum(p) == demand]).reshape(
            -1, 2
        )
        step = options[:, None] - states
        broken = (step > system.ramp_up) | (-step > system.ramp_down)
        states = options[(~broken.any(axis=2)).any(axis=1)]
        if not len(states):
            return t + 1
    return None


def test_the_verdict_matches_brute_force():
    limits = set()
    for seed in range(300):
        system = whole_number_system(seed)
        if (period := first_unreachable_period(system)) is None:
            assert audit(system, feasible_schedule(system), tolerance=1e-9).feasible
            continue
        with pytest.raises(InfeasibleCaseError) as caught:
            feasible_schedule(system)
        assert all(o.period >= period and o.missing_mw > 0 for o in caught.value.obstacles)
        limits |= {obstacle.limit for obstacle in caught.value.obstacles}
    assert limits >= {"capacity", "ramps", "initial output", "zones"}


@pytest.mark.parametrize("name", ["ded5-zones", "ded10-losses", "ded100", "ed6", "ed15", "ed40"])
def test_built_in_cases_get_the_same_schedule_every_time(name):
    system = builtin_case(name)
    schedule = feasible_schedule(system)
    assert audit(system, schedule, tolerance=1e-9).feasible
    assert np.array_equal(schedule, feasible_schedule(system))


def test_a_large_tight_case():
    system = system_around_a_schedule(1, 300, 24, zones=False, losses=False, tight=True)
    assert audit(system, feasible_schedule(system), tolerance=1e-9).feasible
