"""No setting does nothing in silence: it changes a result, gets a note, or is refused."""

import itertools
import re

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from scenario_gen.data_file import DataFile
from scenario_gen.readers.source import Source
from sweep.study.keys import key
from sweep.study.schema import Case
from tests.key_values import PRICES_DECIDE, SAME_NUMBERS, VALUES
from tests.key_values.common import BARE, NEEDED, write_files

TRIALS = {name: (value, where) for where, values in VALUES for name, value in values.items()}


def keys_under(name):
    found = key(name)
    if found.entries:
        return keys_under(f"{name}.NAME")
    if found.table is None or issubclass(found.table, Source | DataFile):
        return [name]
    return [inner for own in found.table.model_fields for inner in keys_under(f"{name}.{own}")]


KEYS = [name for table in (*Case.model_fields, "design") for name in keys_under(table)]


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    """A function from settings to their results and notes."""
    folder, known, number = tmp_path_factory.mktemp("keys"), {}, itertools.count()
    write_files(folder)
    (folder / "study.toml").touch()

    def outcome(settings):
        given = {name: value for name, value in (BARE | settings).items() if value is not None}
        if repr(given) not in known:
            out = folder / str(next(number))
            run = sweep.run(folder / "study.toml", out, workers=1, overrides=given)
            known[repr(given)] = run.results().drop("case_id"), " ".join(run.caveats())
        return known[repr(given)]

    return outcome


def differ(first, second):
    """Columns that only repeat the store's own figures for a site without a farm are no change."""
    if "baseline_profit" not in first:
        first = first.drop(pl.selectors.starts_with("project_"))
    try:
        assert_frame_equal(first, second, rel_tol=1e-9)
    except AssertionError:
        return True
    return False


def test_every_key_has_a_value_to_try():
    missing = [name for name in KEYS if name not in TRIALS | SAME_NUMBERS]
    assert not missing, f"add a value for {', '.join(missing)} to VALUES in tests/key_values/"
    assert set(TRIALS | SAME_NUMBERS) <= set(KEYS)


@pytest.mark.parametrize("name", [name for name in KEYS if name in TRIALS])
def test_a_key_changes_a_result_or_is_remarked_on(outcome, name):
    value, where = TRIALS[name]
    setting, table = {name.replace("NAME", "a"): value}, name.partition(".")[0]
    note = re.compile(
        re.escape(name.removesuffix(".NAME").replace("NAME", "a")) + r"(\.\S+)? has no effect"
    )
    bare = NEEDED.get(table, {}) if name != "price_impact.curves" else {}
    bare = {} if setting.items() <= bare.items() else bare
    try:
        results, notes = outcome(bare | setting)
    except sweep.InputError as error:
        assert any(word in str(error) for word in (table, name.rpartition(".")[2], str(value)))
    else:
        if differ(results, outcome(bare)[0]):
            assert not note.search(notes)
            return
        assert note.search(notes) or name in PRICES_DECIDE, "add a rule to sweep/planning/idle/"
    if where:
        results, notes = outcome(where | setting)
        assert differ(results, outcome(where)[0]) and not note.search(notes)


def test_a_loan_without_a_rate_and_an_axis_that_acts_somewhere(outcome):
    assert "the loan is free" in outcome(NEEDED["finance"] | {"finance.debt_share": 0.5})[1]
    some = {"finance.toll_per_kw_year": [0, 50], "finance.toll_share": 0.5}
    assert "no effect" not in outcome(some)[1]
