"""The runner's cost: its overhead, its speed on two cores, and its time on many tiny runs.

python benchmarks/studies.py [overhead] [cores] [tiny]
"""

import sys
import time
from functools import partial
from statistics import median
from tempfile import TemporaryDirectory

from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch
from pymoo.optimize import minimize
from pymoo.problems.single import Sphere
from threadpoolctl import threadpool_info, threadpool_limits

from dedpymoo.algorithms import EO, get_algorithm
from dedpymoo.problems import get_problem
from dedpymoo.studies import compare, load_study

quiet = partial(compare, progress=False, report=False, bound=False)


def timed(work, clock=time.perf_counter):
    start = clock()
    work()
    return clock() - start


def evals_in_a_second(problem, name):
    minimize(problem, get_algorithm(name), ("n_eval", 500), seed=1)
    result = minimize(problem, get_algorithm(name), ("time", 1), seed=1)
    return round(result.algorithm.evaluator.n_eval, -2)


def overhead():
    """Saved studies against a bare loop of minimize(), in turns, by CPU time."""
    print("Overhead on runs of one second (ded10, 3 runs a study, median of 3 rounds)")
    problem = get_problem("ded10")
    for name in ("eo", "de"):
        evals = evals_in_a_second(problem, name)

        def bare(name=name, evals=evals):
            with threadpool_limits(1):
                for seed in (1, 2, 3):
                    minimize(problem, get_algorithm(name), ("n_eval", evals), seed=seed)

        def study(name=name, evals=evals):
            with TemporaryDirectory() as out:
                quiet(problem, name, runs=3, evals=evals, out=out)

        study(evals=100)
        ratios = [timed(study, time.process_time) / timed(bare, time.process_time) for _ in "123"]
        rounds = ", ".join(f"{ratio - 1:+.1%}" for ratio in ratios)
        print(f"  {name}: {median(ratios) - 1:+.1%} ({rounds})")


class CountsThreads(EO):
    def start(self):
        super().start()
        if (most := max(pool["num_threads"] for pool in threadpool_info())) > 1:
            raise RuntimeError(f"a thread pool has {most} threads")


def cores(runs=32):
    print(f"Two cores ({runs} runs of one second on ded10)")
    problem = get_problem("ded10")
    evals, studies = evals_in_a_second(problem, "eo"), []

    def study(jobs, runs=runs):
        with TemporaryDirectory() as out:
            studies.append(
                quiet(problem, CountsThreads(), runs=runs, evals=evals, jobs=jobs, out=out)
            )

    one, two = timed(partial(study, 1)), timed(partial(study, 2))
    first, second = (study.runs for study in studies)
    print(
        f"  1 job {one:.1f} s; 2 jobs {two:.1f} s, starting the workers included: {one / two:.2f}x"
    )
    print(f"  same costs: {first['cost'].equals(second['cost'])}")
    print(f"  one thread in each run: {second['error'].isna().all()}")


def tiny():
    print("Tiny runs (CPU time; reloading includes the summary)")
    problem, algorithm = Sphere(n_var=2), RandomSearch(n_points_per_iteration=2)
    for runs in (2_500, 5_000, 10_000):
        with TemporaryDirectory() as out:
            study = partial(quiet, problem, algorithm, runs=runs, evals=2, out=out)
            steps = {
                "run and save": study,
                "reload": lambda: load_study(out).summary(),
                "resume": study,
            }
            seconds = {step: timed(work, time.process_time) for step, work in steps.items()}
            assert load_study(out).runs["feasible"].sum() == runs
        each = (f"{step} {s:.2f} s ({s / runs * 1e6:,.0f} us a run)" for step, s in seconds.items())
        print(f"  {runs:>6,}: {'; '.join(each)}")


if __name__ == "__main__":
    parts = {"overhead": overhead, "cores": cores, "tiny": tiny}
    for part in sys.argv[1:] or parts:
        parts[part]()
