"""The two tables of a study: a row per run, and a row per case and algorithm."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dedpymoo.errors import unknown_name
from dedpymoo.studies.folder import Json

OPTIMUM_TOLERANCE, BEST_TOLERANCE = 1e-8, 1e-3

OTHER_BUDGET = "† not on the same budget"

_RUN_COLUMNS: dict[str, Any] = {
    **{"case": object, "algorithm": object, "seed": int, "cost": float, "feasible": bool},
    **{"n_eval": "Int64", "seconds": float, "violation": float, "n_gen": "Int64", "error": object},
}
_SUMMARY_COLUMNS = [
    *("case", "algorithm", "runs", "failed", "feasible_share", "best", "mean", "median", "worst"),
    *("std", "mean_rank", "success_rate", "target", "lower_bound", "gap_to_bound"),
    *("published_best", "gap_to_published", "optimum", "mean_error", "n_eval", "n_gen", "seconds"),
    *("budget", "same_budget"),
]
HEADINGS = {
    **{"feasible_share": "feasible", "success_rate": "success", "mean_rank": "mean rank"},
    **{"gap_to_bound": "gap to bound", "gap_to_published": "gap to published"},
    **{"mean_error": "mean error", "n_eval": "evaluations", "p_holm": "p (Holm)"},
}
_BRIEF_COLUMNS = [
    *("case", "algorithm", "runs", "feasible_share", "best", "mean", "median", "worst", "std"),
    *("mean_error", "mean_rank", "success_rate", "gap_to_bound", "gap_to_published", "n_eval"),
    "seconds",
]


def runs_table(records: list[Json], manifest: Json, options: Mapping[str, str]) -> pd.DataFrame:
    columns = {column: [record.get(column) for record in records] for column in _RUN_COLUMNS}
    runs = pd.DataFrame({c: pd.Series(v, dtype=_RUN_COLUMNS[c]) for c, v in columns.items()})
    optima = {label: _number(case, "optimum") for label, case in manifest["cases"].items()}
    error = runs["cost"] - runs["case"].map(optima).astype(float)
    runs.insert(len(runs.columns) - 1, "optimum_error", error.where(runs["feasible"]))
    return runs.assign(options=runs["algorithm"].map(options))


def summary_table(
    runs: pd.DataFrame,
    manifest: Json,
    ranks: Mapping[str, pd.Series],
    target: float | Mapping[str, float] | None,
) -> pd.DataFrame:
    targets = target if isinstance(target, Mapping) else dict.fromkeys(manifest["cases"], target)
    for label in targets:
        if label not in manifest["cases"]:
            raise unknown_name("case in target", label, manifest["cases"])
    on_budget, rows = same_budget(manifest), []
    for label, of_case in runs.groupby("case", sort=False):
        case = manifest["cases"][label]
        bound, published, optimum = (
            _number(case, key) for key in ("lower_bound", "published_best", "optimum")
        )
        goal = targets.get(label)
        if goal is None:
            goal = _default_target(case, of_case["cost"][of_case["feasible"]].min())
        for algorithm, group in of_case.groupby("algorithm", sort=False):
            costs, ended = group["cost"][group["feasible"]], group[group["error"].isna()]
            best = costs.min()
            rows.append(
                {
                    "case": label,
                    "algorithm": algorithm,
                    "runs": len(group),
                    "failed": len(group) - len(ended),
                    "feasible_share": len(costs) / len(group),
                    "best": best,
                    "mean": costs.mean(),
                    "median": costs.median(),
                    "worst": costs.max(),
                    "std": costs.std(),
                    "mean_rank": ranks[label].get(algorithm, np.nan),
                    "success_rate": (costs <= goal).sum() / len(group),
                    "target": goal,
                    "lower_bound": bound,
                    "gap_to_bound": (best - bound) / abs(best) if best else np.nan,
                    "published_best": published,
                    "gap_to_published": (best - published) / abs(published),
                    "optimum": optimum,
                    "mean_error": group["optimum_error"].mean(),
                    **{c: ended[c].astype(float).mean() for c in ("n_eval", "n_gen", "seconds")},
                    "budget": manifest["algorithms"][algorithm]["budget"],
                    "same_budget": algorithm in on_budget,
                }
            )
    return pd.DataFrame(rows, columns=_SUMMARY_COLUMNS).set_index(["case", "algorithm"])


def brief(summary: pd.DataFrame) -> pd.DataFrame:
    """The columns of a summary that are worth a first look. `OTHER_BUDGET` explains its dagger."""
    table = summary.reset_index()
    table["algorithm"] += table["same_budget"].map({True: "", False: " †"})
    return table[_BRIEF_COLUMNS].dropna(axis=1, how="all")


def same_budget(manifest: Json) -> tuple[str, ...]:
    """The algorithms on the study's budget, or on the most common one if it names none."""
    budgets = {label: entry["budget_identity"] for label, entry in manifest["algorithms"].items()}
    shared = manifest["settings"]["budget"]
    usual = shared["identity"] if isinstance(shared, dict) else None
    if usual not in budgets.values():
        usual = Counter(budgets.values()).most_common(1)[0][0]
    return tuple(label for label, budget in budgets.items() if budget == usual)


def _default_target(case: Json, best_found: float) -> float:
    if "target" in case:
        return case["target"]
    if case.get("optimum") is not None:
        return case["optimum"] + OPTIMUM_TOLERANCE
    best = float(np.fmin(best_found, _number(case, "published_best")))
    return best + max(BEST_TOLERANCE * abs(best), OPTIMUM_TOLERANCE)


def _number(case: Json, key: str) -> float:
    return np.nan if case.get(key) is None else float(case[key])
