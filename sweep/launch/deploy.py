"""A ready Slurm script or KubeRay manifest for a study, which is checked before it is queued."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from clusters import jobs
from clusters.pool import ClusterError
from scenario_gen.own_code import is_own_code
from sweep.study.errors import InputError
from sweep.study.load import load_study

if TYPE_CHECKING:
    from sweep.planning.project import Project


def slurm_script(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    nodes: int = jobs.NODES,
    cpus: int = jobs.CPUS,
    hours: float = jobs.HOURS,
) -> str:
    """A Slurm batch script that runs a study in this Python environment.

    Args:
        study: The study's TOML file.
        out: The run folder. By default `runs/NAME` beside the study.
        nodes: How many nodes to ask for.
        cpus: The CPUs of each.
        hours: The job's time limit. When it runs out, the job requeues itself and resumes.

    >>> study = sweep.init("basic", "slurm")
    >>> sweep.slurm_script(study, nodes=4, cpus=32).splitlines()[2]
    '#SBATCH --nodes=4'
    """
    from sweep.runs.folder import MANIFEST, RAY_LOGS, Folder

    file = _located(study)
    folder = file.parent / "runs" / file.stem if out is None else Path(out).resolve()
    with _refusing():
        script = jobs.slurm_script(
            _name(file),
            ["sweep", "run", str(file)],
            ["sweep", "resume"],
            folder,
            manifest=MANIFEST,
            saved=["parts", "fits"],
            logs=RAY_LOGS,
            nodes=nodes,
            cpus=cpus,
            hours=hours,
        )
    _checked(file)
    Folder(folder).check_usable()
    return script


def kubernetes_manifest(
    study: str | os.PathLike[str],
    *,
    image: str | None = None,
    nodes: int = jobs.NODES,
    cpus: int = jobs.CPUS,
    hours: float = jobs.DEADLINE_HOURS,
) -> str:
    """A KubeRay job that runs a study, with its run folder on a persistent volume.

    The opening comment says how to build the image, send the study's files and fetch the results.

    Args:
        study: The study's TOML file.
        image: The container image, which holds this package.
        nodes: How many worker pods to ask for.
        cpus: The CPUs of each.
        hours: The job fails if it has not ended after this long.

    >>> study = sweep.init("basic", "kubernetes")
    >>> "kind: RayJob" in sweep.kubernetes_manifest(study, image="team/storage-sweep:1", nodes=8)
    True
    """
    file = _located(study)
    files = list(dict.fromkeys([file, *_data_files(_checked(file), file)]))
    image = f"storage-sweep:{version('storage-sweep')}" if image is None else image
    with _refusing():
        return jobs.kuberay_manifest(
            _name(file), ["sweep", "run"], files, image=image, nodes=nodes, cpus=cpus, hours=hours
        )


def _located(study: str | os.PathLike[str]) -> Path:
    """The file itself may be a link: its data is sought beside the link, as in a run."""
    return Path(study).parent.resolve() / Path(study).name


def _name(study: Path) -> str:
    """Many studies are called study.toml, and two jobs of one name would share a volume."""
    return f"sweep-{study.parent.name if study.stem == 'study' else study.stem}"


def _checked(study: Path) -> Project:
    loaded = load_study(study)

    from sweep.planning.check import checked_project

    return checked_project(loaded, study.parent)[0]


def _data_files(project: Project, study: Path) -> Iterator[Path]:
    from scenario_gen.readers.files import find_files

    tables = [project.study.design, *(setup.case for setup in project.setups)]
    for name in dict.fromkeys(_file_names(tables)):
        if name.startswith("~") or Path(name).is_absolute():
            raise InputError(
                f"{study.name} names {name}, which will not be there in a pod; give that file "
                "relative to the study"
            )
        yield from (Path(os.path.normpath(file)) for file in find_files(name, study.parent))


def _file_names(setting: Any, key: str = "") -> Iterator[str]:
    """The text under every key called `file` or `…_file`, at any depth, and the user's code."""
    if isinstance(setting, BaseModel | Mapping):
        for name, inner in dict(setting).items():
            yield from _file_names(inner, str(name))
    elif isinstance(setting, list | tuple):
        for inner in setting:
            yield from _file_names(inner, key)
    elif isinstance(setting, str) and key.rpartition("_")[2] == "file":
        yield setting
    elif is_own_code(setting) and (home := setting.rpartition(":")[0]).endswith(".py"):
        yield home


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except ClusterError as error:
        raise InputError(str(error)) from None
