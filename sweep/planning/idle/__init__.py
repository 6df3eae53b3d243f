"""Notes on the settings that a study gives and that change nothing.

`tests/sweep/planning/test_every_key.py` sets each key in turn, and wants a change or a note.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from scenario_gen.forecasts.settings import UNDRAWN
from sweep.planning.idle import finance, fleet, trading
from sweep.planning.setup import keys_read
from sweep.study.keys import key
from sweep.study.kinds import assumed_axes
from sweep.study.schema import Case
from sweep.study.study import Study

_BY_METHOD = ("scenarios.", "forecast.", "strategy.", "lifetime.")
_ALWAYS_READ = {"scenarios.paths", "scenarios.year_volatility"}
_DATA_DECIDE = {"scenarios.year_persistence", "lifetime.first_year"}
"""`long_view_notes` says when these do nothing."""
_RULES = (*trading.RULES, *finance.RULES, *fleet.RULES)


def _is_random(case: Case) -> bool:
    drawn = case.forecast.method not in ("perfect", "file", *UNDRAWN)
    given = case.scenarios.method in ("history", "file") and not case.scenarios.year_volatility
    return drawn or not given or case.forecast.sample is not None


def unread_keys(study: Study, setups: Iterable[Case]) -> list[str]:
    """Settings away from their defaults that no case's method reads."""
    read = _ALWAYS_READ | _DATA_DECIDE
    for case in setups:
        read |= {f"{table}.{name}" for table, names in keys_read(case).items() for name in names}
    return [
        name
        for name in _given(study)
        if name.startswith(_BY_METHOD) and ".".join(name.split(".")[:2]) not in read
    ]


def idle_notes(study: Study, setups: Sequence[Case], cases: Sequence[Case]) -> list[str]:
    """A sentence for each setting that changes none of `cases`. `setups` has one of each setup."""
    given = {".".join(name.split(".")[:2]) for name in _given(study)}
    reasons = dict.fromkeys(unread_keys(study, setups), " on the methods chosen")
    for rule in _RULES:
        for name in filter(given.__contains__, rule.keys()):
            table = name.partition(".")[0]
            if not any(getattr(case, table) and rule.acts(case) for case in cases):
                reasons.setdefault(name, f": {rule.reason}")
    for name, reason in _beside_the_tables(study, cases):
        reasons[name] = f": {reason}"
    notes = [f"{name} has no effect{reason}." for name, reason in reasons.items()]
    notes += finance.loan_notes(study, cases)
    for name, weights in study.design.weights.items():
        if name in study.columns and abs(sum(weights) - 1) > 0.011:
            notes.append(f"The weights of {name} sum to {sum(weights):g}, and are scaled to 1.")
    return notes


def _beside_the_tables(study: Study, cases: Sequence[Case]) -> Iterator[tuple[str, str]]:
    for name in _given(study):
        table, *place = name.split(".")
        if table == "reserves" and len(place) > 1:
            tables = [case.reserves[place[0]] for case in cases]
            for setting, acts, reason in trading.RESERVE_RULES:
                if place[1] == setting and not any(map(acts, tables)):
                    yield ".".join([table, *place[:2]]), reason
    design = study.design
    # Every distribution is among the assumptions, and the seed decides its draws.
    drawn = design.assumptions or study.space
    if "seed" in _given(study) and not drawn and not any(map(_is_random, cases)):
        yield "seed", "nothing in the study is random"
    if design.target_figure is None and design.max_paths != key("design.max_paths").default:
        yield "design.max_paths", "there is no design.target_figure"
    if design.maximise and len(assumed_axes(study)) == len(study.axes):
        yield "design.maximise", "there is only one choice"
    if study.space is None and design.max_cases is not None:
        yield "design.max_cases", "no setting has a range to search"
    if not study.has_goal and design.tolerance != key("design.tolerance").default:
        yield "design.tolerance", "nothing is searched, and there is no design.maximise"
    for name in ("sample_error", "exact_best"):
        if design.solve == "all" and getattr(design, name) != key(f"design.{name}").default:
            yield f"design.{name}", 'design.solve is not "sample"'
    for listing in ("choices", "assumptions", "weights"):
        if fixed := [name for name in getattr(design, listing) if name not in study.columns]:
            yield f"design.{listing}", f"{fixed[0]} is not an axis"


def _given(study: Study) -> list[str]:
    changed = [name for name, value in study.fixed.items() if value not in (key(name).default, {})]
    return [*changed, *study.axes.values()]
