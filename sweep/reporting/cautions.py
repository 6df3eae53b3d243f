"""What a reader must know before relying on the report."""

from __future__ import annotations

from collections.abc import Iterator

from sweep.analysis.basis import basis, weighting
from sweep.analysis.figures import LARGE_GAP
from sweep.reporting.subject import Subject, is_estimated
from sweep.reporting.vocabulary import in_words
from sweep.reporting.wording import chance, listed
from sweep.runs.reserve_caveats import lasting_reserves

_NAMES = (".file", ".column", ".node", ".sheet")


def flags(subject: Subject) -> list[str]:
    """The gravest cautions, in a word or two."""
    inputs = subject.setup.inputs
    raised = {
        "Made-up prices": inputs.made_up,
        "Perfect foresight": subject.case.forecast.method == "perfect",
        "Under a year": inputs.history.period_days < 365,
        "Partial run": subject.run.ledger.missing_rows > 0 or subject.run.record.is_deciding,
        "Estimated from a sample": is_estimated(subject.best),
        "Beyond a limit": subject.best.get("meets_limits") is False,
        "Solver stopped short": subject.best["stopped_short"],
    }
    return [flag for flag, holds in raised.items() if holds]


def warnings(subject: Subject) -> list[str]:
    """The cautions that stand above the figures."""
    standing = subject.run.record.standing
    no_winner = standing.notes if standing and standing.winner is None else ()
    found = (*no_winner, lasting_reserves(subject.run))
    return [worded(subject, sentence) for sentence in found if sentence]


def notes(subject: Subject) -> list[str]:
    """All the other cautions, each once."""
    found = [
        *subject.run.caveats(),
        *basis(subject.decision, subject.axes.name),
        *_left_out(subject),
    ]
    above = warnings(subject)
    return [note for own in found if (note := worded(subject, own)) not in above]


def worded(subject: Subject, sentence: str) -> str:
    study = subject.run.study
    keys = [key for key in (*study.constants, *study.columns) if key.endswith(_NAMES)]
    names = {str(value) for key in keys for value in study.values(key)}
    return in_words(sentence, subject.case.reserves, names)


def _left_out(subject: Subject) -> Iterator[str]:
    case, study = subject.case, subject.run.study
    if (finance := case.finance) is not None:
        upkeep = ("fixed_om_per_kw_year", "fixed_om_per_kwh_year", "fixed_om_per_year")
        costs: dict[str, tuple[str, ...]] = {"O&M": (*upkeep, "variable_om_per_mwh")}
        if not case.lifetime:
            costs["capacity fade"] = ("calendar_fade_per_year", "fade_per_cycle")
        absent = [
            name
            for name, keys in (costs | {"tax": ("tax_rate",)}).items()
            if not any(any(study.values(f"finance.{key}")) for key in keys)
        ]
        if absent:
            yield f"The study allows nothing for {listed(absent, 'or')}."
        if not case.lifetime:
            yield (
                "Every year of the plant's life repeats its path's period, apart from fade and "
                "escalation. Ranges leave out cost overruns, outages and changes in the market."
            )
            shortest = min(study.values("finance.life_years")) * (1 - 1e-9)
            if finance.renewal != "none" and subject.best["operating_years_mean"] < shortest:
                yield "The project ends early where new cells would not repay their cost."
        if share := subject.best["irr_null_share"] * (subject.best["investment_mean"] > 0):
            yield (
                f"In {chance(share)} of {subject.outcome_noun}s no rate recovers the investment. "
                "They count as an IRR of −100%."
            )
    if subject.decision.weight is not None:
        weights = weighting(subject.decision, subject.axes.name)
        yield f"Every figure, range and chart allows for the assumptions' weights: {weights}."
    elif subject.assumed:
        yield "Every set of assumptions in the study counts as equally likely."
    if subject.fresh is not None:
        yield (
            "A winner is lucky on the paths that chose it, so its figures here are from fresh "
            "paths, except where a caption says otherwise."
        )
    if any(map(is_estimated, subject.ranked.iter_rows(named=True))):
        yield f"≈ marks a {subject.noun} whose figures are estimates."
    if subject.ranked["stopped_short"].any():
        yield (
            f"† marks where a solve ended over {LARGE_GAP:.1%} from its optimum. Such a "
            f"{subject.noun} may deserve a higher rank."
        )
    if case.price_impact is None:
        yield "The plant's own trades are taken not to move prices."
