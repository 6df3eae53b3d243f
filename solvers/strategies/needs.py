"""The series that a strategy needs, and those of them that must be forecast."""

from collections.abc import Collection

from solvers.errors import SettingsError
from solvers.markets.products import REGULATION, SOURCES
from solvers.markets.view import SPREAD
from solvers.strategies.settings import Strategy

_STAGE_FORECASTS = {"net": (SPREAD,), "additive": ("real_time",)}
_REGULATION = tuple(own.name for own in REGULATION)


def forecasts(settings: Strategy, series: Collection[str]) -> tuple[str, ...]:
    """The series to forecast, of those that a study has. Raises if a needed one is missing."""
    first, last = settings.first_market, settings.last_stage(series)
    if first not in series:
        raise SettingsError('strategy.market is "real_time", so give prices.real_time')
    if settings.preset.stage == "chosen" and not last:
        if settings.preset.priced:
            raise SettingsError(
                f"{settings.name} needs prices.real_time, to settle awards that the store cannot "
                "deliver; to settle them at day-ahead prices, give that series again"
            )
        if settings.real_time != "net":
            raise SettingsError(
                f'strategy.real_time is "{settings.real_time}", so give prices.real_time'
            )
    if last == "step" and not any(name in series for name in SOURCES):
        raise SettingsError(
            "the strategy hybrid needs [generation], with wind or solar output or the weather; "
            "`sweep init hybrid` writes an example"
        )
    if settings.regulation_headroom == "strict" and set(series).isdisjoint(_REGULATION):
        raise SettingsError(
            "strategy.regulation_headroom is set, so give prices.regulation_up or "
            "prices.regulation_down"
        )
    seen = ["real_time"] if settings.is_own else []
    beside = (name for name in (*_REGULATION, "load", *seen) if name in series)
    # Output that comes with a forecast of its own needs no other.
    output = (name for name in SOURCES if name in series and f"{name}_forecast" not in series)
    last = "net" if settings.is_own and "real_time" in series else last
    return (first, *_STAGE_FORECASTS.get(last or "", ()), *beside, *output)
