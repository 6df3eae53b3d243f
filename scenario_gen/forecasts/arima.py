"""Seasonal ARIMA on asinh values, with weekdays and weekends as two separate series.

Coefficients minimise the conditional sum of squares, which takes a fraction of a second where a
state-space likelihood with a 24-hour season takes many. A fit is kept as the matrix that turns
the last days into the best linear forecast of the next, so that forecasting is one product.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from scenario_gen.calendar import Floats, Ints
from scenario_gen.forecasts.base import Arrays
from scenario_gen.forecasts.model import FittedModel
from scenario_gen.forecasts.published import Published, Scale
from scenario_gen.market import SPREAD

Order = tuple[int, int, int]
ORDERS: dict[str, tuple[Order, Order]] = {
    "day_ahead": ((0, 1, 1), (2, 1, 1)),
    "real_time": ((0, 1, 1), (1, 1, 0)),
    # Krishnamurthy et al. give the two above. A spread returns to its mean: it is not differenced.
    SPREAD: ((1, 0, 1), (1, 0, 1)),
}
MEMORY_DAYS = 20
MAX_EVALUATIONS = 50


@dataclass(frozen=True)
class Sarima:
    order: Order
    seasonal_order: Order
    season: int

    @property
    def differences(self) -> Floats:
        """The lag polynomial `(1 − B)^d · (1 − B^season)^D`."""
        gaps = [1] * self.order[1] + [self.season] * self.seasonal_order[1]
        return reduce(np.convolve, [_spaced(np.array([-1.0]), gap) for gap in gaps], np.ones(1))

    @property
    def reach(self) -> int:
        """How many steps back its differences and autoregression look."""
        return sum(self.order[:2]) + self.season * sum(self.seasonal_order[:2])

    def estimate(self, values: Floats) -> tuple[Floats, Floats]:
        """The AR and MA lag polynomials of `(steps,)`, which has zero mean or is differenced.

        Every trial is stationary and invertible, so a search that stops early still ends sound.
        """
        from scipy.optimize import least_squares
        from scipy.signal import lfilter

        changes = np.convolve(values, self.differences, mode="valid")

        def shocks(free: Floats) -> Floats:
            ar, ma = self._polynomials(free)
            return lfilter([1.0], ma, np.convolve(changes, ar, mode="valid"))

        free = np.zeros(sum(self.order[::2] + self.seasonal_order[::2]))
        if len(free) and changes.any():
            free = least_squares(shocks, free, ftol=1e-6, max_nfev=MAX_EVALUATIONS).x
        return self._polynomials(free)

    def predictor(self, ar: Floats, ma: Floats, past: int, ahead: int) -> Floats:
        """`(ahead, past)`: the best linear forecast of the next steps from the last."""
        from scipy.linalg import convolution_matrix, solve, solve_triangular, toeplitz

        spectrum = np.abs(np.fft.rfft(ma, 2**16) / np.fft.rfft(ar, 2**16)) ** 2
        difference = convolution_matrix(self.differences, past + ahead, mode="valid")
        autocovariance = np.fft.irfft(spectrum)[: len(difference)]
        autocovariance[0] *= 1 + 1e-10  # keeps the matrix definite at the edge of stationarity
        covariance, known = toeplitz(autocovariance), len(difference) - ahead
        gain = solve(covariance[:known, :known], covariance[:known, known:], assume_a="pos").T
        changes = gain @ difference[:known, :past] - difference[known:, :past]
        return solve_triangular(difference[known:, past:], changes, lower=True)

    def _polynomials(self, free: Floats) -> tuple[Floats, Floats]:
        sizes = np.cumsum([self.order[0], self.order[2], self.seasonal_order[0]])
        ar, ma, seasonal_ar, seasonal_ma = (_stable(part) for part in np.split(free, sizes))
        return (
            np.convolve(_spaced(ar, 1), _spaced(seasonal_ar, self.season)),
            np.convolve(_spaced(ma, 1), _spaced(seasonal_ma, self.season)),
        )


def _stable(free: Floats) -> Floats:
    """Coefficients whose roots lie outside the unit circle, by way of partial autocorrelations."""
    coefficients = np.zeros(0)
    for partial in 0.99 * np.tanh(free):
        coefficients = np.append(coefficients + partial * coefficients[::-1], partial)
    return coefficients


def _spaced(coefficients: Floats, gap: int) -> Floats:
    """The lag polynomial `1 + c₁·B^gap + c₂·B^(2·gap) + …`."""
    polynomial = np.zeros(len(coefficients) * gap + 1)
    polynomial[0], polynomial[gap::gap] = 1, coefficients
    return polynomial


class Arima(FittedModel):
    keys = (*FittedModel.keys, "arima_order", "arima_seasonal_order")
    training_days = 364
    overshoots = True

    def orders(self, name: str) -> tuple[Order, Order]:
        order, seasonal = ORDERS.get(name, ORDERS["day_ahead"])
        return self.settings.arima_order or order, self.settings.arima_seasonal_order or seasonal

    def variant(self, name: str) -> str:
        return "{}{}".format(*self.orders(name))

    def learn(self, series: Published, days: Ints) -> Arrays:
        hours = series.hourly.shape[1]
        sarima = Sarima(*self.orders(series.name), hours)
        scale = Scale.of(series.hourly[days].reshape(1, -1))
        weekend = series.weekend[days]
        # Data without enough of both kinds, such as weekdays alone, is one series.
        apart = min(weekend.sum(), (~weekend).sum()) >= sarima.reach // hours + 4
        model = {"level": scale.level, "unit": scale.unit, "apart": np.array(apart)}
        for kind, own in enumerate([days[~weekend], days[weekend]] if apart else [days]):
            values = scale.apply(series.hourly[own]).ravel()
            ar, ma = sarima.estimate(values - values.mean())
            past = min(MEMORY_DAYS, len(own)) * hours
            model[f"mean_{kind}"] = np.array(values.mean())
            model[f"predictor_{kind}"] = sarima.predictor(ar, ma, past, series.lag * hours)
        return model

    def point(self, model: Arrays, series: Published, days: Ints) -> Floats:
        scale, hours = Scale(model["level"], model["unit"]), series.hourly.shape[1]
        kinds = series.weekend & model["apart"]
        scaled = np.empty((len(days), hours))
        for kind in np.unique(kinds[days]):
            predictor, mean = model[f"predictor_{kind:d}"], model[f"mean_{kind:d}"]
            alike, own = np.flatnonzero(kinds == kind), kinds[days] == kind
            latest = alike.searchsorted(days[own] - series.lag, side="right") - 1
            window = latest[:, None] + np.arange(1 - predictor.shape[1] // hours, 1)
            oldest = window[0, 0]
            past = scale.apply(series.hourly[alike[oldest : latest[-1] + 1]]) - mean
            seen = past[window - oldest].reshape(len(latest), -1)
            # Differencing extrapolates a spike, which sinh would blow up beyond all reason.
            low, high = seen.min(axis=1, keepdims=True), seen.max(axis=1, keepdims=True)
            coming = np.clip(seen @ predictor.T, low - 0.5, high + 0.5)
            ahead = alike.searchsorted(days[own]) - latest - 1
            scaled[own] = mean + coming.reshape(len(latest), -1, hours)[range(len(latest)), ahead]
        return scale.undo(scaled)
