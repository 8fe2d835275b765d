"""Made-up motor policies for the examples."""

from typing import Any

import numpy as np

FORMULA = "claim ~ age + zone + power + use + colour"


def policies(count: int = 160) -> dict[str, Any]:
    """Young drivers claim, and so do powerful cars in the city. Use and colour do not matter."""
    draws = np.random.Generator(np.random.PCG64(4)).random((5, count))
    age, power = 18 + (52 * draws[0]).astype(int), 60 + 10 * (12 * draws[1]).astype(int)
    zone = np.array(["city", "rural", "town"])[(3 * draws[2]).astype(int)]
    risky = (age < 30) | ((zone == "city") & (power > 100))
    columns = {
        "age": age,
        "zone": zone,
        "power": power,
        "use": np.where(zone == "rural", "farm", "private"),
        "colour": np.where(draws[3] < 0.5, "dark", "light"),
        "claim": np.where(draws[4] < np.where(risky, 0.88, 0.08), "yes", "no"),
    }
    return {"columns": {name: values.tolist() for name, values in columns.items()}}
