"""Where each horizon must end, and whether the plant can get there."""

from typing import Literal

from solvers.errors import SettingsError
from solvers.problem.plant import Band, Plant
from solvers.problem.windows import Windows


def final_band(
    plant: Plant, final_soc: Literal["initial", "free"] | float, tolerance: float
) -> Band:
    if final_soc == "free":
        return Band(plant.min_mwh, plant.max_mwh)
    target = plant.initial_mwh if final_soc == "initial" else final_soc * plant.energy_mwh
    slack = tolerance * plant.energy_mwh
    band = Band(max(target - slack, plant.min_mwh), min(target + slack, plant.max_mwh))
    if band.low_mwh > band.high_mwh:
        raise SettingsError(
            f"strategy.final_soc is {final_soc}, which cannot be reached; give a value from "
            "storage.min_soc to storage.max_soc"
        )
    return band


def check_reachable(plant: Plant, end: Band, windows: Windows) -> None:
    """Refuse an end that the first window cannot reach, or that later ones cannot hold."""
    step_h, steps = windows.step_h, int(windows.bounds[1])
    put = step_h * plant.charge_mw * plant.charge_efficiency
    taken = step_h * plant.discharge_mw / plant.discharge_efficiency
    leak, slack = step_h * plant.self_discharge_per_h, 1e-9 * plant.energy_mwh

    def after(move: float) -> float:
        """The level after the first window, moving that much in every step."""
        if not leak:
            return plant.initial_mwh + steps * move
        left = (1 + leak) ** -steps
        return plant.initial_mwh * left + move * (1 - left) / leak

    lowest, highest = max(after(-taken), plant.min_mwh), min(after(put), plant.max_mwh)
    if highest < plant.min_mwh - slack or (len(windows) > 1 and leak * end.low_mwh > put + slack):
        raise SettingsError(
            "storage.self_discharge_per_h drains the store faster than it can charge, so it "
            "cannot stay at storage.min_soc or return to strategy.final_soc; lower one of them"
        )
    if highest < end.low_mwh - slack or lowest > end.high_mwh + slack:
        size = plant.energy_mwh
        wanted = end.low_mwh if highest < end.low_mwh else end.high_mwh
        raise SettingsError(
            f"strategy.final_soc cannot be reached: it needs a state of charge of "
            f"{wanted / size:.3g}, but in {steps * step_h:g} hours the plant gets from "
            f"{plant.initial_mwh / size:.3g} to between {lowest / size:.3g} and "
            f"{highest / size:.3g}; change final_soc, or raise horizon_days or storage.power_mw"
        )
