"""Whatever happens to a run, resuming it ends with the tables of an undisturbed one."""

import errno
import json
import os
import shutil
import signal
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from solvers.strategies.operator import Operator
from sweep.runs.folder import Folder
from tests.small_study import cli, write_study


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return sweep.run(write_study(folder), folder / "run", workers=1)


@pytest.fixture
def copy(whole, tmp_path):
    return shutil.copytree(whole.path, tmp_path / "run")


def launch(folder):
    return cli("run", write_study(folder / "study"), "--out", folder / "run", "--workers", 1)


def assert_resumes(folder, whole):
    result = cli("resume", folder, "--workers", 1)
    assert result.exit_code == 0, result.stderr
    for table in "results", "summary":
        found = pl.read_parquet(folder / f"{table}.parquet")
        assert_frame_equal(found, whole.scan(table).collect(), check_exact=True)
    assert cli("status", folder).exit_code == 0
    return result.stderr


def before_each_row(monkeypatch, act):
    """Call `act(row number, operator)`, with every row a task of its own."""
    operate, rows = Operator.operate, iter(range(1000))
    monkeypatch.setattr("sweep.launch.tasks.TASK_SECONDS", 1e-9)
    monkeypatch.setattr("sweep.launch.tasks.TASKS_A_SECOND", 1e9)

    def watched(operator, *more):
        act(next(rows), operator)
        return operate(operator, *more)

    monkeypatch.setattr(Operator, "operate", watched)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_resumes_elsewhere_without_its_files(
    whole, tmp_path, monkeypatch, number
):
    before_each_row(monkeypatch, lambda row, _: row == 5 and signal.raise_signal(number))
    stopped = launch(tmp_path)
    assert stopped.exit_code == 130 and "Carry on with: sweep resume" in stopped.stderr
    monkeypatch.undo()
    shutil.rmtree(tmp_path / "study")
    moved = (tmp_path / "run").rename(tmp_path / "moved [*]")

    finished = sweep.open_run(moved).status().finished
    assert 0 < finished < 8
    assert "partial" in cli("status", moved).stdout and "partial" in cli("show", moved).stdout
    exported = cli("export", moved, "--table", "results", "--to", tmp_path / "rows.csv")
    assert "partial" in exported.output
    assert pl.read_csv(tmp_path / "rows.csv").height == 2 * finished
    said = cli("resume", moved, "--workers", 1).stderr
    assert f"{finished} reused, {8 - finished} to solve" in said
    assert_resumes(moved.rename(tmp_path / "again"), whole)


def test_a_failing_case_is_recorded_while_the_rest_finish(whole, tmp_path, monkeypatch):
    before_each_row(
        monkeypatch, lambda _, own: 1 / (own.plant.energy_mwh - 2 * own.plant.charge_mw)
    )
    failed = launch(tmp_path)
    assert failed.exit_code == 1 and "4 solves failed" in failed.stderr
    status = cli("status", tmp_path / "run")
    assert status.exit_code == 1 and "ZeroDivisionError" in status.stdout
    assert set(sweep.open_run(tmp_path / "run").results()["duration_h"]) == {1}
    monkeypatch.undo()
    assert "4 reused, 4 to solve" in assert_resumes(tmp_path / "run", whole)


DAMAGE = {
    "emptied": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "one bit": lambda content: content[:99] + bytes([content[99] ^ 1]) + content[100:],
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
@pytest.mark.parametrize("pattern", ["parts/*", "results.parquet", "tables.json"])
def test_damage_is_detected_and_mended(whole, copy, pattern, damage):
    file = next(copy.glob(pattern))
    file.write_bytes(damage(file.read_bytes()))
    assert sweep.open_run(copy).status().complete == (pattern != "parts/*")
    assert ("is damaged" in assert_resumes(copy, whole)) == (pattern == "parts/*")


@pytest.mark.parametrize("pattern", ["studies/*", "inputs/*"])
def test_running_the_study_again_restores_its_record(whole, copy, pattern):
    for file in [*copy.glob(pattern), *copy.glob("parts/*")]:
        file.write_bytes(b"")
    refused = cli("resume", copy, "--workers", 1)
    assert refused.exit_code == 2 and "run the study into this folder again" in refused.stderr
    assert launch(copy.parent).exit_code == 0
    assert_resumes(copy, whole)


@pytest.mark.parametrize("room", range(7))
def test_a_full_disk_is_a_clear_error_and_loses_nothing(whole, tmp_path, monkeypatch, room):
    writes = iter(range(1000))

    def flush(_):
        if next(writes) >= room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", flush)
    full = launch(tmp_path)
    assert full.exit_code == 1 and "No space left on device" in full.stderr
    monkeypatch.undo()
    if room < 5:  # the study itself was not saved yet
        assert launch(tmp_path).exit_code == 0
    assert_resumes(tmp_path / "run", whole)


def test_a_second_launcher_is_refused_while_readers_are_served(copy):
    with Folder(copy).claimed():
        for second in cli("resume", copy), launch(copy.parent):
            assert second.exit_code == 2 and "another launcher" in second.stderr
        assert "running" in cli("status", copy).stdout
        assert cli("show", copy).exit_code == 0


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json"])
def test_a_folder_that_is_not_a_run_is_left_untouched(tmp_path, name):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / name).write_text("{}")
    for refused in launch(tmp_path), cli("resume", tmp_path / "run"):
        assert refused.exit_code == 2 and "not a run folder" in refused.stderr
    assert {file.name: file.read_text() for file in (tmp_path / "run").iterdir()} == {name: "{}"}


def test_resuming_a_finished_run_starts_no_cluster(copy, monkeypatch):
    monkeypatch.setattr("clusters.local.local_pool", lambda *_: pytest.fail("Ray was started"))
    assert "8 reused, 0 to solve" in cli("resume", copy, "--workers", 2).stderr


def test_a_newer_format_is_refused(copy):
    manifest = json.loads((copy / "manifest.json").read_text())
    (copy / "manifest.json").write_text(json.dumps({**manifest, "format": 99}))
    for refused in cli("show", copy), cli("resume", copy), launch(copy.parent):
        assert refused.exit_code == 2 and "format 99" in refused.stderr


@pytest.mark.parametrize(
    "kept", sorted(Path(__file__).parent.glob("format_*")), ids=lambda p: p.name
)
def test_every_released_format_opens_whole(kept, tmp_path):
    """These folders are never written again: every later release must open them as they are."""
    folder = shutil.copytree(kept, tmp_path / "run")
    written = {file.stem: pl.read_parquet(file) for file in folder.glob("*.parquet")}
    for file in folder.glob("*.parquet"):
        file.unlink()
    assert sweep.open_run(folder).status().complete
    for _ in "from its parts", "solved again":
        run = sweep.resume(folder, workers=1)
        for name, table in written.items():
            assert_frame_equal(run.scan(name).select(table.columns).collect(), table)
        row = written["results"].row(-1, named=True)
        earned = run.dispatch(row["case_id"], row["path"])["profit"].sum()
        if "years" in written:  # its period is five days
            assert earned * 365 / 5 == pytest.approx(row["first_year_profit"])
        else:
            assert earned == pytest.approx(row["profit"])
        shutil.rmtree(folder / "parts")
