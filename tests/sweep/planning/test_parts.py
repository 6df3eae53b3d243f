"""What `sweep check` says of a study's routes."""

import pytest

import sweep
from tests.small_study import cli, write_study

PLAIN = {"strategy.name": "self_schedule", "storage.duration_h": 2, "prices.real_time": None}
FCR = {"prices": {"file": "prices.csv", "column": "real_time"}, "direction": "both", "block_h": 4}
SLOWED = {
    "nothing": ({}, "levels", ()),
    "a cap": ({"storage.max_cycles_per_day": 0.5}, "levels", ()),
    "a ramp": (
        {"storage.charge_ramp_up_per_min": 0.005},
        "lanes",
        ("storage.charge_ramp_up_per_min",),
    ),
    "a reserve": ({"reserves.fcr": FCR}, "lanes", ("reserves",)),
    "a minimum": ({"storage.min_charge_share": 0.9}, "search", ("storage.min_charge_share",)),
}


@pytest.mark.parametrize(("changes", "route", "causes"), SLOWED.values(), ids=SLOWED)
def test_the_slowest_route_and_its_cause_are_named(tmp_path, changes, route, causes):
    (part,) = sweep.check(write_study(tmp_path, {**PLAIN, **changes})).parts
    assert max(part.routes, key=list(part.routes).index) == route
    assert (part.label, part.solves, part.slowed_by) == ("", 4, causes)


def test_each_part_is_named_by_its_axes(tmp_path):
    study = write_study(tmp_path, {**PLAIN, "reserves.fcr": {**FCR, "offered": [True, False]}})
    lines = cli("check", study).stdout.splitlines()
    (stacked,), (plain,) = ([own for own in lines if f"= {on}:" in own] for on in (True, False))
    assert "lanes; 4 ×" in stacked and stacked.endswith("slowed by reserves")
    assert "levels; 4 ×" in plain and "slowed" not in plain
