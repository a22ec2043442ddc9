"""Where runs take place: in this process, in joblib's processes, or on a Dask cluster.

Each yields records as they finish. Workers are sent all they need and touch no file.
"""

import logging
import os
import signal
import sys
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import version
from itertools import islice
from typing import Any

import cloudpickle
from pymoo.core.problem import Problem
from threadpoolctl import ThreadpoolController, threadpool_limits

from dedpymoo.errors import InputError
from dedpymoo.studies.identity import VERSIONED_PACKAGES
from dedpymoo.studies.running import Contender, Record, Run, execute, failure

Records = Generator[Record, None, None]

_CONNECT_SECONDS = 10
_DIED = "The worker process died during this run: a crash, or too little memory"
_LOST = "The Dask scheduler went away, or cancelled the runs. Those in the folder are kept."
# Runs seed NumPy's global generator, so the threads of one Dask worker take turns.
_ONE_RUN_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Work:
    """The problems and algorithms by label, and the user's modules that they come from."""

    problems: Mapping[str, Problem]
    contenders: Mapping[str, Contender]
    modules: frozenset[str]

    def packer(self) -> Callable[[Run], tuple[Run, bytes, bytes]]:
        """A function that gives the arguments of a run's task. All is pickled once."""
        with _by_value(self.modules):
            problems = {label: _dump(label, item) for label, item in self.problems.items()}
            contenders = {label: _dump(label, item) for label, item in self.contenders.items()}
        return lambda run: (run, problems[run.case], contenders[run.algorithm])


def run_here(work: Work, runs: Sequence[Run]) -> Records:
    with threadpool_limits(1):  # as on a worker, so that sums round alike
        for run in runs:
            yield execute(run, work.problems[run.case], work.contenders[run.algorithm])


def run_on_cores(work: Work, runs: Sequence[Run], jobs: int) -> Records:
    """A dead worker breaks joblib's whole pool. Runs that were out twice then are tried alone."""
    from joblib import Parallel, delayed, parallel_config

    pack = work.packer()
    pending, strikes = dict.fromkeys(runs), Counter[Run]()

    def tasks(batch: list[Run], sent: list[Run]) -> Iterator[Any]:
        for run in batch:
            sent.append(run)
            yield delayed(_task)(*pack(run))

    while pending:
        suspects = [run for run in pending if strikes[run] >= 2]
        batch, sent = suspects[:1] or list(pending), list[Run]()
        with parallel_config("loky", inner_max_num_threads=1):
            pool = Parallel(
                jobs,
                return_as="generator_unordered",
                batch_size=1,  # each run is saved as it ends
                initializer=_serve,
                initargs=(os.getpid(),),
            )
        try:
            with _closed_quietly(pool(tasks(batch, sent))) as records:
                for record in records:
                    del pending[Run(record["case"], record["algorithm"], record["seed"])]
                    yield record
        except BrokenProcessPool:
            strikes.update(sent or batch)
            if suspects:
                del pending[batch[0]]
                yield failure(batch[0], _DIED)


def run_on_dask(work: Work, runs: Sequence[Run], client: Any) -> Records:
    """Dask reruns what a dead worker held. What it gives up on is tried once more, alone."""
    from distributed import KilledWorker, as_completed

    pack, waiting, suspects = work.packer(), iter(runs), []
    out: dict[Any, Run] = {}
    finished = as_completed(loop=client.loop)

    def submit(batch: Iterable[Run]) -> None:
        for run in batch:
            future = client.submit(_task, *pack(run), pure=False)
            out[future] = run
            finished.add(future)

    try:
        submit(islice(waiting, max(256, 4 * sum(client.nthreads().values()))))
        alone = False
        for future in finished:
            run = out.pop(future)
            try:
                yield future.result()
            except CancelledError:
                raise InputError(_LOST) from None
            except KilledWorker:
                if alone:
                    yield failure(run, _DIED)
                else:
                    suspects.append(run)
            submit(islice(waiting, 1))
            if suspects and not out:
                alone = True
                submit([suspects.pop()])
    finally:
        if out and client.status == "running":
            client.cancel(list(out))


@contextmanager
def dask_client(scheduler: Any) -> Iterator[Any]:
    """A client for an address or a cluster, closed afterwards; or the caller's own client."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install 'dedpymoo[dask]'") from None
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            try:
                client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, TypeError, ValueError) as error:
                raise InputError(f"Cannot reach the Dask scheduler {scheduler}: {error}") from None
            stack.callback(client.close)
        for package in VERSIONED_PACKAGES:
            here = version(package)
            for worker, there in client.run(version, package, on_error="return").items():
                if there != here:
                    found = there if isinstance(there, str) else "none"
                    raise InputError(f"The worker {worker} needs {package} {here}; it has {found}")
        if not client.nthreads():
            logging.getLogger(__name__).warning("Waiting for a worker to join the Dask scheduler")
        yield client


def _task(run: Run, problem: bytes, contender: bytes) -> Record:
    with _ONE_RUN_AT_A_TIME:
        try:
            arguments = _load(problem), _load(contender)
        except Exception as error:
            return failure(run, f"The worker cannot load this run: {type(error).__name__}: {error}")
        with _thread_pools().limit(limits=1):
            return execute(run, *arguments)


_load = lru_cache(maxsize=128)(cloudpickle.loads)
_thread_pools = cache(ThreadpoolController)


def _dump(label: str, item: object) -> bytes:
    try:
        # A worker caches by these bytes, but a later study may redefine a class that is in them.
        # Pickle ignores what follows its end, so a random tail keeps studies apart.
        return cloudpickle.dumps(item) + os.urandom(16)
    except Exception as error:
        raise InputError(f"{label!r} cannot be sent to a worker process: {error}") from None


@contextmanager
def _by_value(names: Iterable[str]) -> Iterator[None]:
    """Put the code of the user's modules into pickles, since workers may not have their files."""
    already = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name in names:
            module = sys.modules.get(name)
            compiled = not (getattr(module, "__file__", None) or ".py").endswith(".py")
            if module is not None and name not in already and not compiled:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


@contextmanager
def _closed_quietly(records: Records) -> Iterator[Records]:
    """Stop joblib's workers on the way out, without its warning about unused results."""
    try:
        yield records
    finally:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
            records.close()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.getppid() == parent:  # a launcher stands in between on Windows
        threading.Thread(target=watch, daemon=True).start()
