"""The base of this package's study tables. Like them, it imports nothing heavy."""

from pydantic import BaseModel, ConfigDict


class Table(BaseModel):
    """Frozen settings that reject unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
