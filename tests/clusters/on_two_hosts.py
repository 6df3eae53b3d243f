"""Real Slurm and real `ray start`, across two hosts. `make test-cluster` runs this."""

import re
import shlex
import shutil
import time
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal

import sweep
from tests.clusters.hosts import start_slurm, two_hosts
from tests.clusters.launching import SOLVES, assert_same_tables, command, finished, write_study
from tests.clusters.loopback import wait_for

MANUAL = Path(__file__).parents[2] / "docs/clusters.md"
LIMIT_S = 300
SAMPLED = ["design.solve=sample", "design.sample_error=0.02", "scenarios.paths=200"]
SEARCHED = ["storage.duration_h={search=[1,6],step=0.25}", "design.max_cases=40"]


@pytest.fixture
def hosts():
    with two_hosts() as (one, two, cues):
        write_study(one.shared / "study")
        try:
            yield one, two, cues
            assert one.tries_without_route() == two.tries_without_route() == 0
        finally:  # pytest shows these if the test has failed
            for log in [*one.shared.glob("logs/*slurm*d"), *one.shared.glob("*.log")]:
                print(f"--- {log.name}\n{log.read_text()[-6000:]}")


def both_work(cues):
    wait_for(lambda: cues.holding() == {"n1", "n2"}, "both nodes to work", LIMIT_S)


def manuals_commands():
    """To start the head, to join it, and to run a study on both."""
    lines = re.findall(r"^(?:ray start|sweep run) .*", MANUAL.read_text("utf-8"), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines[:3]]


def test_the_manuals_commands_join_two_hosts(hosts, reference):
    one, two, cues = hosts
    head, join, run = manuals_commands()
    study, folder = one.shared / "study", one.shared / "study/runs/study"
    one.run(*head)
    assert "not one of its nodes" in two.run("env", "-C", study, *run, status=1)
    two.run(*join)

    cues.hold_from(2)
    launcher = two.start("env", "-C", study, *run)
    both_work(cues)
    cues.release()
    assert launcher.wait(LIMIT_S) == 0, launcher.log.read_text()
    assert_same_tables(folder, reference)

    shutil.rmtree(folder)
    one.run("env", "-C", study, *run[:-1], "auto")
    assert_same_tables(folder, reference)


@pytest.mark.parametrize("changes", [SAMPLED, SEARCHED], ids=["sample", "search"])
def test_rounds_on_two_hosts_give_the_tables_of_one_process(hosts, study, tmp_path, changes):
    one, two, _ = hosts
    head, join, run = manuals_commands()
    settings = [word for change in changes for word in ("--set", change)]
    command("run", study, "--out", tmp_path, "--workers", 1, *settings)
    one.run(*head)
    two.run(*join)

    launcher = two.start("env", "-C", one.shared / "study", *run, *settings)
    assert launcher.wait(LIMIT_S) == 0, launcher.log.read_text()
    assert "Joining the Ray cluster" in launcher.log.read_text()
    folder = one.shared / "study/runs/study"
    assert_same_tables(folder, tmp_path)
    ours, theirs = sweep.open_run(folder), sweep.open_run(tmp_path)
    assert_frame_equal(sweep.best(ours), sweep.best(theirs), check_exact=True)
    if changes is SAMPLED:
        assert ours.results()["estimated"].any()
    else:
        assert max(ours.record.standing.rounds) > 1


class Job:
    """The generated script, submitted unedited."""

    def __init__(self, one, two):
        for program in "slurmctld", "slurmd", "munged":
            assert shutil.which(program, path=one.variables["PATH"]), "install slurm-wlm and munge"
        start_slurm(one, two)
        self.hosts, self.run = (one, two), one.run
        self.folder = one.shared / "study/runs/study"
        size = "--nodes", 2, "--cpus", 1, "--hours", 1
        self.run("sweep", "cluster", "slurm", "study/study.toml", *size, "--to", "job.sh")
        self.id = self.run("sbatch", "--parsable", "job.sh").strip()
        self.log = one.shared / f"sweep-study-{self.id}.log"

    def field(self, name):
        time.sleep(0.5)
        return re.search(rf"\b{name}=(\S+)", self.run("scontrol", "show", "job", self.id))[1]

    def set(self, setting):
        self.run("scontrol", "update", f"JobId={self.id}", setting)

    def run_out_of_time(self):
        """Leave under two minutes, so that Slurm sends the warning that the script asks for."""
        _, minutes, seconds = map(int, self.field("RunTime").split(":"))
        self.set(f"TimeLimit={minutes + 2 + (seconds > 30)}")

    def await_state(self, state):
        wait_for(lambda: self.field("JobState") == state, f"the job to be {state}", LIMIT_S)
        for host in self.hosts:
            assert not [*host.temp.glob("sweep-*"), *host.temp.glob("ray")]
            assert not {name for name in host.programs() if re.match("ray|gcs|sweep", name)}


def test_a_slurm_job_is_requeued_twice_and_ends_cleanly(hosts, reference):
    one, two, cues = hosts
    cues.hold_from(3)
    job = Job(one, two)
    both_work(cues)
    wait_for(lambda: finished(job.folder), "work to be saved")
    # The job stays in the queue after its requeue, until the next round is prepared.
    job.run("scontrol", "update", "PartitionName=all", "State=DOWN")
    job.run_out_of_time()
    job.await_state("PENDING")
    kept = finished(job.folder)

    (one.shared / "study/study.toml").unlink()
    cues.hold_from(6)
    job.set("TimeLimit=60")
    job.run("scontrol", "update", "PartitionName=all", "State=UP")
    both_work(cues)
    wait_for(lambda: finished(job.folder) > kept, "more work to be saved")
    job.run("scontrol", "requeue", job.id)  # as when Slurm pre-empts it
    job.await_state("PENDING")
    assert 0 < kept < finished(job.folder) < SOLVES

    cues.release()
    job.await_state("COMPLETED")
    assert (job.field("Restarts"), job.field("ExitCode")) == ("2", "0:0")
    assert_same_tables(job.folder, reference)
    assert list(job.folder.parent.iterdir()) == [job.folder]
    last_round = job.log.read_text().rpartition(" reused, ")[2]
    assert not re.search("error|srun|kill|terminated", last_round, re.IGNORECASE)
    assert last_round.splitlines()[-1].startswith("The tables are in")


def test_a_slurm_job_that_finishes_nothing_in_a_round_stops(hosts):
    one, two, cues = hosts
    cues.hold_from(3)
    job = Job(one, two)
    both_work(cues)
    wait_for(lambda: finished(job.folder) == 3 * SOLVES / 8, "all that can finish", LIMIT_S)
    job.run_out_of_time()
    job.await_state("FAILED")
    assert job.field("Restarts") == "1"
    assert "finished nothing" in job.log.read_text().splitlines()[-1]
