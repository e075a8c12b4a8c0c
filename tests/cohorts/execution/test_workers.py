import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial

import psutil
import pytest

from cohorts import Study, load_results, run_study
from cohorts.execution import cluster as clusters, workers
from cohorts.execution.attempts import Input, Reading, attempt
from cohorts.execution.cache import content_digest
from cohorts.execution.own_code import OwnClass
from ppg2ecg import InputError
from ppg2ecg.errors import warn


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def tasks_done(out):
    return len(list(out.glob("cache/*.task")))


def assert_same_files(ours, theirs):
    names = [
        p.relative_to(theirs) for ending in ("csv", "model") for p in theirs.rglob(f"*.{ending}")
    ]
    assert len(names) >= 5
    for name in names:
        assert (ours / name).read_bytes() == (theirs / name).read_bytes(), name


def test_two_cores_give_the_same_bytes(finished, design, cohort, tmp_path):
    run_study(design, cohort, tmp_path, jobs=2)
    assert_same_files(tmp_path, finished.folder)


def test_a_task_that_kills_its_process_harms_no_other(tmp_path):
    calls = {"a": partial(abs, -1), "fatal": partial(os._exit, 1), "b": partial(abs, -2)}
    with workers.start(2, None, tmp_path) as pool:
        values = {key: outcome.value for key, outcome in pool.run(calls.items())}
    assert (values["a"], values["b"]) == (1, 2)
    assert "died" in values["fatal"].reason


def test_a_killed_study_resumes_with_the_same_results(cohort, tmp_path, no_reports):
    study = Study(cohort="manifest", title="s")
    fresh = run_study(study, cohort, tmp_path / "fresh")
    (tmp_path / "s.toml").write_text("cohort = 'manifest'")
    out = tmp_path / "out"
    command = ["study", tmp_path / "s.toml", "--data", cohort, "--out", out]
    with subprocess.Popen([sys.executable, "-m", "ppg2ecg", *command]) as process:
        wait_until(lambda: tasks_done(out) > 4 or process.poll() is not None)
        process.kill()
    with pytest.raises(InputError, match=r"holds no study\.json"):
        load_results(out)
    kept = {path: path.stat().st_mtime_ns for path in out.glob("cache/*.task")}
    run_study(study, cohort, out)
    assert_same_files(out, fresh.folder)
    assert len(kept) > 4 and all(path.stat().st_mtime_ns == t for path, t in kept.items())
    assert not list(out.rglob(".partial-*"))


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes of two threads, all on loopback."""
    distributed = pytest.importorskip("distributed")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    file = tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def launch(kind, *options, env=None):
            command = [
                sys.executable,
                "-m",
                "dask",
                kind,
                "--scheduler-file",
                file,
                *local,
                *options,
            ]
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path, env=env)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        launch("scheduler", "--port", "0")
        options = ["--nthreads", "2", "--no-nanny", "--local-directory", tmp_path]
        add_worker = partial(launch, "worker", *options)
        add_worker(), add_worker()
        client = distributed.Client(scheduler_file=str(file), timeout=120, set_as_default=False)
        stack.enter_context(client).wait_for_workers(2, timeout=120)
        yield client, add_worker


def test_a_cluster_gives_the_same_bytes_though_a_worker_is_killed(
    finished, design, cohort, tmp_path, cluster, no_reports
):
    client, _ = cluster
    out, address = tmp_path / "out", client.scheduler.address
    victim, pid = client.run(os.getpid).popitem()

    def kill_midway():
        wait_until(lambda: tasks_done(out) > 5 and client.processing().get(victim))
        os.kill(pid, signal.SIGKILL)

    killer = threading.Thread(target=kill_midway, daemon=True)
    killer.start()
    run_study(design, cohort, out, scheduler=address)
    assert not killer.is_alive() and len(client.nthreads()) == 1
    assert_same_files(out, finished.folder)
    with pytest.raises(InputError, match="cannot see"), workers.start(1, address, out / "absent"):
        pass


def test_a_batch_on_a_cluster_gives_the_same_tables(cli, cohort, tmp_path, cluster):
    client, _ = cluster
    for name, options in ("here", []), ("there", ["--scheduler", client.scheduler.address]):
        assert cli("batch", cohort, "--out", tmp_path / name, "--linear-only", *options).status == 0
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 3
    for table in ("records.csv", "events.csv"):
        assert (tmp_path / "here" / table).read_text() == (tmp_path / "there" / table).read_text()


def test_a_cluster_gets_a_user_s_class_and_checks_each_task_s_worker(cluster, tmp_path):
    class Mine:
        def __repr__(self):
            return "mine"

    client, add_worker = cluster
    own = [("key", partial(lambda make: repr(make()), OwnClass(Mine)))]
    record = tmp_path / "record.csv"
    record.write_text("1")
    needed = Input(str(record), partial(list, [record]), content_digest([record]))
    task = [("key", Reading(partial(abs, -1), (needed,)))]
    with workers.start(1, client.scheduler.address, tmp_path) as pool:
        assert [outcome.value for _, outcome in pool.run(task)] == [1]
        assert [outcome.value for _, outcome in pool.run(own)] == ["mine"]
        record.write_text("2")
        with pytest.raises(InputError, match=r"does not see .*record\.csv as it was"):
            list(pool.run(task))

        (tmp_path / "older/cohorts").mkdir(parents=True)
        (tmp_path / "older/cohorts/__init__.py").touch()
        fit = list(client.nthreads())
        add_worker(env=os.environ | {"PYTHONPATH": str(tmp_path / "older")})
        client.wait_for_workers(3, timeout=120)
        client.retire_workers(fit)
        with pytest.raises(InputError, match="does not have this ppg2ecg"):
            list(pool.run([("key", partial(abs, -1))]))


def test_tasks_on_threads_keep_their_own_warnings():
    def doubt(name):
        for step in range(3):
            warn(f"{name}, step {step}: give --fs.")
            time.sleep(0.001)

    with ThreadPoolExecutor(4) as threads:
        outcomes = list(threads.map(attempt, [partial(doubt, name) for name in range(8)]))
    for name, outcome in enumerate(outcomes):
        assert outcome.warnings == tuple(f"{name}, step {step}: give --fs." for step in range(3))


def test_workers_end_with_a_killed_study():
    code = (
        "import os, time; from cohorts.execution import workers\n"
        "with workers.start(2, None, None) as pool:\n"
        "    print(next(pool.run([(0, os.getpid)]))[1].value, flush=True); time.sleep(300)"
    )
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", code], **quiet) as study:
        worker = psutil.Process(int(study.stdout.readline()))
        study.kill()
        with suppress(psutil.NoSuchProcess):
            wait_until(lambda: worker.status() == psutil.STATUS_ZOMBIE, 60)


def test_an_address_where_no_scheduler_listens(cli, cohort, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(clusters, "_WAIT_FOR_SCHEDULER_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        run = cli("study", "manifest", "--data", cohort, "--out", tmp_path, "--scheduler", address)
    assert (run.status, "No dask scheduler answers" in run.err) == (2, True)
