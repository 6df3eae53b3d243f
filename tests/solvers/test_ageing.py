"""Cycle counting and the ageing laws, against independent packages and cases worked on paper."""

from math import exp
from types import SimpleNamespace

import numpy as np
import pytest
import rainflow as reference

from solvers.ageing.cells import AgeingCells
from solvers.ageing.laws import Lfp, Rainflow, Use
from solvers.kernel.cycles import half_cycles, rainflow


def walk(seed, steps=300):
    """A state of charge with rests, and with stays at both limits."""
    rng, levels = np.random.default_rng(seed), [0.5]
    for move in rng.integers(-4, 5, steps) * (rng.random(steps) < 0.7):
        levels.append(min(max(levels[-1] + move / 16, 0), 1))
    return np.array(levels, dtype=float)


def use_of(soc, repeats=1.0, hidden=0.0):
    cycles = -np.minimum(np.diff(soc), 0).sum() + hidden
    return Use(2 * soc[1:], 2 * soc[0], 1.0, 2.0, 1.0, cycles, repeats)


@pytest.mark.parametrize("seed", range(10))
def test_rainflow_counts_match_the_rainflow_package(seed):
    soc = walk(seed) if seed % 2 else np.random.default_rng(seed).random(200)
    found = sorted(zip(*rainflow(half_cycles(soc)[0]), strict=True))
    expected = sorted(cycle[:3] for cycle in reference.extract_cycles(soc) if cycle[0])
    assert np.array(found) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("celsius", [15, 25, 40])
def test_the_lfp_law_matches_simses(celsius, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # it writes a log
    from simses.commons.config.data.battery import BatteryDataConfig
    from simses.commons.config.simulation.battery import BatteryConfig
    from simses.commons.cycle_detection.half_cycle_detector import HalfCycleDetector
    from simses.technology.lithium_ion.degradation.calendar import lfp_sony as in_time
    from simses.technology.lithium_ion.degradation.cyclic import lfp_sony as in_use

    soc = np.concatenate([[1.0], walk(celsius, 499)])  # it would time a first rise a step too long
    cell = SimpleNamespace(
        get_nominal_capacity=lambda: 1.0,
        get_calendar_capacity_loss_start=lambda: 0.0,
        get_cyclic_capacity_loss_start=lambda: 0.0,
    )
    clock = SimpleNamespace(end=np.inf, duration=0, loop=1, timestep=1)
    detector = HalfCycleDetector(1.0, clock)
    configs = BatteryDataConfig(), BatteryConfig(None)
    calendar = in_time.SonyLFPCalendarDegradationModel(cell, *configs)
    cycling = in_use.SonyLFPCyclicDegradationModel(cell, detector, *configs)
    # A last small turn makes the detector close the half cycle before it.
    turns = half_cycles(soc)[0]
    lost = np.zeros(2)
    for hour, level in enumerate([*soc[1:], soc[-1] - 1e-3 * np.sign(turns[-1] - turns[-2])]):
        state = SimpleNamespace(
            time=3600.0 * hour,
            soc=level,
            temperature=celsius + 273.15,
            capacity=1,
            nominal_voltage=1,
        )
        if hour < len(soc) - 1:
            calendar.calculate_degradation(state.time + 3600, state)
            lost[0] += calendar.get_degradation()
        if detector.cycle_detected(state.time + 3600, state):
            cycling.calculate_degradation(state)
            lost[1] += cycling.get_degradation()
    stress = Lfp(celsius).stress(use_of(soc))
    assert np.sqrt(stress * [500 / 8760, 1]) == pytest.approx(lost, rel=1e-6)


def daily_cycle():
    """From 0.1 to 0.9 in two hours and back in two, at rest half the day at each end."""
    day = [0.5, *[0.9] * 11, 0.5, *[0.1] * 11]
    return np.array([0.1, *day * 365])


def test_the_rainflow_law_on_paper():
    stress = 20 * (4.14e-10 * 365 * 86_400 + 365 / (1.40e5 * 0.8**-0.501 - 1.23e5))
    law = Rainflow()
    left = 1 - law.loss(20 * law.stress(use_of(daily_cycle())))
    assert left == pytest.approx(0.0575 * exp(-121 * stress) + 0.9425 * exp(-stress))
    assert left == pytest.approx(0.58, abs=0.01)


@pytest.mark.parametrize("law", [Lfp(), Rainflow()])
def test_calls_that_cancel_within_a_step_still_age_the_cells(law):
    still = np.full(101, 0.5)
    idle, called = (law.loss(law.stress(use_of(still, 87.6, hidden))) for hidden in (0, 5))
    assert called > 1.02 * idle > 0


def test_added_cells_age_from_new_and_the_old_ones_carry_on():
    law = Lfp()
    cells = AgeingCells(law, law.stress(use_of(daily_cycle())))
    rate = float(law.loss(cells.yearly_stress))
    assert cells.mean_capacity(1) == pytest.approx(1 - 2 / 3 * rate)
    cells.age(9)
    assert cells.renew("augment") == pytest.approx(3 * rate)
    assert cells.capacity(7.0) == pytest.approx(1 - 4 * rate + 3 * rate * (1 - 7**0.5 * rate))
