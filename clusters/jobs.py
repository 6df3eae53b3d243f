"""Slurm scripts and KubeRay manifests that start a Ray cluster and run one command on it.

The command is resumable, and takes `--out FOLDER` and `--address ADDRESS`.
"""

from __future__ import annotations

import hashlib
import os
import re
import shlex
import sys
import sysconfig
from collections.abc import Sequence
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from clusters.pool import ClusterError

NODES, CPUS, HOURS = 2, 16, 4.0
"""The size of a job, unless it is given."""

MEMORY_GB_PER_CPU = 2
LEAST_HOURS = 0.25
"""A job is told to stop up to three minutes early, so a very short one would only ever requeue."""

DEADLINE_HOURS, START_HOURS = 72.0, 1.0
"""How long a KubeRay job may take unless that is given, and how long it may wait to start."""

VOLUME = "/data"


def slurm_script(
    name: str,
    run: Sequence[str],
    resume: Sequence[str],
    folder: Path,
    *,
    manifest: str,
    saved: Sequence[str],
    logs: str,
    nodes: int,
    cpus: int,
    hours: float,
) -> str:
    """A batch script that calls `run`, or after a requeue `resume FOLDER`, in this environment.

    The rest are names in `folder`. `manifest` is the file that `run` writes once it can be resumed.
    The folders `saved` gain files as work is finished, and `logs` gets Ray's logs after a failure.
    """
    _check_hours(hours)
    return _render(
        "slurm.sh.j2",
        name=_job_name(name),
        nodes=nodes,
        cpus=cpus,
        minutes=round(hours * 60),
        programs=sysconfig.get_path("scripts"),
        run=run,
        resume=resume,
        folder=str(folder),
        manifest=manifest,
        saved=saved,
        logs=logs,
        serves_clients=find_spec("grpc") is not None,
    )


def kuberay_manifest(
    name: str,
    run: Sequence[str],
    files: Sequence[Path],
    *,
    image: str,
    nodes: int,
    cpus: int,
    hours: float,
) -> str:
    """A volume, a pod to reach it by, and a RayJob that calls `run` on the first of `files`.

    `files` are absolute paths, and keep their places relative to each other on the volume. The
    job fails if it has not ended after `hours`.
    """
    _check_hours(hours)
    if not re.fullmatch(r"[\w][\w.:/@-]*", image):
        raise ClusterError(f"{image!r} is not an image's name; give one such as team/image:1.0.")
    if odd := [str(file) for file in files if not str(file).isprintable()]:
        raise ClusterError(f"{odd[0]!r} cannot be named in a manifest; give it a plainer name.")
    name = _job_name(name)
    root = Path(os.path.commonpath([file.parent for file in files]))
    relative = [f"./{file.relative_to(root).as_posix()}" for file in files]
    digest = hashlib.sha256()
    for file in files:
        with file.open("rb") as content:
            while block := content.read(2**20):
                digest.update(block)
    # Each set of files has a folder of its own, so that no pattern matches another study's, and
    # the job waits until that folder holds this very content.
    folder = hashlib.sha256(repr((relative, digest.hexdigest())).encode()).hexdigest()[:12]
    inputs = f"{VOLUME}/inputs/{folder}"
    summed = f"(cd {inputs} && cat {shlex.join(relative)}) 2> /dev/null | sha256sum"
    pack = ["tar", "-C", str(root), "-chf", "-", *relative]
    unpack = f"mkdir -p {inputs} && tar -C {inputs} -xf -"
    receive = ["kubectl", "exec", "-i", f"deploy/{name}-files", "--", "sh", "-c", unpack]
    first = f"{inputs}/{relative[0][2:]}"
    return _render(
        "kubernetes.yaml.j2",
        name=name,
        nodes=nodes,
        cpus=cpus,
        image=image,
        volume=VOLUME,
        arrived=f"{summed} | grep -q {digest.hexdigest()}",
        deadline_s=round(hours * 3600),
        start_deadline_s=round(min(hours, START_HOURS) * 3600),
        upload=f"{shlex.join(pack)} | {shlex.join(receive)}",
        entrypoint=shlex.join([*run, first, "--out", f"{VOLUME}/run", "--address", "auto"]),
        ray_version=metadata.version("ray"),
        python_version=f"{sys.version_info.major}{sys.version_info.minor}",
    )


def _check_hours(hours: float) -> None:
    if not LEAST_HOURS <= hours <= 24 * 365:
        raise ClusterError(f"hours is {hours:g}; give from {LEAST_HOURS} up to a year's.")


def _job_name(name: str) -> str:
    """Fit for Kubernetes, whose rules are the stricter, with room for what KubeRay appends."""
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:35].strip("-")


def _render(template: str, **values: Any) -> str:
    import jinja2

    for key in ("nodes", "cpus"):
        if values[key] < 1:
            raise ClusterError(f"{key} is {values[key]}; give 1 or more.")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("clusters"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(quote=shlex.quote, join_words=shlex.join)
    return environment.get_template(template).render(values, memory_gb_per_cpu=MEMORY_GB_PER_CPU)
