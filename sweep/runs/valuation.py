"""A run's stored results, priced again under other `[finance]` settings, with no new solve."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from scenario_gen.paths.strata import Strata
from sweep.finance.appraisal import appraise
from sweep.finance.cashflows import Accounts
from sweep.finance.figures import APPRAISED, LINES
from sweep.finance.projects import Projects
from sweep.finance.rates import Array, last_year
from sweep.finance.renewals import best_accounts
from sweep.finance.settings import Finance
from sweep.finance.site import farm_years
from sweep.finance.statement import statement
from sweep.finance.years import CHARGES, Years
from sweep.runs.figures import RESULTS
from sweep.runs.financing import finance_settings
from sweep.runs.run import Run
from sweep.runs.summary import summarise
from sweep.runs.years import solved_years
from sweep.study.errors import InputError
from sweep.study.factor import Factor
from sweep.study.keys import full_name, key
from sweep.study.study import Study
from sweep.study.tables.lifetime import OF_THE_LIFE


def solved_keys(study: Study) -> frozenset[str]:
    """The keys of `[finance]` that cannot change without a new solve."""
    return OF_THE_LIFE if study.gives("lifetime") else frozenset()


def finance_key(study: Study, name: str) -> str:
    """The bare name of a key that may be changed, given with or without its table."""
    table, _, bare = full_name(name).partition(".")
    if table != "finance" or bare in solved_keys(study):
        why = "shapes the [lifetime]" if table == "finance" else "is not a key of [finance]"
        raise InputError(
            f"{name} {why}, so changing it needs a new solve; give it several values in the study"
        )
    return bare


def _checked(study: Study, changes: Mapping[str, Any]) -> dict[str, Any]:
    bare = {finance_key(study, name): value for name, value in changes.items()}
    return {name: key(f"finance.{name}").checked([value])[0] for name, value in bare.items()}


def repriced(run: Run, changes: Mapping[str, Any]) -> Run:
    """The whole run as if its study had these settings. The folder is left as it is.

    A changed key that was an axis takes the one value. Cases get the ids of that study.
    """
    study = run.study
    given = {f"finance.{name}": value for name, value in _checked(study, changes).items()}
    kept = ({k: v for k, v in own.columns.items() if k not in given} for own in study.factors)
    factors = [Factor(columns) for columns in kept if columns]
    changed = replace(study, fixed={**study.fixed, **given}, factors=factors)
    return run.with_record(replace(run.record, study=changed))


def line_label(name: str) -> str:
    """What people read for a part of profit, or for a line of the accounts."""
    return LINES.get(name) or RESULTS[name].label


@dataclass(frozen=True, eq=False)
class Valuation:
    """One case's operating results, held in memory, with the settings that price them."""

    study: Study
    case_id: str
    rows: pl.DataFrame
    """Its rows of `results`, without the columns of finance."""
    by_year: pl.DataFrame | None
    years: Years | None
    settings: Mapping[str, Any]
    """As `appraise` takes them."""
    strata: Sequence[Strata | None]

    @classmethod
    def of(cls, run: Run, case_id: str) -> Valuation:
        study, number = run.study, np.array([run.case_number(case_id)])
        own = pl.col("case_id") == case_id
        priced = [figure.name for figure in APPRAISED] + run.axes
        rows = run.scan("results").filter(own).drop(priced, strict=False).collect()
        if rows.is_empty():
            raise InputError(
                f"case {case_id} has no results yet; finish the run with `sweep resume`"
            )
        by_year = years = None
        if study.gives("lifetime"):
            by_year = run.scan("years").filter(own).drop("case_id", *run.axes).collect()
            years = solved_years(rows, by_year)
        settings = {name: _single(own) for name, own in finance_settings(study, number).items()}
        return cls(study, case_id, rows, by_year, years, settings, run.record.strata(number))

    @property
    def finance(self) -> Finance:
        return Finance(**{name: self.settings[name] for name in Finance.model_fields})

    @property
    def solved_keys(self) -> frozenset[str]:
        return solved_keys(self.study)

    def changed(self, changes: Mapping[str, Any]) -> Valuation:
        return replace(self, settings={**self.settings, **_checked(self.study, changes)})

    def results(self) -> pl.DataFrame:
        return self.rows.hstack(appraise(self.rows, self.settings, self.years))

    def summary(self) -> pl.DataFrame:
        """The case's one row, without its axes."""
        return summarise(self.results(), [], self.strata)

    def statement(self, row: int | None = None) -> pl.DataFrame:
        return statement(self.rows, self.settings, self.years, row)

    @cached_property
    def accounts(self) -> Accounts:
        return best_accounts(Projects.from_results(self.rows, self.settings, self.years))[0]

    def streams(self) -> dict[str, Array]:
        """`(years + 1, paths)`: what sums to the store's market profit, before any escalation."""
        accounts, projects = self.accounts, self.accounts.projects
        parts = RESULTS.parts(self.rows.columns)
        if self.by_year is None:
            years = self.rows["years"].to_numpy()
            found = {own: self.rows[own].to_numpy() / years * accounts.output for own in parts}
            found["without_battery"] = -projects.baseline_profit * accounts.output
            found["whole_year"] = accounts.solved - sum(found.values())
        else:
            year = self.by_year["year"].to_numpy()
            path, found = np.cumsum(year == 1) - 1, {}
            for own in parts:
                found[own] = np.zeros_like(accounts.solved)
                found[own][year, path] = self.by_year[own].to_numpy()
            found["without_battery"] = -farm_years(projects)[1]
        rounding = 1e-9 * max(np.abs(values).max() for values in found.values())
        return {name: values for name, values in found.items() if np.abs(values).max() > rounding}

    def revenue(self) -> pl.DataFrame:
        """The mean of what the owner receives in each `year` of operation, by its source."""
        accounts, projects = self.accounts, self.accounts.projects
        index, streams = accounts.price_index, self.streams()
        lines = {name: own if name in CHARGES else own * index for name, own in streams.items()}
        # Parts of these two are charges, which do not escalate.
        if "without_battery" in lines:
            time = accounts.ageing.running if self.years else accounts.output
            lines["without_battery"] -= projects.baseline_fees * time * (index - 1)
        if "profit_outage" in lines:
            lines["profit_outage"] += accounts.modelled - sum(lines.values())
        if projects.names("capture_share"):
            lines["capture"] = accounts.profit - accounts.modelled
        means = {name: own.mean(axis=1) for name, own in (lines | accounts.contracts).items()}
        last = int(last_year(accounts.ageing.running).max())
        return pl.DataFrame({"year": np.arange(len(index)), **means})[1 : last + 1]


def _single(value: Any) -> Any:
    """A setting of one case, from the array that an axis gives."""
    if not isinstance(value, np.ndarray):
        return value
    (own,) = value.tolist()
    return None if own != own else own
