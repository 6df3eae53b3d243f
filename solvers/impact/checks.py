"""What a plant and its resilience curves must have in common."""

from solvers.errors import SettingsError
from solvers.impact.curves import Impact
from solvers.impact.steps import step_counts
from solvers.problem.plant import Plant

MOST_STEPS = 20_000
"""In one curve's stepwise approximation."""


def check_impact(impact: Impact, plant: Plant) -> None:
    curves, _ = impact.curves(1, plant.charge_mw, plant.discharge_mw)
    for verb, rating_mw, covered_mw in (
        ("buy", plant.charge_mw, 0.0 - curves.volumes_mw[0]),
        ("sell", plant.discharge_mw, curves.volumes_mw[-1]),
    ):
        if rating_mw > covered_mw * (1 + 1e-12):
            raise SettingsError(
                f"the plant can {verb} {rating_mw:g} MW, but price_impact.curves stop at "
                f"{covered_mw:g} MW on that side; lower storage.power_mw, or give curves that "
                "reach further"
            )
    if impact.method not in ("taker", "exact"):
        most = int(step_counts(curves, impact.step_height_per_mwh).sum(axis=1).max())
        if most > MOST_STEPS:
            raise SettingsError(
                f"price_impact.step_height_per_mwh is {impact.step_height_per_mwh:g}, which cuts "
                f'a curve into {most:,} steps; keep to {MOST_STEPS:,}, or use method = "exact"'
            )
