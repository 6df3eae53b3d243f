"""`sweep inspect`, `sweep init --prices`, and what a run makes of gaps."""

import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

import sweep
from sweep.cli import main
from tests.price_files import BERLIN, local, series, text, write


def command(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def two_level(days, without=()):
    """10 before noon and 50 after, so that 1 MWh without losses earns 40 a day."""
    rows = [(time, 10 if time.hour < 12 else 50) for time, _ in series(days=days)]
    return [row for index, row in enumerate(rows) if index not in without]


@pytest.fixture
def nodes(tmp_path):
    rows = two_level(2, without=[3, 4])
    rows[0], rows[-1] = (rows[0][0], -20), (rows[-1][0], 310)
    lines = text(rows, "time,price,node", lambda t, v: f"{local(t, v)},North\n{local(t, 7)},South")
    return write(tmp_path, lines)


def test_inspect_shows_what_was_understood(nodes):
    result = command("inspect", nodes, "--node", "north", "--timezone", BERLIN)
    assert result.stdout.splitlines() == [
        "Layout    plain table",
        "Column    price",
        "Node      North",
        "Nodes     North, South",
        "Unit      not stated; a study takes prices as per MWh",
        "Zone      Europe/Berlin",
        "Step      60 minutes",
        "Span      2024-01-15 00:00 CET to 2024-01-17 00:00 CET, 48 steps",
        "Gaps      2 steps: 2024-01-15 03:00 CET (2 h)",
        "Mean      35.8696",
        "Lowest    -20 at 2024-01-15 00:00 CET",
        "Highest   310 at 2024-01-16 23:00 CET",
        "Negative  1 h",
    ]


def test_inspect_as_json_and_as_a_frame(nodes):
    result = command("inspect", nodes, "--node", "North", "--timezone", BERLIN, "--json")
    expected = {
        "start": "2024-01-14T23:00:00Z",
        "step_minutes": 60,
        "steps": 48,
        "missing": 2,
        "gaps": [{"start": "2024-01-15T02:00:00Z", "steps": 2}],
        "mean": (21 * 10 - 20 + 23 * 50 + 310) / 46,
        "first": -20,
        "last": 310,
    }
    assert json.loads(result.stdout).items() >= expected.items()
    frame = sweep.inspect(nodes, node="North", timezone=BERLIN).frame
    assert frame["value"].head(6).to_list() == [-20, 10, 10, None, None, 10]
    assert frame["time"][0] == series()[0][0]


def test_inspect_refuses_with_the_choices(nodes):
    result = command("inspect", nodes, "--timezone", BERLIN)
    assert (result.exit_code, result.stdout) == (2, "")
    assert 'set `node` to one of "North", "South"' in result.stderr
    with pytest.raises(sweep.InputError, match="date_order is 'dmy'"):
        sweep.inspect(nodes, date_order="dmy")


def test_inspect_warns_of_a_unit_that_a_study_would_refuse(tmp_path):
    file = write(tmp_path, text(series(), "time,price_cents"))
    assert "will not take this series" in sweep.inspect(file, timezone=BERLIN).notes[0]


def test_the_command_imports_nothing_heavy():
    check = "import sys, sweep.cli.commands.inspect, scenario_gen.prices; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", check], text=True).split()
    assert not {"numpy", "polars"} & set(loaded)


def study(file, gaps):
    return {
        "prices": {"timezone": BERLIN, "day_ahead": {"file": str(file)}, "gaps": gaps},
        "forecast": {"method": "perfect"},
        "strategy": {"name": "self_schedule"},
        "storage": {"power_mw": 1, "duration_h": 1, "round_trip_efficiency": 1},
    }


@pytest.mark.parametrize(
    ("gaps", "days_used", "record"),
    [
        ("interpolate", 5, "day_ahead: interpolated 2 missing steps: 2024-01-16 03:00 CET (2 h)."),
        ("skip_days", 4, "Skipped 1 day of the period for gaps: 2024-01-16."),
    ],
)
def test_a_run_records_the_remedy_and_annualises_over_the_days_used(
    tmp_path, gaps, days_used, record
):
    file = write(tmp_path, text(two_level(5, without=[27, 28])))
    with pytest.raises(sweep.InputError, match=r"2024-01-16 03:00 CET \(2 h\).*skip_days"):
        sweep.run(study(file, "error"), tmp_path / "run", workers=1)
    sweep.run(study(file, gaps), tmp_path / "run", workers=1)
    run = sweep.open_run(tmp_path / "run")
    totals = run.results().select("profit", "annual_profit").row(0)
    assert totals == pytest.approx((40 * days_used, 40 * 365))
    assert record in run.caveats()


@pytest.mark.parametrize(
    ("days", "without", "setting", "forecasts"),
    [(1, [], "", 1), (40, [27], '"interpolate"', 2), (40, range(24, 48), '"skip_days"', 2)],
)
def test_init_writes_a_study_that_runs(tmp_path, days, without, setting, forecasts):
    rows = two_level(days, without)
    content = text(rows, "time;price", lambda t, v: f"{t:%m/%d/%Y %R};{v / 10}")
    file = write(tmp_path, content, 'my "prices" [ø].csv')
    options = ["--timezone", BERLIN, "--unit", "cents_per_kwh", "--date-order", "month_first"]
    assert command("init", "--prices", file, *options, tmp_path / "study").exit_code == 0
    written = tmp_path / "study" / "study.toml"
    assert (f"gaps = {setting}" in written.read_text("utf-8")) == bool(setting)
    ranged = sweep.run(written, tmp_path / "ranged", workers=1).results()
    assert ranged["profit"].n_unique() >= 100
    written.write_text(written.read_text("utf-8").replace('= "fitted"', "= 0"), "utf-8")
    results = sweep.run(written, tmp_path / "run", workers=1).results()
    # Every day is alike, so a forecast is exact. Each MWh sold was bought as 1 / 0.86 MWh.
    assert len(results) == 3 * forecasts
    per_mwh = results["profit"] / results["discharged_mwh"]
    assert per_mwh.to_list() == pytest.approx([50 - 10 / 0.86] * len(results))


def test_init_asks_before_it_writes(nodes, tmp_path):
    result = command("init", "--prices", nodes, "--node", "North", tmp_path / "study")
    assert (result.exit_code, "timezone" in result.stderr) == (2, True)
    assert not (tmp_path / "study").exists()


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("aemo/*.csv", {}),
        ("entsoe_old/DE-LU*", {}),
        ("gridstatus/isone_rt_lmp_data.csv", {}),
        ("miso/miso_da_expost.csv", {"node": "ILLINOIS.HUB"}),
    ],
)
def test_init_on_a_download_runs_unedited(data, tmp_path, name, keys):
    written = sweep.init(folder=tmp_path, prices=data / "downloads" / name, **keys)
    results = sweep.run(written, tmp_path / "run", workers=1).results()
    assert results["profit"].max() > 0
