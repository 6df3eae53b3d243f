"""Which axes are the owner's choices, and which are assumptions about the world."""

from __future__ import annotations

from collections import Counter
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
    "*.node",
    *("finance.debt_cover_contracted", "finance.debt_reserve_months", "finance.renewal_reserve"),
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
    weights = {dotted(name, "weights"): values for name, values in design.weights.items()}
    if both := [name for name in weights if name in drawn]:
        raise InputError(
            f"design.weights names {both[0]}, which is a distribution and so already says how "
            "likely its values are; give it as a list, or remove its weights"
        )
    named = {"choices": tuple(choices), "assumptions": assumed, "weights": weights}
    return design.model_copy(update=named)


def level_weights(study: Study) -> dict[str, list[float]]:
    """For each weighted axis column, the weight of each level of its factor. They sum to 1.

    Levels that have the same value share its weight.
    """
    found: dict[str, list[float]] = {}
    for name, dotted in study.axes.items():
        if (given := study.design.weights.get(dotted)) is None:
            continue
        if name not in assumed_axes(study):
            raise InputError(
                f"design.weights names {dotted}, which counts as a choice or moves with one; only "
                "assumptions are weighted, so name it in design.assumptions or remove its weights"
            )
        number, values = study.columns[dotted]
        counts = Counter(map(repr, values))
        if len(given) != len(counts):
            raise InputError(
                f"design.weights gives {len(given)} weights for {dotted}, which has "
                f"{len(counts)} different values; give one for each, in their order"
            )
        share = {v: w / sum(given) / counts[v] for v, w in zip(counts, given, strict=True)}
        own, factor = [share[repr(value)] for value in values], study.factors[number]
        tied = [
            other
            for other in found
            if study.axes[other] in factor.columns
            and not _crossed(factor, [dotted], [study.axes[other]])
        ]
        if not tied:
            found[name] = own
        elif found[tied[0]] != own:
            raise InputError(
                f"design.weights names {study.axes[tied[0]]} and {dotted}, which move together; "
                "weight one of them"
            )
    return found


def assumed_axes(study: Study) -> list[str]:
    """The axis columns that are assumptions. The others are choices.

    An assumption that moves in step with a choice, such as each size's own quote, is part of it.
    """
    assumed: set[str] = set()
    for factor in study.factors:
        chosen = [name for name in factor.columns if _is_choice(name, study)]
        others = [name for name in factor.columns if name not in chosen]
        if not (chosen and others) or _crossed(factor, chosen, others):
            assumed.update(others)
    return [name for name, dotted in study.axes.items() if dotted in assumed]


def _crossed(factor: Factor, some: Sequence[str], others: Sequence[str]) -> bool:
    pairs = _distinct(factor, some) * _distinct(factor, others)
    return pairs == _distinct(factor, [*some, *others])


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
