"""The app answers its own pages alone, keeps to its folder, and runs no code."""

import psutil
import pytest

from sweep.app import launch
from sweep.app.home import Home
from sweep.app.server import _PAGES
from tests.served import until
from tests.small_study import cli

CODE = "open(__file__ + '.ran', 'w').close()\nclass Mine:\n    def bid(self, gate): ...\n"


def files_under(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_it_listens_on_loopback_alone(app):
    sockets = psutil.Process(app.process.pid).net_connections()
    assert {own.laddr for own in sockets if own.status == "LISTEN"} == {("127.0.0.1", app.port)}


@pytest.mark.parametrize("query", ["", "?token=", "?token=wrong", "?token=%C3%A9"])
def test_every_address_asks_for_the_token(app, query):
    for method, route in map(str.split, [*_PAGES, "PUT /files", "GET /static/app.js"]):
        answer = app.ask(method, route + query)
        assert answer.status == 403 and app.token not in answer.text, route


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "example.invalid"}, 403),
        ({"Host": "127.0.0.1.example.invalid"}, 403),
        ({"Origin": "http://example.invalid"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin(app, headers, status):
    assert app.ask("GET", app.target("/new"), headers=headers).status == status


def test_no_name_leads_outside(app):
    outside = app.root.parent / "outside"
    (app.root / "link").symlink_to(outside)
    before = files_under(outside)
    for way in "../outside", str(outside), "link", "plain/../../outside", "a\0b":
        run, study = f"{way}/runs/study", f"{way}/study.toml"
        fields = {"run": run, "old": run, "new": run, "study": study, "name": way, "text": "x"}
        for method, route in map(str.split, [*_PAGES, "PUT /files"]):
            if (method, route) not in (("GET", "/"), ("GET", "/new"), ("POST", "/study/edit")):
                answer = app.ask(method, app.target(route, **fields))
                assert answer.status == 400, (way, route)
    assert files_under(outside) == before
    assert "link/" not in app.get("/").text


@pytest.mark.parametrize(
    "line",
    [
        'prices.real_time.file = "{}"',
        'prices.real_time.file = ["prices.csv", "{}"]',
        'design.cases_file = "{}"',
        'lifetime.outlook = "{}"',
    ],
)
def test_no_study_reads_outside(app, study, line):
    file, outside = app.root / study, app.root.parent / "outside/prices.csv"
    (file.parent / "link.csv").symlink_to(outside)
    names = [str(outside), "../../outside/prices.csv", "link.csv"]
    for name in names + ["../../*/prices.csv", "l*.csv", "~/x.csv"] * line.startswith("prices"):
        text = file.read_text() + line.format(name)
        problems = app.post("/study/check", study=study, text=text, closely="yes").json()
        assert "leads outside" in problems["problems"][0]["message"], name
        assert (
            "leads outside" in app.post("/files/read", study=study, file=name).text or "~" in name
        )


def test_a_link_cannot_carry_a_run_or_an_upload_outside(app, study):
    folder, empty = (app.root / study).parent, app.root.parent / "empty"
    empty.mkdir()
    for name in "runs", "data":
        (folder / name).symlink_to(empty)
    text = (app.root / study).read_text()
    assert "outside" in app.post("/study/save", study=study, text=text, run="run").json()["problem"]
    assert "outside" in app.put(study, "prices.csv", b"1").text
    assert not list(empty.iterdir())


@pytest.mark.parametrize(
    "line",
    [
        'strategy.name = "mine.py:Mine"',
        'strategy.name = ["self_schedule", "mine:Mine"]',
        'forecast.method = "mine.py:Mine"',
        'solver = { engine = "pyomo", pyomo_solver = "./mine.py" }',
    ],
)
def test_code_that_a_study_names_is_never_run(app, study, line):
    file = app.root / study
    (file.parent / "mine.py").write_text(CODE)
    file.write_text(text := file.read_text() + line)
    checked = app.post("/study/check", study=study, text=text, closely="yes").json()
    assert "from a terminal" in checked["problems"][0]["message"]
    saved = app.post("/study/save", study=study, text=text, run="run").json()
    assert "from a terminal" in saved["problem"]
    assert {own.name for own in file.parent.iterdir()} == {"mine.py", "prices.csv", "study.toml"}


def test_the_runs_own_process_refuses_code_too(app, study):
    """The file may be changed between the server's check and the start."""
    file, home = app.root / study, Home(app.root, workers=1)
    (file.parent / "mine.py").write_text(CODE)
    file.write_text(file.read_text() + 'strategy.name = "mine.py:Mine"')
    launch.start(home, folder := file.parent / "runs/study", file)
    until(lambda: not launch.is_running(folder))
    assert "never runs" in app.get("/run/progress", run=home.name(folder)).text
    assert not (file.parent / "mine.py.ran").exists()


def test_an_upload_is_data_under_a_plain_name(app, study):
    before = files_under(app.root.parent)
    for name in (
        "mine.py",
        "MINE.PY",
        "a.pth",
        "study.toml",
        "../a.csv",
        "/a.csv",
        "..\\a",
        "..",
        "",
    ):
        assert app.put(study, name, b"1").status == 400, name
    assert "empty" in app.put(study, "a.csv", b"").text
    assert app.post("/study/save", study="plain/mine.py", text=CODE).status == 400
    assert app.post("/new", name="coded", example="own-strategy").status == 400
    assert files_under(app.root.parent) == before


def test_an_upload_replaces_no_file(app, study):
    names = [app.put(study, "a.csv", content).json()["file"] for content in (b"1", b"2", b"1")]
    assert names == ["data/a.csv", "data/a (2).csv", "data/a.csv"]
    assert sorted(files_under((app.root / study).parent / "data").values()) == [b"1", b"2"]


def test_too_much_is_refused_before_it_is_sent(app, study):
    upload = app.target("/files", study=study, name="large.csv")
    answer = app.ask("PUT", upload, headers={"Content-Length": "200000001"})
    assert (answer.status, answer.text) == (413, "That is too large: the limit is 200 MB.")
    assert app.ask("PUT", upload, headers={"Transfer-Encoding": "chunked"}).status == 411
    assert app.ask("POST", app.target("/new"), headers={"Content-Length": "1000001"}).status == 413


def test_the_command_says_why_it_cannot_serve(app):
    assert "is not a folder" in cli("serve", app.root / "absent").stderr
    assert f"cannot use port {app.port}" in cli("serve", app.root, "--port", app.port).stderr
