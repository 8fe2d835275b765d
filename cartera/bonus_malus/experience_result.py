"""The result of experience rating without classes."""

from typing import Annotated

from cartera.core.display import By, Shown
from cartera.core.schema import Result, Schema


class ExperienceYear(Schema):
    """Policies with the same completed years. Lists run over 0, 1, … claims in all; year 0 has only 0."""

    year: Annotated[int, Shown.KEY]
    """Completed years."""
    credibility: float | None
    """Bühlmann's weight of the policy's own record. Null if the frequency has an infinite variance."""
    frequencies: Annotated[list[float], By("Claims", first=0, across=True)]
    """The frequency to expect after that many claims."""
    premiums: Annotated[list[float], By("Claims", first=0, across=True)]
    """The yearly premium, with the loading."""
    relativities: Annotated[list[float], By("Claims", first=0, across=True)]
    """That premium over the initial one."""
    probabilities: Annotated[list[float], By("Claims", first=0, across=True)]
    """The chance of exactly that many claims."""
    linear_relativities: Annotated[list[float] | None, By("Claims", first=0, across=True)]
    """Bühlmann's credibility premium over the mean, never loaded. Null if the variance is infinite."""


class RatedHistory(Schema):
    """The price of one record."""

    frequency: float
    """The yearly frequency to expect after it."""
    frequency_std: float | None
    """The standard deviation of the true frequency about that. Null if infinite, as with no record at all."""
    relativity: float
    """The yearly premium over the initial one."""
    premium: float
    """The premium for the next exposure, with the loading."""


class ExperiencePremiums(Result):
    """The premiums that claims records justify."""

    initial_premium: float
    """The yearly premium of a policy with no record."""
    table: list[ExperienceYear]
    """The index is the year."""
    histories: list[RatedHistory]
    """In the order of the request."""
