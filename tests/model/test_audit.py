import numpy as np
import pytest

from dedpymoo import InputError, System, audit, load_case
from dedpymoo.cases import published_results


def printed(case, key):
    return next(result.schedule for result in published_results(case) if result.key == key)


@pytest.mark.parametrize(
    ("case", "key", "cost"),
    [
        ("ded5", "ozkaya-table3", 43_044.01),
        ("ded5-zones", "ozkaya-table5", 43_152.75),
        ("ded10", "niknam-table3", 1_017_147.46),
        ("ed15-ajayi", "ajayi-table4-tsa", 32_320.73),
    ],
)
def test_printed_schedules_are_recomputed(case, key, cost):
    assert audit(load_case(case), printed(case, key)).cost == pytest.approx(cost, abs=0.006)


@pytest.mark.parametrize(
    ("case", "key", "short"), [("ed6", "yildiz-table1", 0.369), ("ed15", "yildiz-table3", 1.482)]
)
def test_yildizs_schedules_are_short(case, key, short):
    (violation,) = audit(load_case(case), printed(case, key)).violations
    assert (violation.kind, violation.period) == ("shortfall", 1)
    assert violation.amount == pytest.approx(short, abs=5e-4)


def test_ozkayas_zone_schedule_touches_a_zone():
    report = audit(load_case("ded5-zones"), printed("ded5-zones", "ozkaya-table5"), tolerance=5e-4)
    assert [str(v) for v in report.violations] == [
        "period 22: G4 is 0.0007 MW inside a prohibited zone"
    ]


HALF_HOURS = System(
    p_min=10,
    p_max=[100, 50],
    cost_const=4,
    cost_linear=2,
    cost_quad=0,
    ramp_up=[20, None],
    ramp_down=[40, None],
    p_initial=[50, None],
    zones=[[], [(20, 30)]],
    demand_mw=[70, 90, 100],
    period_hours=0.5,
)


def test_every_kind_of_violation_has_its_unit_period_and_size():
    report = audit(HALF_HOURS, [[63, 7], [38, 54], [45, 26]])
    assert {(v.kind, v.period, v.unit, v.amount) for v in report.violations} == {
        ("ramp_up", 1, "G1", 3),
        ("p_min", 1, "G2", 3),
        ("surplus", 2, None, 2),
        ("ramp_down", 2, "G1", 5),
        ("p_max", 2, "G2", 4),
        ("shortfall", 3, None, 29),
        ("zone", 3, "G2", 4),
    }
    assert list(report.period_cost) == [74, 96, 75]
    assert (report.cost, report.max_violation, report.feasible) == (245, 29, False)


@pytest.mark.parametrize(("error", "feasible"), [(0.9e-6, True), (1.1e-6, False)])
def test_the_tolerance_is_a_millionth_of_a_megawatt(error, feasible):
    assert audit(HALF_HOURS, [[50, 20], [60, 30], [60, 40 + error]]).feasible is feasible


@pytest.mark.parametrize(
    ("schedule", "message"),
    [(np.ones((2, 3)), r"shape \(3, 2\)"), ([[1, 1], [1, np.nan], [1, 1]], "G2 in period 2")],
)
def test_a_malformed_schedule_is_refused(schedule, message):
    with pytest.raises(InputError, match=message):
        audit(HALF_HOURS, schedule)


def test_names_stay_text_in_html():
    report = audit(HALF_HOURS.replace(unit_names=["<b>", "&"]), np.zeros((3, 2)))
    assert "<b>" not in report._repr_html_()
    assert "&lt;b&gt;" in report._repr_html_()


def test_a_name_is_not_a_system():
    with pytest.raises(InputError, match="needs a System, not str"):
        audit("ed3", [300, 400, 150])
