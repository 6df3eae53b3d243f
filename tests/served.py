"""`sweep serve` as a process on loopback, with a plain client and a browser for it."""

import http.client
import json
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit


@dataclass
class Answer:
    status: int
    text: str
    headers: dict

    def json(self):
        assert self.status == 200, self.text
        return json.loads(self.text)


@dataclass
class App:
    root: Path
    address: str
    process: subprocess.Popen

    @property
    def port(self):
        return urlsplit(self.address).port

    @property
    def token(self):
        return parse_qs(urlsplit(self.address).query)["token"][0]

    def target(self, route, /, **fields):
        return f"{route}?{urlencode({'token': self.token, **fields})}"

    def url(self, route, /, **fields):
        return f"http://127.0.0.1:{self.port}{self.target(route, **fields)}"

    def ask(self, method, target, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)
        try:
            connection.request(method, target, body, headers or {})
            answer = connection.getresponse()
            return Answer(answer.status, answer.read().decode(errors="replace"), answer.headers)
        finally:
            connection.close()

    def get(self, route, /, **fields):
        return self.ask("GET", self.target(route, **fields))

    def post(self, route, /, **fields):
        return self.ask("POST", self.target(route), urlencode(fields))

    def put(self, study, name, content):
        return self.ask("PUT", self.target("/files", study=study, name=name), content)


@contextmanager
def served(root):
    """Its runs solve in one process, so that none starts Ray."""
    command = [sys.executable, "-m", "sweep", "serve", root, "--no-browser", "--workers", "1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield App(root, process.stdout.readline().strip(), process)
        finally:
            process.terminate()


@contextmanager
def visited(browser, app, address=None, width=1280, height=900):
    """By default the first page. A script's error, a dialog, or a stray request fails the test."""
    page, problems = browser.new_page(viewport={"width": width, "height": height}), []
    own = (f"http://127.0.0.1:{app.port}/", "blob:", "data:")
    page.set_default_timeout(180_000)
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda said: "status of 400" in said.text or problems.append(said.text))
    page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda asked: asked.url.startswith(own) or problems.append(asked.url))
    try:
        page.goto(address or app.address)
        yield page
        assert not problems, problems
    finally:
        page.close()


def until(holds, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := holds()):
        assert time.monotonic() < deadline
        time.sleep(0.3)
    return found
