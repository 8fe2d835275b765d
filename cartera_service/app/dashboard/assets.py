"""The dashboard's scripts and styles. Plotly's comes from its Python package."""

import gzip
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

STATIC = Path(__file__).with_name("static")


def plotly_script() -> Path:
    package = find_spec("plotly")
    assert package is not None
    return Path(str(package.origin)).parent / "package_data" / "plotly.min.js"


@cache
def _packed_plotly() -> bytes:
    return gzip.compress(plotly_script().read_bytes(), compresslevel=3)


class _Revalidated(StaticFiles):
    """A browser must not run an old script against an upgraded service."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"
        return response


def serve_assets(app: FastAPI) -> None:
    @app.get("/static/plotly.js", include_in_schema=False)
    def plotly(request: Request) -> Response:
        headers = {"ETag": f'"{version("plotly")}"', "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
        if request.headers.get("if-none-match") == headers["ETag"]:
            return Response(status_code=304, headers=headers)
        if "gzip" in request.headers.get("accept-encoding", ""):
            return Response(_packed_plotly(), 200, headers | {"Content-Encoding": "gzip"}, "text/javascript")
        return Response(plotly_script().read_bytes(), 200, headers, "text/javascript")

    app.mount("/static", _Revalidated(directory=STATIC))
