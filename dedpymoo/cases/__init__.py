"""Built-in systems and their published results, and the loading of any case."""

from dedpymoo.cases.catalogue import CaseInfo, builtin_case, case_info, case_names
from dedpymoo.cases.loading import export_case, load_case
from dedpymoo.cases.published import PublishedResult, best_published, published_results

__all__ = [
    "CaseInfo",
    "PublishedResult",
    "best_published",
    "builtin_case",
    "case_info",
    "case_names",
    "export_case",
    "load_case",
    "published_results",
]
