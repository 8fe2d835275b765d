"""The prices in the examples: simulated, with calm and stormy spells."""

import datetime
import math
import random
from typing import Any

_DAYS = 400


def example_prices() -> dict[str, Any]:
    """Each day is an overnight move and a Brownian session, with a volatility that wanders."""
    draws, close, stress, rows = random.Random(3), math.log(100), 0.0, []
    for day in range(_DAYS):
        stress = 0.95 * stress + 0.18 * draws.gauss()
        spread = 0.01 * math.exp(stress)
        opening, move = close + 0.25 * spread * draws.gauss(), spread * draws.gauss()
        # The extremes of a Brownian bridge.
        up, down = (math.sqrt(move**2 + 2 * spread**2 * draws.expovariate(1)) for _ in range(2))
        close = opening + move
        logs = opening, opening + (move + up) / 2, opening + (move - down) / 2, close
        date = datetime.date(2024, 1, 1) + datetime.timedelta(weeks=day // 5, days=day % 5)
        rows.append([str(date), *(round(math.exp(each), 2) for each in logs)])
    columns = map(list, zip(*rows, strict=True))
    return {"columns": dict(zip(("date", "open", "high", "low", "close"), columns, strict=True))}
