"""Put the dashboard's pages and assets on an app."""

from fastapi import FastAPI

from cartera_service.app.dashboard import calculations, data, home, results, tariffs
from cartera_service.app.dashboard.assets import serve_assets


def serve_dashboard(app: FastAPI) -> None:
    for pages in (home, data, calculations, results, tariffs):
        app.include_router(pages.router)
    serve_assets(app)
