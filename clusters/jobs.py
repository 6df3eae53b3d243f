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

VOLUME = "/data"


def slurm_script(
    name: str,
    run: Sequence[str],
    resume: Sequence[str],
    folder: Path,
    manifest: str,
    *,
    nodes: int,
    cpus: int,
    hours: float,
) -> str:
    """A batch script that calls `run`, or after a requeue `resume FOLDER`, in this environment.

    `manifest` names the file in `folder` that `run` writes once the folder can be resumed.
    """
    if not LEAST_HOURS <= hours <= 24 * 365:
        raise ClusterError(f"hours is {hours:g}; give from {LEAST_HOURS} up to a year's.")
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
        serves_clients=find_spec("grpc") is not None,
    )


def kuberay_manifest(
    name: str, run: Sequence[str], files: Sequence[Path], *, image: str, nodes: int, cpus: int
) -> str:
    """A volume, a pod to reach it by, and a RayJob that calls `run` on the first of `files`.

    `files` are absolute paths, and keep their places relative to each other on the volume.
    """
    if not re.fullmatch(r"[\w][\w.:/@-]*", image):
        raise ClusterError(f"{image!r} is not an image's name; give one such as team/image:1.0.")
    if odd := [str(file) for file in files if not str(file).isprintable()]:
        raise ClusterError(f"{odd[0]!r} cannot be named in a manifest; give it a plainer name.")
    name = _job_name(name)
    root = Path(os.path.commonpath([file.parent for file in files]))
    relative = [f"./{file.relative_to(root).as_posix()}" for file in files]
    # Named after the content, so that an edited study is waited for again.
    digest = hashlib.sha256()
    for file in files:
        with file.open("rb") as content:
            digest.update(hashlib.file_digest(content, "sha256").digest())
    inputs, sent = f"{VOLUME}/inputs", f"{VOLUME}/sent-{digest.hexdigest()[:12]}"
    pack = ["tar", "-C", str(root), "-chf", "-", *relative]
    unpack = f"mkdir -p {inputs} && tar -C {inputs} -xf - && touch {sent}"
    receive = ["kubectl", "exec", "-i", f"deploy/{name}-files", "--", "sh", "-c", unpack]
    first = f"{inputs}/{relative[0][2:]}"
    return _render(
        "kubernetes.yaml.j2",
        name=name,
        nodes=nodes,
        cpus=cpus,
        image=image,
        volume=VOLUME,
        sent=sent,
        upload=f"{shlex.join(pack)} | {shlex.join(receive)}",
        entrypoint=shlex.join([*run, first, "--out", f"{VOLUME}/run", "--address", "auto"]),
        ray_version=metadata.version("ray"),
        python_version=f"{sys.version_info.major}{sys.version_info.minor}",
    )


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
