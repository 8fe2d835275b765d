"""Take a quote straight to its route. The router and its dependencies would cost more than the price."""

import re

from fastapi import Request
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from cartera import CarteraError
from cartera_service.app.api import quotes
from cartera_service.app.api.errors import answer_to
from cartera_service.store.database import OUTAGES

_PATH = re.compile(quotes.QUOTE_PATH.format(name="([^/]+)"))
_ROUTE = next(route for route in quotes.router.routes if getattr(route, "path", None) == quotes.QUOTE_PATH)


class QuoteLane:
    """It stands behind the guard, and answers as the route does when the router reaches it."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or not (path := _PATH.fullmatch(scope["path"])):
            return await self._app(scope, receive, send)
        scope["route"], scope["path_params"] = _ROUTE, {"name": path[1]}
        request = Request(scope, receive)
        try:
            response = await quotes.create_quote(request)
        except (CarteraError, ClientDisconnect, *OUTAGES) as error:
            response = await answer_to(request, error)
        return await response(scope, receive, send)
