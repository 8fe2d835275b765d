"""The result of an evaluation."""

from typing import Annotated

from cartera.bonus_malus.appraisal import Appraisal
from cartera.core.display import By, Shown
from cartera.core.schema import Result, Schema


class AtFrequency(Schema):
    """How the system treats policies of one frequency."""

    frequency: Annotated[float, Shown.KEY]
    """Their yearly claim frequency λ."""
    probabilities: Annotated[list[float], By("Class", across=True), Shown.PERCENT]
    """Their shares by class."""
    mean_level: float
    """The level that they pay on average."""
    unfairness: float
    """Their mean premium less their expected claims, in money. If positive, they overpay."""
    efficiency: float | None
    """Loimaranta's elasticity of their mean premium to the frequency; 1 is ideal."""


class BalancedBasis(Appraisal):
    """The system on one basis, with the base premium that balances it there."""

    probabilities: Annotated[list[float], By("Class"), Shown.PERCENT]
    """The shares of the policies by class."""
    mean_level: float
    """The level that policies pay on average."""
    base_premium: float
    """The premium at level 1.0 for which income equals expected claims."""
    premiums: Annotated[list[float], By("Class")]
    """That base premium times the scale."""
    class_frequencies: Annotated[list[float | None], By("Class")]
    """The mean claim frequency of the policies in each class. Null for an empty class."""
    by_frequency: list[AtFrequency]
    """An item for each of the request's `frequencies`."""


class CohortYear(Schema):
    """One year of policies that all enter in year 0."""

    year: Annotated[int, Shown.KEY]
    """Completed years."""
    probabilities: Annotated[list[float], By("Class", across=True), Shown.PERCENT]
    """The cohort's shares by class."""
    mean_level: float
    """The level that it pays on average."""
    coefficient_of_variation: float
    """The standard deviation of the levels paid, over their mean."""
    surplus: float
    """Premium less expected claims per policy, at the request's base premium or else the stationary one."""
    distance_to_stationary: float
    """The share of the policies that would have to move to give the stationary shares."""


class Points(Schema):
    """A discrete law of the frequency."""

    means: list[float]
    """The frequencies, ascending."""
    weights: list[float]
    """The share of the policies with each."""


class DensityCurve(Schema):
    """The continuous part of the mixing law, up to its 99.9% quantile."""

    frequencies: list[float]
    """Yearly claim frequencies, evenly spaced."""
    density: list[float]
    """The density at each."""


class Mixing(Schema):
    """The law of a policy's own frequency Λ, not of its claim count."""

    mean: float
    """The mean frequency."""
    variance: float | None
    """Null if infinite."""
    skewness: float | None
    """Null if the variance is 0 or the third moment is infinite."""
    zero_mass: float
    """The share of the policies that can never have a claim."""
    density: Annotated[list[float] | None, Shown.DETAIL]
    """The density of the continuous part at each of the request's `frequencies`. Null for a discrete law."""
    curve: Annotated[DensityCurve | None, Shown.DETAIL]
    """That density on a grid. Null for a discrete law."""
    points: Points | None
    """For a discrete law: its points, or the 1,000 heaviest, without those of weight under 1e-12."""
    discretisation: Annotated[Points | None, Shown.DETAIL]
    """On request, the Gauss rule: d points that match the first 2d − 1 moments. Nothing else uses it."""


class Evaluation(Result):
    """A bonus-malus system in the long run, in an open portfolio, and year by year."""

    transitions: Annotated[list[list[int]], By("Class", "Claims", first=(1, 0))]
    """The rules as a table: for each class, the next one after 0, 1, … claims."""
    mean_claim_cost: float
    """As in the request."""
    stationary: BalancedBasis
    """A closed portfolio in the long run."""
    open_portfolio: BalancedBasis | None
    """A portfolio with newcomers. Null without seniority weights or a retention."""
    flat_mean_absolute_unfairness: float
    """The mean absolute unfairness of one premium for all: the figure to beat."""
    transient: Annotated[list[CohortYear], Shown.DETAIL]
    """A cohort year by year. The index is the year."""
    years_to_stationarity: int | None
    """The first year with `distance_to_stationary` below the tolerance. Null if beyond 1,000."""
    mixing: Mixing
    """How the policies differ."""
