"""Case and schedule files: text tables, xlsx workbooks and JSON.

What was assumed while reading goes to the `dedpymoo` logger, and so to standard error.
"""

from dedpymoo.io.case_files import read_case, read_units
from dedpymoo.io.schedules import read_schedule
from dedpymoo.io.writing import write_case, write_schedule

__all__ = ["read_case", "read_schedule", "read_units", "write_case", "write_schedule"]
