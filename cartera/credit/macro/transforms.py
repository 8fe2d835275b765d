"""The scales on which a series may be modelled, and the way back to its own units."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from cartera.core.arrays import Booleans, Floats

TransformName = Literal["level", "log", "logit", "difference", "log_difference", "logit_difference"]

LARGEST = 1e60
"""Of a value. Products of four of them, or of their inverses, must stay within floating point."""


class Transform(NamedTuple):
    scale: Literal["level", "log", "logit"]
    is_differenced: bool

    def outside(self, values: Floats) -> tuple[Booleans, str]:
        """Which values the scale cannot take, and what they must be."""
        if self.scale == "logit":
            return (values <= 0) | (values >= 1), "above 0 and below 1 for its logit (for 5%, write 0.05)"
        if self.scale == "log":
            return values <= 0, "above 0 for its logarithm"
        return np.abs(values) > LARGEST, f"within ±{LARGEST:g}"

    def to_scale(self, values: Floats) -> Floats:
        """Without differencing."""
        if self.scale == "level":
            return values
        return np.log(values) if self.scale == "log" else special.logit(values)

    def from_scale(self, values: Floats) -> Floats:
        if self.scale == "level":
            return values
        return np.exp(values) if self.scale == "log" else special.expit(values)


TRANSFORMS: dict[TransformName, Transform] = {
    "level": Transform("level", False),
    "log": Transform("log", False),
    "logit": Transform("logit", False),
    "difference": Transform("level", True),
    "log_difference": Transform("log", True),
    "logit_difference": Transform("logit", True),
}
