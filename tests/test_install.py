"""The package works once installed, away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("sweep", "solvers", "scenario_gen", "clusters")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The working tree as a git repository of its own."""
    if not shutil.which("git"):
        pytest.skip("needs git")
    folder = tmp_path_factory.mktemp("source")
    for name in PACKAGES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md", ".gitignore":
        shutil.copy(ROOT / name, folder)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in ["init", "-q"], ["add", "."], ["commit", "-qm", "Test", "--no-gpg-sign"]:
        subprocess.run([*git, *step], cwd=folder, check=True)
    return folder


def pip(*arguments):
    offline = "--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"
    subprocess.run([sys.executable, "-m", "pip", *arguments, *offline, "-q"], check=True)


def files(folder):
    return {
        file.relative_to(folder)
        for name in PACKAGES
        for file in (folder / name).rglob("*.*")
        if file.suffix != ".pyc"
    }


def test_an_install_from_a_git_url_has_every_file(source, tmp_path):
    pip("install", f"git+{source.as_uri()}", "--target", tmp_path, "--no-compile")
    assert files(tmp_path) == files(source)


@pytest.mark.ray
def test_the_demo_runs_from_a_built_wheel(source, tmp_path):
    pip("wheel", source, "--wheel-dir", tmp_path)
    site = tmp_path / "site"
    pip("install", *tmp_path.glob("*.whl"), "--target", site)
    environment = {**os.environ, "PYTHONPATH": str(site)}
    done = subprocess.run(
        [site / "bin/sweep", "demo"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Ray" in done.stderr
    assert "quantity_bids" in done.stdout and "made up" in done.stdout
    assert (tmp_path / "runs/demo/report.html").exists()
    assert list(site.glob("solvers/kernel/__pycache__/*.kernel")), "the installed copy was not used"
