"""How a retry is told from another request under the same key."""

import hashlib
import json
from typing import Any

from cartera_service.problems import KeyReusedError


def fingerprint(*request: Any) -> str:
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()


def key_reused(first_use: str) -> KeyReusedError:
    return KeyReusedError(
        f"This key was used for {first_use}, with another route or body. "
        "Send that same request again, or choose a new key.",
        field="Idempotency-Key",
    )
