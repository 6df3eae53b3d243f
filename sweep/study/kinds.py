"""Which axes are the owner's choices, and which are assumptions about the world."""

from __future__ import annotations

from collections.abc import Sequence
from fnmatch import fnmatchcase

from sweep.study.design import Design
from sweep.study.errors import InputError
from sweep.study.factor import Factor
from sweep.study.keys import column_name, full_name
from sweep.study.study import Study

_CHOICES = (
    *("storage.*", "strategy.*", "forecast.*", "grid.*_limit_mw", "generation.*_mw"),
    *("reserves.*.offered", "markets.real_time_goal", "markets.balancing_share"),
    *("markets.timetable", "price_impact.method", "lifetime.renewal*", "*.end_of_life_capacity"),
    *("finance.toll_*", "finance.floor_*", "finance.renewal", "finance.debt_share"),
    *("finance.debt_years", "finance.debt_cover_target", "finance.debt_sizing_quantile"),
)
_BUT_NOT = (
    *("storage.*efficiency", "storage.*cost*", "storage.self_discharge_per_h", "storage.*flow_mw"),
    *("storage.life_cycles", "storage.calendar_life_years", "storage.initial_soc"),
    *("storage.power_measured_at", "forecast.sample"),
)
"""Nobody chooses these: the kindest value would always win."""


def classified(design: Design, varied: Sequence[str], drawn: Sequence[str]) -> Design:
    """The design with its axes named in full, and every distribution among its assumptions."""

    def dotted(name: str, listing: str) -> str:
        found = [k for k in varied if name in (k, column_name(k)) or k.endswith(f".{name}")]
        if len(found) > 1:
            raise InputError(f"design.{listing} names {name!r}; say which of {', '.join(found)}")
        try:
            return found[0] if found else full_name(name)
        except InputError as error:
            raise InputError(f"design.{listing}: {error}") from None

    choices = [dotted(name, "choices") for name in design.choices]
    assumptions = [dotted(name, "assumptions") for name in design.assumptions]
    for name in choices:
        if name in assumptions:
            raise InputError(f"{name} is in design.choices and design.assumptions; keep one")
        if name in drawn:
            raise InputError(
                f"design.choices names {name}, which is a distribution; give a choice as a list "
                "or a range"
            )
    assumed = tuple(dict.fromkeys([*assumptions, *drawn]))
    return design.model_copy(update={"choices": tuple(choices), "assumptions": assumed})


def assumed_axes(study: Study) -> list[str]:
    """The axis columns that are assumptions. The others are choices.

    An assumption that moves in step with a choice, such as each size's own quote, is part of it.
    """
    assumed: set[str] = set()
    for factor in study.factors:
        chosen = [name for name in factor.columns if _is_choice(name, study)]
        others = [name for name in factor.columns if name not in chosen]
        if chosen and others:
            crossed = _distinct(factor, chosen) * _distinct(factor, others)
            others = others if crossed == _distinct(factor, [*chosen, *others]) else []
        assumed.update(others)
    return [name for name, dotted in study.axes.items() if dotted in assumed]


def _distinct(factor: Factor, names: Sequence[str]) -> int:
    return len(set(map(repr, zip(*(factor.columns[name] for name in names), strict=True))))


def _is_choice(name: str, study: Study) -> bool:
    if name in (*study.design.choices, *study.design.assumptions):
        return name in study.design.choices
    if name == "storage.wear_cost_per_mwh":
        # Where ageing is solved, or wear is not paid for, this cost only steers the dispatch.
        return study.gives("lifetime") or study.gives("storage.wear_cost_paid")
    usual, unless = (any(fnmatchcase(name, p) for p in each) for each in (_CHOICES, _BUT_NOT))
    return usual and not unless
