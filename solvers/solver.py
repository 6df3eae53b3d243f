"""The study's `[solver]` table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from solvers.table import SolverTable

if TYPE_CHECKING:
    from solvers.engine import Engine


class Solver(SolverTable):
    """How optimisations are solved. Both engines reach the same optimum."""

    engine: Literal["fast", "pyomo"] = Field(
        "fast", description="The quickest exact route, or the readable Pyomo models."
    )
    pyomo_solver: str = Field("highs", description="Any solver that Pyomo knows by name.")
    time_limit_s: float = Field(
        60.0, gt=0, description="For each LP or MILP. A row's `gap` says if one stopped short."
    )

    def make_engine(self) -> Engine:
        if self.engine == "pyomo":
            from solvers.models.engine import PyomoEngine

            return PyomoEngine(self.time_limit_s, self.pyomo_solver)
        from solvers.engine import Engine

        return Engine(self.time_limit_s)
