"""Rounding to whole units of the last decimal place: cents, for most currencies."""

import numpy as np

from cartera.pricing.tariff.risks import Values

MOST_CENTS = 1e14
"""Of one premium. Beyond it, floating point no longer holds a cent with digits to spare."""


def whole_cents(cents: Values) -> Values:
    """Round amounts of at least 0, with halves up.

    100.10 * 1.15 is a half in decimals, and a hair less in binary. So an amount counts as a half if it is
    short of one by no more than noise: 1e-13 of itself, up to a millionth of a cent. A large amount's own
    last bits are coarser than that, and it gets those.
    """
    if isinstance(cents, float):  # The same for one risk, without the cost of NumPy's calls.
        cents = float(cents)
        return (cents + (0.5 + (min(cents * 1e-13, 1e-6) + min(cents * 1e-15, 0.02)))) // 1
    noise = np.minimum(cents * 1e-13, 1e-6) + np.minimum(cents * 1e-15, 0.02)
    return np.floor(cents + (0.5 + noise))
