"""Many power flows on one admittance matrix. Everything here is per-unit."""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from dedpymoo.network.grid import MAX_ITERATIONS, Grid

_SHARED_ITERATIONS = 40


@cache
def compiled_newton() -> Any:
    """lightsim2grid's Newton solver, or None: it has wheels for some platforms only."""
    try:
        from lightsim2grid.algorithm import NRSing_KLU
    except ImportError:
        return None
    return NRSing_KLU


class Equations:
    """The power-flow equations of a grid. Voltages and injections are points x buses."""

    def __init__(self, grid: Grid) -> None:
        self.admittance = sparse.csc_matrix(grid.admittance, dtype=complex)
        self.admittance.sum_duplicates()
        self.tolerance = grid.tolerance_pu
        self.ref, self.pv, self.pq = (
            np.asarray(grid.internal[kind], dtype=np.int32) for kind in ("ref", "pv", "pq")
        )
        self.free = np.concatenate((self.pv, self.pq))  # the buses whose angle is unknown

    def power(self, voltage: np.ndarray) -> np.ndarray:
        """What each bus feeds into the network."""
        return voltage * np.conj(self.admittance @ voltage.T).T

    def jacobian(self, voltage: np.ndarray) -> sparse.csr_matrix:
        """The change of each bus's complex power with the unknown angles, then magnitudes."""
        own = sparse.diags(self.power(voltage))
        others = sparse.diags(voltage) @ (self.admittance @ sparse.diags(voltage)).conj()
        by_angle = (1j * (own - others)).tocsc()
        by_magnitude = ((own + others) @ sparse.diags(1 / abs(voltage))).tocsc()
        return sparse.hstack((by_angle[:, self.free], by_magnitude[:, self.pq]), format="csr")

    def solve(self, injections: np.ndarray, start: np.ndarray) -> np.ndarray:
        """The voltages of each point, NaN where the iteration does not converge."""
        voltages = np.array(np.broadcast_to(start, injections.shape), order="C")
        if (Newton := compiled_newton()) is None:
            return self._solve_together(injections, voltages)
        weights = np.zeros(injections.shape[1])
        weights[self.ref] = 1.0
        settings = (self.ref, weights, self.pv, self.pq, MAX_ITERATIONS, self.tolerance)
        solver = Newton()
        for voltage, injection in zip(voltages, np.ascontiguousarray(injections), strict=True):
            if solver.compute_pf(self.admittance, voltage, injection, *settings):
                voltage[:] = solver.get_V()
            else:
                voltage[:], solver = np.nan, Newton()
        return voltages

    def _solve_together(self, injections: np.ndarray, start: np.ndarray) -> np.ndarray:
        """All points share one Jacobian. Those that it does not bring home get their own."""
        voltages = self._iterate(injections, start, _SHARED_ITERATIONS, refresh=False)
        for k in np.flatnonzero(np.isnan(voltages[:, 0])):
            voltages[k] = self._iterate(injections[[k]], start[[k]], MAX_ITERATIONS, refresh=True)
        return voltages

    def _iterate(
        self, injections: np.ndarray, voltages: np.ndarray, iterations: int, *, refresh: bool
    ) -> np.ndarray:
        solved, left = np.full_like(voltages, np.nan), np.arange(len(voltages))
        with np.errstate(all="ignore"):
            for iteration in range(iterations + 1):
                excess = self.power(voltages) - injections[left]
                residual = np.hstack((excess.real[:, self.free], excess.imag[:, self.pq]))
                worst = abs(residual).max(axis=1)
                done = worst < self.tolerance
                solved[left[done]] = voltages[done]
                going = ~done & (worst < 1e9)
                left, voltages = left[going], voltages[going]
                if not len(left):
                    break
                if refresh or not iteration:
                    full = self.jacobian(voltages[0])
                    try:
                        lu = splu(sparse.vstack((full[self.free].real, full[self.pq].imag), "csc"))
                    except RuntimeError:  # singular
                        break
                step = lu.solve(residual[going].T).T
                voltages[:, self.pq] *= 1 - step[:, len(self.free) :] / abs(voltages[:, self.pq])
                voltages[:, self.free] *= np.exp(-1j * step[:, : len(self.free)])
        return solved
