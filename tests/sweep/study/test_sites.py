"""`node = "*"` makes a choice of every site in a file, and the file is read once."""

import numpy as np
import pytest

import sweep
from scenario_gen.readers import contents
from sweep.planning.project import prepare
from sweep.study.kinds import assumed_axes
from sweep.study.load import load_study
from tests.price_files import AUTUMN, BERLIN, series, write

PRICES = {
    name: series(AUTUMN, 3, seed=seed) for seed, name in enumerate(["HB_A", "HB_B", "LZ_C", "LZ_D"])
}


def wide(folder, columns):
    lines = [
        ",".join([f"{row[0][0]:%F %R}", *("" if value is None else str(value) for _, value in row)])
        for row in zip(*columns.values(), strict=True)
    ]
    return write(folder, "\n".join([",".join(["time", *columns]), *lines]), "wide.csv")


def long(folder, nodes):
    lines = [f"{t:%F %R},{name},{v},{v + 1}" for name, rows in nodes.items() for t, v in rows]
    return write(folder, "\n".join(["time,node,da,rt", *lines]), "long.csv")


def study(file, day_ahead, prices=None, **tables):
    named = {"timezone": BERLIN, "day_ahead": {"file": str(file), **day_ahead}}
    plant = {"power_mw": 1, "duration_h": 2}
    return {
        "prices": named | (prices or {}),
        "forecast": {"method": "perfect"},
        "storage": plant,
    } | tables


def prepared(*arguments, **tables):
    return prepare(load_study(study(*arguments, **tables)), arguments[0].parent)


def by_node(project, name="day_ahead"):
    found = {}
    for setup in project.setups:
        source = getattr(setup.case.prices, name)
        found[source.node or source.column] = setup.inputs.history.period(name).tolist()
    return found


def values(nodes, plus=0):
    return {name: [value + plus for _, value in rows] for name, rows in nodes.items()}


@pytest.mark.parametrize(
    ("form", "keys"),
    [(wide, {"node": "*"}), (wide, {"column": "*"}), (long, {"node": "*", "column": "da"})],
)
def test_every_node_is_a_choice_with_its_own_prices(tmp_path, monkeypatch, form, keys):
    loads, load = [], contents.load_stacks
    monkeypatch.setattr(contents, "load_stacks", lambda *given: loads.append(1) or load(*given))
    project = prepared(form(tmp_path, PRICES), keys)
    assert by_node(project) == values(PRICES)
    assert (assumed_axes(project.study), len(loads)) == ([], 1)


def test_patterns_and_names_may_be_listed(tmp_path):
    project = prepared(wide(tmp_path, PRICES), {"node": ["hb_*", "lz_d"]})
    assert list(by_node(project)) == ["HB_A", "HB_B", "LZ_D"]


@pytest.mark.parametrize("patterns", [("*", "*"), ("da_*", "rt_*")])
def test_a_site_s_markets_move_together(tmp_path, patterns):
    columns = {f"da_{name}": rows for name, rows in PRICES.items()}
    columns |= {f"rt_{name}": [(t, v + 1) for t, v in PRICES[name]] for name in [*PRICES][:0:-1]}
    file = wide(tmp_path, columns)
    real_time = {"real_time": {"file": str(file), "node": patterns[1]}}
    project = prepared(file, {"node": patterns[0]}, real_time)
    assert list(by_node(project)) == ["da_HB_B", "da_LZ_C", "da_LZ_D"]
    for setup in project.setups:
        history = setup.inputs.history
        np.testing.assert_allclose(history.period("real_time") - history.period("day_ahead"), 1)
    assert "Left out 1 site that not every series has: da_HB_A." in project.notes()


def test_series_with_no_site_in_common_are_refused(tmp_path):
    file = wide(tmp_path, PRICES)
    with pytest.raises(sweep.InputError, match="no site in common"):
        prepared(file, {"node": "HB_*"}, {"real_time": {"file": str(file), "node": "LZ_*"}})
    with pytest.raises(sweep.InputError, match=r'no node "X\*"; set `node` to one of "HB_A"'):
        prepared(file, {"node": "X*"})


def test_loads_and_sites_with_little_data_are_left_out_with_a_note(tmp_path):
    rows = PRICES["HB_A"]
    late = [(time, value if time.day == 28 else None) for time, value in rows]
    others = {"Load (MW)": rows, "NEW": late, "SHUT": [(time, None) for time, _ in rows]}
    project = prepared(wide(tmp_path, PRICES | others | {"SOLAR_PARK": rows}), {"node": "*"})
    assert list(by_node(project)) == [*PRICES, "SOLAR_PARK"]
    notes = " ".join(project.notes())
    assert "no prices: Load (MW)." in notes and "NEW (2024-10-28 to 2024-10-28)" in notes


def test_a_site_that_lacks_days_is_pointed_out(tmp_path):
    gappy = PRICES | {"LZ_D": PRICES["LZ_D"][:30] + PRICES["LZ_D"][40:]}
    project = prepared(long(tmp_path, gappy), {"node": "*", "column": "da"}, {"gaps": "skip_days"})
    assert "same 3 days, but not LZ_D (2 days)" in project.notes()[0]


def test_a_note_that_every_site_has_is_given_once(tmp_path):
    gappy = {name: rows[: 5 + n] + rows[6 + n :] for n, (name, rows) in enumerate(PRICES.items())}
    given = study(long(tmp_path, gappy), {"node": "*", "column": "da"}, {"gaps": "interpolate"})
    (note,) = [note for note in sweep.check(given).notes if "interpolated" in note]
    assert "05:00" in note and "Other sites" in note


def test_init_writes_a_study_that_suits_every_site(tmp_path):
    file = long(tmp_path, PRICES | {"LZ_D": PRICES["LZ_D"][:5] + PRICES["LZ_D"][6:]})
    written = sweep.init(folder=tmp_path, prices=file, node="*", column="da", timezone=BERLIN)
    assert sweep.check(written).cases == 3 * len(PRICES)


def test_numbered_nodes_need_no_quotes(tmp_path):
    nodes = dict(zip("1234", PRICES.values(), strict=True))
    project = prepared(long(tmp_path, nodes), {"node": [2, 4], "column": "da"})
    assert by_node(project) == values({name: nodes[name] for name in "24"})


def test_a_cost_may_move_with_the_sites(tmp_path):
    finance = {"energy_cost_per_kwh": [1, 2, 3, 4], "life_years": 10, "discount_rate": 0.07}
    design = {"together": ["day_ahead.node", "energy_cost_per_kwh"]}
    given = study(wide(tmp_path, PRICES), {"node": "*"}, finance=finance, design=design)
    assert load_study(given).case_count == 4


def test_a_star_in_a_heading_is_no_pattern(tmp_path):
    file = wide(tmp_path, {"Price*": PRICES["HB_A"], "Price in 2023": PRICES["HB_B"]})
    assert not load_study(study(file, {"column": "Price*"})).axes


def test_a_file_edited_after_loading_is_read_afresh(tmp_path):
    loaded = load_study(study(wide(tmp_path, PRICES), {"node": "*"}))
    wide(tmp_path, {name: [(t, v + 1000) for t, v in rows] for name, rows in PRICES.items()})
    assert by_node(prepare(loaded, tmp_path)) == values(PRICES, 1000)


@pytest.mark.parametrize(
    ("name", "zone", "sites"),
    [("ercot_zones_2024_2025", "America/Chicago", 15), ("europe_zones_2024_2026", BERLIN, 21)],
)
def test_real_zones(data, name, zone, sites):
    file, prices = data / "series" / f"{name}.parquet", {"timezone": zone, "gaps": "skip_days"}
    assert len(by_node(prepared(file, {"node": "*"}, prices))) == sites
