"""One request, as a page's function sees it, and the HTML that answers it."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from starlette.responses import HTMLResponse, JSONResponse, Response

from sweep.app.guard import MAX_UPLOAD_BYTES
from sweep.app.home import Home
from sweep.reporting.wording import count

SOLVING = threading.Lock()
"""Held by what solves in the server, as estimates and reports do: the solvers share state."""
_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(count=count, upload_limit=MAX_UPLOAD_BYTES)


@dataclass(frozen=True)
class Visit:
    home: Home
    token: str
    fields: Mapping[str, str]
    """Those of the address and of the form."""

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, "")

    def url(self, route: str, **fields: str) -> str:
        return f"{route}?{urlencode({**fields, 'token': self.token}, errors='replace')}"

    def html(self, template: str, /, **values: Any) -> Response:
        page = _TEMPLATES.get_template(f"{template}.html")
        text = page.render(url=self.url, root=self.home.root, **values)
        return HTMLResponse(text.encode(errors="replace"))

    def part(self, macro: str, /, **values: Any) -> Response:
        """A piece of a page, for its script to put in place."""
        parts = _TEMPLATES.get_template("parts.html").make_module({"url": self.url})
        return HTMLResponse(getattr(parts, macro)(**values).encode(errors="replace"))

    def go(self, route: str, **fields: str) -> Response:
        """The answer to a form that leads to another page."""
        return JSONResponse({"go": self.url(route, **fields), **fields})
