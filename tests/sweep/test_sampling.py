"""Solving a sample: estimates against exact rows on the same paths, and how a sample is kept."""

import shutil
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sweep
from solvers.ageing.cells import Renewal
from solvers.ageing.laws import Lfp, Linear, Rainflow, Warranty
from solvers.markets.settlement import Operation
from solvers.storage import Storage
from sweep.launch import sampling
from sweep.planning.check import checked_project
from sweep.runs.folder import Folder
from sweep.runs.record import Record
from sweep.search.sampling import larger_sample
from sweep.study.load import load_study
from sweep.worker.life import Life, use_of
from sweep.worker.sample.estimating import Estimator
from sweep.worker.sample.lives import age
from sweep.worker.sample.model import Sample
from sweep.worker.sample.population import Population
from sweep.worker.unit import Unit
from tests.small_study import cli, write_study
from tests.stacks import frames, stack_run
from tests.sweep.test_combinations import FEATURES

LIVES = {
    "prices.real_time": None,
    "strategy.name": None,
    "finance.life_years": None,
    "finance.energy_cost_per_kwh": 100,
    "scenarios.method": "copula",
    "scenarios.paths": 30,
    "storage.duration_h": [2, 2.5],
    "storage.wear_cost_per_mwh": 5,
    "lifetime.years": 8,
    "lifetime.calendar_fade_per_year": 0.02,
    "lifetime.fade_per_cycle": 0.00005,
    "design.solve": "sample",
    "design.sample_error": 0.02,
}
TABLES = ("results", "summary", "years")


def run(folder, changes=None, **how):
    return sweep.run(write_study(folder, LIVES | (changes or {})), **({"workers": 1} | how))


def exactly(folder, changes=None):
    return run(folder, (changes or {}) | {"design.solve": None, "design.sample_error": None})


def assert_same_tables(one, other):
    for table in TABLES:
        assert_frame_equal(one.scan(table).collect(), other.scan(table).collect(), check_exact=True)


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    return run(tmp_path_factory.mktemp("sampled"))


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    return exactly(tmp_path_factory.mktemp("exact"))


@pytest.fixture
def copied(sampled, tmp_path):
    """A folder that holds the study, and its finished run."""
    return shutil.copytree(sampled.path.parents[1], tmp_path / "copy")


@pytest.fixture
def solved(monkeypatch):
    """The duration of each plant that a year of a sample is solved for."""
    durations, real = [], sampling.solve_year

    def counted(shared, fitted, batch, *others):
        durations.extend(storage["duration_h"] for _, storage in batch.units)
        return real(shared, fitted, batch, *others)

    monkeypatch.setattr(sampling, "solve_year", counted)
    return durations


def test_the_tables_keep_their_shape_and_lie_within_the_stated_error(sampled, exact):
    assert sampled.results().columns == [*exact.results().columns, "estimated"]
    assert sampled.years().columns == exact.years().columns
    assert sampled.years().height == exact.years().height and sampled.results()["estimated"].all()
    ours, theirs = sampled.summary(), exact.summary()
    assert ours["sample_error"].is_between(1e-4, 0.02).all()
    assert (
        (ours["profit_mean"] / theirs["profit_mean"] - 1).abs() < 3 * ours["sample_error"]
    ).all()
    for name in ("profit_q10", "profit_q90", "cycles_mean", "final_capacity_share_mean"):
        assert ours[name].to_numpy() == pytest.approx(theirs[name].to_numpy(), rel=0.04)
    assert np.corrcoef(sampled.results()["npv"], exact.results()["npv"])[0, 1] > 0.99
    lives = sampled.years().group_by("case_id", "path", maintain_order=True).agg(pl.sum("profit"))
    assert lives["profit"].to_numpy() == pytest.approx(sampled.results()["profit"].to_numpy())


def test_solving_all_in_the_same_folder_gives_the_tables_of_a_fresh_run(copied, exact):
    assert_same_tables(exactly(copied), exact)


def test_a_study_grows_to_the_numbers_of_a_fresh_one_and_solves_nothing_twice(
    copied, tmp_path, solved
):
    more = {"storage.duration_h": [2, 2.5, 3], "storage.power_mw": [2, 6]}
    grown = run(copied, more)
    assert set(solved) == {3} and len(solved) <= 40
    assert_same_tables(grown, run(tmp_path / "fresh", more))
    small, large = (
        grown.summary().sort("duration_h").partition_by("power_mw", as_dict=True).values()
    )
    assert (large["profit_mean"] / small["profit_mean"]).to_numpy() == pytest.approx(3)


def test_a_tighter_target_extends_the_sample(copied, sampled, solved):
    target = 0.85 * sampled.summary()["sample_error"].max()
    tighter = run(copied, {"design.sample_error": target})
    sizes = tighter.record.work.sample_sizes(np.arange(2))
    assert sizes[0] == sizes[1] > 40 and 0 < len(solved) <= 2 * (sizes[0] - 40)
    assert tighter.summary()["sample_error"].is_between(1e-4, target).all()


def test_a_target_that_no_sample_meets_is_met_by_solving_all(tmp_path, exact):
    whole = run(tmp_path, {"design.sample_error": 1e-6})
    assert_frame_equal(whole.results().drop("estimated"), exact.results(), check_exact=True)
    assert not whole.results()["estimated"].any() and whole.summary()["sample_error"].max() == 0
    assert not any("estimate" in note for note in whole.caveats())


def test_the_leading_choice_is_solved_in_full(copied, sampled, exact):
    mixed, leader = run(copied, {"design.exact_best": 1}), sweep.rank(sampled)["case_id"][0]
    rows = mixed.results().filter(~pl.col("estimated")).drop("estimated")
    assert_frame_equal(rows, exact.results().filter(case_id=leader), check_exact=True)
    assert mixed.summary().filter(sample_error=0)["case_id"].to_list() == [leader]
    assert "exact" in cli("show", mixed.path).stdout


@pytest.mark.parametrize("lost", [0, -1])
def test_a_sample_resumes_from_whatever_is_left_of_it(copied, sampled, lost):
    folder = copied / "runs/study"
    shutil.rmtree(folder / "parts")
    sorted(folder.glob("samples/*"), key=lambda file: file.stat().st_size)[lost].write_bytes(b"?")
    assert_same_tables(sweep.resume(folder, workers=1), sampled)


def test_every_output_says_that_it_shows_estimates(sampled):
    case = sampled.summary()["case_id"][0]
    for command in (["show"], ["cashflow", "--case", case], ["status"]):
        assert "estimate" in cli(command[0], sampled.path, *command[1:]).stdout


def test_workers_change_no_number(sampled, tmp_path):
    assert_same_tables(run(tmp_path, workers=2), sampled)


def test_a_plant_that_fails_is_reported_while_the_others_are_estimated(
    sampled, tmp_path, monkeypatch
):
    operate = Unit.operate
    monkeypatch.setattr(
        Unit, "operate", lambda own, *more: 1 / (own.storage.duration_h - 2) and operate(own, *more)
    )
    with pytest.raises(sweep.RunError, match=r"ZeroDivisionError.* \(in year \d\)"):
        run(tmp_path)
    rows = sweep.open_run(tmp_path / "runs/study").results()
    assert_frame_equal(rows, sampled.results().filter(duration_h=2.5), check_exact=True)
    monkeypatch.undo()
    assert_same_tables(sweep.resume(tmp_path / "runs/study", workers=1), sampled)


def test_without_a_lifetime_the_solved_paths_keep_their_exact_rows(tmp_path):
    paths = {name: None for name in LIVES if name.startswith("lifetime")} | {"scenarios.paths": 150}
    paths |= {"storage.duration_h": 2, "storage.initial_soc": 1, "strategy.final_soc": "free"}
    ours = run(tmp_path, paths)
    rows, error = ours.results(), ours.summary()["sample_error"][0]
    theirs, solved = exactly(tmp_path, paths).results(), ~rows["estimated"]
    assert 20 < solved.sum() < 75
    assert_frame_equal(rows.filter(solved).drop("estimated"), theirs.filter(solved))
    for name in "profit", "annual_profit":
        assert rows[name].mean() == pytest.approx(theirs[name].mean(), rel=3 * error)
        for level in 0.1, 0.9:
            missed = rows[name].quantile(level) - theirs[name].quantile(level)
            assert abs(missed) < 3 * error * theirs[name].mean()


LAWS = {
    "linear": Linear(0.02, 1e-4),
    "lfp": Lfp(),
    "rainflow": Rainflow(),
    "warranty": Warranty(
        np.array([0.0, 20]), np.array([200.0, 600]), np.array([[1, 1], [0.6, 0.3]])
    ),
}
RENEWALS = [
    Renewal(12.5),
    Renewal(15, "none", 0.8),
    Renewal(15, "replace", 0.8, payback_years=4),
    Renewal(15, "augment", 0.85, payback_years=2),
    Renewal(8, "augment"),
    Renewal(15, "replace", 0.7, (5,)),
]


@pytest.mark.parametrize("renewal", RENEWALS, ids=str)
@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_lives_aged_side_by_side_are_those_aged_one_by_one(law, renewal):
    """Each life cycles as hard as it has capacity for, by a measure that changes every year."""
    hard = np.random.default_rng(0).uniform(0.3, 1, (3, 15)) * [[0.4], [1], [2]]
    plant = Storage(power_mw=1, energy_mwh=1).plant()

    def operate(view, capacity=1.0, checked=False):
        totals = {"profit_da": 0.0, "mode_changes": 0, "cycles": 500 * view * capacity}
        return Operation(totals, dict, capacity * np.array([0.9, 0.1] * 12), 1.0)

    unit = SimpleNamespace(operate=operate, operator=SimpleNamespace(plant=plant))
    unit.repeating, year = unit, SimpleNamespace(years=1.0, whole_years=True)

    def stress(at, capacity):
        uses = (
            use_of(unit, operate(*own), own[1], 1)
            for own in zip(hard[:, at], capacity + 1e-12, strict=True)
        )
        return np.array([law.stress(use) for use in uses])

    course = age(law, renewal, 3, stress)
    for number, own in enumerate(hard):
        life = Life(unit, SimpleNamespace(availability=1, policy=lambda: renewal), law)
        for view in own:
            life.over or life.live(view, year)
        row, lived = life.row(), course.running[number] > 0
        assert course.running[number].sum() == pytest.approx(row["life.years"], abs=1e-6)
        assert course.final[number] == pytest.approx(row["final_capacity_share"], abs=1e-6)
        for ours, name in (course.capacity, "capacity_share"), (course.bought, "renewed_mwh"):
            ours = np.where(lived, ours[number], np.nan)
            assert ours == pytest.approx(row[f"year.{name}"], abs=1e-6, nan_ok=True)


def test_the_stated_interval_holds_and_the_estimate_has_no_bias_where_the_model_is_wrong():
    """Made-up days, whose profit is a curved and noisy function of their one proxy."""
    random = np.random.default_rng(1)
    size = random.lognormal(0, 0.6, (400, 1)) * random.lognormal(0, 0.5, (400, 20))
    profit = np.sqrt(size) * random.lognormal(0, 0.2, size.shape) + (size > 3)
    proxies = np.stack([size, np.ones_like(size)], axis=1)
    weighted = proxies / size[:, None] / size.mean(axis=1)[:, None, None]
    fixed = {"total.rated_power_mw": 1, "total.mode_changes": 0, "stress": [], "capacity": 1}
    years = [
        {"total.profit_da": own.sum(), "moments.profit_da": weights @ own, **fixed}
        for own, weights in zip(profit, weighted, strict=True)
    ]
    missed, stated, spread = [], [], []
    for seed in range(200):
        population = Population(proxies.sum(axis=2)[:, None], np.ones(1), seed)
        cells = population.drawn(40)
        sample = Sample(cells, (weighted @ proxies.mT)[cells], [years[cell] for cell in cells])
        estimator = Estimator(population, sample, None, None)
        rows = estimator.rows()["profit_da"]
        missed.append(rows.sum() / profit.sum() - 1)
        spread.append(rows.std() / profit.sum(axis=1).std())
        stated.append(estimator.error())
    assert (np.abs(missed) < 1.96 * np.array(stated)).mean() >= 0.9
    assert abs(np.mean(missed)) < 3 * np.std(missed) / np.sqrt(len(missed))
    assert np.mean(spread) == pytest.approx(1, abs=0.03)
    assert np.mean(stated) < 1.5 * np.std(missed)


def test_check_times_both_ways_and_suggests_a_sample_where_it_saves_much(tmp_path):
    def said(changes):
        return cli("check", write_study(tmp_path, LIVES | changes)).stdout

    every = {"design.solve": None, "design.sample_error": None}
    large = {"scenarios.paths": 20_000, "storage.wear_cost_per_mwh": list(range(100))}
    assert 'set solve = "sample"' in said(every | large)
    assert "solving all would take" in (asked := said(large)) and "set solve" not in asked
    found = sweep.check(tmp_path / "study.toml")
    assert found.seconds(2) == found.seconds(2, "sample") < found.seconds(2, "all") / 4
    assert "sample" not in said(every | {"scenarios.paths": 2}).partition("Period")[2]


KINDS = {
    "a farm behind a limit": {
        **FEATURES["generation"],
        **FEATURES["grid"],
        "lifetime": {"years": 6, "ageing": "lfp", "generation_fade_per_year": 0.02},
    },
    "reserves that saturate": {
        **FEATURES["reserves"],
        "fleet": {"now_mw": 100, "growth_per_year": 0.3},
        "lifetime": {"years": 6, "ageing": "rainflow", "renewal": "augment", "availability": 0.95},
    },
    "a load, until the cells are spent": {
        **FEATURES["load"],
        "lifetime": {"years": 6, "fade_per_cycle": 5e-5, "end_of_life_capacity": 0.8},
    },
}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_sites_reserves_and_early_ends_are_estimated_with_their_accounts_intact(tmp_path, kind):
    study = {**kind, "scenarios.method": "copula", "scenarios.paths": 25}
    asked = {"design.solve": "sample", "design.sample_error": 0.05}
    ours = stack_run(tmp_path, study | asked, frames(days=20))
    rows, error = ours.results(), ours.summary()["sample_error"][0]
    theirs = stack_run(tmp_path, study, frames(days=20)).results()
    assert rows.drop("estimated").schema == theirs.schema and rows["estimated"].all()
    own = "added_profit" if "added_profit" in rows else "profit"
    assert rows[own].mean() == pytest.approx(theirs[own].mean(), rel=3 * error)
    for name in "years", "cycles", "final_capacity_share", "renewed_mwh":
        assert rows[name].mean() == pytest.approx(theirs[name].mean(), rel=0.04)
    if own == "added_profit":
        assert np.allclose(rows["profit"], rows["added_profit"] + rows["baseline_profit"])


def test_designs_keep_to_one_sample_unless_a_few_need_far_more(tmp_path):
    wide = {"scenarios.paths": 1000, "storage.duration_h": [1, 2, 3, 4, 5, 6, 7]}
    project, _ = checked_project(load_study(write_study(tmp_path, LIVES | wide)), tmp_path)
    record = Record.of(project, Folder(tmp_path))
    cases, errors = record.work.units.case, [0.01, 0.015, 0.02, 0.023, 0.04, 0.05, 1.0]
    assert larger_sample(record, dict(enumerate(errors[:3]))) is None
    request = larger_sample(record, dict(enumerate(errors)))
    assert request.record.work.sample_sizes(cases).tolist() == [56] * 4 + [72, 72, 0]
    assert "grows to 72 years, and 1 plant is solved in full" in request.reason
