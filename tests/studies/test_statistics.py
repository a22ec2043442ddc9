import math
import statistics as plain

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from studies.study_tools import Dial, scripted

from dedpymoo.studies.statistics import holm, merge_ties, rank_sum, signed_rank

INFEASIBLE = -1
COSTS = {
    "a": [10, 11, 12, 13, 14, 15, 16, 30],
    "b": [21, 22.5, 23, 24.2, 25.7, 26.9, 28.4, 29],
    "c": [20, 26, 22, 28.5, 24, 31, 25, 33],
}


def test_summary_leaves_infeasible_runs_out():
    row = scripted({"a": [4, 1, INFEASIBLE, 10]}).summary(target=4).loc["Dial", "a"]
    assert row[["best", "mean", "median", "worst"]].tolist() == [1, 5, 4, 10]
    assert row["std"] == pytest.approx(plain.stdev([4, 1, 10]))
    assert (row["feasible_share"], row["success_rate"]) == (0.75, 0.5)


def test_default_targets_and_the_error_to_a_known_optimum():
    costs = {"a": [100, 100 + 1e-9, 100.09, 100.2]}
    summary = scripted(costs, {"unknown": Dial(), "known": Dial(optimum=100.0)}).summary()
    assert summary["success_rate"].tolist() == [0.75, 0.5]
    assert summary["mean_error"].tolist() == pytest.approx([np.nan, 0.29 / 4], nan_ok=True)


def test_an_infeasible_run_ranks_last_however_cheap():
    study = scripted({"cheap": [INFEASIBLE] * 6, "dear": [1e8] * 6})
    assert study.friedman().mean_ranks.to_dict() == {"dear": 1, "cheap": 2}
    assert study.friedman().p_value == 2 / 2**6
    for paired in (False, True):
        assert study.wilcoxon("cheap", paired=paired)["outcome"].tolist() == ["loss"]
    assert study.verdict().startswith("dear wins on Dial, significantly ahead of cheap.")


def test_friedman_against_the_textbook_formula():
    ranking = scripted(COSTS).friedman()
    sums = {"a": 9, "b": 19, "c": 20}
    assert ranking.mean_ranks.to_dict() == {label: total / 8 for label, total in sums.items()}
    statistic = 12 / (8 * 3 * 4) * sum(total**2 for total in sums.values()) - 3 * 8 * 4
    assert (ranking.statistic, ranking.p_value) == pytest.approx(
        (statistic, math.exp(-statistic / 2))
    )


@pytest.mark.parametrize(("paired", "test"), [(False, stats.mannwhitneyu), (True, stats.wilcoxon)])
def test_wilcoxon_against_scipy(paired, test):
    table = scripted(COSTS).wilcoxon("c", paired=paired)
    p = [test(COSTS["c"], COSTS[rival]).pvalue for rival in "ab"]
    assert table["p_value"].tolist() == pytest.approx(p)
    assert table["p_holm"].tolist() == pytest.approx([2 * p[0], p[1]])
    assert table["outcome"].tolist() == ["loss", "tie"]


def test_many_cases():
    study = scripted(COSTS, {name: Dial() for name in "pqr"})
    assert study.win_tie_loss("c").to_numpy().tolist() == [[0, 0, 3], [0, 3, 0]]
    assert (study.friedman().n_blocks, study.friedman(by="case").n_blocks) == (24, 3)
    assert study.friedman(by="case").mean_ranks.to_dict() == {"a": 1, "b": 2, "c": 3}
    assert study.verdict().startswith(
        "a ranks first over 3 cases, and is significantly better than b on 3 of them."
    )


def test_the_verdict_gives_the_margin():
    verdict = scripted(COSTS).verdict()
    assert "13.50, against 24.95 for b: a difference of 11.45 (45.9% lower)" in verdict


def test_the_verdict_says_when_there_are_too_few_runs_to_tell():
    assert (
        "no difference can be significant" in scripted({"a": [1, 2, 3], "b": [5, 6, 7]}).verdict()
    )
    assert scripted({"a": [1, 2, 3, 4], "b": [5, 6, 7, 8]}).verdict().endswith("p = 0.029.")


def test_holm_by_hand():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.9]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.9])


@pytest.mark.parametrize(
    ("costs", "headline"),
    [
        ({"a": [1], "b": [2]}, "a ranks first on Dial, but its lead over b is not significant."),
        ({"a": [1, 1, 1], "b": [2, 2, 2]}, "a ranks first on Dial, but its lead"),
        ({"a": [0, 0], "b": [0, 0], "c": [0, 0]}, "a, b and c tie for first place"),
        ({"a": [1e6] * 9, "b": [1e6 + 1e-7] * 9}, "a and b tie for first place"),
        ({"a": [INFEASIBLE] * 2, "b": [INFEASIBLE] * 2}, "No run found a feasible solution."),
        ({"a": ["x"], "b": ["x"]}, "Every run failed."),
        ({"a": [3, 5]}, "a ran alone. Its median cost is 4.000 on Dial."),
    ],
)
def test_ties_and_tiny_samples(costs, headline):
    study = scripted(costs)
    assert study.verdict().startswith(headline)
    assert 0.05 < study.friedman().p_value <= 1
    for paired in (False, True):
        assert set(study.wilcoxon(paired=paired)["outcome"]) <= {"tie"}
        assert len(study.win_tie_loss(paired=paired)) == math.comb(len(costs), 2)


def test_tied_samples_get_the_exact_p_value():
    assert rank_sum(np.ones(3), np.full(3, 2.0)) == (pytest.approx(2 / math.comb(6, 3)), 4.5)


scores = st.sampled_from([0.0, 1.0, 1 + 1e-12, 2.0, 7.5, math.inf])


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(scores, scores), min_size=1, max_size=6))
def test_a_test_is_symmetric_and_cannot_beat_its_sample_size(pairs):
    ours, theirs = merge_ties(np.ravel(pairs)).reshape(-1, 2).T
    n = len(pairs)
    for test, splits in ((rank_sum, math.comb(2 * n, n)), (signed_rank, 2**n)):
        p, lead = test(ours, theirs)
        assert test(theirs, ours) == pytest.approx((p, -lead))
        assert 2 / splits - 1e-12 <= p <= 1
