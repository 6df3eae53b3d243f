"""How good a forecast is, and what a series of prices is like."""

from __future__ import annotations

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.prediction import Prediction
from scenario_gen.market import Market

QUANTILES = {"q01": 0.01, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q99": 0.99}
LAG_HOURS = {"autocorrelation_1h": 1, "autocorrelation_24h": 24, "autocorrelation_168h": 168}


def crps(actual: Floats, values: Floats, weights: Floats) -> Floats:
    """`(steps,)`: the continuous ranked probability score of weighted `(scenarios, steps)`.

    It is `E|X − actual| − E|X − X′| / 2`, which for one scenario is the absolute error.
    """
    values, weights = _ascending(values, weights)
    below_less_above = 2 * weights.cumsum(axis=0) - weights - 1
    return (weights * (np.abs(values - actual) - below_less_above * (values - actual))).sum(axis=0)


def quantile(values: Floats, weights: Floats, level: float) -> Floats:
    """`(steps,)`: the least of weighted `(scenarios, steps)` with this much weight at or below."""
    return np.quantile(values, level, axis=0, weights=weights, method="inverted_cdf")


def coverage(actual: Floats, values: Floats, weights: Floats, share: float) -> float:
    """How often `actual` lies in the scenarios' central interval of this probability."""
    low, high = (quantile(values, weights, (1 + side * share) / 2) for side in (-1, 1))
    return float(np.mean((low <= actual) & (actual <= high)))


def forecast_scores(market: Market, name: str, prediction: Prediction) -> dict[str, float]:
    """The errors of a forecast over the period, in the series' own unit, and its coverage.

    Steps in which the series or its forecast is blank are left out. A score is NaN if that leaves
    none, and so is the coverage of a single scenario.
    """
    actual = market.period(name)
    values, probabilities = prediction.scenarios
    weights = probabilities.repeat(np.diff(_day_bounds(market, name)), axis=0).T
    error = prediction.expected - actual
    known = ~np.isnan(error + values.sum(axis=0))
    if not known.any():
        return dict.fromkeys(("mae", "rmse", "crps", "coverage_80"), np.nan)
    error, actual, values, weights = (own[..., known] for own in (error, actual, values, weights))
    return {
        "mae": float(np.abs(error).mean()),
        "rmse": float(np.sqrt(np.square(error).mean())),
        "crps": float(crps(actual, values, weights).mean()),
        "coverage_80": coverage(actual, values, weights, 0.8) if len(values) > 1 else np.nan,
    }


def autocorrelation(values: Floats, lag: int) -> float:
    """The sample autocorrelation; NaN where the series is constant or no longer than the lag."""
    if lag >= len(values) or values.min() == values.max():
        return float("nan")
    centred = values - values.mean()
    return float(centred[lag:] @ centred[:-lag] / (centred @ centred))


def series_statistics(market: Market, name: str) -> dict[str, float]:
    """What a series is like over the period, to compare synthetic paths with history."""
    values, starts = market.period(name), _day_bounds(market, name)[:-1]
    spread = np.maximum.reduceat(values, starts) - np.minimum.reduceat(values, starts)
    step = market[name].step_minutes
    return {
        "mean": float(values.mean()),
        **dict(zip(QUANTILES, np.quantile(values, [*QUANTILES.values()]).tolist(), strict=True)),
        "negative_share": float((values < 0).mean()),
        **{key: autocorrelation(values, round(60 * h / step)) for key, h in LAG_HOURS.items()},
        "daily_spread": float(spread.mean()),
    }


def _day_bounds(market: Market, name: str) -> Ints:
    bounds = market.grid(name).bounds[market.first_day :]
    return bounds - bounds[0]


def _ascending(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    order = values.argsort(axis=0)
    return np.take_along_axis(values, order, axis=0), np.take_along_axis(weights, order, axis=0)
