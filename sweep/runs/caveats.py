"""What every output must say about how far its figures can be relied on."""

from __future__ import annotations

from typing import Protocol

import numpy as np
import polars as pl

from sweep.planning.assumptions import foresight_is_a_bound
from sweep.planning.corrections.marks import marks
from sweep.planning.site_notes import gathered
from sweep.planning.target import worst_error
from sweep.runs.financing import finance_caveats
from sweep.runs.ledger import Ledger
from sweep.runs.range_caveats import range_caveats
from sweep.runs.record import Record, outline
from sweep.runs.renewals import unrepaid_renewal
from sweep.runs.reserve_caveats import lasting_reserves
from sweep.runs.trading_caveats import trading_caveats
from sweep.study.study import Study

_EARLIER_RELEASES = ("0.1", "0.2")
_MANY_CYCLES = 1000
_CYCLE_AGEING = {"finance.cycle_life", "finance.fade_per_cycle", "storage.life_cycles"}


class Opened(Protocol):
    """What the caveats read of an open run."""

    record: Record

    @property
    def study(self) -> Study: ...

    @property
    def ledger(self) -> Ledger: ...

    def scan(self, table: str) -> pl.LazyFrame: ...


def partial(run: Opened) -> str | None:
    if not run.ledger.missing_rows:
        return None
    done = run.ledger.finished_rows
    return (
        f"This run is partial: {done:,} of {done + run.ledger.missing_rows:,} solves are finished, "
        "so cases may be missing or rest on fewer paths."
    )


def _estimates(run: Opened) -> str | None:
    if run.study.design.solve == "all":
        return None
    error = pl.col("sample_error")
    figures = {
        "cases": pl.len(),
        "some": (pl.col("estimated_mean") > 0).sum(),
        "worst": error.max(),
    }
    cases, some, worst = run.scan("summary").select(**figures).collect().row(0)
    if not some:
        return None
    which = "The figures" if some == cases else f"The figures of {some:,} of the {cases:,} cases"
    return (
        f"{which} are estimated from a sample of solved years. That adds a standard error of up to "
        f"{100 * worst:.2g}% to a case's mean profit (sample_error), beside that from the paths. "
        'Single paths and years are rougher; design.solve = "all" makes them exact.'
    )


def _foresight(run: Opened) -> str | None:
    axis = run.study.columns.get("forecast.method")
    if "perfect" not in (axis.values if axis else [run.study.constants.get("forecast.method")]):
        return None
    cases = [run.study.case(number) for number in run.study.probes()]
    if all(case.strategy.name == "hybrid" for case in cases):
        return (
            "Perfect foresight, which no operator has, leaves no imbalance for the store to avoid, "
            "so the profit it adds then is no upper bound."
        )
    if not all(map(foresight_is_a_bound, cases)):
        return (
            "Perfect foresight, which no operator has, is a benchmark here and not a ceiling: each "
            "market or horizon is planned on its own prices, so a forecast can beat it by luck."
        )
    if axis:
        return "Cases with perfect foresight are upper bounds that no operator reaches."
    return "Foresight is perfect, so profits are upper bounds that no operator reaches."


def _corrected_since(run: Opened) -> str | None:
    record, release = run.record, ".".join(run.record.written_by.split(".")[:2])
    if release not in _EARLIER_RELEASES:
        return None
    since, histories = _EARLIER_RELEASES.index(release), [outline(own) for own in record.data]
    cases = np.unique([*record.work.setups.first_cases(), *run.study.probes()])
    wrong = dict.fromkeys(
        mark.what
        for number, data in zip(cases.tolist(), record.data_of(cases).tolist(), strict=True)
        for mark in marks(run.study.case(number), histories[data])
        if mark.release in _EARLIER_RELEASES[since:]
    )
    if not wrong:
        return None
    *others, last = wrong
    return (
        f"This run was solved by release {release}, which had {', '.join(others)}"
        f"{' and ' * bool(others)}{last} wrong. Run the study again to correct it; "
        "`sweep dispatch` already shows the corrected operation."
    )


def _hard_use(run: Opened) -> str | None:
    rows, given = run.scan("results"), {*run.study.constants, *run.study.columns}
    if "npv" not in rows.collect_schema() or given & _CYCLE_AGEING or run.study.gives("lifetime"):
        return None
    most = rows.select((pl.col("cycles") / pl.col("years")).max()).collect().item()
    if most is None or most <= _MANY_CYCLES:
        return None
    return (
        f"Some plants make up to {most:,.0f} cycles a year, and cycling does not shorten their "
        "life; set finance.cycle_life or finance.fade_per_cycle."
    )


def _of_the_answer(run: Opened) -> list[str]:
    if run.record.is_deciding:
        kind = "search" if run.study.space else "race"
        return [f"The {kind} is not finished, so the best choice may still change."]
    return list(run.record.standing.notes) if run.record.standing else []


def caveats(run: Opened) -> list[str]:
    study, found = (
        run.study,
        [partial(run), _estimates(run), _corrected_since(run), *_of_the_answer(run)],
    )
    found.append(lasting_reserves(run))
    if any(data["made_up"] for data in run.record.data):
        found.append("The prices are made up, so these figures say nothing about any real market.")
    found.append(_foresight(run))
    for data in run.record.data:
        days = data["days"][data["first_day"] :]
        span = (
            f"{len(days)} days, from {days[0]} to {days[-1]}" if days[1:] else f"one day, {days[0]}"
        )
        if len(days) < 365:
            found.append(
                f"The period is under a year: annual figures scale up {span}, "
                "and other seasons will differ."
            )
    found += gathered(data["notes"] for data in run.record.data)
    found += [*range_caveats(run.record, set(run.ledger.columns)), _hard_use(run)]
    found += trading_caveats(study, run.scan("summary"))
    found += [*finance_caveats(run.scan("summary")), *run.record.idle]
    if study.gives("lifetime") and study.gives("finance"):
        found.append(unrepaid_renewal(run.record, run.scan("years")))

    gaps = run.scan("results").select(rows=(pl.col("gap") > 0).sum(), worst=pl.col("gap").max())
    rows, worst = gaps.collect().row(0)
    if rows:
        found.append(
            f"In {rows:,} rows a solve stopped short of optimal, by up to {worst:.2%}; see the "
            "column gap. `sweep resume --time-limit-s` raises solver.time_limit_s for those rows."
        )
    error, target = worst_error(study, run.scan("summary")), study.design.target_standard_error
    if error and target and error > target:
        found.append(
            f"The standard error of {study.design.target_figure} is up to {error:.3g}, above the "
            f"target of {target:.3g}."
        )
    return list(dict.fromkeys(sentence for sentence in found if sentence))
