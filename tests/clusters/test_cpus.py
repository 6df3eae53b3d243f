import os
import subprocess
import sys

import pytest

from clusters import cpus


def machine(root, membership, files):
    for name, text in {"proc/self/cgroup": membership, **files}.items():
        file = root / (name if name.startswith("proc") else f"sys/fs/cgroup/{name}")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text + "\n")
    return root


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": str(quota), f"{folder}/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 2.5),
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("0::/a/b", {"a/b/cpu.max": "800000 100000", "a/cpu.max": "150000 50000"}, 3),
        ("0::/a", {"other/cpu.max": "100000 100000"}, None),
        ("4:cpu,cpuacct:/job\n3:cpuset:/job", v1("cpu,cpuacct/job", 400000), 4),
        ("4:cpu,cpuacct:/docker/abc", v1("cpu", 50000), 0.5),
        ("4:cpu:/", v1("cpu", -1), None),
    ],
)
def test_cgroup_quota(tmp_path, membership, files, limit):
    assert min(cpus.cgroup_limits(machine(tmp_path, membership, files)), default=None) == limit


@pytest.mark.parametrize(
    ("slurm", "quotas", "expected"),
    [
        ("", [], 16),
        ("6", [], 6),
        ("64", [], 16),
        ("2(x3)", [], 16),
        ("6", [2.5], 2),
        ("", [0.5], 1),
    ],
)
def test_the_tightest_limit_wins(monkeypatch, slurm, quotas, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(cpus, "cgroup_limits", lambda _: quotas)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", slurm)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    assert cpus.available_cpus() == expected


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_real_affinity():
    code = (
        "import os; from clusters.cpus import available_cpus;"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); print(available_cpus())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1\n"
