"""Reserves, cycle caps, ramps and priced bids on real prices, against HiGHS."""

import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import date
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import highspy
import numpy as np
import polars as pl
from llvmlite.binding import get_host_cpu_features

import sweep
from solvers import routes
from solvers.engine import Engine
from solvers.lp import highs, solving
from solvers.lp.model import Model
from solvers.problem.objective import objective
from tests.benchmarks.real_markets import DATA
from tests.benchmarks.speed.figure import Figure, shown, speed_up
from tests.benchmarks.speed.runs import CORES, run_seconds

SERIES = DATA.resolve() / "series"


def column(file, name):
    return {"file": str(SERIES / file), "column": name}


def reserve(file, name, direction, sustain_h, **more):
    return {"prices": column(file, name), "direction": direction, "sustain_h": sustain_h, **more}


PLANT = {
    "forecast.method": "perfect",
    "storage.power_mw": 1,
    "storage.duration_h": 2,
    "storage.round_trip_efficiency": 0.9,
    "storage.initial_soc": 0.5,
    "storage.wear_cost_per_mwh": 2.5,
}
_DE, _TX = "germany_stack_2024.csv", "ercot_stack_2024_2025.csv"
GERMANY = {
    **PLANT,
    "prices.timezone": "Europe/Berlin",
    "prices.day_ahead": column(_DE, "da"),
    "storage.max_cycles_per_day": 1.05,
    "reserves.fcr": reserve(_DE, "fcr", "both", 0.25, block_h=4),
    "reserves.afrr_up": reserve(_DE, "afrr_up", "up", 1, block_h=4),
    "reserves.afrr_down": reserve(_DE, "afrr_down", "down", 1, block_h=4),
}
WEST = {
    **PLANT,
    "prices.timezone": "America/Chicago",
    "prices.end": date(2024, 12, 31),
    "prices.day_ahead": column(_TX, "da_west"),
}
REGULATION = {
    f"reserves.reg_{way}": reserve(_TX, f"reg_{way}", way, 1, deployed_share=0.15)
    for way in ("up", "down")
}
ERCOT = {
    **WEST,
    **REGULATION,
    **{
        f"reserves.{name}": reserve(_TX, name, "up", hours)
        for name, hours in (("rrs", 1), ("ecrs", 2), ("non_spin", 4))
    },
}
MANY_PLANTS = {
    "scenarios.method": "copula",
    "storage.duration_h": [1, 1.5, 2, 3, 4],
    "storage.round_trip_efficiency": [0.84, 0.86, 0.88, 0.9],
    "finance.energy_cost_per_kwh": 200,
    "finance.discount_rate": 0.075,
}
PLANTS = 20


def cpu(work, *arguments, repeats=1):
    """The median processor time of a call, and its result."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work(*arguments)
        times.append(time.process_time() - began)
    return np.median(times), result


def calls(name, study):
    """The arguments with which a run of one case calls that method of the engine."""
    with (
        patch.object(Engine, name, autospec=True, side_effect=getattr(Engine, name)) as method,
        TemporaryDirectory() as folder,
    ):
        sweep.run(study, folder, workers=1)
    return [call.args[1:] for call in method.call_args_list]


def under(problem, rule):
    return problem._replace(plant=replace(problem.plant, simultaneous=rule))


def warm_highs(numbers):
    """Seconds for all instances on one model whose numbers change, with the quicker simplex."""

    def solve_all(strategy):
        solver, found = highspy.Highs(), []
        options = {"output_flag": False, "presolve": "off", "simplex_strategy": strategy}
        for name, value in {**options, **highs.OPTIONS}.items():
            solver.setOptionValue(name, value)
        highs.load(solver, numbers)
        columns = np.arange(numbers.gain.shape[1], dtype=np.int32)
        varying = columns[(numbers.high != numbers.high[0]).any(axis=0)]
        for k, gain in enumerate(numbers.gain):
            solver.changeColsCost(len(columns), columns, gain)
            if len(varying):
                bounds = numbers.low[0, varying], numbers.high[k, varying]
                solver.changeColsBounds(len(varying), varying, *bounds)
            solver.run()
            found.append(solver.getObjectiveValue())
        return found

    return min(cpu(solve_all, strategy) for strategy in (1, 4))


def as_an_lp(problem, turns=7):
    """Seconds a day for the lanes and for warm HiGHS, both on the same ready-made numbers.

    They take turns, since a shared machine's speed drifts, and the turn of median ratio counts.
    """
    problem = under(problem, "time_shared")
    days = max(solving.alike(problem), key=len)
    model = solving.with_rules(Model(problem.select(days), whole=False))
    numbers = model.programme.numbers()
    solving.solve_model(model, numbers)
    times = []
    for _ in range(turns):
        ours_s, (values, optimal) = cpu(solving.solve_model, model, numbers, repeats=9)
        theirs_s, theirs = warm_highs(numbers)
        times.append((ours_s / len(days), theirs_s / len(days)))
    assert optimal.all()
    np.testing.assert_allclose((numbers.gain * values).sum(axis=1), theirs, rtol=1e-8, atol=1e-6)
    return sorted(times, key=lambda pair: pair[1] / pair[0])[turns // 2]


def under_never(problem, every):
    """Seconds a day for the engine, from problem to checked plan, and for the MILP on some days."""
    ours_s, plan = cpu(Engine().solve, problem, repeats=5)
    sample = np.arange(0, len(problem.windows), every)
    theirs_s = 0.0
    for day, ours in zip(sample, objective(problem, plan)[sample], strict=True):
        model = solving.with_rules(Model(problem.select(np.array([day])), whole=True))
        seconds, best = cpu(highs.solve, model.programme.numbers(), 0, 600)
        np.testing.assert_allclose(ours, best.objective, rtol=1e-7, atol=1e-6)
        theirs_s += seconds
    return ours_s / len(problem.windows), theirs_s / len(sample)


def year_of(study):
    return calls("solve", study)[0][0]


@cache
def german_year():
    return year_of(GERMANY)


def quarter_hours(file):
    """2024's hourly prices, each with the shape of that hour in the intraday auction of 2020."""
    hourly = pl.read_csv(SERIES / _DE, try_parse_dates=True)
    auction = pl.read_parquet(SERIES / "germany_intraday_2019_2022.parquet")
    auction = auction.filter(pl.col("time") >= hourly["time"].dt.offset_by("-4y")[0])
    shape = auction["intraday_auction"][: 4 * hourly.height].to_numpy().reshape(-1, 4)
    prices = hourly["da"].to_numpy()[:, None] + shape - shape.mean(axis=1, keepdims=True)
    first = hourly["time"][0]
    times = pl.select(pl.lit(first) + pl.duration(minutes=15 * pl.int_range(prices.size)))
    pl.DataFrame({"time": times.to_series(), "da": prices.ravel().round(2)}).write_parquet(file)
    return {"file": str(file), "column": "da"}


def stack():
    with TemporaryDirectory() as folder:
        fine = year_of({**GERMANY, "prices.day_ahead": quarter_hours(Path(folder) / "da.parquet")})
    for name, problem, target, every in (
        ("Germany's stack, hourly", german_year(), 20, 3),
        ("Germany's stack at 15 minutes", fine, 30, 9),
        ("ERCOT's stack", year_of(ERCOT), 12, 3),
    ):
        work = f"{name}, as an LP, against highspy warm"
        yield speed_up(work, *as_an_lp(problem), target, "a day")
        work = f"{name}, under `never`, against the MILP"
        yield speed_up(work, *under_never(problem, every), 100, "a day")


def processors():
    """The same LP with the lanes compiled for narrower registers. HiGHS is as it was built."""
    script = f"import {__name__} as s; print(*s.as_an_lp(s.german_year()))"
    for name, cpu_name in ("AVX2", "haswell"), ("a generic processor", "generic"):
        if cpu_name == "generic" or get_host_cpu_features().get("avx2"):
            target = {"NUMBA_CPU_NAME": cpu_name, "NUMBA_CPU_FEATURES": ""}
            said = subprocess.check_output([sys.executable, "-c", script], env=os.environ | target)
            work = f"Germany's hourly LP on {name}, against highspy warm"
            yield speed_up(work, *map(float, said.split()), 1, "a day")


def limits():
    cap = {"storage.max_cycles_per_day": 1}
    for name, settings in (
        ("A cycle cap", cap),
        ("Ramps", {"storage.ramp_per_min": 0.01}),
        ("Regulation with a cap", {**REGULATION, **cap}),
    ):
        times = under_never(year_of({**WEST, **settings}), 6)
        yield speed_up(f"{name}, under `never`, against the MILP", *times, None, "a day")


def priced():
    """Every day of a month on both sides, since a few hard days make the mean."""
    bidding = {"strategy.name": "price_quantity_bids", "forecast.method": "recent_days"}
    month = {"prices.start": date(2024, 5, 1), "prices.end": date(2024, 5, 31)}
    plain = {key: value for key, value in GERMANY.items() if "reserves" not in key}
    del plain["storage.max_cycles_per_day"]
    for name, study in ("ERCOT West", WEST), ("Germany", plain):
        for tolerance in 0, 0.1:
            ends = {"strategy.final_soc_tolerance": tolerance}
            settled = {"prices.real_time": study["prices.day_ahead"]}
            made = calls("bids", {**study, **bidding, **month, **settled, **ends})

            def profits(made=made):
                return [expected_profit(own[0], Engine().bids(*own)) for own in made]

            ours_s, ours = cpu(profits, repeats=3)
            with patch.object(routes.window, "solve"):
                theirs_s, theirs = cpu(profits)
            np.testing.assert_allclose(ours, theirs, rtol=1e-7)
            work = f"Priced bids, {name}, end within {tolerance:.0%}, against HiGHS"
            yield speed_up(work, ours_s / 31, theirs_s / 31, None, "a day")


def expected_profit(problem, plan):
    prices, weights = problem.energy.scenarios, problem.energy.weights
    (bought, sold), ladder = np.split(plan.flows[-2 * len(prices) :], 2), np.sort(prices, axis=0)
    bought = (bought * (prices[:, None] <= ladder)).sum(axis=1)
    sold = (sold * (prices[:, None] >= ladder)).sum(axis=1)
    return (weights * (prices * (sold - bought) - problem.plant.wear_cost_per_mwh * sold)).sum()


def stack_run(paths=400):
    study = {**GERMANY, **MANY_PLANTS, "finance.life_years": 15}
    run_seconds({"scenarios.paths": 1}, 1, study)  # compiles
    ours = run_seconds({"scenarios.paths": paths}, CORES, study)
    with ProcessPoolExecutor(CORES, get_context("spawn")) as pool:
        day_s = np.mean(list(pool.map(synthetic_day_seconds, range(4 * CORES))))
    work = f"`sweep run` of Germany's stack, {PLANTS} plants × {paths} years, against highspy warm"
    yield speed_up(work, ours, day_s * 366 * PLANTS * paths / CORES, 10)


def synthetic_day_seconds(seed):
    hours = MANY_PLANTS["storage.duration_h"]
    path = {"seed": seed, "scenarios.method": "copula", "scenarios.paths": 1}
    return as_an_lp(year_of({**GERMANY, **path, "storage.duration_h": hours[seed % len(hours)]}))[1]


LIFE = {**GERMANY, **MANY_PLANTS, "lifetime.years": 20, "lifetime.ageing": "lfp"}


def bare_life_seconds(seed):
    """The time that the engine alone takes for one life of every plant."""
    spent, solve = [], Engine.solve

    def timed_solve(engine, problem):
        began = time.perf_counter()
        plan = solve(engine, problem)
        spent.append(time.perf_counter() - began)
        return plan

    german_year()  # loads the kernel
    with patch.object(Engine, "solve", timed_solve), TemporaryDirectory() as folder:
        sweep.run({**LIFE, "seed": seed, "scenarios.paths": 1}, folder, workers=1)
    return sum(spent)


def lives(paths=24):
    with ProcessPoolExecutor(CORES, get_context("spawn")) as pool:
        bare = np.mean(list(pool.map(bare_life_seconds, range(CORES)))) * paths / CORES
    ours = run_seconds({"scenarios.paths": paths}, CORES, LIFE)
    work = f"{PLANTS} plants × {paths} stacked lives of 20 years, over their solve time"
    yield Figure(work, ours / bare, f"{shown(ours)}, {shown(bare)}", at_most=1.5)


def lives_in_full():
    yield from lives(100)
