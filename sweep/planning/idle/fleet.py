"""When the settings of `[fleet]` have an effect."""

from __future__ import annotations

from typing import Any

from sweep.planning.idle.rule import Rule, is_sampled


def _has_reserves(case: Any) -> bool:
    return bool(case.reserves or case.prices.regulation_up or case.prices.regulation_down)


RULES = (
    Rule("fleet.reserve_elasticity elasticity_sd", _has_reserves, "there are no reserves"),
    Rule(
        "fleet.now_mw build_out growth_per_year limit_mw",
        lambda c: _has_reserves(c) or c.fleet.spread_elasticity,
        "there are no reserves, and fleet.spread_elasticity is 0",
    ),
    Rule("fleet.elasticity_sd", is_sampled, "history is one path"),
    Rule("fleet.limit_mw", lambda c: not c.fleet.build_out, "it stops growth_per_year alone"),
)
