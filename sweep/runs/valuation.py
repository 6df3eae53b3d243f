"""A run's stored results, priced again under other `[finance]` settings, with no new solve."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from scenario_gen.paths.strata import Strata
from sweep.finance.appraisal import appraise
from sweep.finance.cashflows import Accounts
from sweep.finance.contracts import time_tolled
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
    factors, paths = [], run.record.work.paths(np.arange(study.case_count)).reshape(study.shape)
    for axis, factor in enumerate(study.factors):
        kept = {name: values for name, values in factor.columns.items() if name not in given}
        if len(kept) < len(factor.columns):  # levels that differed only in those keys become one
            alike: dict[str, list[int]] = {}
            for level in range(len(factor)):
                alike.setdefault(repr([own[level] for own in kept.values()]), []).append(level)
            kept = {name: [own[at[0]] for at in alike.values()] for name, own in kept.items()}
            paths = np.stack([paths.take(at, axis).max(axis) for at in alike.values()], axis)
        factors += [Factor(kept)] if kept else []
    changed = replace(study, fixed={**study.fixed, **given}, factors=factors, space=None)
    if standing := run.record.standing:  # its winner no longer holds, but its figure does
        goal = {"maximise": standing.column or study.design.maximise}
        changed = replace(changed, design=study.design.model_copy(update=goal))
    uneven = None if run.record.case_paths is None else paths.ravel().tolist()
    return run.with_record(replace(run.record, study=changed, case_paths=uneven, standing=None))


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
        priced = {*(figure.name for figure in APPRAISED), *run.axes} - {"currency"}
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
    def currency(self) -> str:
        return (self.rows["currency"][0] or "") if "currency" in self.rows.columns else ""

    def changed(self, changes: Mapping[str, Any]) -> Valuation:
        return replace(self, settings={**self.settings, **_checked(self.study, changes)})

    def like(self, other: Valuation, names: Iterable[str]) -> Valuation:
        """With the other's values of those settings."""
        return replace(self, settings={**self.settings, **{n: other.settings[n] for n in names}})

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

    def received(self) -> dict[str, Array]:
        """`(years + 1, paths)`: what sums to the owner's revenue, by its source.

        The markets count only for the share of the plant that is not tolled.
        """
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
        contracts, running = dict(accounts.contracts), accounts.ageing.running
        if "toll" in contracts:
            tolled = time_tolled(projects, running) / np.maximum(running, 1e-300)
            lines = {name: own * (1 - tolled) for name, own in lines.items()}
            lines["toll_fee"] = contracts.pop("toll") + tolled * accounts.profit
        return lines | contracts

    def revenue(self) -> pl.DataFrame:
        """The mean of what the owner receives in each `year` of operation, by its source."""
        running = self.accounts.ageing.running
        means = {name: own.mean(axis=1) for name, own in self.received().items()}
        years = pl.DataFrame({"year": np.arange(len(running)), **means})
        return years[1 : int(last_year(running).max()) + 1]

    def annual_revenue(self) -> dict[str, float]:
        """Each source's mean for a year of its own path's life, as `annual_revenue` is made."""
        life = self.accounts.ageing.life
        return {name: float((sum(own) / life).mean()) for name, own in self.received().items()}


def _single(value: Any) -> Any:
    """A setting of one case, from the array that an axis gives."""
    if not isinstance(value, np.ndarray):
        return value
    (own,) = value.tolist()
    return None if own != own else own
