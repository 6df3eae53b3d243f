"""The study's `[design]` table, and how it arranges the axes into factors."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from scenario_gen.paths.settings import MAX_PATHS
from scenario_gen.table import Table
from sweep.errors import InputError
from sweep.study.factor import Axis, Factor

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
    target_figure: str | None = Field(
        None, description="Add paths until the mean of this figure, such as `irr`, is precise."
    )
    target_standard_error: float | None = Field(
        None, gt=0, description="The standard error to reach in every case, in the figure's unit."
    )
    max_paths: int = Field(
        10_000, ge=2, le=MAX_PATHS, description="Stop adding paths here, precise or not."
    )

    @model_validator(mode="after")
    def _target_is_whole(self) -> Self:
        if (self.target_figure is None) != (self.target_standard_error is None):
            raise ValueError("target_figure and target_standard_error go together; give both")
        return self


def arrange(axes: Sequence[Axis], design: Design, seed: int, base: Path) -> list[Factor]:
    """The factors whose product is the study's cases. `base` is the study's folder."""
    return [Factor({axis.key: axis.values}) for axis in axes]
