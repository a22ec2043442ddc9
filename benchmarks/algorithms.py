"""The papers' algorithms on ded10: speed against pymoo's DE and mealpy, and memory.

    python benchmarks/algorithms.py [speed] [mealpy] [memory]

mealpy caps NumPy at 1.26, so it needs an environment of its own:

    python -m venv mealpy-env && mealpy-env/bin/pip install mealpy==3.0.3 numba pymoo highspy
    MEALPY_PYTHON=mealpy-env/bin/python python benchmarks/algorithms.py mealpy
"""

import os
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path
from statistics import mean, median

from pymoo.optimize import minimize

from dedpymoo.algorithms import algorithm_names, get_algorithm
from dedpymoo.problems import get_problem

PAPERS = [name for name in algorithm_names()[:16] if name != "anneal"]
ROUNDS = 9
problem = get_problem("ded10")


def microseconds(name, evals, **options):
    """CPU time per evaluation of a whole minimize()."""
    algorithm, start = get_algorithm(name, **options), time.process_time()
    result = minimize(problem, algorithm, ("n_eval", evals), seed=1)
    return (time.process_time() - start) / result.algorithm.evaluator.n_eval * 1e6


def speed():
    """Each run is set against the runs of DE just before and after it."""
    print(f"Time per evaluation (5,000 evaluations, median of {ROUNDS} rounds)")
    print(f"  {'algorithm':<15}{'us':>7}{'DE us':>7}{'DE / it':>9}{'target':>8}")
    microseconds("de", 200)
    for name in PAPERS:
        microseconds(name, 200)
        ours, de = [], [microseconds("de", 1000)]
        for _ in range(ROUNDS):
            ours.append(microseconds(name, 5000))
            de.append(microseconds("de", 1000))
        ratio = median(mean(de[k : k + 2]) / ours[k] for k in range(ROUNDS))
        target = 3 if "tlabc" in name else 6
        print(f"  {name:<15}{median(ours):>7.1f}{median(de):>7.0f}{ratio:>9.1f}{target:>8}")


def mealpy():
    if not (python := os.environ.get("MEALPY_PYTHON")):
        print("mealpy: skipped, since MEALPY_PYTHON is not set")
        return
    print(f"Against mealpy (population 30, about 5,000 evaluations, median of {ROUNDS} rounds)")
    print(f"  {'algorithm':<15}{'us':>7}{'mealpy us':>11}{'ratio':>7}")
    with subprocess.Popen(
        [python, __file__, "serve_mealpy"],
        env=os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parents[1])},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as server:
        for name in ("eo", "mpa", "bmo"):
            pairs = []
            for _ in range(1 + ROUNDS):
                print(name, file=server.stdin, flush=True)
                theirs = float(server.stdout.readline())
                pairs.append((microseconds(name, 5000, pop_size=30), theirs))
            ours, theirs = map(median, zip(*pairs[1:], strict=True))
            ratio = median(b / a for a, b in pairs[1:])
            print(f"  {name:<15}{ours:>7.1f}{theirs:>11.1f}{ratio:>7.1f}")


def serve_mealpy():
    """Runs in mealpy's environment, on the same problem, and times each name that it reads."""
    from mealpy import BMO, EO, MPA, FloatVar

    kinds = {"eo": EO.OriginalEO, "mpa": MPA.OriginalMPA, "bmo": BMO.OriginalBMO}
    calls = 0

    def cost(x):
        nonlocal calls
        calls += 1
        problem._evaluate(x[None], out := {})  # without pymoo's layers, which are not mealpy's cost
        return out["F"].item()

    task = {"obj_func": cost, "bounds": FloatVar(problem.xl, problem.xu), "log_to": None}
    for line in sys.stdin:
        calls, start = 0, time.process_time()
        kinds[line.strip()](epoch=165, pop_size=30).solve(task | {"minmax": "min"}, seed=1)
        print((time.process_time() - start) / calls * 1e6, flush=True)


def memory():
    print("Memory held by EBSO, kB, after each 200,000 of a million evaluations")
    microseconds("ebso", 200)
    algorithm, held = get_algorithm("ebso"), []
    algorithm.setup(problem, termination=("n_eval", 1_000_000), seed=1)
    tracemalloc.start()
    while algorithm.has_next():
        algorithm.next()
        if algorithm.evaluator.n_eval >= 200_000 * (len(held) + 1):
            held.append(tracemalloc.get_traced_memory()[0] // 1000)
    tracemalloc.stop()
    print(" ", *held)


if __name__ == "__main__":
    parts = (speed, mealpy, memory, serve_mealpy)
    for part in sys.argv[1:] or ("speed", "mealpy", "memory"):
        {function.__name__: function for function in parts}[part]()
