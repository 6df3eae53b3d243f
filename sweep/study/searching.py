"""Turning a study with ranges to search into its first round of cases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import prod

from sweep.study.errors import InputError
from sweep.study.kinds import assumed_axes
from sweep.study.limits import check_limit
from sweep.study.space import Space
from sweep.study.span import Span
from sweep.study.study import Study

_USUAL_CHOICES, _FOR_EACH_LISTED, _MOST_LISTED = 200, 4, 1000
_SHAPE_THE_PATHS = ("seed", "prices.", "scenarios.", "solver.")


def first_round(study: Study, spans: Sequence[Span]) -> Study:
    """`study` has the two ends of each range as an axis, so that its cases are the corners.

    All the choices become one factor, which later rounds lengthen. The assumptions stay crossed.
    """
    assumed = {study.axes[axis] for axis in assumed_axes(study)}
    for span in spans:
        if span.key.startswith(_SHAPE_THE_PATHS):
            raise InputError(f"{span.key} cannot be searched; give its values as a list")
        if span.key in assumed:
            seek = ", and `sweep seek` finds a break-even" * span.key.startswith("finance.")
            raise InputError(
                f"{span.key} is an assumption, so a search would only find its kindest value. "
                f"Give it as a list or a distribution{seek}; if it is yours to choose, name it in "
                "design.choices"
            )
    searched, lists, crossed = {span.key for span in spans}, [], []
    for factor in study.factors:
        if assumed.issuperset(factor.columns):
            crossed.append(factor)
        elif not assumed.isdisjoint(factor.columns):
            raise InputError(
                f"the cases cross choices with {min(assumed & set(factor.columns))}, which is an "
                "assumption; beside a search, give it as a list of its own"
            )
        elif searched.isdisjoint(factor.columns):
            rows = {repr(row): row for row in zip(*factor.columns.values(), strict=True)}
            columns = map(list, zip(*rows.values(), strict=True))
            lists.append(dict(zip(factor.columns, columns, strict=True)))
    # The order in the file changes nothing that is tried.
    space = Space(sorted(spans, key=lambda span: span.key), sorted(lists, key=min))
    listed, each = prod(space.sizes), prod(map(len, crossed))
    check_limit(listed, _MOST_LISTED, "combinations of listed choices", "list fewer, or race")
    most = study.design.max_cases or each * max(_USUAL_CHOICES, _FOR_EACH_LISTED * listed)
    if most < each * (listed + 2):
        raise InputError(
            f"design.max_cases is {most:,}, and this search needs at least {each * (listed + 2):,}"
            f": it has {listed:,} combinations of listed choices to try, and each choice is a "
            f"case under {each:,} sets of assumptions"
        )
    tried = space.factor(space.first_points(most // each, study.fixed.get("seed", 0)))
    chosen = tuple(dict.fromkeys([*study.design.choices, *tried.columns]))
    design = study.design.model_copy(update={"choices": chosen, "max_cases": most})
    return replace(study, factors=[tried, *crossed], design=design, space=space)
