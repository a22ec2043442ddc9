import copy
import pickle

import numpy as np
import pandas as pd
import pytest

from dedpymoo import InputError, KronLoss, System, load_case
from dedpymoo.model import InvalidSystemError

TWO = {
    "p_min": [10, 20],
    "p_max": [100, 80],
    "cost_const": [5, 7],
    "cost_linear": [2, 3],
    "cost_quad": 0.01,
    "demand_mw": 90,
}


@pytest.mark.parametrize(
    "copied", [lambda s: s, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
def test_a_system_and_its_copies_are_frozen(copied):
    system = copied(load_case("ed6"))
    assert system == load_case("ed6")
    with pytest.raises(AttributeError):
        system.period_hours = 2
    for array in (system.p_min, system.demand_mw, system.loss.B):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_the_callers_arrays_are_not_shared():
    limits = np.array([100.0, 80.0])
    system = System(**TWO | {"p_max": limits})
    limits[0] = 1
    assert system.p_max[0] == 100


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"p_min": [10, 90]}, "unit G2: p_min 90 is above p_max 80"),
        ({"cost_linear": [np.nan, 3]}, "unit G1: cost_linear must be a finite number"),
        ({"demand_mw": [90, np.inf]}, "period 2: demand_mw must be a finite number"),
        ({"demand_mw": []}, "at least one"),
        ({"p_max": [1, 2, 3]}, "p_max needs one entry for each of the 2 units, not 3"),
        ({"p_max": ["a", "b"]}, "p_max must be an array of numbers"),
        ({"ramp_up": [-1, 5]}, "unit G1: ramp_up must not be negative"),
        ({"zones": [[(20, 40), (30, 50)], []]}, "zones 20-40 and 30-50 overlap"),
        ({"zones": [[(40, 20)], []]}, "must run from low to high"),
        ({"zones": [[(0, 200)], []]}, "whole range"),
        ({"zones": [(20, 40), (30, 50)]}, "pairs for each unit"),
        ({"unit_names": ["A", "A"]}, "duplicate name 'A'"),
        ({"loss": KronLoss(np.eye(3))}, "for 3 units, but there are 2"),
        ({"loss": np.eye(2)}, "must be a KronLoss"),
        ({"period_hours": 0}, "period_hours must be a positive"),
    ],
)
def test_bad_data_is_named(change, message):
    with pytest.raises(InputError, match=message):
        System(**TWO | change)


def test_all_faults_are_reported_at_once():
    with pytest.raises(InvalidSystemError) as caught:
        System(**TWO | {"p_min": [200, 90], "valve_amp": [-1, 0]})
    found = {(fault.field, fault.index) for fault in caught.value.faults}
    assert found == {("p_min", 0), ("p_min", 1), ("valve_amp", 0)}


def test_a_frame_reads_back_and_empty_cells_mean_none():
    system = load_case("ed15")
    assert System.from_frame(system.to_frame(), system.demand_mw, loss=system.loss) == system
    units = pd.DataFrame(TWO).drop(columns="demand_mw").assign(name=["A", "B"], ramp_up=[5, None])
    built = System.from_frame(units, 90)
    assert built.unit_names == ("A", "B")
    assert list(built.ramp_up) == [5, np.inf]
    with pytest.raises(InputError, match="Did you mean 'ramp_down'"):
        System.from_frame(units.assign(rampdown=1), 90)


def test_variants_leave_the_original_alone():
    system = load_case("ded5")
    assert system.replace(loss=None).loss is None
    assert system.replace(demand_mw=500).n_periods == 1
    assert system.replace(name="other") == system != system.replace(period_hours=2)
    assert (system.n_periods, system.loss.n_units) == (24, 5)
    with pytest.raises(InputError, match="Did you mean 'demand_mw'"):
        system.replace(demand=500)


def test_repeating_scales_demand_and_losses():
    system = load_case("ed6")
    thrice, p = system.repeat(3), system.p_initial
    assert thrice.demand_mw == pytest.approx([3 * 1263])
    assert thrice.loss(np.tile(p, 3)) == pytest.approx(3 * system.loss(p))
    assert thrice.zones[12] == system.zones[0]


def test_allowed_ranges_keep_the_edges_of_zones():
    system = System(**TWO | {"zones": [[(0, 15), (30, 40), (40, 50), (90, 100)], None]})
    assert system.allowed_ranges(0) == ((15, 30), (40, 40), (50, 90), (100, 100))
    assert system.allowed_ranges(1) == ((20, 80),)


def test_krons_formula_with_an_asymmetric_matrix():
    loss = KronLoss([[1e-4, 3e-4], [-1e-4, 2e-4]], [0.01, 0.02], 0.5)
    assert loss([10, 20]) == pytest.approx(0.01 + 0.06 - 0.02 + 0.08 + 0.1 + 0.4 + 0.5)
    assert loss.gradient([10, 20]) == pytest.approx([0.002 + 0.004 + 0.01, 0.002 + 0.008 + 0.02])
    assert KronLoss.from_per_unit([[0.25]], [0.1], 0.5, base_mva=4) == KronLoss(
        [[1 / 16]], [0.1], 2
    )
