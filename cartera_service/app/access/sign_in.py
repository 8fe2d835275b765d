"""The dashboard's sign-in. The key is exchanged for a session, and is never kept in the browser."""

import re
import urllib.parse
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from cartera_service.app.access.origins import SESSION_COOKIE, check_origin
from cartera_service.app.api.bodies import bounded_stream
from cartera_service.app.api.service import CurrentService, Service
from cartera_service.app.dashboard.pages import page, page_router
from cartera_service.store import keys

router = page_router()

Next = Annotated[str, Query(alias="next")]
_OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")


@router.get("/sign-in")
async def sign_in_page(request: Request, service: CurrentService) -> Response:
    if not (await service.keyring.current()).any_exist:
        return RedirectResponse("/", 303)
    return page(request, "sign_in.html", fault=None)


@router.post("/sign-in")
async def sign_in(request: Request, service: CurrentService, then: Next = "/") -> Response:
    check_origin(request)  # Or another site could sign its visitor in to a workspace of its own.
    form = b"".join([piece async for piece in bounded_stream(request, 4096, "Send the key alone.")])
    secret = dict(urllib.parse.parse_qsl(form.decode(errors="replace"))).get("key", "")
    caller = (await service.keyring.current()).holder(secret.strip())
    if caller is None or caller.key_id is None:
        return page(request, "sign_in.html", status=401, fault="That key is unknown or revoked.")
    if caller.role == "quote":
        fault = "That key can only get quotes through the API. Use one of the role read, write or admin."
        return page(request, "sign_in.html", status=403, fault=fault)
    response = RedirectResponse(then if _OWN_ADDRESS.fullmatch(then) else "/", 303)
    over_tls = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    session = await run_in_threadpool(_start_session, service, caller.key_id)
    response.set_cookie(SESSION_COOKIE, session, secure=over_tls, httponly=True, samesite="lax")
    return response


def _start_session(service: Service, key_id: str) -> str:
    with service.database.writing() as connection:
        return keys.start_session(connection, key_id)


@router.post("/sign-out")
def sign_out(request: Request, service: CurrentService) -> Response:
    with service.database.writing() as connection:
        keys.end_session(connection, request.cookies.get(SESSION_COOKIE, ""))
    response = Response(status_code=204)
    response.delete_cookie(SESSION_COOKIE, httponly=True)
    return response
