"""Ending a search or a race: the winner is run on fresh paths, and what must be said is said.

The best of many is partly lucky, so its figures on the paths that chose it are too high. If it
breaks a limit on the fresh paths, the limit is tightened by its luck and the contest goes on.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scenario_gen.calendar import Ints
from sweep.planning.goal import asked_paths, can_grow, deciding_paths, has_rivals
from sweep.runs.record import Record
from sweep.runs.standing import Standing
from sweep.search.best import best_row
from sweep.search.contest import BOUND, FORECAST, Contest, amount, label
from sweep.search.precision import paths_for
from sweep.search.ranges import landscape, with_bound
from sweep.search.request import Request

_MOST_REJECTED = 5
_FARM = ("generation.wind_mw", "generation.solar_mw")


def crown(contest: Contest) -> Request:
    """Name the winner, and ask for its fresh paths."""
    run, winner = contest.run, contest.leader
    if winner is None or len(contest.standing.rejected) >= _MOST_REJECTED:
        none = replace(contest.standing, stage="done", notes=[_nothing_meets(contest)])
        return Request(replace(run.record, standing=none), "")
    record = with_bound(contest, winner)
    assert record.standing
    near = contest.meets & (contest.gaps >= -contest.tolerance)
    standing = replace(
        record.standing,
        stage="checking",
        column=contest.column,
        winner=winner,
        tolerance=contest.tolerance,
        near_choices=np.flatnonzero(near).tolist(),
    )
    if space := run.study.space:
        points = landscape(contest).near_best()
        ends = np.array([points.min(axis=0), points.max(axis=0)]).T.tolist()
        ranges = {span.key: ends[at] for at, span in enumerate(space.spans)}
        standing = replace(standing, near_ranges=ranges)
    record = replace(record, standing=replace(standing, notes=list(_notes(contest, standing))))
    asked = asked_paths(record.work)
    twice = 2 * np.minimum(deciding_paths(record.work), contest.used[winner])
    return _on_paths(
        contest, record, np.maximum(asked, twice * can_grow(record.work) * has_rivals(run.study))
    )


def confirm(contest: Contest) -> Request:
    """Judge the winner on its fresh paths."""
    record, standing, design = contest.run.record, contest.standing, contest.run.study.design
    assert standing.winner is not None
    row, used = best_row(contest.run).row(0, named=True), standing.used[standing.winner]
    if design.target_figure:
        wanted = paths_for(design, row["paths"], row[f"{design.target_figure}_se"])
        more = _on_paths(contest, record, (used + wanted) * can_grow(record.work))
        if more.record.case_paths != record.case_paths:
            return more
    margins, broken = list(standing.margins), False
    for at, (limit, column) in enumerate(contest.limits):
        slack = limit.slack(np.nan if row[column] is None else row[column])
        if not slack >= 0:
            broken = True
            # Without a margin, the slack on the used paths less that on the fresh is the luck.
            luck = contest.slacks[at][standing.winner] + margins[at] - slack
            margins[at] = float(luck) if np.isfinite(luck) else margins[at]
    if not broken:
        return Request(replace(record, standing=replace(standing, stage="done")), "")
    rejected = [*standing.rejected, standing.winner]
    again = Standing(standing.used, standing.rounds, margins, standing.column, rejected=rejected)
    reason = f"{contest.named(standing.winner)} breaks a limit on the fresh paths, so it is dropped"
    return Request(replace(record, standing=again), reason)


def _on_paths(contest: Contest, record: Record, wanted: Ints) -> Request:
    """The winner's cases, and their twins with perfect foresight, get the `wanted` paths."""
    assert record.standing and record.standing.winner is not None
    work, winner = record.work, record.standing.winner
    every, own = np.arange(record.study.case_count), contest.evidence.cases[winner]
    ids = work.identities.cases(own)
    if FORECAST in record.study.columns:
        ids = np.r_[ids, work.identities.cases_with(own, FORECAST, BOUND)]
    before = work.paths(every)
    paths = np.where(np.isin(work.identities.cases(every), ids), np.maximum(wanted, before), before)
    reason = f"Running the winner, {contest.named(winner)}, on paths that did not choose it"
    return Request(
        replace(record, case_paths=paths.tolist()), reason * bool((paths > before).any())
    )


def _notes(contest: Contest, standing: Standing) -> Iterator[str]:
    study, work, winner = contest.run.study, contest.run.record.work, standing.winner
    assert winner is not None
    for span in study.space.spans if study.space else ():
        value = study.factors[0].columns[span.key][winner]
        if value in (span.low, span.high):
            end = "lower" if value == span.low else "upper"
            yield (
                f"The best {span.key} lies on the {end} bound of its range, {value:g}"
                + ("." if value == 0 else ", so a better choice may lie beyond it.")
            )
    if standing.cut_short and study.space:
        yield (
            f"The search stopped at design.max_cases, {study.design.max_cases:,}, while a choice "
            "could still be better by more than the tolerance; raise it to go on."
        )
    elif standing.cut_short:
        yield (
            f"After {contest.evidence.most:,} paths, another choice could still be better by more "
            "than the tolerance; more scenarios.paths would tell."
        )
    if rejected := len(standing.rejected):
        yield (
            f"{rejected} leading choice{'s' * (rejected > 1)} met the limits by luck, and broke "
            "them on fresh paths. The winner was chosen with that much to spare."
        )
    own = contest.evidence.cases[winner]
    if not can_grow(work)[own].any() and has_rivals(study):
        if (contest.evidence.budget < asked_paths(work))[own].any():
            yield "The winner was chosen on a file's first paths, so their order must be random."
        else:
            yield (
                "There are no fresh paths, so the winner's figures come from the prices that "
                "chose it, and may flatter it."
            )
    if any(name == "investment_mean" for _, name in contest.limits) and any(
        key in study.columns for key in _FARM
    ):
        yield "The limit on investment leaves out the cost of the farm."


def _nothing_meets(contest: Contest) -> str:
    if not np.isfinite(contest.scores).any():
        return f"No choice that was tried has a {label(contest.column)}, so there is no best one."
    texts = " and ".join(limit.text for limit, _ in contest.limits)
    said = f"No choice that was tried meets {texts}"
    if rejected := contest.standing.rejected:
        return f"{said} on fresh paths, though {contest.named(rejected[0])} did on the first ones."
    nearest = []
    for (limit, column), slack in zip(contest.limits, contest.slacks, strict=True):
        slack = np.where(contest.competes & np.isfinite(slack), slack, -np.inf)
        if slack.max() < 0:
            choice = int(slack.argmax())
            value = amount(column, contest.figures(column)[choice])
            nearest.append(f" The nearest is {limit.name} {value}, at {contest.named(choice)}.")
    more = " Raise design.max_cases to look further." * (
        contest.standing.cut_short and bool(contest.run.study.space)
    )
    return f"{said}.{''.join(nearest) or ' Each limit is met by some, but none meets all.'}{more}"
