"""The shipped schedules are feasible, and cost what their page says."""

import re
from pathlib import Path

import pytest

from dedpymoo import audit, load_case
from dedpymoo.io import read_schedule

FOLDER = Path(__file__).parents[1] / "schedules"
PAGE = (FOLDER / "README.md").read_text(encoding="utf-8")
COSTS = dict(re.findall(r"^\| `(\S+)` \| (\S+) \|", PAGE, re.MULTILINE))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.csv")), ids=lambda path: path.stem)
def test_a_shipped_schedule_passes_the_audit(path):
    system = load_case(path.stem)
    report = audit(system, read_schedule(path, system))
    assert report.feasible
    assert f"{report.cost:,.2f}" == COSTS[path.stem]
