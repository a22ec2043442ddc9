import socket
import threading

import pytest
from distributed import Client, LocalCluster
from studies.study_tools import Bowl, Darts, Troubled, assert_same_results, quiet
from threadpoolctl import threadpool_info

from dedpymoo.errors import InputError

PROBLEMS = ["ded5", Bowl()]


class CountsThreads(Darts):
    def _setup(self, problem, **kwargs):
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}


def run(flag, **options):
    """A study in which one run kills its worker, once, if `flag` exists."""
    algorithms = {"de": ("de", {"pop_size": 12}), "eo": "eo", "threads": CountsThreads()}
    algorithms["killer"] = Troubled("die", at_seed=2, flag=str(flag))
    return quiet(PROBLEMS, algorithms, runs=3, evals=100, **options)


@pytest.fixture(scope="module")
def flag(tmp_path_factory):
    return tmp_path_factory.mktemp("workers") / "flag"


@pytest.fixture(scope="module")
def serial(flag):
    study = run(flag)
    assert study.runs["error"].isna().all()
    return study


@pytest.fixture(scope="module")
def client():
    import dask

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_two_jobs_give_the_same_results_though_a_worker_is_killed(serial, flag, tmp_path):
    flag.touch()
    assert_same_results(run(flag, jobs=2, out=tmp_path), serial)
    assert not flag.exists()


def test_a_run_that_always_kills_its_job_is_recorded():
    study = quiet(Bowl(), Troubled("die", at_seed=2), runs=3, evals=20, jobs=2)
    assert study.runs["error"].str.contains("worker process died").tolist() == [None, True, None]


def test_what_cannot_reach_a_worker_is_named():
    problem = Bowl()
    problem.guard = threading.Lock()
    with pytest.raises(InputError, match="'Bowl' cannot be sent to a worker"):
        quiet(problem, Darts(), evals=5, jobs=2)


def test_dask_by_address_gives_the_same_results(serial, flag, client):
    assert_same_results(run(flag, scheduler=client.scheduler.address), serial)


def test_workers_see_each_change_to_a_class(client):
    class Mine(Darts):
        size = 1

        def _setup(self, problem, **kwargs):
            self.batch = self.size

    for size in (2, 3, 2):
        Mine.size = size
        study = quiet(Bowl(), Mine(), runs=6, generations=1, scheduler=client)
        assert set(study.runs["n_eval"]) == {size}


def test_dask_gives_the_same_results_though_a_worker_is_killed(serial, flag, client, tmp_path):
    flag.touch()
    assert_same_results(run(flag, scheduler=client, out=tmp_path), serial)
    assert not flag.exists()
    assert client.status == "running"


def test_a_run_that_always_kills_its_dask_worker_is_recorded(client):
    study = quiet(Bowl(), Troubled("die", at_seed=2), runs=3, evals=20, scheduler=client)
    assert study.runs["error"].str.contains("worker process died").tolist() == [None, True, None]


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr("dedpymoo.studies.workers._CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(InputError, match="Cannot reach the Dask scheduler"):
            quiet(Bowl(), Darts(), evals=5, scheduler=f"127.0.0.1:{reserved.getsockname()[1]}")
