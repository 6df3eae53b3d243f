"""The study's `[design]` table, and how it arranges the axes into factors."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from scenario_gen.paths.settings import MAX_PATHS
from scenario_gen.table import Table
from sweep.study.distributions import Distribution
from sweep.study.errors import InputError
from sweep.study.factor import Axis, Factor
from sweep.study.goal import Limit

MAX_SAMPLES = 2**20


class Design(Table):
    """Which combinations of the axes are run, where not all, and on how many paths."""

    together: tuple[tuple[str, ...], ...] = Field(
        (),
        description="Groups of axes that move in step instead of being crossed, such as "
        '`[["storage.power_mw", "storage.energy_mwh"]]`.',
    )
    cases_file: str | None = Field(
        None, description="A CSV with a setting in each column and a case in each row."
    )
    method: Literal["sobol", "latin_hypercube", "random", "saltelli"] = Field(
        "sobol",
        description="How settings given as distributions are sampled. `saltelli` gives full Sobol "
        "indices, at `samples` × (distributions + 2) cases.",
    )
    samples: int = Field(
        64, ge=1, le=MAX_SAMPLES, description="How many joint draws of the distributions to take."
    )
    choices: tuple[str, ...] = Field(
        (), description="Axes to count as the owner's choice, though by default they are not."
    )
    assumptions: tuple[str, ...] = Field(
        (), description="Axes to count as assumptions, over which each choice is averaged."
    )
    weights: dict[str, tuple[float, ...]] = Field(
        {},
        description="How likely an assumption's values are, in their order, such as "
        '`{ "lifetime.outlook" = [0.25, 0.5, 0.25] }`. Without, they count equally.',
    )
    maximise: str | None = Field(
        None,
        description="The figure by which to find the best choice, as for `--by`, averaged over the "
        "assumptions. With lists alone, this races them. A search takes `npv` by default, or "
        "annual profit without `[finance]`.",
    )
    subject_to: tuple[str, ...] = Field(
        (), description='Limits that the best choice must meet, such as `["loss_chance <= 0.1"]`.'
    )
    tolerance: float = Field(
        0.005,
        gt=0,
        lt=1,
        description="Stop when no choice is likely to be better by this share of the investment, "
        "or where the figure is not an NPV, of the figure.",
    )
    max_cases: int | None = Field(
        None,
        ge=3,
        description="Stop a search at this many cases. By default 200 for each combination of the "
        "assumptions.",
    )
    solve: Literal["all", "sample"] = Field(
        "all",
        description="`sample` solves some years exactly, and estimates the others from them.",
    )
    sample_error: float = Field(
        0.0025,
        gt=0,
        le=0.1,
        description="The standard error that sampling may add to a case's mean profit, as a share.",
    )
    exact_best: int = Field(
        0, ge=0, description="After sampling, solve this many leading choices in full."
    )
    target_figure: str | None = Field(
        None, description="Add paths until the mean of this figure, such as `irr`, is precise."
    )
    target_standard_error: float | None = Field(
        None, gt=0, description="The standard error to reach in every case, in the figure's unit."
    )
    max_paths: int = Field(
        10_000, ge=2, le=MAX_PATHS, description="Stop adding paths here, precise or not."
    )

    @field_validator("together", mode="before")
    @classmethod
    def _one_group_needs_no_nesting(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) and value and all(isinstance(v, str) for v in value):
            return (tuple(value),)
        return value

    @field_validator("choices", "assumptions", "subject_to", mode="before")
    @classmethod
    def _one_name_needs_no_list(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value

    @field_validator("subject_to")
    @classmethod
    def _limits_can_be_read(cls, texts: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(Limit.of(text).text for text in texts)

    @property
    def limits(self) -> list[Limit]:
        return [Limit.of(text) for text in self.subject_to]

    @model_validator(mode="before")
    @classmethod
    def _weights_by_dotted_name(cls, given: Any) -> Any:
        """TOML nests a dotted name that has no quotes, and `--set` gives one axis at a time."""
        if not isinstance(given, Mapping):
            return given
        own = {name: value for name, value in given.items() if name.partition(".")[0] == "weights"}
        weights = {name.partition(".")[2]: value for name, value in _dotted(own)}
        for name, values in weights.items():
            listed = isinstance(values, list | tuple) and name
            if not listed or not all(type(v) in (int, float) and 0 <= v < 1e300 for v in values):
                raise ValueError(
                    "weights takes an axis and a number of 0 or more for each of its values, as "
                    'in weights = { "lifetime.outlook" = [0.25, 0.5, 0.25] }'
                )
            if not any(values):
                raise ValueError(f"no weight of {name} is above 0; give at least one that is")
        return {name: given[name] for name in given if name not in own} | {"weights": weights}

    @model_validator(mode="after")
    def _target_is_whole(self) -> Self:
        if (self.target_figure is None) != (self.target_standard_error is None):
            raise ValueError("target_figure and target_standard_error go together; give both")
        return self


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value.tolist() if hasattr(value, "tolist") else value


def arrange(axes: Sequence[Axis], design: Design, seed: int, base: Path) -> list[Factor]:
    """The factors whose product is the study's cases. `base` is the study's folder.

    The cases file comes first, then the listed axes in order, then all distributions as one.
    """
    groups = _groups(axes, design.together)
    factors = [_in_step(group) for group in groups if group[0].distribution is None]
    if design.cases_file is not None:
        factors.insert(0, _from_file(base / Path(design.cases_file).expanduser(), axes))
    if drawn := [group for group in groups if group[0].distribution is not None]:
        factors.append(_sampled(drawn, design, seed))
    elif design.model_dump(include={"method", "samples"}, exclude_defaults=True):
        raise InputError(
            "design.method and design.samples apply to distributions, and the study has none; "
            'remove them, or give a setting as { distribution = "uniform", min = …, max = … }'
        )
    return factors


def _groups(axes: Sequence[Axis], together: Sequence[Sequence[str]]) -> list[list[Axis]]:
    """The axes, with each group that moves together in the place of its first member."""
    group_of: dict[str, int] = {}
    for number, names in enumerate(together):
        if len(names) < 2:
            raise InputError(f"design.together has the group {list(names)}; name two axes or more")
        for name in names:
            axis = _axis_named(name, axes)
            key = axis.key
            if axis.span:
                raise InputError(
                    f"design.together names {key}, which is searched; only lists and "
                    "distributions can move together"
                )
            if key in group_of:
                raise InputError(f"design.together names {key} twice; put it in one group, once")
            group_of[key] = number
    groups: dict[int | str, list[Axis]] = {}
    for axis in axes:
        groups.setdefault(group_of.get(axis.key, axis.key), []).append(axis)
    for group in groups.values():
        if len({axis.distribution is None for axis in group}) > 1:
            raise InputError(
                f"design.together joins {_keys(group)}, of which only some are distributions; "
                "make them all lists or all distributions"
            )
    return list(groups.values())


def _matching(name: str, axes: Sequence[Axis]) -> list[Axis]:
    return [axis for axis in axes if axis.key == name or axis.key.endswith(f".{name}")]


def _axis_named(name: str, axes: Sequence[Axis]) -> Axis:
    matches = _matching(name, axes)
    if len(matches) > 1:
        raise InputError(f"design.together names {name!r}; say which of {_keys(matches)} it is")
    if not matches:
        raise InputError(
            f"design.together names {name!r}, which is not an axis; give that setting several "
            f"values. The study's axes are: {_keys(axes) or 'none'}"
        )
    return matches[0]


def _in_step(group: Sequence[Axis]) -> Factor:
    if len({len(axis.values) for axis in group}) > 1:
        lengths = ", ".join(f"{axis.key} has {len(axis.values)}" for axis in group)
        raise InputError(f"design.together needs equally many values in each axis, but {lengths}")
    return Factor({axis.key: axis.values for axis in group})


def _from_file(path: Path, axes: Sequence[Axis]) -> Factor:
    from sweep.study.case_file import read_cases

    factor = read_cases(path)
    for name in factor.columns:
        if also := _matching(name, axes):
            raise InputError(
                f"{_keys(also)} is both an axis of the study and a column of {path.name}; "
                "vary it in one place"
            )
    return factor


def _sampled(groups: Sequence[Sequence[Axis]], design: Design, seed: int) -> Factor:
    """Each group takes one coordinate, so its members are drawn at the same quantile."""
    shapes = {axis.key: Distribution.of(axis) for group in groups for axis in group}
    if design.method == "saltelli" and len(groups) < 2:
        raise InputError(
            'design.method = "saltelli" needs two or more independent distributions; '
            'with one, use "sobol"'
        )
    from sweep.study.sampling import unit_points

    points = unit_points(design.method, design.samples, len(groups), seed)
    # Coordinates go by name, so that reordering the study file changes no draw.
    by_name = sorted(groups, key=lambda group: min(axis.key for axis in group))
    coordinate = {axis.key: number for number, group in enumerate(by_name) for axis in group}
    return Factor(
        {key: shape.quantiles(points[:, coordinate[key]]) for key, shape in shapes.items()}
    )


def _keys(axes: Sequence[Axis]) -> str:
    return ", ".join(axis.key for axis in axes)
