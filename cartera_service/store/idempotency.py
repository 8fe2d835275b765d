"""How a retry is told from another request under the same key."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import sqlalchemy as sa

from cartera_service.problems import KeyReusedError
from cartera_service.store.owners import Owner, stored_key
from cartera_service.store.records import Record

_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])+)"')


def unquoted(header: str) -> str:
    """The header's standard form is a quoted string (RFC 8941), and most clients send it bare."""
    quoted = _QUOTED.fullmatch(header)
    return re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else header


def stored_spellings(owner: Owner, key: str) -> tuple[str, str]:
    """How a job's or a quote's key is stored, then how schemas up to 0007 stored its quoted form."""
    escaped = key.replace("\\", "\\\\").replace('"', '\\"')
    return stored_key(owner, key), stored_key(owner, f'"{escaped}"')


def fingerprint(*request: Any) -> str:
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()


def best_match(earlier: Iterable[Record], request_fingerprint: str | None) -> Record | None:
    """Of the records under a key's spellings, the one of the same request if there is one."""
    return max(earlier, key=lambda record: record["fingerprint"] == request_fingerprint, default=None)


def key_reused(first_use: str) -> KeyReusedError:
    return KeyReusedError(
        f"This key was used for {first_use}, with another route or body. "
        "Send that same request again, or choose a new key.",
        field="Idempotency-Key",
    )


@dataclass(frozen=True)
class RetryKey:
    """Of an upload or a publication. Its fields are columns of the record.

    Programs have always been free to send any text here, and to send it again with another body. So the key
    is hashed to fit, and only the key and the body together make a retry.
    """

    key_digest: str
    fingerprint: str

    @classmethod
    def of(cls, owner: Owner | None, header: str | None, *request: Any) -> Self | None:
        if not header:
            return None
        return cls(fingerprint((owner or Owner()).workspace, unquoted(header)), fingerprint(*request))

    def first_answer(self, connection: sa.Connection, table: sa.Table, *columns: str) -> Record | None:
        """Those columns of the record that this request is a retry of."""
        query = sa.select(*(table.c[name] for name in columns))
        row = connection.execute(
            query.filter_by(key_digest=self.key_digest, fingerprint=self.fingerprint)
        ).first()
        return row._asdict() if row else None

    def warnings(self, connection: sa.Connection, table: sa.Table, made: str) -> list[Record]:
        """One, if the key first came with another body. `made` names what this request created."""
        first = sa.select(table.c.fingerprint).filter_by(key_digest=self.key_digest)
        if connection.scalar(first.order_by(table.c.created_at).limit(1)) in (None, self.fingerprint):
            return []
        message = (
            f"This Idempotency-Key came with another body before, so this request made {made}. "
            "Give each request a key of its own."
        )
        return [{"code": "idempotency_key_reused", "message": message}]
