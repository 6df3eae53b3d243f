"""Single solves on real prices, against HiGHS and against the big-M model."""

from contextlib import suppress

import highspy
import numpy as np
import pyomo.environ as pyo

from scenario_gen.forecasts.base import forecaster_type
from scenario_gen.forecasts.settings import Forecast
from scenario_gen.history import read_history
from scenario_gen.prices import Prices
from solvers.engine import Engine
from solvers.errors import SolveError
from solvers.lp.highs import OPTIONS
from solvers.models.solve import solve
from solvers.problem.bids import Bidding
from solvers.problem.windows import Windows
from tests.benchmarks.real_markets import DATA, battery, period_steps, real_market
from tests.benchmarks.speed.figure import speed_up, timed
from tests.big_m import big_m_model
from tests.plants import bid_problem, problem_of
from tests.solvers.test_bids import goal

BIG_M_DAYS, BIG_M_CAP_S = 5, 20


class Resolved:
    """A day's model on highspy, built once. Only its costs change, so an LP starts warm."""

    def __init__(self, plant, steps, step_h):
        self.step_h, self.columns = step_h, np.arange(2 * steps, dtype=np.int32)
        self.highs = highs = highspy.Highs()
        for name, value in {"output_flag": False, **OPTIONS}.items():
            highs.setOptionValue(name, value)
        charge = highs.addVariables(steps, ub=plant.charge_mw)
        discharge = highs.addVariables(steps, ub=plant.discharge_mw)
        stored = highs.addVariables(steps, ub=[plant.max_mwh] * (steps - 1) + [0])
        for t in range(steps):
            moved = plant.charge_efficiency * charge[t] - discharge[t] / plant.discharge_efficiency
            highs.addConstr(stored[t] == (stored[t - 1] if t else 0) + step_h * moved)
            if plant.simultaneous == "never":
                charging = highs.addBinary()
                highs.addConstr(charge[t] <= plant.charge_mw * charging)
                highs.addConstr(discharge[t] <= plant.discharge_mw * (1 - charging))

    def profit(self, prices):
        self.highs.changeColsCost(len(self.columns), self.columns, np.append(prices, -prices))
        self.highs.run()
        return -self.step_h * self.highs.getObjectiveValue()


def against_highs(plant, prices, bounds, step_h, every=1):
    """Seconds a day for the kernel on all days, and for HiGHS on one day in `every`."""
    windows = Windows(step_h, bounds, bounds)
    plan = Engine().roll(problem := problem_of(plant, prices, windows=windows))
    ours_s = np.median([timed(Engine().roll, problem)[0] for _ in range(21)])
    ours = np.add.reduceat(step_h * prices * (plan.discharge_mw - plan.charge_mw), bounds[:-1])
    days = np.split(prices, bounds[1:-1])[::every]
    models = {steps: Resolved(plant, steps, step_h) for steps in set(map(len, days))}
    theirs_s, theirs = timed(lambda: [models[len(day)].profit(day) for day in days])
    np.testing.assert_allclose(ours[::every], theirs, rtol=0, atol=1e-6)
    return ours_s / len(windows), theirs_s / len(days)


def day():
    market = real_market("N.Y.C.")
    prices, bounds = market.period("day_ahead"), period_steps(market, "day_ahead").day_bounds
    for hours in 1, 4:
        times = against_highs(battery(hours, simultaneous="allowed"), prices, bounds, 1.0)
        yield speed_up(f"A day's dispatch, {hours} h, against highspy warm", *times, 150, "a day")


def never():
    table = Prices(timezone="Europe/Berlin", day_ahead={"file": "germany.csv"})
    market = read_history(table, table.series(), DATA / "series")
    prices, bounds = market.period("day_ahead"), period_steps(market, "day_ahead").day_bounds
    for parts, name in (1, "hourly"), (4, "at 15 minutes"):
        times = against_highs(battery(2), prices.repeat(parts), bounds * parts, 1 / parts, parts)
        yield speed_up(f"Germany under `never`, {name}, against the MILP", *times, 300, "a day")


def bid_problems(count):
    market, settings = real_market("N.Y.C.", 2019), Forecast(scenario_count=count)
    scenarios, weights = (
        forecaster_type(settings)(settings, market).predict(market, "day_ahead").scenarios
    )
    days = np.split(scenarios, period_steps(market, "day_ahead").day_bounds[1:-1], axis=1)
    plant = battery(2, simultaneous="allowed")
    return [bid_problem(plant, *pair) for pair in zip(days, weights, strict=True)]


def big_m_seconds(problem):
    """Building and solving, up to the cap. Its bounds must hold our optimum."""
    best = goal(problem)[0]

    def build_and_solve():
        model = big_m_model(problem)
        with suppress(SolveError):  # it found nothing within the cap
            gap = solve(model, time_limit_s=BIG_M_CAP_S)
            found = pyo.value(model.goal)
            assert found <= best + 1e-6 if gap else abs(found - best) <= 1e-6, (found, best)

    return timed(build_and_solve)[0]


def bids():
    for count, average, target in (10, np.median, 200), (15, np.mean, 1000):
        problems = bid_problems(count)
        Engine().bids(problems[0], Bidding())
        ours = [timed(Engine().bids, problem, Bidding()) for problem in problems]
        assert not any(offers.gap for _, offers in ours)
        # Big-M lets equal prices clear differently, so only without ties is its problem the same.
        untied = [p for p in problems if np.diff(np.sort(p.energy.scenarios, axis=0), axis=0).all()]
        sample = [untied[at] for at in np.linspace(0, len(untied) - 1, BIG_M_DAYS, dtype=int)]
        yield speed_up(
            f"Price-quantity bids, {count} scenarios, {average.__name__}, against big-M",
            average([seconds for seconds, _ in ours]),
            average([big_m_seconds(problem) for problem in sample]),
            target,
            "a day",
        )


def case_one():
    from tests.benchmarks.krishnamurthy import measure

    yield speed_up("Krishnamurthy's Case I, against a Pyomo loop", *measure(), 300)
