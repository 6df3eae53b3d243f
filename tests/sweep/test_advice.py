"""Each choice that a message offers is accepted, by every command that can give the message."""

import io
import re
import zipfile

import pytest
import xlsxwriter
from click.testing import CliRunner

import sweep
from scenario_gen.readers.source import Source
from sweep.cli import main
from tests.price_files import BERLIN, later, local, period, read, series, text, write

ROWS = series("2024-02-03")
FREE = {
    "--timezone": BERLIN, "--file-timezone": BERLIN, "--start": "2024-02-03",
    "--step-minutes": "60",
}  # fmt: skip
"""Answers where a message asks for a value and has no list to offer."""


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def omie(rows):
    return text(rows, "MARGINALPIBC;", lambda t, v: f"{t:%Y;%m;%d};{period(t)};9.5;{v};")


def workbook():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        book.add_worksheet("About").write(0, 0, "Made up")
        for name in ("da", "rt"):
            sheet = book.add_worksheet(name)
            for row, line in enumerate(text(ROWS, f"time,{name}").splitlines()):
                sheet.write_row(row, 0, line.split(","))
    return stream.getvalue()


def long(header, labels):
    return text(ROWS, header, lambda t, v: "\n".join(f"{t:%F %R},{x}".format(v) for x in labels))


FILES = {
    "nodes in two columns": long(
        "time,kind,region,price", [f"{k},{r},{{}}" for k in ("up", "down") for r in ("A", "A_EXP")]
    ),
    "a node without prices": long("time,node,price", ["N,{}", "S,{}", "W,-"]),
    "nodes with odd names": long("time,node,price", ["A / B,{}", "A,{}", "b\xa0 (c),{}"]),
    "numbered nodes": long("time,PTID,price", ["61757,{}", "61754,{}"]),
    "an empty column": text(ROWS, "time,a,b,c", lambda t, v: f"{local(t, v)},,{v}"),
    "a long heading": long(f"time,{'x' * 150},{'x' * 151}", ["{0},{0}"]),
    "every doubt at once": text(
        ROWS, "time;a;b", lambda t, v: f"{later(t, 60):%d/%m/%y %R};{t.hour + 10}.125;55.500"
    ),
    "tables side by side": text(
        ROWS, "t,a,u,b", lambda t, v: f"{local(later(t, 1440), v)},{local(t, v)}"
    ),
    "cents": text(ROWS, "time,price_cents"),
    "no dates": "\n".join(str(value) for _, value in ROWS),
    "sessions": zipped(
        {
            f"marginalpibc_2024020{day + 3}0{session}.1": omie(ROWS[24 * day : 24 * day + 24])
            for day in (0, 1)
            for session in (1, 2)
        }
    ),
    "sheets": workbook(),
}  # fmt: skip


def follow(command, options, depth=0):
    """Run a command, and again with each choice that its refusal offers. Returns the successes."""
    result = CliRunner().invoke(main, [*command(), *options])
    if result.exit_code == 0:
        return 1
    problem, _, named = result.stderr.partition("\nOn the command line: ")
    option = (re.findall(r"--[\w-]+", named or problem) or [None])[0]
    assert option and option not in options and depth < 7, (options, result.stderr)
    advice = problem[problem.rindex("set ") :] if "set " in problem else ""
    offered = re.findall(r'"(.+?)"(?=[, ]|$)', advice, re.MULTILINE) or re.findall(
        r"\b\d\b", advice
    )
    answers = [FREE[option]] if option in FREE else dict.fromkeys(offered)
    assert answers, result.stderr
    return sum(follow(command, [*options, option, answer], depth + 1) for answer in answers)


@pytest.mark.parametrize("name", [name for name in FILES if name != "sheets"])
def test_following_the_advice_ends_in_a_reading(tmp_path, name):
    file = str(write(tmp_path, FILES[name]))
    folders = (str(tmp_path / str(number)) for number in range(1000))
    assert follow(lambda: ["inspect", file], [])
    if name != "every doubt at once":  # some of its readings cover no whole day
        assert follow(lambda: ["init", next(folders), "--prices", file], [])


def test_only_sheets_with_a_table_are_offered(tmp_path):
    with pytest.raises(sweep.InputError, match=r'set `sheet` to one of "da", "rt"$'):
        sweep.inspect(write(tmp_path, FILES["sheets"]), sheet="2024")


@pytest.mark.parametrize("command", ["inspect", "init"])
def test_every_key_is_an_option(command):
    shown = CliRunner().invoke(main, [command, "--help"]).stdout
    assert all(
        f"--{key.replace('_', '-')} " in shown for key in Source.model_fields.keys() - {"file"}
    )


def test_likely_prices_are_offered_first(tmp_path):
    header = ",".join(["time", *(f"x{n}" for n in range(60)), "hub_lmp"])
    file = write(tmp_path, text(ROWS, header, lambda t, v: local(t, v) + ",1.5" * 60))
    with pytest.raises(sweep.InputError, match='one of "hub_lmp", "x0"'):
        sweep.inspect(file)


@pytest.mark.parametrize("node", ["North", "NORTH ", "n1", "101", "Hub / 101"])
def test_a_node_by_any_column_and_in_any_spelling(tmp_path, node):
    content = long(
        "time,Location,Code,PTID,Kind,price", ["North,N1,101,Hub,{}", "South,S1,102,Hub,7"]
    )
    reading = read(write(tmp_path, content.replace("North", "NORTH", 3)), node=node)
    assert reading.values.tolist() == [value for _, value in ROWS]


def test_what_is_guessed_can_be_stated(tmp_path):
    rows = series("2024-02-13", 1)[:9]
    content = text(
        rows, "Exported;2024-02-13;7\nDzien;Nr;Łódź;Kraków", lambda t, v: f"{t:%F};{t.hour};{v};5"
    )
    file = write(tmp_path, content.encode("iso8859_2"))
    with pytest.raises(sweep.InputError, match='set `hour_column` to it: "Nr"'):
        sweep.inspect(file, header_row=2)
    reading = read(file, header_row=2, hour_column="nr", encoding="iso8859_2", node="Łódź")
    assert (reading.start_s, reading.values.tolist()) == (
        rows[0][0].timestamp(),
        [v for _, v in rows],
    )
    with pytest.raises(sweep.InputError, match="encoding 'polish' is not known"):
        sweep.inspect(file, encoding="polish")


def test_strays_in_an_archive_are_passed_over_with_a_note(tmp_path):
    strays = {
        "failed.csv": "<html>Sign in</html>",
        "about.json": '{"files": [{"at": "2024-02-03 10:00", "n": 1}]}',
    }
    reading = read(write(tmp_path, zipped({"a.csv": text(ROWS), **strays})))
    assert len(reading.values) == 48
    assert all(name in " ".join(reading.notes) for name in strays)
    days = {"marginalpibc_2024020301.1": omie(ROWS[:24]), "download.html": omie(ROWS[24:])}
    reading = read(write(tmp_path, zipped(days)), node="Spain", session=1)
    assert (len(reading.values), "download.html" in reading.notes[0]) == (24, True)


def test_a_summary_with_dates_under_the_table_is_left_out(tmp_path):
    content = text(ROWS) + "\nday,daily mean\n2024-02-03,55.5\n2024-02-04,66.5\n"
    reading = read(write(tmp_path, content))
    assert reading.values.tolist() == [value for _, value in ROWS]
    assert "left out 2 rows" in reading.notes[0]


def test_a_file_of_cases_may_have_remarks_and_is_blamed_for_its_own_columns(tmp_path):
    study = {
        "prices": {"timezone": BERLIN, "day_ahead": {"file": str(write(tmp_path, text(ROWS)))}},
        "forecast": {"method": "perfect"},
        "storage": {"round_trip_efficiency": 0.9},
        "design": {"cases_file": str(tmp_path / "cases.csv")},
    }
    write(tmp_path, "power_mw,duration_h,Comments\n1,2,small\n3,4,\n", "cases.csv")
    assert sweep.run(study, tmp_path / "run", workers=1).results()["power_mw"].to_list() == [1, 3]
    write(tmp_path, "power_mw,duration_h,Owner\n1,2,me\n", "cases.csv")
    with pytest.raises(sweep.InputError, match=r"cases\.csv, column owner: "):
        sweep.run(study, tmp_path / "other", workers=1)
