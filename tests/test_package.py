"""What surrounds the code: its version, its names among a user's own, and its checks."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import sweep

ROOT = Path(__file__).parents[1]


def python(folder, *arguments, **variables):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **variables}
    options = {"cwd": folder, "env": environment, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, *arguments], **options)


def test_the_version_is_the_installed_one():
    assert sweep.__version__ == version("storage-sweep")


@pytest.mark.parametrize("name", ["solvers", "scenario_gen", "clusters"])
@pytest.mark.parametrize("own", ["{}.py", "{}/__init__.py"])
@pytest.mark.parametrize("first", ["", "import {}; "])
def test_a_users_module_of_the_same_name_is_pointed_out(tmp_path, name, own, first):
    file = tmp_path / own.format(name)
    file.parent.mkdir(exist_ok=True)
    file.touch()
    (tmp_path / "script.py").write_text(first.format(name) + "import sweep; sweep.run")
    assert f"{file} hides the package `{name}`" in python(tmp_path, "script.py").stderr


def test_runs_can_be_read_beside_a_users_clusters_module(tmp_path):
    (tmp_path / "clusters.py").touch()
    folder = ROOT / "tests/sweep/runs/format_1"
    done = python(tmp_path, "-c", f"import sweep; sweep.open_run({str(folder)!r}).summary()")
    assert done.returncode == 0, done.stderr


def test_a_folder_of_data_with_such_a_name_does_no_harm(tmp_path):
    (tmp_path / "solvers").mkdir()
    done = python(tmp_path, "-c", "import sweep; sweep.run")
    assert (done.returncode, done.stderr) == (0, "")


SKIPS = """
import pytest
def test_one(): pytest.skip("needs real market data")
def test_two(): pytest.skip("needs git")
"""


@pytest.mark.parametrize(("there", "ending"), [(True, "1 failed, 1 skipped"), (False, "2 skipped")])
def test_a_skip_for_lack_of_data_fails_where_the_data_is(tmp_path, there, ending):
    tests = tmp_path / "clone/tests"
    tests.mkdir(parents=True)
    if there:
        (tmp_path / "shared/data").mkdir(parents=True)
    shutil.copy(ROOT / "tests/conftest.py", tests)
    (tests / "test_skips.py").write_text(SKIPS)
    assert ending in python(tests, "-m", "pytest", SWEEP_TEST_DATA="").stdout.splitlines()[-1]


def test_a_lone_clone_has_a_wrapper_that_leaves_loopback_alone(tmp_path):
    if subprocess.run([ROOT / ".ci/loopback", "true"]).returncode or not shutil.which("make"):
        pytest.skip("needs make, and leave to make a network namespace")
    clone = tmp_path / "clone"
    shutil.copytree(ROOT / ".ci", clone / ".ci")
    (clone / "Makefile").write_text(
        (ROOT / "Makefile").read_text() + "links:\n\t@$(OFFLINE) ip -o link show up\n"
    )
    variables = {"PATH": f"{os.environ['PATH']}:/usr/sbin"}
    assert b".ci/loopback ip" in subprocess.check_output(
        ["make", "-n", "links"], cwd=clone, env=variables
    )
    (link,) = subprocess.check_output(["make", "links"], cwd=clone, env=variables).splitlines()
    assert b"LOOPBACK,UP" in link
