"""Racing listed choices: those that may still beat the leader get twice the paths, and no others.

Every round looks at every choice again, so one that lost to a leader who then fell comes back.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from scenario_gen.calendar import Floats
from sweep.search.contest import Contest
from sweep.search.request import Request


def race(contest: Contest) -> Request:
    used, evidence, leader = contest.used, contest.evidence, contest.leader
    standing, record = replace(contest.standing, column=contest.column), contest.run.record
    doubts = [_doubts(contest, name) for _, name in contest.limits]
    pairs = list(zip(contest.slacks, doubts, strict=True))
    # A figure that one path lacks has no mean, however many paths follow; NaN compares as false.
    open_ = np.all([contest.competes, *(slack + doubt >= 0 for slack, doubt in pairs)], axis=0)
    if leader is None:
        open_ &= np.isfinite(contest.scores)
    else:
        highest = contest.gaps + _doubts(contest, contest.column, leader)
        open_ &= (highest > contest.tolerance) | (contest.gaps > 0)
        open_[leader] = any(slack[leader] < doubt[leader] for slack, doubt in pairs)
    wanted = np.where(open_, np.minimum(2 * used, evidence.most), used)
    if leader is not None:
        wanted[leader] = wanted.max()
    if not (grown := wanted > used).any():
        rivals = open_ & contest.meets & (np.arange(len(used)) != leader)
        short = evidence.most > 1 and bool(rivals.any())
        chosen = replace(standing, stage="chosen", cut_short=short)
        return Request(replace(record, standing=chosen), "")

    turn = max(standing.rounds) + 1
    rounds = np.where(grown, turn, standing.rounds)
    standing = replace(standing, used=wanted.tolist(), rounds=rounds.tolist())
    paths = np.minimum(wanted[evidence.choice_of], evidence.budget)
    paths = np.maximum(paths, record.work.paths(np.arange(len(paths))))
    return Request(
        replace(record, standing=standing, case_paths=paths.tolist()),
        f"Round {turn}: {contest.lead()}; {grown.sum():,} of {len(used):,} choices go on, to "
        f"{wanted[grown].max():,} paths",
    )


def _doubts(contest: Contest, column: str, less: int | None = None) -> Floats:
    counts = contest.used if less is None else np.minimum(contest.used, contest.used[less])
    return contest.each(lambda own, n: contest.evidence.doubts(column, own, n, less), counts)
