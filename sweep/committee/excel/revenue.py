"""The sheet `Revenue`: what the run solved, as data, and the case that is chosen from it."""

from __future__ import annotations

import numpy as np

from sweep.committee.excel.formulas import Line, Section
from sweep.committee.excel.inputs import MEAN, QUANTILES
from sweep.finance.rates import Array, last_year, ratio
from sweep.finance.reserve_accounts import saved_evenly
from sweep.runs.figures import RESULTS
from sweep.runs.valuation import Valuation, line_label

_LENDER = "lender"
_CHARGES = "Of which wear and fees, which do not escalate"


def year_count(valuation: Valuation) -> int:
    """Year 0, and those of the longest life."""
    return int(last_year(valuation.accounts.ageing.running).max()) + 1


def revenue_sections(valuation: Valuation) -> list[Section]:
    accounts, count = valuation.accounts, year_count(valuation)
    running = accounts.ageing.running[:count]
    streams = valuation.streams() or {"profit_da": accounts.solved}
    # A stream may bear a user's name, so formulas know it by its number.
    labels = {f"stream_{at}": _stream_label(own) for at, own in enumerate(streams)}
    flows = {name: own[:count] for name, own in zip(labels, streams.values(), strict=True)}
    flows["charges"] = -np.broadcast_to(accounts.charges, accounts.solved.shape)[:count]

    def block(case: str, title: str, contents: dict[str, Array | str]) -> Section:
        def line(name: str, label: str, content: Array | str, total: bool = False) -> Line:
            return Line(f"{case}_{name}", label, "money", content, count, total=total)

        total = "=" + "+".join(f"{case}_{name}" for name in labels)
        lines = [line(name, label, contents[name]) for name, label in labels.items()]
        lines += [line("market", "Market revenue", total, True)]
        return Section(title, [*lines, line("charges", _CHARGES, contents["charges"])])

    levels = {name.lower(): level for name, level in QUANTILES.items()}
    if (sized_on := valuation.settings["debt_sizing_quantile"]) not in levels.values():
        levels[_LENDER] = sized_on
    sections = [
        block("chosen", "The chosen case, before escalation", {own: _chosen(own) for own in flows}),
        block(MEAN, "Mean over the paths", {n: own.mean(axis=1) for n, own in flows.items()}),
    ]
    for case, level in levels.items():
        weights = _weights(accounts.solved[:count], running, level)
        data: dict[str, Array | str] = {n: (own * weights).sum(axis=1) for n, own in flows.items()}
        sections.append(block(case, f"P{100 * (1 - level):g} of each year", data))
    return [*sections, Section("The plant, as a mean over the paths", _plant(valuation, count))]


def sizing_formula(valuation: Valuation, name: str) -> str:
    """The `market` or `charges` line at `debt_sizing_quantile`."""
    higher = f"IF(debt_sizing_quantile<0.7,p50_{name},p10_{name})"
    usual = f"IF(debt_sizing_quantile<0.3,p90_{name},{higher})"
    if (level := valuation.settings["debt_sizing_quantile"]) in QUANTILES.values():
        return f"={usual}"
    return f"=IF(debt_sizing_quantile={level:.15f},{_LENDER}_{name},{usual})"


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def _stream_label(name: str) -> str:
    figure = RESULTS.find(name)
    return (
        f"Reserve {figure.member}" if figure and figure.member else sentence_case(line_label(name))
    )


def _chosen(name: str) -> str:
    formula = f"{MEAN}_{name}"
    for case in reversed(QUANTILES):
        formula = f'IF(revenue_case="{case}",{case.lower()}_{name},{formula})'
    return f"={formula}"


def _weights(total: Array, running: Array, level: float) -> Array:
    """`(years, paths)`: what picks each year's quantile of `total`, among the paths that still run.

    The quantiles of streams would not add up, so all streams are taken from the same two paths.
    """
    weights = np.zeros_like(total)
    for year in range(1, len(total)):
        paths = np.flatnonzero(running[year])
        paths = paths[np.argsort(total[year, paths] / running[year, paths], kind="stable")]
        nearness = np.maximum(1 - np.abs(np.arange(len(paths)) - level * (len(paths) - 1)), 0)
        weights[year, paths] = nearness / running[year, paths] * running[year].mean()
    return weights


def _plant(valuation: Valuation, count: int) -> list[Line]:
    accounts, projects = valuation.accounts, valuation.accounts.projects
    ageing, kwh = accounts.ageing, projects.energy_kwh

    def mean(name: str, label: str, unit: str, values: Array) -> Line:
        return Line(name, label, unit, values[:count].mean(axis=1), count)

    saved, dated = (saved_evenly(ageing.renewed * own) for own in (1, projects.year))
    due = np.nan_to_num(ratio(dated.mean(axis=1, keepdims=True), saved.mean(axis=1, keepdims=True)))
    connection = projects.kw("export_limit_mw") * (projects.farm_kw == 0)
    return [
        Line("kw", "Rated power", "kW", projects.power_kw[0]),
        Line("kwh", "Rated energy", "kWh", kwh[0]),
        Line("connection_kw", "Connection that the battery pays for", "kW", connection[0]),
        Line("shortest_life", "Shortest life on any path", "years", ageing.life.min()),
        mean("running", "Share of the year in operation", "share", ageing.running),
        mean("life_share", "Share of the life", "share", ageing.running / ageing.life),
        mean("closing", "Closure, when it happens", "share", accounts.closing(timed=True)),
        mean("discharged", "Discharged", "MWh", accounts.output * projects.discharged_mwh),
        mean("bought", "New cells, in the year of purchase", "kWh", ageing.renewed * kwh),
        mean(
            "bought_timed", "New cells, shared between year-ends", "kWh", ageing.renewed_timed * kwh
        ),
        mean("saved_for", "New cells that a renewal reserve saves for", "kWh", saved * kwh),
        mean("saved_until", "Year of operation in which those are bought", "years", due),
    ]
