"""From a template to a page. Every value is escaped, and the policy lets no script of a user's run."""

from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from cartera import __version__
from cartera_service.app.layout.printing import printed

# Plotly sets styles inline. It needs no inline script and no eval.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def page_router() -> APIRouter:
    return APIRouter(include_in_schema=False, default_response_class=HTMLResponse)


def page(request: Request, template: str, *, status: int = 200, **values: Any) -> HTMLResponse:
    state = request.scope.get("state", {})
    session = {"signed_in": state.get("caller"), "csrf_token": state.get("csrf_token")}
    content = templates().get_template(template).render(path=request.scope["path"], **session, **values)
    return HTMLResponse(content, status, _HEADERS)


@cache
def templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.policies["json.dumps_kwargs"] = {}  # Levels and fields keep their order.
    environment.globals["version"] = __version__
    environment.filters |= {
        "moment": _moment,
        "printed": printed,
        "grouped": "{:,}".format,
        "in_path": lambda text: quote(text, safe=""),
    }
    return environment


def _moment(when: datetime) -> Markup:
    return Markup('<time datetime="{}">{:%Y-%m-%d %H:%M} UTC</time>').format(when.isoformat(), when)
