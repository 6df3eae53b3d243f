"""Why one valuation differs from another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from sweep.analysis.cashflow import financed
from sweep.finance.rates import Array, present_value
from sweep.finance.settings import Finance
from sweep.finance.statement import yearly_lines
from sweep.runs.financing import one_currency
from sweep.runs.run import Run
from sweep.runs.valuation import Valuation, line_label, solved_keys
from sweep.study.errors import InputError
from sweep.study.identity import spelled
from sweep.study.keys import key
from sweep.study.messages import shown
from sweep.study.study import Study

_BELOW_REVENUE = (
    *("investment", "fixed_om", "variable_om", "renewal"),
    *("salvage", "credit", "tax", "timing"),
)


def bridge(old: Run, new: Run, case: str | tuple[str, str] | None = None) -> pl.DataFrame:
    """A row for each cause of the change in a case's mean NPV: each market, and each other line.

    `old` and `new` are the line's present values, both discounted as the old run was, and the row
    `discounting` holds the rest. So they sum to the two NPVs, and `npv_change` to the difference.
    `settings` lists those that differ and bear on the row.

    Args:
        old: An open run, or a folder's earlier tables: `open_run("runs/study/earlier")`.
        new: The later run.
        case: A case's id in either run, which is set against its nearest in the other; or a pair
            of ids, the old first. By default the new run's best choice.

    >>> old = sweep.open_run("example/runs/study")  # made as in help(sweep)
    >>> costs = {"scenarios.paths": 4, "finance.fixed_om_per_kw_year": 5}
    >>> new = sweep.run("example/study.toml", "with_om", workers=1, overrides=costs)
    >>> sweep.bridge(old, new).filter(cause="fixed_om")["settings"].item()
    'finance.fixed_om_per_kw_year: 0 → 5'
    """
    return Bridge.between(old, new, case).causes()


@dataclass(frozen=True, eq=False)
class Side:
    run: Run
    valuation: Valuation
    number: int

    @classmethod
    def of(cls, run: Run, case: str | None) -> Side:
        valuation = financed(run, case)
        return cls(run, valuation, run.case_number(valuation.case_id))

    def setting(self, name: str) -> Any:
        study = self.run.study
        value = study.constants.get(name)
        if name in study.columns:
            factor, values = study.columns[name]
            value = values[study.level(self.number, factor)]
        return _or_default(name, value)

    def nearest_in(self, other: Run) -> Side:
        """The finished case of the other run whose axes are most like this case's settings."""
        study, best = other.study, []
        finished = other.scan("summary").select("case_id").collect().to_series()
        if finished.is_empty():
            raise InputError(f"{other.path} has no finished case yet; carry on with `sweep resume`")
        apart = [np.zeros(length) for length in study.shape]
        for name, (factor, values) in study.columns.items():
            own = self.setting(name)
            apart[factor] += [_distance(_or_default(name, value), own) for value in values]
        for chunk in other.record.work.case_chunks():
            cases = np.arange(chunk.start, chunk.stop)
            ids = spelled(other.record.work.identities.cases(cases))
            distance = np.where(ids.is_in(finished.implode()), 0, np.inf)
            distance += sum(own[study.level(cases, at)] for at, own in enumerate(apart))
            best.append((distance.min(), ids[int(distance.argmin())]))
        return Side.of(other, min(best, key=lambda pair: pair[0])[1])

    @property
    def data(self) -> tuple[str, str]:
        """The digest of what the case read, and its period."""
        record = self.run.record
        data = record.data[record.data_of(np.array([self.number]))[0]]
        return data["digest"], f"{data['days'][data['first_day']]} to {data['days'][-1]}"

    @property
    def stored_npv(self) -> float:
        row = self.run.scan("summary").filter(case_id=self.valuation.case_id)
        return row.select("npv_mean").collect().item()


@dataclass(frozen=True, eq=False)
class Bridge:
    old: Side
    new: Side

    @classmethod
    def between(cls, old: Run, new: Run, case: str | tuple[str, ...] | None) -> Bridge:
        def has(run: Run) -> bool:
            return run.scan("summary").filter(case_id=case).select(pl.len()).collect().item() > 0

        if not isinstance(case, str | None):
            if len(case) != 2:
                raise InputError("give one case, or two: the old and the new")
            sides = Side.of(old, case[0]), Side.of(new, case[1])
        elif case is not None and not has(new) and has(old):
            sides = (own := Side.of(old, case)), own.nearest_in(new)
        else:
            sides = (own := Side.of(new, case)).nearest_in(old), own
        one_currency((side.valuation.currency for side in sides), "compared")
        return cls(*sides)

    def settings(self) -> dict[str, tuple[str, str]]:
        """Each setting that differs, and the data if it does, as text."""
        sides = self.old, self.new
        found = {}
        for name in sorted({name for side in sides for name in _names(side.run.study)}):
            before, after = (side.setting(name) for side in sides)
            if before != after:
                found[name] = _text(before), _text(after)
        (before, old_period), (after, new_period) = (side.data for side in sides)
        if before != after:
            found["data"] = old_period, new_period + ", other values" * (old_period == new_period)
        return found

    def causes(self) -> pl.DataFrame:
        before, after = self.old.valuation, self.new.valuation
        old, new = _valued(before, before), _valued(after, before)
        old["corrections"] = self.old.stored_npv - sum(old.values())
        new["corrections"] = self.new.stored_npv - sum(new.values())
        rounding = 1e-9 * max(map(abs, [*old.values(), *new.values()]))
        last = [*_BELOW_REVENUE, "discounting", "corrections"]
        names = [*(name for name in {**old, **new} if name not in last), *last]
        names = [n for n in names if max(abs(old.get(n, 0)), abs(new.get(n, 0))) > rounding]
        bearing: dict[str, list[str]] = {}
        for name, (was, now) in self.settings().items():
            for line in self._moved_by(name, rounding).intersection(names) or ["no_effect"]:
                bearing.setdefault(line, []).append(f"{name}: {was} → {now}")
        names += ["no_effect"] * ("no_effect" in bearing)
        rows = [(name, line_label(name), old.get(name, 0.0), new.get(name, 0.0)) for name in names]
        schema = {"cause": pl.String, "label": pl.String, "old": pl.Float64, "new": pl.Float64}
        return pl.DataFrame(rows, schema, orient="row").with_columns(
            npv_change=pl.col("new") - pl.col("old"),
            settings=pl.Series(
                ["; ".join(bearing.get(name, ())) for name in names], dtype=pl.String
            ),
        )

    def _moved_by(self, name: str, rounding: float) -> set[str]:
        """The lines that a finance key moves on its own, or else that the new operation moves."""
        before, after = self.old.valuation, self.new.valuation
        table, _, bare = name.partition(".")
        if table == "finance" and bare not in solved_keys(self.new.run.study):
            trials = [(before, before.like(after, [bare])), (after, after.like(before, [bare]))]
        else:
            trials = [(before, after.like(before, Finance.model_fields))]
        found = set()
        for own, changed in trials:
            was, now = _valued(own, own), _valued(changed, own)
            found |= {n for n in {*was, *now} if abs(now.get(n, 0) - was.get(n, 0)) > rounding}
        return found


def _valued(valuation: Valuation, like: Valuation) -> dict[str, float]:
    """Each line's present value as `like` discounts, and what its own discounting adds."""

    def value(flows: Array, as_in: Valuation) -> float:
        rate, delay = as_in.settings["discount_rate"], as_in.settings["construction_years"]
        return float(present_value(flows.mean(axis=1, keepdims=True), rate, delay)[0])

    accounts = yearly_lines(valuation.accounts)
    lines = valuation.received() | {name: accounts[name] for name in _BELOW_REVENUE}
    found = {name: value(flows, like) for name, flows in lines.items()}
    whole = accounts["cash_flow"] + accounts["timing"]
    return found | {"discounting": value(whole, valuation) - value(whole, like)}


def _names(study: Study) -> list[str]:
    return [*(name for name, value in study.constants.items() if value != {}), *study.columns]


def _or_default(name: str, value: Any) -> Any:
    if value is None:
        value = key(name).default
    return list(value) if isinstance(value, tuple) else value


def _distance(one: Any, other: Any) -> float:
    """0 for equal values, and otherwise from 1 to 2, less for nearer numbers."""
    if one == other:
        return 0.0
    numbers = isinstance(one, int | float) and isinstance(other, int | float)
    return 1 + (abs(one - other) / (abs(one) + abs(other)) if numbers else 1)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "unset" if value is None else shown(value)
