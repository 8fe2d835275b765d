"""What every law shares, whatever it describes."""

from typing import Any, NamedTuple

from cartera.core.schema import Input

DISTRIBUTION = "distribution"
"""What a field that takes a law asks of a referenced job."""


class Moments(NamedTuple):
    """The first three cumulants. One that does not exist is infinite."""

    mean: float
    variance: float
    third_central: float

    @property
    def skewness(self) -> float | None:
        """None where the variance is zero or the third moment does not exist."""
        if not (0 < self.variance < float("inf") and abs(self.third_central) < float("inf")):
            return None
        return self.third_central / self.variance / self.variance**0.5


class Law(Input):
    """A law is its own JSON object, ``{"family": name, <parameters>}``, with the mathematics as methods."""

    family: str

    @property
    def parameters(self) -> dict[str, Any]:
        return self.model_dump(exclude={"family"})
