"""The one gate before every route. A path is closed unless it is named here."""

import asyncio
import time
import urllib.parse

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from cartera_service.app.access.keyring import Keyring, Keys
from cartera_service.app.access.origins import SESSION_COOKIE, check_csrf, check_local, csrf_token
from cartera_service.app.access.roles import SAFE_METHODS, Caller, roles_for
from cartera_service.app.api.errors import answer_to, wants_page
from cartera_service.problems import ServiceError, TooManyError, UnauthorizedError
from cartera_service.settings import Settings
from cartera_service.store.database import OUTAGES
from cartera_service.store.owners import DEFAULT_WORKSPACE

PUBLIC_PATHS = frozenset({"/healthz", "/readyz", "/docs", "/openapi.json", "/sign-in"})
_PUBLIC_FOLDERS = ("/docs/assets/", "/static/")
_SCRAPE_KEY_SECONDS = 2

_LOCAL_USER = Caller(DEFAULT_WORKSPACE, "admin")


class Guard:
    """Plain ASGI, which costs a quote next to nothing. It leaves the `Caller` in the request's state."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        self._allowances: dict[str | None, tuple[float, float]] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if (
            scope["type"] != "http"
            or scope["path"] in PUBLIC_PATHS
            or scope["path"].startswith(_PUBLIC_FOLDERS)
        ):
            return await self._app(scope, receive, send)
        request = Request(scope)
        try:
            caller = request.state.caller = await self._identify(request)
            self._count_request(caller)
            caller.require(*roles_for(scope["method"], scope["path"]))
        except (ServiceError, *OUTAGES) as error:
            return await (await _refusal(request, error))(scope, receive, send)
        return await self._app(scope, receive, send)

    async def _identify(self, request: Request) -> Caller:
        keyring: Keyring = request.state.service.keyring
        keys = await _known_keys(keyring, request)
        if not keys.any_exist:
            check_local(request, self._settings.cors_origins)
            return _LOCAL_USER
        if (header := request.headers.get("authorization")) is not None:
            scheme, _, secret = header.partition(" ")
            if scheme.lower() == "bearer" and (caller := keys.holder(secret.strip())):
                return caller
            raise UnauthorizedError(
                "The key is unknown or revoked. Send one in use, as `Bearer <key>`.", field="Authorization"
            )
        if (session := request.cookies.get(SESSION_COOKIE)) and (
            caller := await keyring.signed_in(session, request.state.service.database)
        ):
            if request.method not in SAFE_METHODS:
                check_csrf(request, session)
            request.state.csrf_token = csrf_token(session)
            return caller
        raise UnauthorizedError(
            "Send the header `Authorization: Bearer <key>` or, in the dashboard, sign in.",
            field="Authorization",
        )

    def _count_request(self, caller: Caller) -> None:
        """A token bucket that holds one second's requests."""
        rate, now = self._settings.max_requests_per_second, time.monotonic()
        most = max(rate, 1)
        left, since = self._allowances.get(caller.key_id, (most, now))
        if (left := min(left + (now - since) * rate, most)) < 1:
            raise TooManyError(
                f"The limit is {rate:g} requests a second for one key (CARTERA_MAX_REQUESTS_PER_SECOND). "
                "Send them more slowly."
            )
        self._allowances[caller.key_id] = left - 1, now


async def _known_keys(keyring: Keyring, request: Request) -> Keys:
    if request.scope["path"] != "/metrics":
        return await keyring.current()
    try:
        async with asyncio.timeout(_SCRAPE_KEY_SECONDS):
            return await keyring.current()
    except (TimeoutError, *OUTAGES):
        return keyring.last_known  # Metrics are most needed just then.


async def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, UnauthorizedError) and wants_page(request):
        here = urllib.parse.quote(request.scope["path"])
        if query := request.scope["query_string"].decode("latin-1"):
            here += f"?{query}"
        return RedirectResponse(f"/sign-in?{urllib.parse.urlencode({'next': here})}", 303)
    return await answer_to(request, error)
