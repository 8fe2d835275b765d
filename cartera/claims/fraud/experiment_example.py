"""An invented trial of an honesty pledge: eight branches, four claimants in each, and two claims apiece."""

from typing import Any

_LOSSES = [
    *(400, 1200, 900, 300, 1500, 700, 200, 1100, 600, 800, 1300, 500, 1000, 400, 700, 1600),
    *(300, 900, 1400, 600, 800, 200, 1100, 500, 700, 1200, 400, 1000, 900, 1500, 600, 300),
    *(500, 1300, 800, 400, 1100, 600, 300, 1400, 900, 700, 200, 1000, 1600, 500, 800, 1200),
    *(400, 600, 1000, 300, 1500, 900, 700, 1100, 200, 800, 1300, 600, 500, 1000, 900, 400),
]
_PADDING = [
    *(600, 300, 0, 0, 500, 900, 400, 0, 1400, 700, 0, 200, 300, 500, 0, -100),
    *(800, 400, 200, 0, 1200, 1000, 0, 300, 500, 0, 0, 0, 600, 500, 900, 1100),
    *(0, 0, 200, 300, 0, -100, 500, 0, 0, 0, 400, 100, 0, 0, 700, 400),
    *(0, 200, 0, 0, -200, 0, 600, 300, 0, 0, 100, 0, 900, 0, 0, 0),
]
_ROWS = range(len(_LOSSES))

EXAMPLE: dict[str, Any] = {
    "data": {
        "columns": {
            "participant": [1 + row // 2 for row in _ROWS],
            "group": ["Usual form" if row < 32 else "Pledge" for row in _ROWS],
            "branch": [1 + row // 8 for row in _ROWS],
            "loss": _LOSSES,
            "claim": [loss + padding for loss, padding in zip(_LOSSES, _PADDING, strict=True)],
        }
    },
    "max_loss": 2000,
    "cluster": "branch",
    "control": "Usual form",
}
