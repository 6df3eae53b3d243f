"""A solar panel's output. Numbers in brackets are the equations of Gaspar's thesis."""

from scenario_gen.calendar import Floats


def cell_temperature_c(irradiance_w_per_m2: Floats, air_c: Floats, noct_c: float) -> Floats:
    """(3.2). The nominal operating cell temperature is that at 800 W/m² in air of 20 °C."""
    return air_c + irradiance_w_per_m2 * (noct_c - 20) / 800


def panel_share(irradiance_w_per_m2: Floats, cell_c: Floats, coefficient_per_c: float) -> Floats:
    """(3.3), as a share of the output at 1,000 W/m² and 25 °C."""
    return irradiance_w_per_m2 / 1000 * (1 + coefficient_per_c * (cell_c - 25))
