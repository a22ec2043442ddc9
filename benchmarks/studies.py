"""The runner's cost: its overhead, its speed on two cores, and its time on many tiny runs.

python benchmarks/studies.py [overhead] [cores] [tiny]
"""

import sys
import time
from collections import Counter
from contextlib import contextmanager
from functools import partial
from tempfile import TemporaryDirectory
from unittest.mock import patch

from joblib import Parallel, delayed
from pymoo.algorithms.soo.nonconvex.random_search import RandomSearch
from pymoo.optimize import minimize
from pymoo.problems.single import Sphere
from threadpoolctl import threadpool_info, threadpool_limits

from dedpymoo.algorithms import EO, get_algorithm
from dedpymoo.problems import get_problem
from dedpymoo.studies import compare, load_study, running
from dedpymoo.studies.tracking import Tracker

quiet = partial(compare, progress=False, report=False, bound=False)


def timed(work, clock=time.perf_counter):
    start = clock()
    work()
    return clock() - start


def evals_in_a_second(problem, name):
    evals = 500
    for _ in range(3):  # the first round also loads the kernels
        run = partial(minimize, problem, get_algorithm(name), ("n_eval", evals), seed=1)
        evals = max(round(evals / timed(run, time.process_time), -2), 500)
    return int(evals)


@contextmanager
def clocked(owner, name, spent):
    """Add the CPU time of each call to `spent[name]`."""
    function = getattr(owner, name)

    def wrapper(*args, **kwargs):
        start = time.process_time()
        result = function(*args, **kwargs)
        spent[name] += time.process_time() - start
        return result

    with patch.object(owner, name, wrapper):
        yield


def overhead(runs=5):
    """All that a saved study does but search, against the search, within the same runs.

    A bare loop of minimize() is timed too, but only a quiet machine resolves the difference.
    """
    print(f"Overhead on {runs} runs of one second (ded10, CPU time)")
    problem = get_problem("ded10")

    def bare(name, evals):
        with threadpool_limits(1):
            for seed in range(1, runs + 1):
                minimize(problem, get_algorithm(name), ("n_eval", evals), seed=seed)

    def study(name, evals):
        with TemporaryDirectory() as out:
            quiet(problem, name, runs=runs, evals=evals, out=out)

    for name in ("eo", "tlabc", "de"):
        evals, spent = evals_in_a_second(problem, name), Counter()
        study(name, 100)
        with (
            clocked(running, "minimize", spent),
            clocked(Tracker, "_after_generation", spent),
            clocked(Tracker, "_after_evaluation", spent),
        ):
            total = timed(partial(study, name, evals), time.process_time)
        search = spent.pop("minimize") - spent.total()
        loop = timed(partial(bare, name, evals), time.process_time)
        print(
            f"  {name}: {total / search - 1:+.1%} on {search:.1f} s of search; "
            f"{total / loop - 1:+.1%} against a bare loop"
        )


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
    bare = delayed(lambda seed: minimize(problem, EO(), ("n_eval", evals), seed=seed).F)
    pool = Parallel(2, batch_size=1)
    pool(map(bare, range(2)))
    ceiling = timed(lambda: pool(map(bare, range(runs // 2)))) * 2
    print(f"  the machine's limit, from bare joblib with warm workers: {one / ceiling:.2f}x")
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
