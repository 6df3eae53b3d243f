"""`sweep cluster`: its scripts are run here, with stand-ins for Slurm's and Kubernetes' tools."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import yaml
from click.testing import CliRunner

import sweep
from sweep.cli import main
from tests.clusters.launching import (
    SOLVES,
    STUDY,
    assert_same_tables,
    ended,
    finished,
    started,
    while_running,
)
from tests.clusters.loopback import offline_settings, short_folder, wait_for

WORKER_NODE = shlex.join([sys.executable, "-P", str(Path(__file__).with_name("worker_node.py"))])
SLURM = {
    "scontrol": """
        case $* in
            "show hostnames n[1-2]") printf 'n1\\nn2\\n' ;;
            requeue*) echo "Slurm requeues job $2" ;;
            *) exit 1 ;;
        esac""",
    "srun": """
        while [[ $1 == --* ]]; do
            if [[ $1 == --nodelist=* ]]; then export NODE=${1#*=}; fi
            shift
        done
        PATH=$(dirname "$0"):$PATH exec "$@" """,
    "ray": f'exec {WORKER_NODE} "$@"',
}
OUT_OF_TIME = "trap 'exit 130' TERM; kill -USR1 $PPID; for _ in {1..99}; do sleep 0.1; done"
ALLOCATION = {
    "SLURM_JOB_ID": "4711",
    "SLURM_JOB_NODELIST": "n[1-2]",
    "SLURM_CPUS_PER_TASK": "1",
    "SLURMD_NODENAME": "n1",
    "NODE": "n1",
}


def cluster(*arguments, status=0):
    result = CliRunner().invoke(main, ["cluster", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def path_with(folder, programs):
    folder.mkdir(exist_ok=True)
    for name, text in programs.items():
        (folder / name).write_text(f"#!/bin/bash\n{text}\n")
        (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{os.environ['PATH']}"


@pytest.fixture
def own_study(study, tmp_path):
    """In a folder whose name needs quoting."""
    return Path(shutil.copytree(study.parent, tmp_path / "Ann's $tudy")) / study.name


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.ray
def test_a_slurm_job_runs_out_of_time_requeues_and_resumes(own_study, reference, cues, tmp_path):
    script, folder = tmp_path / "job.sh", tmp_path / "lasting storage" / "run"
    cluster("slurm", own_study, "--to", script, "--out", folder, "--nodes", 2, "--cpus", 1)
    with short_folder() as temp, offline_settings(temp) as variables:
        variables |= ALLOCATION | cues.variables() | {"PATH": path_with(tmp_path / "bin", SLURM)}

        cues.hold_from(3)
        with started(["bash", script], **variables) as job:
            while_running(job, lambda: cues.holding() == {"n1", "n2"}, "both nodes to work")
            processes = psutil.Process(job.pid).children(recursive=True)
            (raylet, _) = (process for process in processes if process.name() == "raylet")
            token = raylet.environ()["RAY_AUTH_TOKEN"]
            assert len(token) == 64 and raylet.environ()["RAY_AUTH_MODE"] == "token"
            assert not any(token in " ".join(p.cmdline()) for p in processes if alive(p))
            while_running(job, lambda: finished(folder), "work to be saved")
            homes = {p.environ()["HOME"] for p in processes if alive(p) and p.name() == "raylet"}
            job.send_signal(signal.SIGUSR1)
            assert "Slurm requeues job 4711" in ended(job, 130)
        assert len(homes) == 2 and not any(Path(home).exists() for home in homes)
        wait_for(lambda: not any(map(alive, processes)), "Ray to end")
        kept = finished(folder)
        assert 0 < kept < SOLVES

        shutil.rmtree(own_study.parent)
        cues.release()
        with started(["bash", script], **variables) as job:
            output = ended(job, 0)
    assert f"{kept} reused" in output and "requeues" not in output
    assert list(folder.parent.iterdir()) == [folder]
    assert_same_tables(folder, reference)


@pytest.mark.parametrize(
    ("launcher", "status", "said"),
    [
        ('mkdir -p "$4/parts"; touch "$4/parts/new"; ' + OUT_OF_TIME, 130, "requeues"),
        (OUT_OF_TIME, 1, "finished nothing"),
        ("exit 1", 1, "logs of Ray's head are in"),
    ],
)
def test_a_slurm_job_requeues_only_after_progress(study, tmp_path, launcher, status, said):
    """Ray and the launcher are stand-ins too."""
    folder = tmp_path / "run"
    script = cluster("slurm", study, "--out", folder).replace("export PATH=", "# ")
    (folder / "parts").mkdir(parents=True)
    (folder / "parts" / "earlier").touch()
    ray = "mkdir ~/ray; echo head > ~/ray/ray_current_cluster; echo started; exec sleep 60"
    path = path_with(tmp_path / "bin", SLURM | {"ray": ray, "sweep": launcher})
    with started(["bash", "-c", script], PATH=path, **ALLOCATION) as job:
        output = ended(job, status)
    assert said in output and ("Slurm requeues" in output) == (status == 130)
    assert (folder / "ray-logs/start.log").exists() == ("logs" in said)


def test_the_slurm_script_asks_for_what_was_given(own_study):
    script = cluster("slurm", own_study, "--nodes", 3, "--cpus", 24, "--hours", 30.5)
    header = script.partition("\n#\n")[0].splitlines()
    wanted = "job-name=sweep-ann-s-tudy nodes=3 cpus-per-task=24 time=30:30:00 requeue"
    assert {f"#SBATCH --{option}" for option in wanted.split()} <= set(header)
    assert f"folder={shlex.quote(str(own_study.parent / 'runs' / 'study'))}\n" in script
    assert not (own_study.parent / "runs").exists()


def test_the_manifest_has_a_token_and_keeps_the_run_on_its_volume(study):
    text = cluster("kubernetes", study, "--image", "team/sweep:1", "--nodes", 5, "--cpus", 3)
    claim, _, job = yaml.safe_load_all(text)
    assert (claim["kind"], job["kind"]) == ("PersistentVolumeClaim", "RayJob")
    ray = job["spec"]["rayClusterSpec"]
    assert ray["authOptions"] == {"mode": "token"}

    head = ray["headGroupSpec"]["template"]["spec"]
    volume, mount = head["volumes"][0], head["containers"][0]["volumeMounts"][0]
    assert volume["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]
    assert mount["name"] == volume["name"]
    assert f" --out {mount['mountPath']}/run --address auto" in job["spec"]["entrypoint"]

    (workers,) = ray["workerGroupSpecs"]
    (container,) = workers["template"]["spec"]["containers"]
    assert (workers["replicas"], container["image"]) == (5, "team/sweep:1")
    assert container["resources"]["limits"]["cpu"] == workers["rayStartParams"]["num-cpus"] == "3"


class Applied:
    """A study's manifest, with a folder for its volume."""

    def __init__(self, study, folder):
        self.text = cluster("kubernetes", study).replace("/data/", f"{folder}/volume/")
        job = list(yaml.safe_load_all(self.text))[-1]["spec"]
        self.waiter = job["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]["initContainers"][
            0
        ]
        self.study = shlex.split(job["entrypoint"])[2]
        programs = {
            "kubectl": 'while [[ $1 != -- ]]; do shift; done; shift; exec "$@"',
            "sleep": "kill $PPID",
        }
        self.variables = {"PATH": path_with(folder / "bin", programs)}

    def upload(self):
        (line,) = (line[1:] for line in self.text.splitlines() if "kubectl exec -i" in line)
        subprocess.run(["sh", "-c", line], env=self.variables, check=True)

    def starts(self):
        return subprocess.run(self.waiter["command"], env=self.variables).returncode == 0


def test_the_manifests_upload_carries_all_that_the_study_reads(own_study, tmp_path):
    (tmp_path / "market data").mkdir()
    (own_study.parent / "prices.csv").rename(tmp_path / "market data" / "2025.csv")
    (own_study.parent / "cases.csv").write_text("wear_cost_per_mwh\n1\n2\n")
    (own_study.parent / "private.txt").touch()
    text = STUDY.replace("prices.csv", "../market data/*.csv")
    own_study.write_text(f'{text}[design]\ncases_file = "cases.csv"\n')

    job = Applied(own_study, tmp_path)
    job.upload()
    assert job.starts() and sweep.check(job.study).solves == 2 * SOLVES
    assert not list((tmp_path / "volume").rglob("private.txt"))


def test_a_job_starts_on_its_own_files_or_not_at_all(own_study, tmp_path):
    other = STUDY.replace("paths = 8", "paths = 2")
    for text, solves in (STUDY, SOLVES), (other, SOLVES / 4):
        own_study.write_text(text)
        job = Applied(own_study, tmp_path)
        assert not job.starts()
        job.upload()
        assert job.starts() and sweep.check(job.study).solves == solves

    own_study.write_text(STUDY)
    job = Applied(own_study, tmp_path)
    assert job.starts() and sweep.check(job.study).solves == SOLVES
    own_study.write_text(other)
    job.upload()
    assert not job.starts()


def test_the_manifest_has_deadlines_and_keeps_its_head_from_calling_out(study, tmp_path):
    job = list(yaml.safe_load_all(cluster("kubernetes", study, "--hours", 6)))[-1]["spec"]
    assert (job["preRunningDeadlineSeconds"], job["activeDeadlineSeconds"]) == (3600, 6 * 3600)

    pod = job["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]
    (head,), maker = pod["containers"], pod["initContainers"][1]
    variables = {entry["name"]: entry["value"] for entry in head["env"]}
    assert variables["RAY_USAGE_STATS_ENABLED"] == "0"
    assert variables["RAY_USAGE_STATS_REPORT_URL"] == "none"
    (home,) = maker["volumeMounts"]
    assert home in head["volumeMounts"] and home["mountPath"] == variables["HOME"]
    assert {"name": home["name"], "emptyDir": {}} in pod["volumes"]
    subprocess.run([word.replace(variables["HOME"], str(tmp_path)) for word in maker["command"]])
    assert (tmp_path / "ray_bootstrap_config.yaml").read_text() == "{}\n"


@pytest.mark.parametrize(
    ("arguments", "edit", "complaint"),
    [
        ("slurm --nodes 0", None, "nodes is 0"),
        ("slurm --hours 0.01", None, "hours is 0.01"),
        ("slurm --hours nan", None, "hours is nan"),
        ("slurm --out {here}", None, "is not a run folder"),
        ("slurm --to {here}/study.toml", None, "is the study itself"),
        ("slurm", ("power_mw", "power_wm"), "power_wm"),
        ("slurm", ("prices.csv", "absent.csv"), "there is no file"),
        ("kubernetes --cpus -1", None, "cpus is -1"),
        ("kubernetes --hours 0", None, "hours is 0"),
        ("kubernetes --image=", None, "is not an image's name"),
        ("kubernetes", ("prices.csv", "{here}/prices.csv"), "relative to the study"),
    ],
)
def test_bad_input_is_refused_before_anything_is_queued(own_study, arguments, edit, complaint):
    if edit:
        own_study.write_text(STUDY.replace(edit[0], edit[1].format(here=own_study.parent)))
    words = [word.format(here=own_study.parent) for word in arguments.split()]
    assert complaint in cluster(*words, own_study, status=2)
