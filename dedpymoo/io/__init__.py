"""Case and schedule files: text tables, xlsx workbooks and JSON."""

from dedpymoo.io.case_files import read_case

__all__ = ["read_case"]
