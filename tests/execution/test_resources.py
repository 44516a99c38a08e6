"""Memory budgets, and the same numbers from Dask workers as from local threads."""

import json
import operator
import os
import re
import shutil
import subprocess
import sys
import time
from collections import namedtuple
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from support import FILES, ROOT, assert_same_numbers, refusal, seisinv, spawn

from seisinv.errors import InputError
from seisinv.execution import budget, resources
from seisinv.execution.cluster import connect
from seisinv.execution.scratch import scratch_zeros


def test_a_run_says_what_it_needs_and_refuses_at_once_what_cannot_fit(project, monkeypatch):
    assert "build-prior needs at least" in refusal("run", project, "--memory", "100MB")
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(10**6))
        assert "of disk" in refusal("run", project)
    assert not list((project.parent / "out").glob("*.h5"))
    assert "3,456 cells need about" in seisinv("build-prior", project, "--memory", "2GiB")
    assert "with its unit" in seisinv("run", project, "--memory", "8", code=2)


@pytest.mark.parametrize(("tasks", "words"), [(1.5, "1 task at a time"), (0.5, "in a scratch file")])
def test_a_tight_budget_changes_how_the_work_is_done_and_no_number(cube, tmp_path, monkeypatch, tasks, words):
    need, room = budget.need, 1e9 - budget.BASE_BYTES

    def large(stage, config, size):
        return (
            budget.Need(0, room / tasks, 0.9 * room / tasks)
            if stage in budget.SIMULATING
            else need(stage, config, size)
        )

    monkeypatch.setattr(budget, "need", large)
    assert words in seisinv("run", cube / "config.yaml", "--output", tmp_path, "--memory", "1GB", "--threads", 2)
    assert_same_numbers(cube / "out", tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_scratch_array_leaves_the_process_and_keeps_its_values(tmp_path):
    def resident_kb():
        return int(re.search(rf"{tmp_path}.*?Rss: +(\d+)", Path("/proc/self/smaps").read_text(), re.S)[1])

    values = scratch_zeros(tmp_path, (2**22,))
    values += np.arange(len(values))
    deadline = time.monotonic() + 60
    while resident_kb() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert resident_kb() == 0
    np.testing.assert_array_equal(values, np.arange(len(values)))
    assert not list(tmp_path.iterdir())


def test_the_batch_jobs_share_is_followed(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "1500")
    assert resources.available_cpus() == 1
    assert resources.available_memory() == 1500 * 2**20


@contextmanager
def cluster(folder, workers, *options, env=None):
    """A scheduler and workers on loopback: the scheduler's file, and the processes with the scheduler first."""
    file = folder / "scheduler.json"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": folder, "env": env}
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    commands = [["scheduler", "--port", "0"]] + [["worker", "--nthreads", "1", "--no-nanny"]] * workers
    processes = [subprocess.Popen([sys.executable, "-m", "dask", *c, *shared, *options], **quiet) for c in commands]
    try:
        deadline = time.monotonic() + 60
        while not (file.exists() and file.read_text().rstrip().endswith("}")) and time.monotonic() < deadline:
            time.sleep(0.1)
        yield file, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """The scheduler's file, and its two workers."""
    distributed = pytest.importorskip("distributed")
    with cluster(tmp_path_factory.mktemp("dask"), 2) as (file, processes):
        with distributed.Client(scheduler_file=file, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield file, processes[1:]


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """Two self-signed certificates, each in one file with its key."""
    pytest.importorskip("distributed")
    if not shutil.which("openssl"):
        pytest.skip("openssl, which makes the certificates, is absent")
    folder = tmp_path_factory.mktemp("tls")
    for name in ("ours", "theirs"):
        command = f"openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN={name} -keyout key -out cert"
        subprocess.run(command.split(), cwd=folder, capture_output=True, check=True)
        (folder / f"{name}.pem").write_text((folder / "cert").read_text() + (folder / "key").read_text())
    return folder


def tls_environment(certificates, client="ours"):
    own = {"CA_FILE": "ours", "SCHEDULER__CERT": "ours", "WORKER__CERT": "ours", "CLIENT__CERT": client}
    files = {f"DASK_DISTRIBUTED__COMM__TLS__{key}": f"{certificates / name}.pem" for key, name in own.items()}
    return os.environ | files | {"DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}


@pytest.fixture(scope="module")
def tls(certificates):
    """The address of a scheduler that takes nothing but TLS, and has one worker."""
    with cluster(certificates, 1, "--protocol", "tls", env=tls_environment(certificates)) as (file, _):
        yield json.loads(file.read_text())["address"]


def finished(*arguments, **options):
    """The exit code and the lines of a command. Dask reads its settings on import, and cleans up at exit."""
    with spawn(*arguments, **options) as process:
        lines = process.stderr.read().splitlines()
    return process.returncode, lines


def test_tasks_run_over_tls(line, tmp_path, certificates, tls):
    assert tls.startswith("tls://")
    arguments = "linear-invert", line / "config.yaml", "--output", tmp_path, "--scheduler", tls
    code, lines = finished(*arguments, env=tls_environment(certificates))
    assert code == 0, lines
    assert_same_numbers(line / "out", tmp_path, ["linear.h5"])


@pytest.mark.parametrize(
    ("client", "scheme", "words"),
    [
        ("theirs", "tls://", "no Dask scheduler answers"),
        ("gone", "tls://", "gone.pem) cannot be loaded"),
        (None, "tls://", "no certificates"),
        ("ours", "", "require encryption"),
    ],
)
def test_wrong_tls_settings_give_one_message(project, certificates, tls, client, scheme, words):
    env = client and tls_environment(certificates, client)
    code, lines = finished("run", project, "--scheduler", tls.replace("tls://", scheme), env=env)
    assert (code, len(lines)) == (2, 1), lines
    assert words in lines[0]


def test_a_lost_scheduler_gives_one_message(project, tmp_path):
    pytest.importorskip("distributed")
    with cluster(tmp_path, 0) as (file, processes), spawn("linear-invert", project, "--scheduler", file) as process:
        next(text for text in process.stderr if "estimating structure" in text)
        processes[0].kill()
        rest = process.stderr.read()
    assert process.returncode == 1
    assert "error: the Dask scheduler at tcp://" in rest
    assert "Traceback" not in rest


def test_a_cluster_without_seisinv_is_named(project, tmp_path):
    pytest.importorskip("distributed")
    (tmp_path / "seisinv.py").write_text("raise ModuleNotFoundError('not installed')")  # Its folder comes first.
    with cluster(tmp_path, 0) as (file, _):
        assert "install seisinv for the scheduler" in refusal("linear-invert", project, "--scheduler", file)


def test_a_task_that_kills_its_workers_is_named(tmp_path):
    pytest.importorskip("distributed")
    env = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    with cluster(tmp_path, 1, env=env) as (file, _), closing(connect(str(file), tmp_path)) as executor:
        results = executor.map(operator.call, os._exit, [1])
        with pytest.raises(InputError, match="more memory"):
            next(results)


@pytest.mark.slow
def test_chains_and_particles_on_dask_give_the_local_numbers(project, tmp_path, dask):
    settings = {"geostat.method": "mcmc", "geostat.realizations": 12, "geostat.iterations": 2}
    settings |= {"meta": "{evaluations: 16, particles: 8, draws: 2, iterations: 1}"}
    for command in ("run", "meta-invert"):
        assert "2 workers" in seisinv(command, project, "--scheduler", dask[0], settings=settings)
        seisinv(command, project, "--output", tmp_path / "local", settings=settings)
    assert_same_numbers(project.parent / "out", tmp_path / "local", (*FILES, "meta.h5"))
    assert not list((project.parent / "out").glob(".task*"))


def test_validation_on_dask_gives_the_local_numbers(project, tmp_path, dask):
    settings = {"geostat.iterations": 2, "geostat.realizations": 8, "validation.folds": 2, "report.after_run": "false"}
    seisinv("validate", project, "--scheduler", dask[0], settings=settings)
    seisinv("validate", project, "--output", tmp_path / "local", settings=settings)
    assert_same_numbers(project.parent / "out", tmp_path / "local", ["validation.h5"])


def test_a_worker_killed_halfway_changes_no_number(project, tmp_path, dask):
    file, workers = dask
    settings = {"geostat.iterations": 12, "geostat.realizations": 48}
    with spawn("run", project, "--scheduler", json.loads(file.read_text())["address"], settings=settings) as process:
        next(text for text in process.stderr if "iteration 6 of" in text)
        workers[0].kill()
        rest = process.stderr.read()
    assert process.returncode == 0, rest
    seisinv("run", project, "--output", tmp_path / "local", settings=settings)
    assert_same_numbers(project.parent / "out", tmp_path / "local")


def test_a_missing_scheduler_file_is_named(project):
    assert "gone.json: there is no such scheduler file" in refusal("run", project, "--scheduler", "gone.json")
    assert "holds no scheduler's address" in refusal("run", project, "--scheduler", project)


@pytest.mark.parametrize(("queue", "directive"), [("slurm", "#SBATCH"), ("pbs", "#PBS")])
def test_the_jobqueue_template_makes_a_job_script(queue, directive):
    pytest.importorskip("dask_jobqueue")
    command = [
        sys.executable,
        ROOT / "scripts/batch/jobqueue.py",
        queue,
        "config.yaml",
        "--host",
        "127.0.0.1",
        "--print-job",
    ]
    script = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert directive in script
    assert "--nthreads 4" in script


def test_the_jobqueue_template_follows_dasks_tls_settings(certificates):
    pytest.importorskip("dask_jobqueue")
    command = [sys.executable, ROOT / "scripts/batch/jobqueue.py", "slurm", "c.yaml", "--host=127.0.0.1", "--print-job"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=tls_environment(certificates))
    assert " tls://127.0.0.1:" in done.stdout


def as_cron(project, program, limit="10h"):
    """What cron would mail, and the exit code, after the template's one job."""
    *_, job = (ROOT / "scripts/batch/crontab").read_text().splitlines()
    # cron ends the command at an unescaped %, and gives the rest as input.
    command = re.split(r"(?<!\\)%", job.split(None, 5)[5])[0].replace("\\%", "%").replace("10h", limit)
    (project / "seisinv").write_text(f"#!/bin/sh\n{program}\n")
    (project / "seisinv").chmod(0o755)
    env = {"HOME": project, "PATH": "/usr/bin:/bin", "SEISINV": project / "seisinv", "PROJECT": project}
    done = subprocess.run(["/bin/sh", "-c", command], env=env, cwd="/", capture_output=True, text=True, check=False)
    return done.stdout + done.stderr, done.returncode


def test_the_crontab_template_runs_a_project(project):
    folder = project.parent.rename(project.parent.with_name("a survey"))
    options = "--set geostat.iterations=1 --set report.after_run=false"
    assert as_cron(folder, f'PYTHONPATH="{ROOT}" exec "{sys.executable}" -m seisinv "$@" {options}') == ("", 0)
    assert (folder / "out" / "facies.h5").exists()
    assert "classify: wrote" in (folder / "seisinv.log").read_text()


def test_the_crontab_template_mails_failures_only(tmp_path):
    assert as_cron(tmp_path, "trap 'exit 75' TERM; sleep 60 & wait", limit="1s") == ("", 0)
    mail, code = as_cron(tmp_path, "kill -KILL $$")
    assert code == 137
    assert "exit code 137" in mail
    assert "bad key" in as_cron(tmp_path, "echo bad key >&2; exit 2")[0]


@pytest.mark.parametrize(("code", "requeued"), [(0, False), (2, False), (75, True)])
def test_the_slurm_template_requeues_on_exit_code_75_only(tmp_path, code, requeued):
    for name, body in {"seisinv": f"exit {code}", "scontrol": f'echo "$@" > {tmp_path}/asked'}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURM_JOB_ID": "17"}
    done = subprocess.run(["bash", ROOT / "scripts/batch/slurm.sh", "config.yaml"], env=environment, check=False)
    assert done.returncode == code
    assert (tmp_path / "asked").exists() == requeued
