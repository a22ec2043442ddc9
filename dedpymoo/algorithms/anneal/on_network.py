"""The dispatch solver on an AC network: search on B-coefficients, then converge on the AC model."""

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from dedpymoo.errors import InfeasibleCaseError, InputError
from dedpymoo.model import System
from dedpymoo.model._types import Array
from dedpymoo.model.feasibility import feasible_schedule
from dedpymoo.network import derive_kron
from dedpymoo.network.kron import approximation
from dedpymoo.network.optimum import Point, by_rank, descend, smooth_optimum

if TYPE_CHECKING:
    from dedpymoo.problems import DispatchProblem

_PIECES = 3  # of the cost between two neighbouring valve points, or across an allowed range
_MOST_VALVE_POINTS = 40  # a unit with more is taken as smooth by the MILP
_MILP_OPTIONS = {"node_limit": 200, "mip_rel_gap": 1e-4, "time_limit": 20.0}


def solve_on_network(
    problem: "DispatchProblem", solve_kron: Callable[[System], Array], expired: Callable[[], bool]
) -> Array:
    """The cheapest schedule found, or else the one that breaks the network's limits least.

    Args:
        problem: A problem whose system is on an `ACNetwork`.
        solve_kron: A global search for a system with Kron losses. It is called once at most, and
            not at all for convex costs without zones.
        expired: Whether to stop. A schedule is still made feasible after that.
    """
    system = problem.system
    smooth = smooth_optimum(system, expired)
    if smooth.rank[0] and not (smooth.converged and _is_balanced(smooth)):
        _raise_if_unmeetable(system)
    if not (system.has_valve_points.any() or any(system.zones) or (system.cost_quad < 0).any()):
        return smooth.schedule

    found = []
    try:
        start = np.array(solve_kron(_approximation_near(system, smooth)), dtype=float)
    except InfeasibleCaseError:  # perhaps only by the error of the B-coefficients
        blind = True
    else:
        point = Point(system, start)
        found.append(descend(point, expired))
        blind = found[0].rank[0] > 0 or bool((point.flows.excess > 0).any())
    # The search on B-coefficients knows no network limits. If they matter, choose again.
    if blind and smooth.converged and not (expired() and found and found[0].rank[0] == 0):
        around = Point(system, smooth.schedule)
        for _ in range(2):
            if (choice := _choose_on_linear_network(around)) is None:
                break
            around = descend(Point(system, choice), expired)
            found.append(around)
            if expired() or not around.converged:
                break
    if not found:
        _raise_if_unmeetable(system)
        found.append(descend(Point(system, smooth.schedule), expired))
    return min(found, key=by_rank).schedule


def _is_balanced(point: Point) -> bool:
    return bool(np.allclose(point.schedule, point.balanced, rtol=0, atol=1e-4))


def _raise_if_unmeetable(system: System) -> None:
    """Name the cause if the units cannot meet the demand, whatever the network's limits."""
    feasible_schedule(approximation(system))


def _approximation_near(system: System, point: Point) -> System:
    """The system on B-coefficients, with each demand shifted by their error at `point`."""
    if point.converged:
        try:
            loss = derive_kron(system, point.balanced.mean(axis=0)).loss
        except InputError:
            return approximation(system)
        return system.replace(
            loss=loss, demand_mw=point.balanced.sum(axis=1) - loss(point.balanced)
        )
    return approximation(system)


def _choose_on_linear_network(point: Point) -> Array | None:
    """The best schedule with costs in straight pieces and the network linear around `point`.

    Each output lies in one piece. A piece has a binary for that, and a variable for how far along.
    """
    system, n_periods = point.system, point.system.n_periods
    pieces = [(i, *ends) for i in range(system.n_units) for ends in _pieces(system, i)]
    unit, low, high = (np.array(column) for column in zip(*pieces, strict=True))
    owner = sparse.csr_matrix((np.ones(len(unit)), (unit, np.arange(len(unit)))))
    at_low, at_high = (
        system.hourly_cost(np.repeat(ends[:, None], system.n_units, 1))[np.arange(len(unit)), unit]
        for ends in (low, high)
    )
    periods, one = sparse.eye(n_periods), sparse.eye(len(unit))
    outputs = sparse.kron(periods, sparse.hstack((owner.multiply(low), owner.multiply(high - low))))
    # A limit that no move within the units' ranges reaches is left out.
    span = system.p_max - system.p_min
    near = point.flows.excess + [abs(slopes.excess) @ span for slopes in point.slopes] > 0
    constraints = [
        LinearConstraint(sparse.kron(periods, sparse.hstack((owner, 0 * owner))), 1, 1),
        LinearConstraint(sparse.kron(periods, sparse.hstack((-one, one))), ub=0),
    ]
    for k, (A, b) in enumerate((point.balance_rows(), point.limit_rows(near), point.ramp_rows())):
        top = b + A @ point.schedule.ravel()
        constraints.append(LinearConstraint(A @ outputs, -np.inf if k else top, top))
    result = milp(
        np.tile(np.concatenate((at_low, at_high - at_low)), n_periods),
        constraints=constraints,
        integrality=np.tile(np.repeat([1, 0], len(unit)), n_periods),
        bounds=Bounds(0, 1),
        options=dict(_MILP_OPTIONS),
    )
    if result.x is None:
        return None
    return np.clip((outputs @ result.x).reshape(n_periods, -1), system.p_min, system.p_max)


def _pieces(system: System, i: int) -> list[tuple[float, float]]:
    valve_points = np.empty(0)
    if system.has_valve_points[i]:
        spacing = np.pi / system.valve_freq[i]
        if system.p_max[i] - system.p_min[i] < _MOST_VALVE_POINTS * spacing:
            valve_points = np.arange(system.p_min[i], system.p_max[i], spacing)
    pieces: list[tuple[float, float]] = []
    for low, high in system.allowed_ranges(i):
        for a, b in pairwise(
            [low, *valve_points[(low < valve_points) & (valve_points < high)], high]
        ):
            pieces += pairwise(np.linspace(a, b, _PIECES + 1))
    return pieces
