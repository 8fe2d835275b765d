"""A job's result as one HTML file that needs no server and no network."""

import base64
import hashlib

from cartera_service.app.dashboard.assets import STATIC, plotly_script
from cartera_service.app.dashboard.pages import templates
from cartera_service.app.layout.view import JobView


def report(view: JobView) -> str:
    files = [plotly_script(), STATIC / "charts.js"] if view.charts else []
    scripts = [file.read_text(encoding="utf-8") for file in files]
    styles = [(STATIC / name).read_text(encoding="utf-8") for name in ("style.css", "results.css")]
    allowed = " ".join(map(_source, scripts)) or "'none'"
    policy = (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data: blob:; "
        "base-uri 'none'; form-action 'none'"
    )
    return (
        templates()
        .get_template("report.html")
        .render(view=view, scripts=scripts, styles=styles, policy=policy)
    )


def _source(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
