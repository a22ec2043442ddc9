"""Find a feasible schedule, whatever it costs."""

import numpy as np

from dedpymoo.errors import InfeasibleCaseError
from dedpymoo.model._types import Array
from dedpymoo.model.auditing import audit
from dedpymoo.model.losses import KronLoss
from dedpymoo.model.system import System


def feasible_schedule(system: System) -> Array:
    """A feasible schedule, by a MILP whose losses are linearised again until they settle."""
    import highspy

    p = np.tile((system.p_min + system.p_max) / 2, (system.n_periods, 1))
    for _ in range(20):
        h = highspy.Highs()
        h.silent()
        last = list(system.p_initial)
        rows, distance = [], []
        for t in range(system.n_periods):
            row = [h.addVariable(a, b) for a, b in zip(system.p_min, system.p_max, strict=True)]
            for i, x in enumerate(row):
                d = h.addVariable(0)
                h.addConstrs(d >= x - p[t, i], d >= p[t, i] - x)
                distance.append(d)
                if t or np.isfinite(last[i]):
                    up, down = system.ramp_up[i], system.ramp_down[i]
                    hours = system.period_hours
                    h.addConstr(-down * hours <= x - last[i] <= up * hours)
                for low, high in system.zones[i]:
                    above, span = h.addBinary(), abs(system.p_max[i]) + abs(high) + abs(low)
                    h.addConstrs(x <= low + span * above, x >= high - span * (1 - above))
            slope, need = np.ones(system.n_units), system.demand_mw[t]
            if isinstance(system.loss, KronLoss):
                gradient = system.loss.gradient(p[t])
                slope, need = slope - gradient, need + system.loss(p[t]) - gradient @ p[t]
            h.addConstr(h.qsum(float(s) * x for s, x in zip(slope, row, strict=True)) == need)
            rows.append(last := row)
        h.minimize(h.qsum(distance))
        if h.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        p = np.array([h.vals(row) for row in rows])
        if audit(system, p, tolerance=1e-9).feasible:
            return p
    raise InfeasibleCaseError("No feasible schedule was found")
