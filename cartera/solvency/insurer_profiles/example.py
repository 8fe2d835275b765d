"""A made-up market of three kinds of insurer."""

import math
from typing import Any

# The usual value of a ratio among life insurers, motor insurers and mutuals, and how far insurers stray.
_RATIOS = {
    "equity_share": ((0.10, 0.27, 0.52), 0.08),
    "provisions_share": ((0.83, 0.60, 0.38), 0.09),
    "investment_share": ((0.90, 0.72, 0.62), 0.09),
    "loss_ratio": ((0.70, 0.82, 0.69), 0.06),
    "combined_ratio": ((0.90, 1.03, 0.91), 0.06),
    "return_on_equity": ((0.12, 0.02, 0.10), 0.05),
}
_KINDS = [0, 1, 2, 1, 0, 1, 2, 0, 1] * 6


def _market() -> dict[str, list[Any]]:
    ratios = {
        # The sine scatters them, alike on every machine.
        name: [
            round(usual[kind] + spread * math.sin((row + 3) ** 2 * (at + 1.3)), 3)
            for row, kind in enumerate(_KINDS)
        ]
        for at, (name, (usual, spread)) in enumerate(_RATIOS.items())
    }
    forms = ["Mutual" if (kind == 2) != (row % 5 == 0) else "Stock" for row, kind in enumerate(_KINDS)]
    return {"insurer": [f"Insurer {row + 1}" for row in range(len(_KINDS))], "legal_form": forms, **ratios}


EXAMPLE = {
    "data": {"columns": _market()},
    "name_column": "insurer",
    "columns": list(_RATIOS),
    "criterion": "silhouette",
    "max_groups": 6,
    "compare": ["legal_form"],
}
