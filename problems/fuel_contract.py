"""A problem to copy: dispatch with a cost term and a constraint of your own.

python problems/fuel_contract.py
"""

import numpy as np

from dedpymoo import load_case, solve
from dedpymoo.problems import DynamicDispatch


class FuelContract(DynamicDispatch):
    """Every change of output wears the plant, and one unit has fuel for only so much energy.

    Both hooks take an array of points x periods x units, in MW.
    """

    def __init__(self, system, *, unit, energy_mwh, wear_per_mw=0.5, **options):
        super().__init__(system, **options)
        self.unit = system.unit_names.index(unit)
        self.energy_mwh, self.wear_per_mw = energy_mwh, wear_per_mw

    def extra_cost(self, schedules):
        """One cost for each schedule, in $."""
        return self.wear_per_mw * np.abs(np.diff(schedules, axis=1)).sum(axis=(1, 2))

    def extra_constraints(self, schedules):
        """A value, or a row of values, for each schedule. Feasible means at most 0."""
        energy = schedules[:, :, self.unit].sum(axis=1) * self.system.period_hours
        return energy - self.energy_mwh


if __name__ == "__main__":
    problem = FuelContract(load_case("ded5"), unit="G5", energy_mwh=3500)
    solution = solve(problem, "ebso", evals=20_000)
    print(solution)
    print(f"G5 gives {solution.schedule[:, 4].sum():,.0f} MWh of its 3,500")
