"""Searching ranges: each round adds the choices that a `Landscape` points to, as ordinary cases."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import numpy as np

from scenario_gen.calendar import Floats
from sweep.planning.goal import deciding_paths
from sweep.runs.record import Record
from sweep.search.contest import BOUND, FORECAST, Contest
from sweep.search.landscape import Landscape
from sweep.search.request import Request
from sweep.study.space import Points, Space, distinct


def search(contest: Contest) -> Request:
    study, standing = contest.run.study, replace(contest.standing, column=contest.column)
    assert study.space and study.design.max_cases
    # One place is kept for the winner's twin with perfect foresight.
    room = study.design.max_cases // study.strides[0] - len(contest.used)
    room -= _bound(study.space) is not None
    points = landscape(contest).next_points(max(room, 1))
    if not len(points) or room <= 0:
        chosen = replace(standing, stage="chosen", cut_short=bool(len(points)))
        return Request(replace(contest.run.record, standing=chosen), "")
    record = _with_points(contest, points)
    return Request(
        record,
        f"Round {max(standing.rounds) + 1}: {contest.lead()}; trying {len(points)} more, which "
        f"makes {record.study.case_count:,} of at most {study.design.max_cases:,} cases",
    )


def landscape(contest: Contest) -> Landscape:
    study, space = contest.run.study, contest.run.study.space
    assert space
    points = space.points(study.factors[0])
    options = np.array(list(product(*map(range, space.sizes))), float)
    real = np.ones(len(points), bool)
    if bound := _bound(space):
        options = options[~np.isin(options[:, bound[0]], bound[1])]
        real = ~np.isin(points[:, len(space.spans) + bound[0]], bound[1])
    return Landscape(
        space,
        options,
        points[real],
        contest.scores[real],
        [_guide(contest, number)[real] for number in range(len(contest.limits))],
        contest.meets[real],
        contest.tolerance,
        study.fixed.get("seed", 0),
    )


def with_bound(contest: Contest, winner: int) -> Record:
    """The record, with the winner's twin of perfect foresight where the study lists that."""
    study, space = contest.run.study, contest.run.study.space
    if space is None or (bound := _bound(space)) is None:
        return contest.run.record
    points = space.points(study.factors[0])
    twin = points[[winner]]
    twin[0, len(space.spans) + bound[0]] = bound[1][0]
    twin = distinct(np.vstack([points, twin]))[len(points) :]
    assert study.design.max_cases
    fits = study.case_count + study.strides[0] <= study.design.max_cases
    return _with_points(contest, twin) if len(twin) and fits else contest.run.record


def _with_points(contest: Contest, points: Points) -> Record:
    run, study, standing = contest.run, contest.run.study, contest.standing
    assert study.space
    tried = study.space.factor(np.vstack([study.space.points(study.factors[0]), points]))
    record = run.record.grown(replace(study, factors=[tried, *study.factors[1:]]), run.folder)
    paths = deciding_paths(record.work)
    paths[: study.case_count] = run.record.work.paths(np.arange(study.case_count))
    standing = replace(
        standing,
        column=contest.column,
        used=[*standing.used, *[contest.evidence.most] * len(points)],
        rounds=[*standing.rounds, *[max(standing.rounds) + 1] * len(points)],
    )
    return replace(record, case_paths=paths.tolist(), standing=standing)


def _bound(space: Space) -> tuple[int, list[int]] | None:
    """The list that has perfect foresight beside real forecasts, and its levels that do."""
    for number, listed in enumerate(space.lists):
        methods = listed.get(FORECAST, [])
        levels = [level for level, method in enumerate(methods) if method == BOUND]
        if 0 < len(levels) < len(methods):
            return number, levels
    return None


def _guide(contest: Contest, number: int) -> Floats:
    """A limit's slack. A chance of loss is flat at 0 and 1, so the NPV behind it stands in."""
    limit, column = contest.limits[number]
    if column != "loss_chance" or limit.sign > 0:
        return contest.slacks[number]
    chance = limit.slack(0.0) - contest.standing.margins[number]
    return contest.each(lambda own, count: contest.evidence.npv_at(chance, own, count))
