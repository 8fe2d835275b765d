"""Checks that keep a web page elsewhere from driving the service through its user's browser."""

import hmac
import ipaddress
import re
from collections.abc import Collection
from functools import lru_cache

from fastapi import Request

from cartera_service.problems import ForbiddenError

SESSION_COOKIE = "cartera_session"

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9.-]+))(?::[0-9]+)?")
_MAKE_A_KEY = "Create a key with `cartera keys create NAME` to serve others."


@lru_cache(maxsize=256)
def is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def check_local(request: Request, cors_origins: Collection[str]) -> None:
    """While no key exists. A page can make its own name resolve to loopback, but not hide that name."""
    host = _HOST.fullmatch(request.headers.get("host", "").lower())
    if not host or not is_loopback(host[1] or host[2]):
        raise ForbiddenError(f"While no key exists, only localhost is served. {_MAKE_A_KEY}", field="Host")
    if request.client and not is_loopback(request.client.host):  # As a proxy on this machine reports it.
        raise ForbiddenError(f"While no key exists, only this machine is served. {_MAKE_A_KEY}")
    check_origin(request, cors_origins)


def check_origin(request: Request, others: Collection[str] = ()) -> None:
    """Programs send no Origin. The scheme is not compared, since a proxy may have ended TLS."""
    origin, host = request.headers.get("origin"), request.headers.get("host", "").lower()
    if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}", *others):
        raise ForbiddenError(
            "The request comes from a page of another site. Such a page needs its origin in "
            "CARTERA_CORS_ORIGINS and, once a key exists, a key of its own.",
            field="Origin",
        )


def csrf_token(session: str) -> str:
    """Only a page of ours can know it, and it does not give away the cookie."""
    return hmac.new(session.encode(), b"csrf", "sha256").hexdigest()


def check_csrf(request: Request, session: str) -> None:
    check_origin(request)
    if not hmac.compare_digest(
        request.headers.get("x-csrf-token", "").encode(), csrf_token(session).encode()
    ):
        raise ForbiddenError("This page is from an earlier sign-in. Load it again.", field="X-CSRF-Token")
