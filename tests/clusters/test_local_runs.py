"""The `sweep` command on the Ray cluster that it starts for itself."""

import os
import re
import shutil
import signal
from ipaddress import ip_address

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from tests.clusters.launching import (
    SOLVES,
    SWEEP,
    assert_same_tables,
    command,
    ended,
    finished,
    started,
    while_running,
)
from tests.clusters.loopback import processes_in, short_folder

pytestmark = pytest.mark.ray

CALLS = "bind,connect,sendto,sendmsg,sendmmsg"
ADDRESS = re.compile(r'sin6?_port=htons\((\d+)\).*?(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"')
DAMAGED_CACHE = """
import pathlib
read, seen = pathlib.Path.read_bytes, []
def read_bytes(file):
    first = file.suffix == ".kernel" and not seen and not seen.append(file)
    return b"" if first else read(file)
pathlib.Path.read_bytes = read_bytes
"""
"""The first file that a process reads from the compile cache is empty."""


@pytest.fixture(scope="module")
def on_two_workers(study, tmp_path_factory):
    """The run's folder, and where there is strace, a trace of every address that it used."""
    folder = tmp_path_factory.mktemp("two")
    trace = ["strace", "-f", "--seccomp-bpf", "-s0", "-v", "-e", CALLS, "-o", folder / "trace"]
    run = [*SWEEP, "run", study, "--out", folder / "run", "--workers", 2]
    with started([*trace, *run] if shutil.which("strace") else run) as process:
        assert "local Ray cluster with 2 workers" in ended(process, 0)
    return folder


def test_one_worker_and_two_give_identical_tables(on_two_workers, reference):
    assert_same_tables(on_two_workers / "run", reference)


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_a_local_run_listens_on_loopback_and_tries_nothing_else(on_two_workers):
    lines = (on_two_workers / "trace").read_text().splitlines()
    lines = [line for line in lines if "sa_family=AF_INET" in line]
    for call in ("bind(", "connect("):
        assert sum(call in line for line in lines) >= 5, "Ray's processes were not traced"
    for line in lines:
        port, host = ADDRESS.search(line).groups()
        assert ip_address(host.removeprefix("::ffff:")).is_loopback, line
        assert port != "53", f"a resolver on loopback would pass this on: {line}"


def test_ray_starts_under_a_memory_limit_and_passes_on_warnings(study, reference, tmp_path):
    limited = ["sh", "-c", 'ulimit -v 8000000 && exec "$@"', "sh"]
    (tmp_path / "sitecustomize.py").write_text(DAMAGED_CACHE)
    run = [*SWEEP, "run", study, "--out", tmp_path / "run", "--workers", 2]
    with started([*limited, *run], PYTHONPATH=str(tmp_path)) as process:
        warnings = [line for line in ended(process, 0).splitlines() if "is damaged" in line]
    assert warnings and len(warnings) == len(set(warnings))
    assert_same_tables(tmp_path / "run", reference)
    assert not (tmp_path / "run/ray-logs").exists()


def test_ctrl_c_and_sigterm_keep_finished_work(study, reference, cues, tmp_path):
    folder, kept = tmp_path / "my run", 0
    launches = [
        (["run", study, "--out", folder], os.killpg, signal.SIGINT),
        (["resume", folder], os.kill, signal.SIGTERM),
    ]
    for path, (arguments, send, number) in zip((3, 6), launches, strict=True):
        cues.hold_from(path)
        launch = [*SWEEP, *arguments, "--workers", 2]
        with short_folder() as temp, started(launch, TMPDIR=str(temp), **cues.variables()) as job:
            while_running(job, cues.holding, "a worker to reach the held path")
            while_running(job, lambda kept=kept: finished(folder) > kept, "work to be saved")
            send(job.pid, number)
            assert f"Carry on with: sweep resume '{folder}'" in ended(job, 130)
            assert not processes_in(temp) and not list(temp.iterdir())
        assert kept < finished(folder) < SOLVES
        kept = finished(folder)
    assert f"{kept} reused" in command("resume", folder, "--workers", 1)
    assert_same_tables(folder, reference)


def test_a_case_that_crashes_its_worker_leaves_the_rest_finished(study, reference, cues, tmp_path):
    cues.crash_on(duration_h=2)
    settings = ["storage.duration_h=[1, 2, 3]", "scenarios.paths=1", "strategy.name=quantity_bids"]
    run = ["run", study, "--out", tmp_path / "run", "--workers", 2]
    output = command(*run, *(f"--set={s}" for s in settings), status=1, **cues.variables())
    assert "worker process died" in output and "sweep resume" in output
    assert "reduce the workers" in output and str(tmp_path / "run/ray-logs") in output
    assert (tmp_path / "run/ray-logs/raylet.out").stat().st_size

    crashed = sweep.open_run(tmp_path / "run")
    (case_id,) = crashed.status().failures["case_id"]
    assert crashed.case(case_id).storage.duration_h == 2
    expected = sweep.open_run(reference).results().filter(path=0, strategy="quantity_bids")
    figures = pl.col("duration_h", "profit", "npv")
    assert_frame_equal(crashed.results().select(figures), expected.select(figures))

    assert "2 reused, 1 to solve" in command("resume", tmp_path / "run", "--workers", 1)
