"""A caller, and what each role allows."""

import re
from dataclasses import dataclass

from cartera_service.problems import ForbiddenError
from cartera_service.store.owners import Owner

SAFE_METHODS = frozenset({"GET", "HEAD", "OPTIONS"})

_QUOTING = re.compile("POST /v1/tariffs/[^/]+/quotes")
_READING_QUOTES = re.compile("(GET|HEAD) /v1/quotes(/[^/]+)?")
_STORING_NOTHING = frozenset({"POST /forms/paste", "POST /sign-out"})


@dataclass(frozen=True)
class Caller:
    workspace: str
    role: str
    key_name: str | None = None
    key_id: str | None = None

    @property
    def owner(self) -> Owner:
        return Owner(self.workspace, self.key_name)

    def require(self, *roles: str) -> None:
        if self.role != "admin" and self.role not in roles:
            raise ForbiddenError(
                f"This key has the role {self.role}, and this needs {' or '.join(roles)}. "
                "Ask your administrator for such a key.",
                field="Authorization",
            )


def roles_for(method: str, path: str) -> tuple[str, ...]:
    """Beside admin. A route that is not named here needs `write` to change anything; it may ask for more."""
    call = f"{method} {path}"
    if _QUOTING.fullmatch(call):
        return "quote", "write"
    if _READING_QUOTES.fullmatch(call):
        return "quote", "read", "write"
    return ("read", "write") if method in SAFE_METHODS or call in _STORING_NOTHING else ("write",)
