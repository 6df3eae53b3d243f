"""How many CPUs this process may really use."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath


def available_cpus() -> int:
    """The least of the CPU affinity, Slurm's allocation and the cgroups' quotas; at least 1."""
    if hasattr(os, "sched_getaffinity"):
        visible = len(os.sched_getaffinity(0))
    else:
        visible = os.cpu_count() or 1
    limits = [visible, *slurm_limits(os.environ), *cgroup_limits(Path("/"))]
    # A quota of 2.5 gives 2: a third worker would only get all three throttled.
    return max(1, int(min(limits)))


def slurm_limits(environment: Mapping[str, str]) -> Iterator[int]:
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        value = environment.get(name, "")
        if value.isdecimal() and int(value) > 0:
            yield int(value)


def cgroup_limits(root: Path) -> Iterator[float]:
    """The quota, in CPUs, of each cgroup that holds this process, v1 or v2, parents included."""
    mount = root / "sys/fs/cgroup"
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        group = PurePosixPath(name.lstrip("/"))
        # A container sees its own group at the top of the mount, so the walk goes up to there.
        for level in (group, *group.parents):
            if not controllers:
                yield from _quota(_read(mount / level / "cpu.max"))
            elif "cpu" in controllers.split(","):
                for folder in {mount / controllers / level, mount / "cpu" / level}:
                    quota, period = folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us"
                    yield from _quota(f"{_read(quota)} {_read(period)}")


def _quota(text: str) -> Iterator[float]:
    """Read "QUOTA PERIOD". No limit is written "max" in v2 and "-1" in v1."""
    match text.split():
        case [quota, period] if quota.isdecimal() and period.isdecimal() and int(period):
            yield int(quota) / int(period)


def _read(file: Path) -> str:
    try:
        return file.read_text()
    except OSError:
        return ""
