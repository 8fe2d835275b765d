"""Pages on tariffs: versions and their changes, a quote and its price, and quotes over time."""

import json
import urllib.parse
from dataclasses import replace
from datetime import timedelta
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse

from cartera.pricing.tariff.document import Tariff
from cartera.pricing.tariff.manual import rate_manual
from cartera_service.app.api.service import CurrentService
from cartera_service.app.api.tariffs import open_version
from cartera_service.app.dashboard.pages import page, page_router
from cartera_service.app.dashboard.quote_figures import build_up, volumes, waterfall
from cartera_service.app.dashboard.quote_form import risk_fields
from cartera_service.app.dashboard.tariff_changes import changes
from cartera_service.app.quoting.shapes import Label
from cartera_service.store import quote_days, quotes, tariffs

router = page_router()

_PAGE, _MOST_ROWS, _DAYS_CHARTED = 100, 200, 90


@router.get("/tariffs")
def list_tariffs(request: Request, service: CurrentService, after: Label | None = None) -> HTMLResponse:
    with service.database.reading() as connection:
        names = tariffs.names(connection, limit=_PAGE + 1, after=after)
        histories = [tariffs.history(connection, name) for name in names[:_PAGE]]
    return page(request, "tariffs.html", histories=histories, more=len(names) > _PAGE, today=tariffs.today())


@router.get("/tariffs/{name}")
def show_tariff(request: Request, service: CurrentService, name: str) -> HTMLResponse:
    with service.database.reading() as connection:
        history = tariffs.history(connection, name)
    version = history.in_force(tariffs.today()) or history.versions[-1]
    return show_version(request, service, name, version["version"])


@router.get("/quotes/{quote_id}")
def show_quote(service: CurrentService, quote_id: str) -> RedirectResponse:
    with service.database.reading() as connection:
        quote = json.loads(quotes.answer(connection, quote_id))
    name = urllib.parse.quote(quote["tariff"], safe="")
    return RedirectResponse(f"/tariffs/{name}/versions/{quote['version']}?quote={quote_id}#price")


@router.get("/tariffs/{name}/versions/{number}", response_model=None)
def show_version(
    request: Request,
    service: CurrentService,
    name: str,
    number: int,
    quote: str | None = None,
    against: int | None = None,
) -> HTMLResponse:
    version, tariff = open_version(service, name, number)
    today = tariffs.today()
    counts = quote_days.daily_counts(service.database, name, today - timedelta(days=_DAYS_CHARTED - 1))
    with service.database.reading() as connection:
        history = tariffs.history(connection, name)
        against = number - 1 if against is None else against
        earlier = tariffs.document(connection, history.choose(against, today)["id"]) if against else None
        recent, _ = quotes.page(connection, tariff=name, date_from=None, date_to=None, limit=10, cursor=None)
        shown = json.loads(quotes.answer(connection, quote)) if quote else None
    if shown and (shown["tariff"], shown["version"]) != (name, number):
        shown = None
    return page(
        request,
        "tariff.html",
        published=version,
        history=history,
        in_force=history.in_force(today),
        against=against,
        changes=changes(earlier, version.tariff) if earlier else [],
        most_rows=_MOST_ROWS,
        fields=risk_fields(version.risk_schema, shown["risk"] if shown else {}),
        money=f"{{:,.{tariff.decimals}f}}".format,
        volumes=volumes(counts, today) if counts else None,
        days=_DAYS_CHARTED,
        recent=[json.loads(each) for each in recent],
        manual=_manual(tariff),
        **_price(shown, tariff),
    )


def _price(quote: dict[str, Any] | None, tariff: Tariff) -> dict[str, Any]:
    steps = build_up(quote, tariff) if quote and quote["total"] is not None else []
    return {"quote": quote, "steps": steps, "waterfall": waterfall(steps, tariff) if steps else None}


def _manual(tariff: Tariff) -> dict[str, list[Any]]:
    """Without the sheet on the version, which the page has, and with long tables cut."""
    cut = f"The first {_MOST_ROWS} rows; the rate manual has all."
    *covers, loadings, rules, _ = rate_manual(tariff, {})
    sheets = {f"Cover: {sheet.name}": sheet.grids for sheet in covers}
    sheets["Loadings and rules"] = [*loadings.grids, *rules.grids]
    return {
        name: [
            grid
            if len(grid.rows) <= _MOST_ROWS
            else replace(grid, rows=grid.rows[:_MOST_ROWS], note=f"{grid.note} {cut}")
            for grid in grids
            if grid.rows
        ]
        for name, grids in sheets.items()
    }
