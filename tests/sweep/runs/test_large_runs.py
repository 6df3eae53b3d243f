"""What keeps a large run quick: packed parts, tables in chunks, and the tally."""

import json
import shutil

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from clusters.inline import InlinePool
from clusters.pool import Outcome
from sweep.runs import tables
from sweep.runs.folder import Folder, checksum
from sweep.runs.joining import JoinedFile
from sweep.runs.record import parquet_bytes
from tests.small_study import write_study

LIVES = {"lifetime.years": [2, 3], "finance.life_years": None, "strategy.name": None}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return sweep.run(write_study(tmp_path_factory.mktemp("whole"), LIVES), workers=1)


@pytest.fixture
def reads(monkeypatch):
    """The parts and tables whose checksums are worked out."""
    found, get = [], Folder.get
    monkeypatch.setattr(tables, "checksum", lambda file: found.append(file) or checksum(file))
    monkeypatch.setattr(
        Folder, "get", lambda own, name: found.extend([name] * ("parts" in name)) or get(own, name)
    )
    return found


def assert_same_tables(folder, whole):
    for table in tables.TABLES:
        found = pl.read_parquet(folder / f"{table}.parquet")
        assert_frame_equal(found, whole.scan(table).collect(), check_exact=True)


def test_joined_files_hold_the_rows_of_their_pieces(tmp_path):
    random, joined, pieces = np.random.default_rng(0), JoinedFile(tmp_path / "all"), []
    for count in [0, 1, 5000, *range(20)]:
        columns = {f"figure_{n}": random.normal(size=count) for n in range(17)}
        piece = pl.DataFrame({"whole": -np.arange(count), **columns}).with_columns(
            text=pl.when(pl.col("figure_0") > 0).then(pl.format("é{}", pl.col("whole") % 3)),
            flag=pl.col("figure_1") > 0,
            years=pl.concat_list("whole", "whole"),
        )
        pieces.append(piece)
        joined.add(parquet_bytes(piece))
    assert joined.finish() == checksum(tmp_path / "all")
    expected, scan = pl.concat(pieces), pl.scan_parquet(tmp_path / "all")
    assert_frame_equal(scan.collect(), expected, check_exact=True)
    assert_frame_equal(scan.filter(whole=-7).collect(), expected.filter(whole=-7))
    with pytest.raises(ValueError, match="differ in their columns"):
        joined.add(parquet_bytes(expected.drop("flag")))


class Unruly(InlinePool):
    """Answers in reverse order, and loses every third task."""

    def run(self, tasks):
        while ahead := list(tasks):
            assert len(ahead) <= 4
            for number, outcome in enumerate(super().run(reversed(ahead))):
                yield outcome if number % 3 else Outcome(outcome.task, error="lost")


def test_tables_do_not_depend_on_their_chunks_or_on_how_they_come_back(
    whole, tmp_path, monkeypatch
):
    monkeypatch.setattr(tables, "_CHUNK_ROWS", 12)
    monkeypatch.setattr(tables, "_CHUNKS_A_READ", 3)
    monkeypatch.setattr("sweep.runs.ledger._HELD_ROWS", 0)
    tables.build_tables(whole.record, whole.ledger, tmp_path, Unruly())
    assert_same_tables(tmp_path, whole)


def test_workers_that_pack_their_parts_and_make_the_tables_change_nothing(
    whole, tmp_path, monkeypatch
):
    monkeypatch.setattr("sweep.launch.tasks._PACKED_ROWS", 2)
    monkeypatch.setattr("sweep.launch.rounds._FEW_ROWS", 0)
    monkeypatch.setattr(tables, "_CHUNK_ROWS", 24)
    monkeypatch.setattr(tables, "_encoded", lambda *_: pytest.fail("the launcher made a chunk"))
    made = sweep.run(write_study(tmp_path, LIVES), workers=2)
    assert_same_tables(made.path, whole)


def test_opening_a_finished_run_checks_no_part_and_no_table(whole, reads):
    run = sweep.open_run(whole.path)
    assert (run.status().finished, run.status().complete, run.summary().height) == (16, True, 8)
    assert not reads


def test_the_progress_of_a_live_run_is_read_from_its_tally(tmp_path, reads, monkeypatch):
    seen, write = [], Folder.write

    def watched(folder, name, *others):
        write(folder, name, *others)
        if name.startswith("parts"):  # the tally does not know this part yet
            seen.append(sweep.open_run(folder.path).status().finished)

    monkeypatch.setattr(Folder, "write", watched)
    monkeypatch.setattr("sweep.launch.tasks.TASK_SECONDS", 1e-9)
    monkeypatch.setattr("sweep.launch.tasks.TASKS_A_SECOND", 1e9)
    monkeypatch.setattr("sweep.runs.writer._PART_ROWS", 1)
    sweep.run(write_study(tmp_path), workers=1)
    assert seen[0] == 0 and len(seen) >= 4 and (np.diff([*seen, 8]) > 0).all() and not reads


def test_a_tally_that_no_longer_holds_is_not_believed(whole, tmp_path):
    folder = shutil.copytree(whole.path, tmp_path / "run")
    tally = (folder / "tally.json").read_text()
    (folder / "tally.json").write_text(json.dumps(json.loads(tally) | {"finished": 3}))
    assert sweep.open_run(folder).status().finished == 16
    (folder / "tally.json").write_text(tally)
    rows = pl.read_parquet(part := next(folder.glob("parts/*"))).height
    part.unlink()
    assert sweep.open_run(folder).status().finished == 16 - rows
