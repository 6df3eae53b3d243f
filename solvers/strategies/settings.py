"""The study's `[strategy]` table, and the presets that its names stand for."""

from __future__ import annotations

from collections.abc import Collection
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from solvers.table import Fraction, SolverTable

HORIZON_KEYS = ("horizon_days", "final_soc", "final_soc_tolerance")
RESERVE_KEYS = ("regulation_headroom", "reserve_limit_share", "reserve_headroom")
_EVERY, _RISK = (*HORIZON_KEYS, *RESERVE_KEYS), ("cvar_weight", "cvar_tail")


class Preset(NamedTuple):
    """One way through the gates."""

    keys: tuple[str, ...]
    """The `[strategy]` keys that it reads. Cases that differ only in others share their work."""
    stage: Literal["chosen", "step"] | None = None
    """What follows the auctions: the `real_time` stage, a new plan in each step, or nothing."""
    priced: bool = False
    """Whether day-ahead bids have prices."""


STRATEGIES = {
    "self_schedule": Preset(("market", *_EVERY, *_RISK)),
    "quantity_bids": Preset(("real_time", *_EVERY, *_RISK), "chosen"),
    "price_quantity_bids": Preset(("real_time", *_EVERY, *_RISK), "chosen", priced=True),
    "bid_curves": Preset(("real_time", "max_segments", *_EVERY, *_RISK), "chosen", priced=True),
    "hybrid": Preset(_EVERY, "step"),
}
_OWN = Preset(("options", *_EVERY))


class Strategy(SolverTable):
    """How the plant is bid and settled."""

    name: str = Field(
        "self_schedule",
        description="The strategy.",
        json_schema_extra={"enum": [*STRATEGIES], "own_code": True},
    )
    options: dict[str, bool | int | float | str] = Field(
        {}, description="Named arguments for a class of your own."
    )
    real_time: Literal["net", "additive", "policy"] = Field(
        "net", description="The stage that follows day-ahead bids. `self_schedule` has none."
    )
    market: Literal["day_ahead", "real_time"] = Field(
        "day_ahead", description="The prices at which `self_schedule` trades."
    )
    horizon_days: Annotated[int, Field(ge=1, le=366)] | Literal["all"] = Field(
        1,
        description='Optimise this many days and keep the first; `"all"` is the whole period, '
        "or without perfect foresight 7 days at a time.",
    )
    final_soc: Literal["initial", "free"] | Fraction = Field(
        "initial", description="The state of charge at each horizon's end."
    )
    final_soc_tolerance: Fraction = Field(
        0.0, description="How far from `final_soc` a horizon may end, as a share of `energy_mwh`."
    )
    max_segments: int = Field(
        10, ge=1, le=365, description="The most prices in a curve of `bid_curves`, for each side."
    )
    cvar_weight: Fraction = Field(
        0.0, description="Day-ahead bids maximise (1 − this) × expected profit + this × CVaR."
    )
    cvar_tail: float = Field(
        0.1, gt=0, le=1, description="CVaR is the mean profit of this share of worst scenarios."
    )
    regulation_headroom: Literal["standard", "strict"] = Field(
        "standard",
        description="`strict` also leaves room for the losses that are saved when a call cuts "
        "discharge, and keeps an upward call within the load.",
    )
    reserve_limit_share: float | None = Field(
        None,
        gt=0,
        le=2,
        description="The most reserves in one direction, summed, as a share of the rating. By "
        "default 1, or 2 for `prices.regulation_up` and `_down` alone.",
    )
    reserve_headroom: Literal["throughout", "step_end"] | None = Field(
        None,
        description="When the energy behind reserves must be there. By default `throughout` each "
        "step, or at each `step_end` for `prices.regulation_up` and `_down` alone.",
    )

    @property
    def preset(self) -> Preset:
        return STRATEGIES.get(self.name, _OWN)

    @property
    def is_own(self) -> bool:
        """Whether `name` is a class of the user's."""
        return self.name not in STRATEGIES

    @property
    def first_market(self) -> str:
        return self.market if "market" in self.preset.keys else "day_ahead"

    def last_stage(
        self, series: Collection[str]
    ) -> Literal["step", "net", "additive", "policy"] | None:
        """What follows the auctions, in a study that has those series."""
        if self.preset.stage == "chosen":
            return self.real_time if "real_time" in series else None
        return self.preset.stage

    @property
    def bidding(self) -> tuple[int, float, float] | None:
        """The fields of `Bidding`, where day-ahead bids are made on scenarios."""
        keys, _, priced = self.preset
        if not priced and not (self.cvar_weight and "cvar_weight" in keys):
            return None
        segments = self.max_segments if "max_segments" in keys else int(priced)
        return segments, self.cvar_weight, self.cvar_tail
